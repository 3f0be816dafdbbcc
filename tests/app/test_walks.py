"""Seeded walks over every preset and panel. Whatever is done, the page shows one scenario."""

import random
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from opinion_model import Scenario, predict
from opinion_model.app.descriptions import described
from opinion_model.app.links import scenario_of_query
from opinion_model.app.scenes import sizes_of
from opinion_model.building.presets import PRESETS
from opinion_model.display.wording import opinion_text
from opinion_model.engines.dynamics import Dynamics
from tests.app.pages import choose_first_agent, drop, press

PANELS = ("Network", "Dials", "Fit", "Theory", "What if", "Compare", "Share")
EXAMPLES = Path(__file__).parents[2] / "examples"
WAITING = re.compile(r"Working…|Working (it|out the \w+).*…")
WALKS = 4


def show(page, panel):
    if page.locator(f'aside[data-name="{panel}"]').count() == 0:
        press(page, panel)


def pick(draw, menu):
    menu.select_option(
        draw.choice(menu.locator("option:enabled").evaluate_all("x => x.map(y => y.value)"))
    )


def press_any(page, draw, buttons):
    if count := buttons.count():
        buttons.nth(draw.randrange(count)).click()


def pin(page, draw):
    show(page, "Compare")
    press(page, "Pin this scenario")


def slide(page, draw):
    slider = draw.choice(page.locator(".om-slider [type=range]:visible:enabled").all())
    slider.focus()
    page.keyboard.press(draw.choice(["ArrowLeft", "ArrowRight", "PageUp"]))


def change_rule(page, draw):
    show(page, "Dials")
    pick(draw, page.get_by_label("Rule"))


def ask_advice(page, draw):
    show(page, "What if")
    pick(draw, page.get_by_label(draw.choice(["Goal", "By"]), exact=True))
    expect(page.locator("aside").get_by_text(WAITING)).to_have_count(0)
    press_any(page, draw, page.locator("aside .om-entry"))
    page.mouse.move(0, 0)


def step_in(page, draw):
    choose_first_agent(page)
    press_any(
        page,
        draw,
        page.locator(
            ".om-editor button:enabled", has_text=re.compile("Silence|Remove|Set opinion")
        ),
    )
    page.get_by_role("application", name="The network").focus()


def drop_a_file(page, draw):
    show(page, "Network")
    name = draw.choice(["ties.csv", "agents.csv"])
    drop(page, (name, (EXAMPLES / name).read_text("utf-8")))
    expect(page.locator(".om-file", has_text=name)).to_be_visible()


def undo(page, draw):
    press_any(page, draw, page.locator("button:enabled", has_text="Undo"))


def play(page, draw):
    press_any(page, draw, page.locator(".om-transport button"))


def measure(page, draw):
    pick(draw, page.locator(".om-chart select:visible").first)


def start_afresh(page, draw):
    page.get_by_label("Fresh start").click()


ACTIONS = (
    pin,
    slide,
    change_rule,
    ask_advice,
    step_in,
    drop_a_file,
    undo,
    play,
    measure,
    start_afresh,
)


def check(page):
    """The link is worked out from the same scene as the rest, and Python reads it afresh."""
    page.wait_for_function("!document.querySelector('.om-frame[aria-busy=true]')")
    expect(page.get_by_text(WAITING).locator("visible=true")).to_have_count(0)
    text = page.locator(".om-frame").inner_text()
    for command in page.locator(".om code:visible").all_inner_texts():
        text = text.replace(command, "")
    assert not re.findall(r".*(?:\s--[a-z]|failed on the server|undefined|NaN).*", text)
    panel = page.locator("aside").get_attribute("data-name")
    show(page, "Share")
    query = page.get_by_label("Link to this scenario").input_value().partition("?")[2]
    scenario = scenario_of_query(query, Scenario([0]))
    title = described(scenario, Dynamics.of(None, scenario.model))["title"]
    expect(page.locator(".om-network h2")).to_contain_text(f"{title} {sizes_of(scenario)}")
    expected = page.locator(".om-numbers dl div", has_text=re.compile("Expected (outcome|average)"))
    for text in expected.locator("dd").all_inner_texts():
        assert text == opinion_text(predict(scenario).average_opinion, scenario)
    if panel:
        show(page, panel)


@pytest.mark.parametrize("seed", range(WALKS))
def test_a_walk(visit, seed):
    """Together they open every preset under every panel, with the one before it pinned."""
    page, draw, faults = visit(f"?seed={seed}"), random.Random(seed), []
    page.on("console", lambda x: x.type == "error" and faults.append(x.text))
    presets = list(PRESETS)[seed::WALKS]
    for preset in draw.sample(presets, len(presets)):
        pin(page, draw)
        page.get_by_label("Preset").select_option(preset)
        expect(page.locator(".om-pair th", has_text="Now")).to_be_visible()
        for panel in draw.sample(PANELS, len(PANELS)):
            show(page, panel)
            expect(page.locator("aside").get_by_text(WAITING)).to_have_count(0)
        for action in draw.choices(ACTIONS, k=4):
            print(preset, action.__name__)
            action(page, draw)
            check(page)
    assert not faults
