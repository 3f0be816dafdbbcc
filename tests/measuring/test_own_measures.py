"""A user's own measures: what they see, where they stand, and their mistakes."""

import pickle

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from opinion_model import Follower, InputError, Leader, OpinionModel, Scenario, measure, simulate
from opinion_model.measuring.functions import may_need_run

GAP = """\
def gap(now):
    officers = now.column("club") == "Officer"
    return now.opinions[officers].mean() - now.opinions[~officers].mean()
"""


class Bare(Leader, Follower):
    chance = 0.3

    def start(self):
        self.informed, self.times, self.mood = self.opinion > 0.5, 0, "calm"
        self.traits = [self.random.randrange(3), 7]
        self.opinion = self.opinion / 2

    def listen(self):
        for link in self.heard():
            if link.speaker.informed and self.random.random() < self.chance:
                self.informed, self.times, self.mood = True, self.times + 1, "keen"
                self.last = link.speaker
        self.average(self.heard())


class Rumour(Bare):
    @measure
    def informed(now):
        """Share who have heard"""
        return now.state["informed"].mean() + 0 * nx.density(now.graph()) * now.step


def seen(scenario, look, **options):
    """What ``look`` finds at the end of run 0."""
    found = []
    simulate(scenario, 1, 1, measures={"x": lambda now: found.append(look(now)) or 0}, **options)
    return found[0]


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_what_now_holds(engine):
    def look(now):
        names = ("informed", "times", "mood", "traits", "last", "chance", "stubbornness")
        return now.step, now.opinions, now.first_opinions, {x: now.state[x] for x in names}

    step, opinions, first, state = seen("karate", look, agent_class=Bare, steps=2, engine=engine)
    model = OpinionModel("karate", seed=1, leader=Bare, follower=Bare, steps=2)
    model.run_model()
    assert (step, opinions.tolist()) == (2, model.opinions.tolist())
    assert first.tolist() == (model.scenario.opinions / 2).tolist()
    for name in ("informed", "times", "mood", "traits", "chance", "stubbornness"):
        assert state[name].tolist() == [getattr(x, name) for x in model.population]
    assert [state[x].dtype.kind for x in ("informed", "times", "mood")] == ["b", "i", "U"]
    assert state["last"].tolist() == [
        x.last.name if hasattr(x, "last") else "" for x in model.population
    ]


def test_each_run_sees_its_own_start():
    def moved(now):
        return abs(now.opinions - now.first_opinions).max()

    fresh = Scenario.preset("chain", opinions="uniform", fresh="opinions")
    table = simulate(fresh, 40, 1, measures=[moved], every=1, steps=1).measures
    assert table["mean"][0] == 0 < table["mean"][1]


def test_the_graph_is_the_mesa_models():
    graph = seen("echo-chambers", lambda now: now.graph(), steps=30, engine="batch")
    model = OpinionModel("echo-chambers", seed=1, steps=30)
    first = set(model.graph.edges)
    model.run_model()
    assert set(graph.edges) == set(model.graph.edges) != first
    assert [x for _, x in graph.nodes(data="opinion")] == model.opinions.tolist()


def test_a_group_sees_only_itself():
    asked = {"size": lambda now: len(now.opinions), "ties": lambda now: now.graph().size() / 2}
    ends = simulate("karate", 1, 1, measures=asked, split="club").to_frame().iloc[0]
    club = nx.karate_club_graph()
    for name in ("Mr. Hi", "Officer"):
        inside = club.subgraph(x for x in club if club.nodes[x]["club"] == name)
        assert (ends[f"size[{name}]"], ends[f"ties[{name}]"]) == (len(inside), inside.size())


def test_a_measure_on_a_class_changes_neither_its_runs_nor_its_engine():
    bare = simulate("karate", 6, 1, agent_class=Bare, engine="batch", measures=["informed"])
    for engine in ("batch", "mesa"):
        ours = simulate("karate", 6, 1, agent_class=Rumour, engine=engine, every=2)
        assert ours.engine == engine
        assert ours.to_frame().equals(bare.to_frame())
    assert str(ours).partition("seed 1\n")[2].splitlines()[0].split() == [
        "Share",
        "who",
        "have",
        "heard",
        "100%",
        "in",
        "every",
        "run",
    ]
    assert "informed" not in simulate("karate", 1, 1, agent_class=Rumour, measures=[]).to_frame()


def test_a_class_may_have_its_own_measure_method():
    class Old(Leader, Follower):
        def measure(self):
            return 0.25

        def listen(self):
            self.next_opinion = self.measure()

    results = simulate("chain", 2, 1, agent_class=Old)
    assert (results.mean, results.measures) == (0.25, None)


def test_a_state_is_averaged_over_those_who_have_it():
    class Counting(Follower):
        def listen(self):
            self.turns = self.model.steps

    options = {
        "agent_class": Counting,
        "measures": "turns",
        "split": "role",
        "steps": 2,
        "every": 1,
    }
    for engine in ("batch", "mesa"):
        table = simulate("chain", 2, 1, engine=engine, **options).measures.set_index("measure")
        assert table["mean"]["turns"].tolist() == approx([np.nan, 1, 2, 2], nan_ok=True)
        assert table["runs"]["turns[leader]"].tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize(
    "attempt",
    [
        lambda now: now.opinions.fill(0),
        lambda now: now.first_opinions.fill(0),
        lambda now: now.leaders.fill(True),
        lambda now: now.links.fill(0),
        lambda now: now.column("club").fill(""),
        lambda now: now.state["times"].fill(0),
        lambda now: now.state["traits"].fill(0),
        lambda now: now.graph().remove_node("0"),
        lambda now: setattr(now, "step", 3),
    ],
)
def test_nothing_can_be_changed(attempt):
    with pytest.raises(InputError, match=r"read-only|Frozen|no setter"):
        simulate("karate", 1, 1, agent_class=Bare, steps=1, measures={"x": attempt})


def test_an_error_shows_the_users_line(cli, write):
    path = write("gap.py", GAP.replace('"club"', '"clubs"'))
    found = cli("run karate --every 5 --measure", f"{path}:gap")
    assert found.status == 2
    assert "gap.py, line 2:" in found.err
    assert 'now.column("clubs")' in found.err
    assert "did you mean 'club'" in found.err
    assert "the measure gap, at step 0 of run " in found.err
    assert "unknown function 'gaps'" in cli("run karate --measure", f"{path}:gaps").err


@pytest.mark.parametrize(
    ("value", "said"),
    [
        (None, "is a return missing"),
        ("0.5", "the text '0.5'"),
        (np.ones(1), "a list of 1"),
        (np.inf, "'inf'"),
        (np.float32("inf"), "'inf'"),
        (10**400, "'1000"),
        (1j, "'1j'"),
    ],
)
def test_a_result_that_is_no_number(value, said):
    with pytest.raises(InputError, match=f"line .*the measure x gave .*{said}.*not a number"):
        simulate("chain", 1, 1, measures={"x": lambda now: value})


@pytest.mark.parametrize("value", [True, np.True_, 1, np.int8(1), np.float32(1), np.array(1.0)])
def test_every_kind_of_number(value):
    assert simulate("chain", 1, 1, measures={"x": lambda now: value}).to_frame()["x"][0] == 1


def test_runs_where_it_is_not_defined_are_counted_and_named():
    def high(now):
        return now.opinions[now.opinions > 0.4].mean()

    results = simulate("chain", 40, 1, measures=[high])
    low = np.flatnonzero(results.values <= 0.4)
    named = ", ".join(map(str, low[:5]))
    assert f"high is not defined (NaN) at the end of {len(low)} runs: {named}" in str(results)
    figures = results.to_dict()["measures"]["high"]
    assert figures["runs"] == 40 - len(low)
    assert figures["mean"] == approx(np.delete(results.values, low).mean())


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"measures": ["polarization"]}, "did you mean 'polarisation'"),
        ({"measures": [lambda now: 1]}, "needs one, as in measures="),
        ({"measures": {"value": "spread"}}, "have a column value already"),
        ({"measures": {"clusters": lambda now: 1}}, "have a column clusters already"),
        ({"measures": {"a[b]": "spread"}}, "cannot name a measure"),
        ({"measures": {"x": lambda self, now: 1}}, "one argument, and no self"),
        ({"measures": {"x": 3}}, "a name or a function"),
        ({"measures": ["mood"], "agent_class": Bare}, "holds text"),
        ({"measures": {"informed": "spread"}, "agent_class": Rumour}, "has a measure informed too"),
        ({"measures": {"x": lambda now: now.state["tims"]}, "agent_class": Bare}, "mean 'times'"),
        ({"every": 0}, "every must be"),
        ({"split": "party"}, "unknown column 'party'"),
    ],
)
def test_what_cannot_be_measured(asked, said):
    with pytest.raises(InputError, match=said):
        simulate("karate", 1, 1, steps=1, **asked)


def test_a_function_that_hands_now_on_gets_the_whole_run():
    def helper(moment):
        return moment.state["times"].sum()

    handing_on = [
        lambda now: helper(now),
        lambda now: getattr(now, "links"),  # noqa: B009
        lambda now: [now.state[x] for x in "ab"],
        lambda now: (alias := now, alias.graph()),
        lambda *given: given,
    ]
    assert all(map(may_need_run, handing_on))
    assert not may_need_run(lambda now: sum(x * now.step for x in now.opinions[now.leaders]))


def test_a_model_with_measures_can_be_pickled():
    model = OpinionModel("threshold", seed=1, split="role")
    model.step()
    copy = pickle.loads(pickle.dumps(model))
    for each in (model, copy):
        each.run_model()
    assert copy.datacollector.model_vars == model.datacollector.model_vars


def test_a_cluster_gives_the_same_figures(write):
    from distributed import LocalCluster

    asked = {
        "measures": {"gap": f"{write('gap.py', GAP)}:gap", "top": lambda now: now.opinions.max()}
    }
    asked |= {"every": 2, "split": "role", "steps": 7, "agent_class": Rumour}
    options = {"dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", **options) as cluster:
        there = simulate("karate", 21, 1, scheduler=cluster.scheduler_address, **asked)
    assert there.measures.equals(simulate("karate", 21, 1, **asked).measures)
