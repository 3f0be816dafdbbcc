"""The dials of a scenario reach the agents of a class."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from opinion_model import Follower, InputError, OpinionModel, Results, Scenario, replay, simulate
from opinion_model.app.links import query_of, scenario_of_query
from opinion_model.engines.binding import bind
from opinion_model.engines.dynamics import Dynamics
from tests.own_classes import Drift, drifted

DRIFT = Path(f"{Path(__file__).parents[1] / 'own_classes.py'}:Drift")


def after_three(scenario, **more):
    results = simulate(scenario, 1, 1, agent_class=Drift, max_steps=3, **more)
    return results.trajectory().opinions[-1]


def test_dials_reach_simulate_and_the_model():
    scenario = Scenario.preset("chain")
    goals = np.linspace(-1, 1, scenario.agents)
    dials, expected = {"pull": 0.1, "goal": goals}, drifted(scenario.opinions, 3, goals, 0.1)
    assert after_three(scenario, dials=dials) == approx(expected)
    model = OpinionModel(leader=Drift, follower=Drift, dials=dials, max_steps=3)
    model.run_model()
    assert model.opinions == approx(expected)


def test_a_column_gives_a_dial_and_no_other_column_is_kept(write, cli, tmp_path):
    ties = write("ties.csv", "from,to\na,b\nb,c\n")
    table = write("people.csv", "id,Goal,salary\nc,3,98765\na,1,98765\nb,,98765\n")
    scenario = Scenario.from_file(ties, agents=table)
    assert after_three(scenario) == approx(drifted(scenario.opinions, 3, np.array([1, 0, 3])))
    assert after_three(scenario, dials={"goal": 2}) == approx(drifted(scenario.opinions, 3, 2))
    out = tmp_path / "out"
    made = cli(
        "run --runs 1 --network", ties, "--agents", table, "--out", out, "--agent-class", DRIFT
    )
    assert "'Goal' gives the dial goal" in made.err and "Left unused: 'salary'." in made.err
    table.unlink()
    assert replay(out, agent_class=Drift).matches
    assert not any(
        b"98765" in x.read_bytes() or b"salary" in x.read_bytes() for x in out.rglob("*.*")
    )
    bound = bind(scenario, Dynamics.of(Drift))
    shared = scenario_of_query(query_of(bound), scenario)
    assert shared == bound and list(shared.dials) == ["goal"]


def test_a_node_attribute_gives_a_dial_also_in_a_large_network(tmp_path):
    graph = nx.path_graph(8000)
    nx.set_node_attributes(graph, {k: k / 8000 for k in graph}, "pull")
    OpinionModel(Scenario.from_networkx(graph), follower=Drift).scenario.save(tmp_path / "a.toml")
    assert (tmp_path / "a.npz").exists()
    assert Scenario.load(tmp_path / "a.toml").dials["pull"] == approx(np.arange(8000) / 8000)


def test_wrong_dials_are_named(write):
    with pytest.raises(InputError, match=r"unknown dial 'pul'.*'goal', 'pull'"):
        after_three("chain", dials={"pul": 0.1})
    with pytest.raises(InputError, match="pull of agent '3' must be from 0 to 1, not 2"):
        after_three("chain", dials={"pull": {"3": 2}})
    table = write("people.csv", "id,opinion,pull\na,0,0.1\nb,1,0.2x\nc,1,0.3\n")
    scenario = Scenario.from_file(write("ties.csv", "from,to\na,b\nb,c\n"), agents=table)
    with pytest.raises(InputError, match=r"0\.2x"):
        after_three(scenario)


def test_a_number_that_the_scenario_overrules_is_noted():
    class Narrow(Follower):
        confidence = 0.1

    assert "scenario's confidence holds" in OpinionModel(follower=Narrow).scenario.notes[-1]


def test_a_folder_records_every_dial_and_keeps_to_them(tmp_path, monkeypatch):
    arguments = {"agent_class": Drift, "max_steps": 3, "out": tmp_path}
    made = simulate("chain", 2, 1, dials={"pull": 0.1}, **arguments)
    settings = json.loads((tmp_path / "manifest.json").read_text())["settings"]
    assert settings["dials"] == {"goal": 0, "pull": 0.1}
    with pytest.raises(InputError, match="value of a dial"):
        simulate("chain", 2, 1, dials={"pull": 0.2}, **arguments)
    monkeypatch.setattr(Drift, "goal", 5.0)
    with pytest.raises(InputError, match="value of a dial"):
        simulate("chain", 2, 1, dials={"pull": 0.1}, **arguments)
    assert replay(tmp_path, 1, agent_class=Drift).matches
    assert Results.load(tmp_path).values.tolist() == made.values.tolist()
