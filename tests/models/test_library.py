"""The library's models: their known results, and that each is an agent class like any other."""

import ast
import re

import numpy as np
import pytest

from analysis.known_results import RESULTS
from opinion_model import Follower, InputError, OpinionModel, Scenario, replay, simulate, sweep
from opinion_model.basics.library import MODELS


@pytest.mark.parametrize("name", RESULTS)
def test_the_known_result(name):
    found = RESULTS[name](1)
    if found.collapse is not None:
        # Above half before the collapse and below it after, leaving out what a small network blurs.
        side = np.sign(found.collapse - np.array(found.x))
        is_clear = abs(found.collapse - np.array(found.x)) > 0.05
        assert (side * (found.ours - 0.5) > 4 * found.error)[is_clear].all()
        return
    allowed = 4 * np.hypot(found.error, found.known_error) + 1e-6
    assert (abs(np.subtract(found.ours, found.known)) <= allowed).all()


@pytest.mark.parametrize("name", MODELS)
def test_each_compiles_to_mesas_runs_and_fits_a_slide(name):
    batch, mesa = (
        simulate(name, 2, 1, steps=12, engine=x, keep_final=True) for x in ("batch", "mesa")
    )
    assert batch.engine == "batch"
    assert batch.final.equals(mesa.final)
    model = OpinionModel(name, seed=1, run=1, steps=12)
    model.run_model()
    assert model.mean_opinion == batch.values[1]
    source = MODELS[name].file.read_text("utf-8")
    rule = re.split(r"\n+    (?:@measure|\w+ = measure)", source)[0]
    assert rule != source
    assert len(rule.splitlines()) <= 40
    imports = [x.module for x in ast.walk(ast.parse(source)) if isinstance(x, ast.ImportFrom)]
    assert set(imports) <= {"opinion_model", "math"}


def test_a_model_is_set_varied_saved_and_replayed_by_name(cli, tmp_path, compiling_at_once):
    command = "sweep karate --model q-voter --set q=3 --vary independence=0,0.5 --steps 9 --runs 3"
    assert cli(command, "--seed 1 --json --out", tmp_path).json["engine"] == "batch"
    again = replay(tmp_path, 2, point=1)
    assert again.matches
    assert (again.scenario.model, again.scenario.dials["q"][0]) == ("q-voter", 3)
    club = Scenario.preset("karate")
    by_class = simulate(
        club, 3, 1, steps=9, agent_class="q-voter", dials={"q": 3, "independence": 0.5}
    )
    assert by_class.values[2] == again.value
    swept = sweep(
        club, {"independence": [0.5]}, model="q-voter", dials={"q": 3}, runs=3, seed=1, steps=9
    )
    assert swept.rows[0]["mean"] == by_class.mean


def test_a_copy_is_the_start_of_ones_own(cli, tmp_path):
    path = tmp_path / "mine.py"
    assert f"--agent-class {path}:QVoter" in cli("export --model q-voter --out", path).err
    assert cli("export --model threshold --out", path).status == 2
    command = "run q-voter --set q=3 --runs 2 --steps 5 --seed 1 --json"
    ours, copy = cli(command), cli(command, "--agent-class", f"{path}:QVoter")
    assert copy.json["agent_means"] == ours.json["agent_means"]
    assert "QVoter replaces the model q-voter" in copy.err


def test_another_model_does_not_inherit_the_dials():
    scenario = Scenario.preset("q-voter", dials={"q": 3})
    assert not scenario.with_settings(model="threshold").dials
    assert scenario.with_settings(model="q-voter", size=20).dials.keys() == {"q"}
    assert simulate(scenario.with_settings(model="none"), 1, 1).prediction.mean is not None


def test_what_a_model_cannot_use_is_said():
    with pytest.raises(InputError, match="needs opinions from 0 to 1"):
        simulate(Scenario([0, 5], [(0, 1)]).with_settings(model="threshold"), 1)
    notes = simulate(Scenario.preset("repulsion", stubbornness=0.5), 1, 1).notes
    assert "Repulsion does not read stubbornness, so that has no effect." in notes
    with pytest.raises(InputError, match="did you mean 'q-voter'"):
        Scenario.preset("karate", model="qvoter")


def test_an_opinion_set_at_the_start_is_the_first_one():
    """Or noise would bring back the opinions that the q-voter had rounded."""
    noisy = Scenario.preset("q-voter", opinions="uniform", noise=0.5)
    for engine in ("batch", "mesa"):
        assert set(
            simulate(noisy, 1, 1, steps=3, engine=engine, keep_final=True).final.opinion
        ) == {0, 1}


def test_antagonism_is_the_papers_rule_in_a_mirror_run_for_run():
    camps = Scenario.preset("antagonism", stubbornness={"3": 0.2})
    side = np.where(np.arange(camps.agents) < 20, 1, -1)
    links = np.column_stack([camps.speakers, camps.listeners])
    mirror = Scenario(side * camps.opinions, links, stubbornness=camps.stubbornness)
    ours, theirs = (simulate(x, 3, 1, steps=20).trajectory(2).opinions for x in (camps, mirror))
    assert np.array_equal(side * ours, theirs)


def test_rules_without_signs_refuse_hostile_ties():
    class Plain(Follower):
        pass

    for options in (
        {"scenario": Scenario.preset("antagonism", model="none")},
        {"scenario": "antagonism", "agent_class": "q-voter"},
        {"scenario": "antagonism", "agent_class": Plain},
    ):
        with pytest.raises(InputError, match=r'negative="drop".*model="antagonism"'):
            simulate(**options)


def test_a_fraction_where_a_model_counts_is_refused():
    with pytest.raises(InputError, match="the dial q must be a whole number"):
        simulate("q-voter", 1, 1, dials={"q": 2.5})


def test_friends_and_foes_under_the_heading_relation_are_one_signed_network(write):
    path = write("ties.csv", "from,to,relation\na,b,friend\nb,c,foe\nc,a,foe\n")
    assert sorted(Scenario.from_file(path, negative="keep").sign) == [-1] * 4 + [1] * 2
    assert Scenario.from_file(path, negative="drop").links == 2
