"""Advice against trying every edit with `predict`."""

from functools import lru_cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from opinion_model import InputError, Scenario, advise, predict

GOALS = ("higher", "lower", "surer", "united", "fair")
LEVERS = ("persuade", "convert", "tie", "cut", "listen")
SENSELESS = {("fair", "persuade"), ("surer", "convert")}


def network(kind, seed, stubborn):
    rng, size = np.random.default_rng(seed), 6
    linked = (rng.random((size, size)) < 0.2) | np.roll(np.eye(size, dtype=bool), 1, 0)
    if kind != "one-way":
        linked |= linked.T
    if kind == "parts":
        linked[:3, 3:] = linked[3:, :3] = False
    links = np.argwhere(linked & ~np.eye(size, dtype=bool))
    scenario = Scenario(
        rng.random(size),
        links,
        listen=rng.uniform(0.1, 0.9, size),
        weight=rng.uniform(0.3, 3, len(links)) if kind == "weighted" else 1,
        stubbornness=[1, 0, 0, 0.3, 0, 0] if stubborn else 0,
        rule=kind if kind in ("copy", "pairs") else "average",
    )
    return scenario.with_settings(leaders=2, leader_trust=2) if kind == "weighted" else scenario


predicted = lru_cache(200)(predict)


def figure(goal, scenario):
    prediction = predicted(scenario)
    if goal == "united":
        return prediction.array("agent_means").var()
    if goal == "fair":
        return prediction.array("shares").max()
    return prediction.sd if goal == "surer" else prediction.average_opinion


def parts(scenario):
    graph = nx.empty_graph(scenario.agents)
    graph.add_edges_from(zip(scenario.speakers, scenario.listeners, strict=True))
    return nx.number_connected_components(graph), len(predict(scenario).groups)


def every_edit(scenario, by, target):
    ids = scenario.ids
    tied = {
        frozenset((ids[a], ids[b]))
        for a, b in zip(scenario.speakers, scenario.listeners, strict=True)
    }
    free = [name for name, held in zip(ids, scenario.stubbornness, strict=True) if held < 1]
    if by in ("tie", "cut"):
        return [{by: list(x)} for x in combinations(ids, 2) if (set(x) in tied) == (by == "cut")]
    if by == "listen":
        return [{"set": name, "listen": k / 20} for name in free for k in range(1, 21)]
    zealous = {"stubbornness": 1} if by == "convert" else {}
    return [{"set": name, "opinion": target, **zealous} for name in free]


@pytest.mark.parametrize("by", LEVERS)
@pytest.mark.parametrize("kind", ["mutual", "one-way", "weighted", "parts", "copy", "pairs"])
def test_one_edit_is_the_best_of_all(kind, by):
    for stubborn in (False, True):
        scenario = network(kind, LEVERS.index(by), stubborn)
        target = {"target": 0.6} if by in ("persuade", "convert") else {}
        edited = [scenario.with_settings(edits=[x]) for x in every_edit(scenario, by, 0.6)]
        if by == "cut":
            edited = [x for x in edited if np.less_equal(parts(x), parts(scenario)).all()]
        agrees = not stubborn and kind != "parts"
        goals = (
            {*GOALS} - {"united" if agrees else "surer"} - ({"surer"} if kind == "pairs" else set())
        )
        for goal in sorted(goals):
            if (goal, by) in SENSELESS or (agrees and (goal, by) == ("fair", "convert")):
                continue
            figures = [x for each in (scenario, *edited) if (x := figure(goal, each)) is not None]
            advice = advise(scenario, goal, by, **target)
            best = max(figures) if goal == "higher" else min(figures)
            assert [advice.before, advice.after] == approx([figures[0], best], abs=1e-10), goal
            assert figure(goal, advice.scenario) == approx(advice.after, abs=1e-10)
            assert advice.guarantee == "best possible"


@pytest.mark.parametrize(("by", "share"), [("persuade", 1), ("convert", 0.63)])
def test_the_guarantees_hold_for_several_edits(by, share):
    for seed in range(5):
        scenario = network("one-way", seed, True).with_settings(
            stubbornness=[1, 0.1, 0.2, 0.3, 0, 0.1]
        )
        plans = combinations(every_edit(scenario, by, scenario.opinions.max()), 3)
        best = max(figure("higher", scenario.with_settings(edits=list(x))) for x in plans)
        advice = advise(scenario, "higher", by, 3)
        assert advice.after - advice.before >= share * (best - advice.before) - 1e-12
        assert ("63%" in advice.guarantee) == (by == "convert")
    assert advise(scenario, "higher", "convert", 3, target=0.5).guarantee == "none"


def test_known_answers():
    steps = advise("zealots", "higher", "convert", 3).steps
    assert [x["after"] for x in steps] == approx([0.615665, 0.705077, 0.755221], abs=1e-6)
    assert [x["edit"]["set"] for x in steps[:2]] in (["1", "6"], ["1", "5"])  # mirror images
    for goal, tie, after in (
        ("higher", ["30", "31"], 0.463854),
        ("lower", ["2", "3"], 0.456290),
        ("surer", ["2", "31"], 0.064131),
    ):
        advice = advise("chain", goal, "tie")
        assert (advice.steps[0]["edit"], advice.after) == ({"tie": tie}, approx(after, abs=1e-6))
    fair = advise("chain", "fair", "listen", 31)
    prediction = predict(fair.scenario)
    assert [fair.after, prediction.mean, prediction.sd] == approx(
        [1 / 31, 0.516129, 0.029956], abs=1e-6
    )


def test_limits_on_who_and_what():
    advice = advise("karate", "higher", "tie", 3, only=[4, 9, 20, 25], spare=[25])
    assert advice.steps and all({*x["edit"]["tie"]} <= {"4", "9", "20"} for x in advice.steps)
    assert advise("chain", "higher", "cut", 2).steps == []
    chain = Scenario.preset("chain")
    cuts = [
        figure("higher", chain.with_settings(edits=[x])) for x in every_edit(chain, "cut", None)
    ]
    assert advise(chain, "higher", "cut", may_disconnect=True).after == approx(max(cuts))
    edits = [
        x["edit"] for x in advise("chain", "higher", "listen", 3, listen_limits=(0.2, 0.4)).steps
    ]
    assert len(edits) == 3 and all(0.2 <= edit["listen"] <= 0.4 for edit in edits)


@pytest.mark.parametrize("by", LEVERS)
def test_a_large_network_is_screened_and_its_figures_are_still_exact(by):
    scenario = Scenario.generate(
        "barabasi-albert", size=2100, opinions="uniform", stubbornness=0.05
    )
    advice = advise(scenario, "higher", by, 2)
    assert advice.after == approx(predict(advice.scenario, exact=False).average_opinion, abs=1e-10)
    assert advice.after > advice.baselines["random"]
    assert advice.guarantee == ("best possible" if by == "persuade" else "none")


@pytest.mark.parametrize(
    ("scenario", "goal", "by", "words"),
    [
        ("chain", "fair", "persuade", "does not depend on opinions"),
        ("chain", "united", "tie", "agree already"),
        ("chain", "surer", "convert", "dictates"),
        ("zealots", "surer", "tie", "no one outcome"),
        ("majority", "higher", "tie", "no closed form"),
        ("chain", "hihger", "tie", "did you mean 'higher'"),
    ],
)
def test_questions_that_make_no_sense(scenario, goal, by, words):
    with pytest.raises(InputError, match=words):
        advise(scenario, goal, by)


def test_the_saved_scenario_predicts_the_same(cli, tmp_path):
    path = tmp_path / "advised.toml"
    advice = cli(
        "advise chain --fair-start --goal lower --by tie --budget 2 --json --out", path
    ).json
    assert cli("predict --json", path).json["average_opinion"] == approx(advice["after"], abs=1e-12)
    assert path.with_suffix(".png").stat().st_size > 10_000
