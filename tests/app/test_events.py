"""Stepping in on the page."""

import json
import re
import tomllib
from urllib.parse import quote, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from opinion_model import InputError, Scenario, compare, predict, simulate
from opinion_model.app import links
from opinion_model.app.downloads import study_file
from opinion_model.app.history import edited
from opinion_model.app.player import watching
from opinion_model.app.quotas import check_shown
from opinion_model.app.recording import record
from opinion_model.app.workspace import Workspace
from opinion_model.display.effects import effect_sentence
from tests.app.pages import choose_first_agent, download, figure, press, see, serious_faults
from tests.events.by_hand import random_study


@pytest.mark.parametrize("rule", ["average", "copy", "pairs"])
def test_frames_show_the_run_its_ghost_and_who_is_heard(rule):
    for seed in range(25):
        base, _, scenario = random_study(seed, rule, 6, shares=True)
        work = Workspace(scenario.with_settings(seed=seed), 0)
        scene, player = work.view(None)["scene"], work.play(2, watching(work.job))
        frames = player.frames(8)
        for name, of in (("places", scenario), ("ghost_places", base)):
            expected = simulate(of, 3, seed, steps=7).trajectory(2).opinions[: frames["count"]]
            shown = scene["low"] + scene["span"] * frames[name]
            assert np.nanmax(abs(shown - expected)) < 1e-4, (seed, name)
        model = watching(work.job).engine.begin(seed, 2).model
        for step in range(1, frames["count"] if rule != "pairs" else 0):
            held = {id(x) for agent in model.population for x in agent.links}
            model.step()
            heard = np.unpackbits(frames["heard"][step], bitorder="little")[: scene["coins"]]
            live = [x.is_live and id(x) in held for x in model._wiring.numbered]
            assert step in [x["step"] for x in frames["stages"]] or heard.tolist() == live, seed


def test_a_link_carries_events():
    scenario = random_study(3, shares=True)[2]
    assert links.scenario_of_query(links.query_of(scenario), None) == scenario


def test_a_link_written_by_hand():
    ours = links.scenario_of_query('?preset=karate&events=[{"at":3,"silence":"33"}]', None)
    assert ours == Scenario.preset("karate", events=[{"at": 3, "silence": "33"}])
    with pytest.raises(InputError, match="its events must be JSON"):
        links.scenario_of_query("?preset=karate&events=[{at=3}]", None)


@pytest.mark.parametrize("events", [[{"silence": "1"}] * 31, [{"at": 100_001, "silence": "1"}]])
def test_a_tab_takes_only_so_many_events_and_so_late(events):
    with pytest.raises(InputError, match="the page takes up to 30 events, until step 100,000"):
        check_shown(Scenario.preset("karate", events=events))


def test_an_agent_cannot_go_while_an_event_names_them():
    with pytest.raises(InputError, match="“silence '33'” would no longer work"):
        edited(Scenario.preset("karate", events=[{"silence": "33"}]), {"remove": "33"})


def test_a_slow_effect_is_told_of_on_its_way(monkeypatch):
    monkeypatch.setattr("opinion_model.app.effects._SECONDS", -1)
    work = Workspace(Scenario.preset("karate", seed=1, events=[{"silence": "33"}]), 0)
    work.outcomes.extend(200, lambda: None)
    told = [work.effect(None, None, lambda: None)]
    while told[-1]["more"]:
        told.append(work.effect(None, None, lambda: None))
    assert "on their way" in told[0]["sentence"] and "in 200 pairs" in told[-1]["sentence"]


def test_an_exported_page_has_the_effect_of_all_its_runs(monkeypatch):
    monkeypatch.setattr("opinion_model.app.effects._SECONDS", -1)
    scenario = Scenario.preset("karate", seed=1, events=[{"silence": "33"}])
    [take] = record(scenario, 50_000, lambda: None, levels=(), asked=None)
    [effect] = take["effects"].values()
    assert "in 1,000 pairs" in effect["sentence"] and not effect["more"]


def test_a_pinned_pair_is_saved_as_a_study_if_an_arm_can_say_it(write):
    pinned = Scenario.preset("karate", seed=1, edits=[{"cut": ["0", "1"]}])
    edits = [{"cut": ["0", "1"]}, {"set": "3", "opinion": 1}]
    now = pinned.with_settings(listen=0.6, edits=edits, seed=2)
    runs = compare(write("s.toml", study_file(pinned, now)), runs=3).to_frame()
    assert list(runs["value"][3:]) == list(simulate(now, 3).values)
    with pytest.raises(InputError, match="these two differ in other ways"):
        study_file(now, pinned)


def test_silencing_somebody_and_all_that_follows(visit, write):
    page = visit("?preset=karate&seed=1")
    for step in range(1, 4):
        press(page, "Step")
        see(page, f"Step {step}")
    choose_first_agent(page)
    page.get_by_role("textbox", name="The event's opinion").fill("two")
    press(page, "Set opinion")
    see(page, "Opinion must be a number, not 'two'.")
    press(page, "Campaign…")
    page.get_by_role("textbox", name="The event's opinion").fill("2")
    press(page, "Start it")
    see(page, "From step 3 to 13: campaign for 2, heard by everybody with probability 0.1")
    expect(page.locator(".om-step")).to_have_text("Step 3")
    events = [{"at": 3, "until": 13, "campaign": 2, "to": "*", "probability": 0.1}]
    expect(figure(page, "Expected without the event")).to_have_text(f"{predict('karate').mean:.4f}")
    expect(figure(page, "E[x*]")).to_have_text(
        f"{predict(Scenario.preset('karate', events=events)).mean:.4f}"
    )

    press(page, "Add 1,000 runs")
    [end] = compare("karate", {"a": events}, 1000, 1).to_dict()["effects"]
    end = {name: end[name] for name in ("effect", "low", "high", "predicted")}
    sentence = effect_sentence("With this event", end, "Mean opinion", 1000)
    assert "ends higher" in sentence
    expect(page.locator(".om-numbers .om-effect")).to_have_text(sentence)
    press(page, "Compare")
    expect(page.locator(".om-panel .om-effect")).to_contain_text(sentence)
    assert not serious_faults(page)
    saved = download(page, "Save as a study")
    assert list(tomllib.loads(saved.decode())["arms"]) == ["events"]
    assert compare(write("s.toml", saved)).to_dict()["effects"][0]["effect"] == end["effect"]

    expect(page).not_to_have_url(re.compile(r"\?preset=karate&seed=1$"))
    unsilenced = page.url
    press(page, "Silence")
    see(page, "leader, silenced")
    expect(page).not_to_have_url(unsilenced)
    see(visit(f"?{urlsplit(page.url).query}"), "From step 3: silence '0'")
    press(page, "Undo")
    expect(page.get_by_role("button", name="Take back")).to_have_count(1)
    expect(page.locator(".om-step")).to_have_text("Step 3")
    page.get_by_role("button", name="Take back").click()
    expect(page.locator(".om-events")).to_be_hidden()


def test_no_line_is_drawn_of_those_who_are_away(visit):
    events = json.dumps([{"at": 2, "until": 18, "remove": {"best_connected": 30}}])
    page = visit(f"?seed=1&events={quote(events)}")
    for step in range(1, 21):
        press(page, "Step")
        see(page, f"Step {step}")
    choose_first_agent(page)  # which draws all lines anew
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    painted = page.get_by_role("img", name="Every opinion over time").evaluate(
        """(chart) => {
            const lines = chart.querySelectorAll("canvas")[2], pen = lines.getContext("2d");
            const column = pen.getImageData(lines.width * 0.4, 0, 1, lines.height);
            return column.data.filter((value, k) => k % 4 === 3 && value).length;
        }"""
    )
    assert 1 <= painted <= 4  # the one who stays
