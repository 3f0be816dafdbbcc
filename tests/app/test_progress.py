"""What a lesson shows, and how a guess is read."""

import re
from pathlib import Path

from playwright.sync_api import expect

from opinion_model import predict
from opinion_model.app import lessons
from tests.app.pages import press, see, type_into
from tests.app.test_session import Tab

COURSE, OURS = lessons.built_in_lessons(), Path(lessons.__file__).parent
CONTROLS = ".om :is(button, input, select, textarea, a, [role=application]):visible"


def test_every_first_screen_has_at_most_ten_controls(visit):
    page = visit()
    press(page, "Lessons")
    for number, lesson in enumerate(COURSE, 1):
        press(page, f"{number}. {lesson.title}")
        expect(page.get_by_role("heading", name=lesson.title)).to_be_visible()
        assert 3 <= page.locator(CONTROLS).count() <= 10, lesson.title
        press(page, "All lessons")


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
    numbers |= {"21 °C": 21, "70 out of 100": 70, "±8": 8, "+/- 8": 8, "about 50": 50, "ca.50.": 50}
    numbers |= {"1 000": 1000, "minus 3": -3, "~7k": 7000, "5 kg": 5, "9 of 80 people": 9}
    numbers |= dict.fromkeys(
        ("half", "about fifty", "40-50", "1/2", "1.2.3", ",", "", "4 or 5", "9O", "3½")
    )
    cases = [(text, "", number) for text, number in numbers.items()]
    cases += [
        ("7 out of 10", "percent", 70),
        ("1/4", "out of 100", 25),
        ("7k", "thousand euros", 7),
    ]
    script = """async ([source, cases]) => {
        const { numberIn } = await import(`data:text/javascript,${encodeURIComponent(source)}`);
        return cases.map(([text, unit]) => [text, unit, numberIn(text, unit)]);
    }"""
    source = (OURS.parent / "static/base/guess.js").read_text("utf-8")
    with browser.new_page() as page:
        assert page.evaluate(script, [source, list(map(list, cases))]) == list(map(list, cases))


def test_a_guess_that_cannot_be_meant_is_asked_about(visit):
    page = visit("?lesson=2")
    type_into(page, "Your guess", "7,500")
    see(page, "That reads as 7,500 thousand euros, but the answer can only lie between 0 and 55.")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Your guess")).to_be_editable()
    type_into(page, "Your guess", "0.0075")
    see(page, "very small here")
    press(page, "I meant 7.5")
    press(page, "Next: compare")
    see(page, "You guessed 7.5.")
    for number, typed, meant in ((12, "0.9", 90), (4, "0.04", 4), (13, "50%", 40), (13, "0.5", 40)):
        page = visit(f"?lesson={number}")
        type_into(page, "Your guess", typed)
        see(page, f"I meant {meant}")
    page = visit("?lesson=7")
    type_into(page, "Your guess", "€1.000")
    see(page, "That reads as 1 euros, since a point begins the decimals.")
    page = visit("?lesson=13")
    type_into(page, "Your guess", "all but 5")
    see(page, "That reads as 5 people, since only the number counts.")
    press(page, "Lock it anyway")
    press(page, "Next: compare")
    see(page, "You guessed all but 5, read as 5.")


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
