"""The page with an agent class: its sliders, its file, its fit and its recording."""

import os
import queue
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

from opinion_model import OpinionModel, Scenario, explore, fit, simulate
from opinion_model.app.recording import record
from opinion_model.app.served_class import ServedClass
from opinion_model.app.session import Session
from opinion_model.app.site import Site
from opinion_model.cli import main
from opinion_model.engines.own_rules import OwnRule
from tests import own_classes
from tests.app.pages import download, press, see, serious_faults, type_into
from tests.app.test_session import Tab
from tests.own_classes import Drift, drifted

EXAMPLES = Path(__file__).parents[2] / "examples"
DRIFT = Path(own_classes.__file__).read_text("utf-8")
CHAIN = Scenario.preset("chain")


class ClassTab(Tab):
    def __init__(self, served, query="seed=1"):
        self.replies = queue.Queue()
        self.session = Session(Site(served=served), self.replies.put)
        self.opened = self.ask("start", query=query)["result"]

    def opinions(self, step):
        places = self.ask("frames", run=0, count=step + 1, restart=True)["result"]["places"]
        return CHAIN.opinions.min() + places[step] * CHAIN.spread

    def follow(self):
        answer = self.ask("watch")["result"]
        if answer["saved"]:
            assert "result" in self.ask("reload")
        return answer["mistake"]


def save(path, text):
    """With a later time, however coarse the clock is."""
    before = path.stat().st_mtime
    path.write_text(text, "utf-8")
    os.utime(path, (before + 2, before + 2))


def line_of(text):
    return DRIFT[: DRIFT.index(text)].count("\n") + 1


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "drift.py").write_text(DRIFT, "utf-8")
    return path


def test_dials_are_set_linked_and_undone():
    tab = ClassTab(served := ServedClass(Drift))
    scene = tab.ask("change", settings={"dials": {"pull": "0.2"}})["result"]["scene"]
    for each in (tab, ClassTab(served, scene["link"])):
        assert each.opinions(3) == approx(drifted(CHAIN.opinions, 3, pull=0.2), abs=1e-6)
    assert scene["own"]["program"] == tab.opened["scene"]["own"]["program"]
    assert "from 0 to 1" in tab.ask("change", settings={"dials": {"pull": 2}})["error"]
    assert "'goal', 'pull'" in tab.ask("change", settings={"dials": {"pul": 1}})["error"]
    tab.ask("undo")
    assert tab.opinions(3) == approx(drifted(CHAIN.opinions, 3), abs=1e-6)


def test_no_link_names_a_file_or_sets_a_dial_without_a_class(file):
    assert "unknown setting" in Tab(f"agent_class={file}:Drift").opened["problem"]
    assert "only an agent class" in Tab("dials=pull%3D0.2").opened["problem"]


def test_a_saved_file_is_followed_and_a_mistake_keeps_the_last_good_class(file):
    served = ServedClass(f"{file}:Drift")
    tabs = [ClassTab(served, "seed=1&dials=pull%3D0.2,goal%3D3") for _ in range(2)]
    line = line_of("self.next_opinion")
    for wrong, error in (("* * (", "SyntaxError"), ("/ 0 * (", "ZeroDivisionError")):
        save(file, DRIFT.replace("* (self.goal", f"{wrong}self.goal"))
        assert f"drift.py, line {line}: {error}" in tabs[0].follow()
        for tab, dials in ((tabs[0], (3, 0.2)), (ClassTab(served), (0, 0.5))):
            assert tab.opinions(2) == approx(drifted(CHAIN.opinions, 2, *dials), abs=1e-6)
    tabs[0].ask("change", settings={"seed": 2})
    save(file, DRIFT.replace("goal = 0.0", "aim = 0.25").replace("self.goal", "self.aim"))
    for tab in tabs:
        assert tab.follow() is None
        tab.ask("undo")
        assert tab.opinions(2) == approx(drifted(CHAIN.opinions, 2, 0.25, 0.2), abs=1e-6)
    assert ClassTab(served).opened["scene"]["own"]["dials"][0]["name"] == "aim"


def test_arrows_stop_in_the_step_in_which_a_tie_changes():
    rule = OwnRule.of(f"{EXAMPLES / 'recoil.py'}:Recoil")
    tab = ClassTab(ServedClass(rule), "preset=karate&seed=5&dials=reach%3D0.65")
    frames = tab.ask("frames", run=0, count=100)["result"]
    model = OpinionModel("karate", seed=5, **rule.roles(), dials={"reach": 0.65})
    first = [link.speaker for link in model.links]
    while [link.speaker for link in model.links] == first and model.steps < 99:
        heard = np.unpackbits(frames["heard"][model.steps], count=len(first), bitorder="little")
        assert heard.tolist() == [link.is_live for link in model.links]
        model.step()
    changed = [link.speaker for link in model.links] != first
    assert frames["ties_change"] == (model.steps if changed else None)
    frames = ClassTab(ServedClass(rule), "preset=karate&seed=5&dials=reach%3D0").ask(
        "frames", run=0, count=100
    )["result"]
    assert frames["ties_change"] > 0 and not frames["heard"][frames["ties_change"] :].any()


def test_a_notebook_takes_a_class_and_its_dials():
    page = explore("chain", agent_class=Drift, dials={"pull": 0.1})
    assert (page.scenario.dials["pull"] == 0.1).all()
    page.close()


def test_a_recording_holds_the_classs_runs():
    scenario = CHAIN.with_settings(dials={"pull": 0.2}, seed=1)
    take = record(scenario, 10**6, lambda: None, OwnRule.of(Drift))[0]
    opinions = CHAIN.opinions.min() + take["frames"][0]["places"][4] * CHAIN.spread
    assert opinions == approx(drifted(CHAIN.opinions, 4, pull=0.2), abs=1e-5)
    assert take["batch"]["mean"] == simulate(scenario, 1000, agent_class=Drift).mean
    assert take["theory"]["mean"] is None and "own_classes" not in str(take)


def test_sliders_reloading_and_notes_in_the_browser(visit, serving, file):
    with serving("--agent-class", f"{file}:Drift") as address:
        page, other = visit(base=address), visit(base=address)
        see(page, "share of the way to the goal (0 to 1)")
        type_into(page, "pull, exact value", "0.25")
        expect(page).to_have_url(re.compile("dials=pull%3D0.25"))
        press(page, "Add 1,000 runs")
        see(page, "1,000 runs")
        save(file, DRIFT.replace("def listen(self):", "def listen(self)"))
        expect(page.get_by_role("alert")).to_contain_text(f"line {line_of('def listen')}: Syntax")
        assert not serious_faults(page)
        slow = DRIFT.replace("goal = 0.0", "aim = 0.5").replace("self.goal", "{1: self.aim}[1]")
        save(file, slow)
        for tab in (page, other):
            expect(tab.get_by_label("aim, exact value")).to_have_value("0.5")
            expect(tab.get_by_role("alert")).to_have_count(0)
        expect(page.get_by_label("pull, exact value")).to_have_value("0.25")
        see(page, re.compile(f"runs in Mesa.*line {line_of('self.next_opinion')}"))
        press(page, "Dismiss the note")
        type_into(page, "pull, exact value", "")
        expect(page.get_by_label("pull, exact value")).to_have_value("0.5")
        expect(page.get_by_text("runs in Mesa")).to_have_count(0)


def test_the_page_fits_and_records_the_class(visit, serving, file, tmp_path):
    answers, ties = EXAMPLES / "simulated-answers.csv", EXAMPLES / "ties.csv"
    result = fit(answers, network=ties, agent_class=Drift, free="pull", dials={"goal": 5})
    with serving("--agent-class", f"{file}:Drift", "--set", "goal=5") as address:
        page = visit(base=address)
        press(page, "Fit")
        page.get_by_role("checkbox", name="goal").uncheck()
        page.get_by_text("More ways to read it").click()
        page.get_by_label("Observations").set_input_files([answers, ties])
        expect(page.get_by_role("heading", name="576 moves")).to_be_in_viewport(timeout=120_000)
        press(page, "Adopt the fitted dials")
        shown = f"{result.dials['pull']:.6g}"
        expect(page.get_by_label("pull, exact value")).to_have_value(shown)
        press(page, "Share")
        (tmp_path / "saved.html").write_bytes(download(page, "Web page (HTML)"))
    options = ["--agent-class", f"{file}:Drift", "--out", str(tmp_path / "exported.html")]
    assert main(["export", *options, "--set", "goal=5"]) == 0
    for name in ("saved.html", "exported.html"):
        page = visit("?speed=2000", (tmp_path / name).as_uri())
        see(page, "Its dials: goal 5")
        press(page, "Play")
        see(page, "The mean opinion is 5.0")
