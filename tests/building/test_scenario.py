import dataclasses
import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from opinion_model import InputError, Scenario
from opinion_model.building.generators import GENERATORS
from opinion_model.building.presets import PRESETS
from opinion_model.core.scenario import copied
from opinion_model.display.layout import layout

PAIR = [(0, 1), (1, 0)]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Scenario([0, math.nan], PAIR), "opinion of agent '1'"),
        (lambda: Scenario([0, 1], PAIR, listen=1.5), "from 0 to 1, not 1.5"),
        (lambda: Scenario([0, 1], PAIR, probability=[0.5, -1]), "'1' → '0'"),
        (lambda: Scenario([0, 1], [(0, 1), (0, 1)]), "twice"),
        (lambda: Scenario([0, 1], [(0, 2)]), "positions 0 to 1"),
        (lambda: Scenario([0, 1], [(1, 1)]), "loop"),
        (lambda: Scenario([0, 1], ids="aa"), "two agents"),
        (lambda: Scenario([]), "at least one"),
        (lambda: Scenario.preset("chian"), "did you mean 'chain'"),
        (lambda: Scenario.preset("chain", lisen=1), "did you mean 'listen'"),
        (lambda: Scenario.preset("chain", stubbornness=1.1), "stubbornness"),
        (lambda: Scenario.preset("chain", self_weight=-1), "self_weight"),
        (lambda: Scenario.preset("chain", confidence=-0.1), "confidence"),
        (lambda: Scenario.preset("chain", leader_trust=math.inf), "leader_trust"),
        (lambda: Scenario.preset("chain", opinions=[1, 2]), "one number per agent"),
        (lambda: Scenario.preset("chain", size=10), "has no size"),
        (lambda: Scenario.generate("ring", leader_listen=0.1), "needs leaders"),
        (lambda: Scenario.generate("complete", size=10**6), "over the limit"),
        (lambda: Scenario.preset("chain", edits=[{"cut": ["1", "99"]}]), "'99'"),
    ],
)
def test_bad_input_names_its_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_scenario_cannot_be_changed_in_place():
    opinions = np.array([0.0, 1.0])
    scenario = Scenario(opinions, PAIR)
    opinions[0] = 5
    assert scenario.opinions[0] == 0
    with pytest.raises(ValueError, match="read-only"):
        scenario.opinions[0] = 5


def test_the_papers_chain():
    chain = Scenario.preset("chain")
    assert chain.opinions == approx(np.arange(1, 32) / 31)
    assert chain.listen[chain.leaders].tolist() == [1 / 4, 1 / 8, 1 / 16]
    assert set(chain.listen[~chain.leaders]) == {0.5}


def test_an_agent_beats_its_role_which_beats_everybody():
    scenario = Scenario.preset(
        "chain", listen=0.1, leader_listen=0.2, edits=[{"set": 6, "listen": 0.3}]
    )
    assert [scenario.listen[scenario.index(k)] for k in (2, 1, 6)] == [0.1, 0.2, 0.3]
    assert np.array_equal(scenario.probability, scenario.listen[scenario.listeners])
    assert set(scenario.with_settings(listen=0.9).probability) == {0.9}


def test_trust_weighs_the_links_out_of_a_role():
    scenario = Scenario.preset("chain", leader_trust=3)
    assert np.array_equal(scenario.weight, np.where(scenario.leaders[scenario.speakers], 3, 1))


def graph_of(scenario):
    graph = nx.empty_graph(scenario.ids)
    graph.add_edges_from(
        np.array(scenario.ids)[np.column_stack([scenario.speakers, scenario.listeners])].tolist()
    )
    return graph


def test_edits():
    edits = [{"add": "x"}, {"tie": ["x", "1"]}, {"cut": ["2", "3"]}, {"remove": "4"}]
    graph = graph_of(Scenario.generate("ring", size=4, edits=edits))
    assert {frozenset(edge) for edge in graph.edges} == {frozenset("x1"), frozenset("12")}
    assert list(graph) == ["1", "2", "3", "x"]


@pytest.mark.parametrize(
    ("generator", "settings", "expected"),
    [
        ("complete", {"size": 6}, nx.complete_graph(6)),
        ("ring", {"size": 9, "neighbours": 4}, nx.circulant_graph(9, [1, 2])),
        ("star", {"size": 7}, nx.star_graph(6)),
        ("lattice", {"size": 12, "width": 4}, nx.grid_2d_graph(3, 4)),
        ("leaders", {"followers": [0] * 4, "shape": "clique"}, nx.complete_graph(4)),
        (
            "leaders",
            {"followers": [1] * 4, "shape": "ring"},
            nx.corona_product(nx.cycle_graph(4), nx.empty_graph(1)),
        ),
        ("leaders", {"followers": [1, 0, 1]}, nx.path_graph(5)),
        ("florentine", {}, nx.florentine_families_graph()),
    ],
)
def test_generators_against_networkx(generator, settings, expected):
    assert nx.is_isomorphic(graph_of(Scenario.generate(generator, **settings)), expected)


def test_random_generators_have_the_right_number_of_ties():
    def ties(generator, **settings):
        return Scenario.generate(generator, network_seed=1, **settings).links / 2

    assert ties("watts-strogatz", size=200, neighbours=6, rewire=0.5) == 600
    assert ties("barabasi-albert", size=200, attach=3) == 3 * 197
    for found, pairs, p in (
        (ties("erdos-renyi", size=400, density=0.1), 400 * 399 / 2, 0.1),
        (ties("stochastic-blocks", blocks=[100, 200], within=0, between=0.2), 20_000, 0.2),
        (ties("stochastic-blocks", blocks=[100, 200], within=0.2, between=0), 4950 + 19_900, 0.2),
    ):
        assert abs(found - pairs * p) < 4 * math.sqrt(pairs * p * (1 - p))


def test_opinion_patterns():
    def opinions(pattern, size=4):
        return Scenario.generate("star", size=size, opinions=pattern).opinions

    assert opinions("camps").tolist() == [0, 0, 1, 1]
    assert opinions("leaders").tolist() == [1, 0, 0, 0]
    for pattern, sd in (("uniform", 12**-0.5), ("normal", 0.15)):
        values = opinions(pattern, 10_000)
        assert abs(values.mean() - 0.5) < 4 * sd / 100
        assert abs(values.std() - sd) < 4 * sd / math.sqrt(2 * 10_000)


def test_the_best_connected_become_leaders():
    assert np.flatnonzero(Scenario.preset("karate", leaders=3).leaders).tolist() == [0, 32, 33]


def test_largest_component_says_what_it_dropped():
    scenario = Scenario([0, 1, 2, 3, 4], [*PAIR, (2, 3), (3, 4)], ids="abcde").with_settings(
        largest_component=True
    )
    assert scenario.ids == ("c", "d", "e")
    assert "'a', 'b'" in scenario.notes[-1]


@pytest.mark.parametrize("name", PRESETS)
def test_presets_survive_saving(name, tmp_path):
    Scenario.preset(name).save(tmp_path / "saved.toml")
    assert Scenario.load(tmp_path / "saved.toml") == Scenario.preset(name)


@pytest.mark.parametrize("generator", GENERATORS)
def test_layout_gives_everybody_a_place_of_their_own(generator):
    places = layout(Scenario.generate(generator))
    assert places.min() >= -1e-9 and places.max() <= 1 + 1e-9
    assert len(np.unique(places.round(3), axis=0)) == len(places)


def test_a_scenario_holds_only_its_fields_and_a_copy_is_its_own():
    club = Scenario.preset("karate")
    before, _ = club.fingerprint, club.index("3")
    other = copied(club, model="axelrod")
    assert set(vars(club)) == set(vars(other)) == {x.name for x in dataclasses.fields(club)}
    assert type(other) is Scenario and other.fingerprint != before == club.fingerprint
    with pytest.raises(TypeError, match="no field colour"):
        copied(club, colour="red")
