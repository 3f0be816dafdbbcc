"""What a lesson shows, what it remembers, and what is handed in."""

import json
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from opinion_model import predict
from opinion_model.app import lessons
from opinion_model.app.single_file import course_page
from tests.app.pages import download, expects, press, see, serious_faults, type_into
from tests.app.test_session import Tab

COURSE, OURS = lessons.built_in_lessons(), Path(lessons.__file__).parent
SAMPLE = (Path(__file__).parents[1] / "samples/version-1/progress.json").read_text("utf-8")
KEY = "opinion-model progress built-in"
CONTROLS = ".om :is(button, input, select, textarea, a, [role=application]):visible"
FIRST = "1. Agreement is not the average"


def stage(page):
    return page.locator("[aria-current=step]")


def handed_in(page, name):
    press(page, "All lessons")
    page.get_by_label("Your name").fill(name)
    before = datetime.now(UTC).replace(microsecond=0)
    content = json.loads(download(page, "Hand in"))
    assert before <= datetime.fromisoformat(content.pop("made")) <= datetime.now(UTC)
    return content


def test_every_first_screen_has_at_most_ten_controls(visit):
    page = visit()
    press(page, "Lessons")
    for number, lesson in enumerate(COURSE, 1):
        press(page, f"{number}. {lesson.title}")
        expect(page.get_by_role("heading", name=lesson.title)).to_be_visible()
        assert 3 <= page.locator(CONTROLS).count() <= 10, lesson.title
        press(page, "All lessons")


def test_no_run_before_the_guess_which_is_then_locked_and_back_goes_back(visit):
    page = visit("?seed=1&preset=karate")
    press(page, "Lessons")
    press(page, FIRST)
    see(page, "Ana wants 10 euros")
    for key in (" ", "ArrowRight"):
        page.keyboard.press(key)
    press(page, "Next: run")
    see(page, "Type a guess first")
    assert serious_faults(page) == []
    type_into(page, "Your guess", "about fifty")
    see(page, "Type one number")
    type_into(page, "Your guess", "58")
    see(page, "Step 0")
    press(page, "Next: compare")
    see(page, "Typical miss")
    expect(page.get_by_text("ceiling")).to_have_count(0)
    press(page, "Next: explain")
    press(page, "Ana wants more")
    expects(page, COURSE[0].scenarios["raised"])
    assert serious_faults(page) == []
    press(page, "Back")
    page.wait_for_url(re.compile("stage=2"))
    expects(page, COURSE[0].scenarios["main"])
    for name in ("Run", "Guess"):
        page.go_back()
        expect(stage(page)).to_have_text(name)
    expect(page.get_by_label("Your guess")).to_have_value("58")
    expect(page.get_by_label("Your guess")).not_to_be_editable()
    page.go_forward()
    expect(stage(page)).to_have_text("Run")
    page.evaluate("history.go(-2)")
    expects(page, "karate")


def test_stored_progress_is_taken_up_and_handed_in(visit, address):
    page = visit()
    page.evaluate("([key, text]) => localStorage.setItem(key, text)", [KEY, SAMPLE])
    page.goto(f"{address}?lesson=1")
    expect(page.get_by_label(COURSE[0].view["ask"])).to_have_value("Captains count more.")
    press(page, "All lessons")
    assert serious_faults(page) == []
    press(page, f"8. {COURSE[7].title}")
    see(page, "Your moves: Eli–Kim.")
    assert handed_in(page, " <b>Zoë</b> ") == {
        "format": "opinion-model hand-in",
        "format_version": 1,
        "name": "<b>Zoë</b>",
        "lessons": [
            {
                "number": 1,
                "title": COURSE[0].title,
                "guess": "58",
                "sentence": "Captains count more.",
            },
            {"number": 8, "title": COURSE[7].title, "moves": [{"tie": ["5", "11"]}]},
        ],
    }
    see(page, "Saved bZoëb.handin.json, with 2 lessons")
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Forget my answers")
    press(page, FIRST)
    expect(page.get_by_label("Your guess")).to_be_editable()


@pytest.mark.parametrize(
    ("script", "note"),
    [
        (
            "Object.defineProperty(window, 'localStorage', "
            "{ get() { throw new DOMException('', 'SecurityError'); } })",
            "does not keep your answers",
        ),
        (f"localStorage.setItem('{KEY}', '{{\"format_version\": 2}}')", "does not keep"),
        (f"localStorage.setItem('{KEY}', '{{\"lessons\": [null')", "are kept in this browser"),
    ],
    ids=["forbidden", "newer", "damaged"],
)
def test_handing_in_whatever_the_storage(visit, address, script, note):
    page = visit()
    page.locator(".om").evaluate(f"() => {{ {script}; }}")
    press(page, "Lessons")
    press(page, FIRST)
    type_into(page, "Your guess", "58")
    press(page, "All lessons")
    see(page, note)
    press(page, "Hand in")
    see(page, "Type your name first")
    page.get_by_label("Your name").fill("Ben")
    assert json.loads(download(page, "Hand in"))["lessons"][0]["guess"] == "58"
    if "format_version" in script:
        assert page.evaluate("key => localStorage.getItem(key)", KEY) == '{"format_version": 2}'


def test_from_disk_progress_outlives_the_tab_and_courses_stay_apart(browser, tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        shutil.copy(next(OURS.glob("07-*")), tmp_path / name)
        course = lessons.teachers_lessons(tmp_path / name)
        (tmp_path / f"{name}.html").write_bytes(course_page(tuple(course)))
    with browser.new_context() as context:

        def opened(name):
            page = context.new_page()
            page.goto((tmp_path / f"{name}.html").as_uri())
            expect(page.get_by_text("Expected outcome").first).to_be_hidden()
            press(page, f"1. {course[0].title}")
            return page

        page = opened("a")
        type_into(page, "Your guess", "200")
        press(page, "Next: compare")
        press(page, "Next: explain")
        page.get_by_label(course[0].view["ask"]).fill("One wish wins it all.")
        page.close()
        expect(opened("b").get_by_label("Your guess")).to_have_value("")
        page = opened("a")
        expect(stage(page)).to_have_text("Explain")
        (entry,) = handed_in(page, "Ida")["lessons"]
        assert (entry["guess"], entry["sentence"]) == ("200", "One wish wins it all.")


def test_undo_stays_within_a_lesson_and_own_work_comes_back():
    tab = Tab("preset=karate&seed=1")
    tab.ask("change", settings={"listen": 0.9})
    tab.ask("lesson", number=8)
    tab.ask("edit", edit={"tie": ["5", "11"]})
    scene = tab.ask("lesson", number=9)["result"]["scene"]
    assert not scene["undoable"]
    assert tab.ask("undo")["result"]["scene"]["ids"] == scene["ids"]
    assert "listen=0.9" in tab.ask("leave")["result"]["scene"]["link"]
    assert tab.ask("undo")["result"]["scene"]["link"] == "preset=karate&seed=1"


def test_the_number_in_a_guess(browser):
    numbers = {"42,5": 42.5, "70%": 70, "1,000 euros": 1000, "0,125": 0.125, "€ 5": 5, "-.5": -0.5}
    numbers |= dict.fromkeys(("half", "about fifty", "40-50", "1/2", "1.2.3", ",", ""))
    script = """async ([source, texts]) =>
        texts.map((await import(`data:text/javascript,${encodeURIComponent(source)}`)).numberIn)"""
    source = (OURS.parent / "static/base/guess.js").read_text("utf-8")
    with browser.new_page() as page:
        assert page.evaluate(script, [source, list(numbers)]) == list(numbers.values())


def test_the_plain_average_is_that_before_a_fair_start():
    assert Tab("lesson=5&part=fair").opened["scene"]["average"] == 525
    assert lessons.Figures(COURSE[4].scenarios["fair"]).text("average") == "525"


def test_hidden_files_are_no_lessons(tmp_path):
    for name in ("._01-mine.toml", ".DS_Store", "Thumbs.db"):
        (tmp_path / name).write_bytes(b"\0\5\26\7")
    assert [x.title for x in lessons.teachers_lessons(tmp_path)] == [x.title for x in COURSE]


def test_terms_explain_themselves_and_camps_are_told(visit):
    page = visit()
    expect(page.get_by_text("(E[x*])")).to_be_hidden()
    page.get_by_text("Its ceiling").focus()
    expect(page.get_by_role("tooltip")).to_contain_text("A single run can miss by more")
    page.get_by_text("Leaders listen").hover()
    expect(page.get_by_role("tooltip")).to_contain_text("The chance that a leader")
    press(page, "Add 1,000 runs")
    see(page, "Where 1,000 runs ended")
    expect(page.get_by_role("tooltip")).to_be_hidden()
    page.get_by_label("Preset").select_option("degroot")
    see(page, "hears all their neighbours")
    page.get_by_label("Preset").select_option("antagonism")
    for camp in predict("antagonism").groups:
        see(page, f"The camp of {len(camp.agents)} ends at {camp.mean:.4f}")
    expect(page.get_by_text("Leaders listen")).to_be_hidden()


def test_no_syntax_that_safari_15_cannot_parse():
    too_new = re.compile(
        r"\(\?<[=!]|\bstatic\s*\{|/[dgimsuy]*v[dgimsuy]*[.,;)]|@container page|\dcq[hw]"
    )
    paths = [x for x in OURS.parents[1].rglob("static/**/*") if x.suffix in (".js", ".css")]
    assert len(paths) > 30
    assert [(x.name, y) for x in paths for y in too_new.findall(x.read_text("utf-8"))] == []
