"""Each figure that a lesson compares or explains is on its picture."""

import re
import tomllib
from pathlib import Path

import pytest
from playwright.sync_api import expect

from opinion_model.app import lessons
from opinion_model.app.single_file import course_page
from tests.app.pages import note_what_is_drawn, press, see, type_into

COURSE = lessons.built_in_lessons()
FILES = sorted(Path(lessons.__file__).parent.glob("*.toml"))
# Without the lesson's own text, and without the axes, whose numbers could match by chance.
LACKING = """wanted => {
    const stage = document.querySelector(".om-stage");
    const drawn = [...stage.querySelectorAll("canvas")].filter((x) => x.offsetParent).flatMap(
        ({ texts = [], clientHeight }) =>
            texts.filter((x) => x.right > 50 && x.top < clientHeight - 20).map((x) => x.text));
    const numbers = [stage.innerText, ...drawn].join(" ").match(/\\d[\\d,]*(\\.\\d+)?/g);
    return wanted.filter((x) => !numbers.includes(x.replace("%", "")));
}"""


def shows(page, figures):
    try:
        page.wait_for_function(f"x => !({LACKING})(x).length", arg=figures)
    finally:
        assert page.evaluate(LACKING, figures) == []


def walk(page, number):
    """From the comparison, where no run has been made."""
    lesson, texts = COURSE[number - 1], tomllib.loads(FILES[number - 1].read_text("utf-8"))
    for stage, keys in {2: ("answer", "compare"), 3: ("explain",)}.items():
        quoted = re.findall(r"\{(\w+)\.(.+?)\}", " ".join(texts[key] for key in keys))
        for part in (x for x in lesson.view["scenarios"] if x["stage"] <= stage):
            if page.get_by_role("button", name=part["label"], exact=True).count():
                press(page, part["label"])
            expect(page.locator(".om-network h2")).to_contain_text(part["label"])
            see(page, "Run 0 has ended.")
            if "runs" in texts["controls"]["run"]:
                expect(page.locator(".om-outcomes")).to_contain_text(re.compile(r"\d{3} runs"))
            figures = lessons.Figures(lesson.scenarios[part["name"]])
            shows(page, [figures.text(x) for name, x in quoted if name == part["name"]])
        if stage == 2:
            press(page, "Next: explain")


@pytest.mark.parametrize("number", [k for k, x in enumerate(COURSE, 1) if not x.is_puzzle])
def test_after_a_skip_and_a_reload(visit, number):
    page = visit(f"?lesson={number}&stage=2&seed=1")
    note_what_is_drawn(page)
    walk(page, number)


@pytest.mark.parametrize("number", [k for k, x in enumerate(COURSE, 1) if x.is_puzzle])
def test_a_puzzles_figures(visit, number):
    page, lesson = visit(f"?lesson={number}&stage=1"), COURSE[number - 1]
    see(page, "The adviser")
    own = lesson.puzzle.status(lesson.first_scenario)["figure"]
    shows(page, [own, lesson.view["puzzle"]["advised_figure"]])


@pytest.mark.parametrize("number", [6, 13])
def test_in_a_file(visit, tmp_path, number):
    (tmp_path / "a.html").write_bytes(course_page((COURSE[number - 1],)))
    page = visit("?lesson=1&stage=2", (tmp_path / "a.html").as_uri())
    note_what_is_drawn(page)
    walk(page, number)


def test_a_student_who_does_as_told_finds_the_run_ended(visit):
    page = visit("?lesson=13")
    type_into(page, "Your guess", "40")
    for name in ("Step", "It takes 33%", "Step", "Next: compare"):
        press(page, name)
    see(page, "The answer is 9 people")
    see(page, "Waiting: 71, Acting: 9.")
    for name in ("Back", "Back"):
        press(page, name)
    expect(page.locator(".om-step")).to_have_text("Step 0")


def test_the_dark_ties_are_those_that_are_counted(visit):
    page = visit("?lesson=12&stage=2&part=picky")
    see(page, "Run 0 has ended.")
    see(page, f"think alike: within {COURSE[11].scenarios['picky'].spread / 20:.2g}")
    page.locator(".om-network canvas").first.evaluate(
        """(canvas) => {
            const pen = canvas.getContext("2d"), { clearRect, stroke } = pen;
            pen.clearRect = (...box) => ((window.ties = []), clearRect.apply(pen, box));
            pen.stroke = () => (window.ties.push(pen.strokeStyle), stroke.call(pen));
        }"""
    )
    page.set_viewport_size({"width": 1300, "height": 768})  # so that they are drawn again
    colours = page.wait_for_function("window.ties").json_value()
    counted = lessons.Figures(COURSE[11].scenarios["picky"]).text("like_minded")
    assert f"{100 * colours.count('#1d2733') / len(colours):.0f}" == counted


def test_a_text_about_one_run_is_about_the_run_on_screen(tmp_path):
    text = FILES[0].read_text("utf-8").replace('answer = "{main.mean}"', 'answer = "{main.end[1]}"')
    (tmp_path / "a.toml").write_text(text, "utf-8")
    [lesson] = lessons.teachers_lessons(tmp_path)
    assert [x.seed for x in lesson.scenarios.values()] == [0, None]


@pytest.mark.parametrize(("number", "guess"), [(1, "52"), (5, "3")])
@pytest.mark.parametrize("size", [(1366, 768), (1024, 700), (390, 700)])
def test_no_label_lies_across_a_line_or_another_label(visit, number, guess, size):
    page = visit(f"?lesson={number}&seed=1", viewport={"width": size[0], "height": size[1]})
    note_what_is_drawn(page)
    type_into(page, "Your guess", guess)
    press(page, "Next: compare")
    see(page, re.compile(r"Where 1,00. runs"))
    for chart in (".om-timeline", ".om-outcomes"):
        drawn = page.locator(f"{chart} canvas:visible").last.evaluate("x => [x.texts, x.dashes]")
        labels = [x for x in drawn[0] if x["text"] in ("plain average", "expected", "your guess")]
        assert len(labels) == (3 if number == 1 else 2)
        xs, ys = zip(*(point for line in drawn[1] for point in line), strict=True)
        for one in labels:  # all lines reach equally far
            assert one["left"] > max(xs) or one["bottom"] < min(ys)
            assert one["left"] >= 0
            for other in (x for x in labels if x is not one):
                gaps = [
                    a[near] - b[far]
                    for a, b in ((one, other), (other, one))
                    for near, far in (("left", "right"), ("top", "bottom"))
                ]
                assert max(gaps) > 0
