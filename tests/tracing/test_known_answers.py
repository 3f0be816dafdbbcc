"""A class's theory against the rule's closed forms, independent values, and runs."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from opinion_model import Follower, Leader, Scenario, predict, predict_steps, simulate
from opinion_model.basics.library import MODELS
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.theories import theory_of
from opinion_model.engines.tracing.deriving import as_linear
from tests.events.by_hand import random_study
from tests.tracing.classes import Anchored, ByHand, OneVoice
from tests.tracing.every_case import EveryCase
from tests.tracing.grammar import made_class, made_network

CHAIN = Scenario.preset("chain")


class Same(Leader, Follower):
    pass


def traced(scenario, agent_class=Same):
    """Without the closed forms, though it may have them."""
    return as_linear(scenario, Dynamics.of(agent_class))


@pytest.mark.parametrize(
    ("agent_class", "at_20", "at_last"),
    [
        (ByHand, (0.4521153814236, 0.00284090266009), (0.459462089180, 0.00503526910446)),
        (OneVoice, (0.4425091720886, 0.00134795211417), (0.45025942738, 0.003531809634)),
    ],
)
def test_chain(agent_class, at_20, at_last):
    then, last = traced(CHAIN, agent_class).at(20), traced(CHAIN, agent_class).predict()
    assert (then.average_opinion, then.average_opinion_variance) == approx(at_20, rel=1e-10)
    assert (last.mean, last.variance) == approx(at_last, rel=1e-10)
    assert last.array("influence") @ CHAIN.opinions == approx(last.mean, rel=1e-12)


@pytest.mark.parametrize("rule", ["average", "copy"])
def test_the_rule_as_a_class_has_the_rules_theory_through_any_events(rule):
    compared = 0
    for seed in range(100):
        scenario = random_study(seed, rule, shares=seed % 3 == 0)[2]
        if not (rules := theory_of(scenario)):
            continue
        ours = traced(scenario)
        for one, other in zip(ours.by_step(8), rules.by_step(8), strict=True):
            assert one**2 == approx(other**2, abs=1e-12, nan_ok=True), seed
        found, wanted = ours.predict(), rules.predict()
        for figure in ("agent_means", "agent_variances", "shares"):
            if wanted.array(figure) is not None and not np.isnan(wanted.array(figure)).all():
                if figure == "shares" and scenario.events:
                    continue
                compared += 1
                assert found.array(figure) == approx(wanted.array(figure), abs=1e-9, nan_ok=True), (
                    seed
                )
    assert compared > 100


@pytest.mark.parametrize(
    "settings",
    [
        {"noise": 0.05},
        {"fresh": "opinions"},
        {"fresh": "opinions", "opinions": "normal", "noise": 0.1},
        {"leader_stubbornness": 1},
        {"listen": 1e-9},
        {"listen": 1},
        {"opinions": (1e9 + np.arange(31.0)).tolist()},
        {"opinions": (1e-9 * np.arange(31.0)).tolist(), "leader_stubbornness": 0.1},
    ],
)
def test_and_at_any_setting(settings):
    scenario = CHAIN.with_settings(**settings)
    found, wanted = traced(scenario).predict(), predict(scenario)
    assert found.consensus == wanted.consensus
    near = {"rel": 1e-15, "abs": 1e-9 * scenario.spread}
    assert found.array("agent_means") == approx(wanted.array("agent_means"), **near)
    assert found.array("agent_variances") == approx(
        wanted.array("agent_variances"), rel=1e-7, abs=0
    )
    assert found.array("shares") == approx(wanted.array("shares"), abs=1e-9)


def test_a_class_that_is_the_rule_gets_all_its_figures_however_unlike_the_links():
    class Weighing(Leader, Follower):
        def listen(self):
            heard = [link for link in self.links if link.is_live]
            total = self.opinion + sum(link.weight * link.speaker.opinion for link in heard)
            self.next_opinion = total / (1 + sum(link.weight for link in heard))

    hub, chance = np.array(nx.wheel_graph(60).edges), np.random.default_rng(1)
    links = np.vstack([hub, hub[:, ::-1]])
    unlike = {name: chance.uniform(0.1, 1, len(links)) for name in ("weight", "probability")}
    scenario = Scenario(chance.random(60), links, **unlike)
    assert predict(scenario, agent_class=Weighing).to_dict() == predict(scenario).to_dict()
    assert predict(CHAIN, agent_class=ByHand).to_dict() == predict(CHAIN).to_dict()
    assert not theory_of(scenario, Dynamics.of(ByHand)).is_the_rule
    assert not theory_of(CHAIN.with_settings(stubbornness=0.1), Dynamics.of(ByHand)).is_the_rule


def test_a_class_that_leaves_the_rule_for_one_count_is_not_taken_for_it():
    class Overwhelmed(ByHand):
        def listen(self):
            if len(self.heard()) != 3:
                super().listen()

    scenario = made_network(2)
    means, covariance = EveryCase(scenario, Overwhelmed).after(2**16)
    found = predict(scenario, agent_class=Overwhelmed)
    assert (found.mean, found.variance) == approx((means[0], covariance[0, 0]), abs=1e-9)
    assert found.variance != approx(predict(scenario).variance, abs=1e-6)


def test_nor_is_one_that_leaves_it_only_for_light_links():
    class Doubting(Leader, Follower):
        def listen(self):
            self.average([link for link in self.heard() if self.random.random() < link.weight])

    scenario = Scenario([0.0, 1.0], [(0, 1), (1, 0)], weight=[0.5, 10])
    means, covariance = EveryCase(scenario, Doubting).after(2**14)
    found = predict(scenario, agent_class=Doubting)
    assert (found.mean, found.variance) == approx((means[0], covariance[0, 0]), abs=1e-9)


def test_the_first_voice_of_a_hub():
    class First(Leader, Follower):
        def listen(self):
            if heard := self.heard():
                self.next_opinion = heard[0].speaker.opinion

    opinions, p = np.random.default_rng(2).random(201), 0.02
    star = Scenario(opinions, [(k, 0) for k in range(1, 201)], listen=p)
    chances = np.append((1 - p) ** 200, p * (1 - p) ** np.arange(200))
    means, sds = predict_steps(star, 1, agent_class=First)
    assert means[1, 0] == approx(chances @ opinions, abs=1e-12)
    assert sds[1, 0] ** 2 == approx(chances @ (opinions - means[1, 0]) ** 2, abs=1e-12)


@pytest.mark.parametrize("seed", range(0, 40, 2))
def test_a_campaign_beside_alike_links(seed):
    """Its source is heard after all the others."""
    agent_class, scenario = made_class(seed), made_network(seed)
    events = [{"at": 1, "until": 3, "campaign": 2, "to": "*", "probability": 0.4}]
    events += [{"at": 2, "set": "0", "opinion": 3, "pace": 0.9}, {"at": 3, "silence": "2"}]
    scenario, runs = scenario.with_settings(events=events), 400
    means, sds = (x[5] for x in predict_steps(scenario, 5, agent_class=agent_class))
    options = {"agent_class": agent_class, "steps": 5, "engine": "mesa", "workers": 1}
    made = simulate(scenario, runs, seed, **options).arrays["agent_means"]
    assert (abs(made - means) <= 4.5 * sds / runs**0.5 + 1e-9).all()


@pytest.mark.parametrize("settings", [{}, {"noise": 0.1, "fresh": "opinions"}])
def test_runs_with_state_and_a_drawn_start_meet_the_theory(settings):
    scenario, runs = made_network(2).with_settings(**settings), 1500
    results = simulate(scenario, runs, 1, agent_class=Anchored, steps=25, engine="mesa")
    exact = results.prediction
    squares = (results.values - exact.average_opinion) ** 2
    assert abs(results.mean - exact.average_opinion) < 4 * results.sd / runs**0.5
    assert abs(squares.mean() - exact.average_opinion_variance) < 4 * squares.std() / runs**0.5
    last, late = predict(scenario, agent_class=Anchored), traced(scenario, Anchored).at(2000)
    assert last.array("agent_variances") == approx(late.array("agent_variances"), abs=1e-9)


@pytest.mark.parametrize("stubbornness", [0, 0.6])
def test_a_large_network_by_steps_as_by_factors(stubbornness, monkeypatch):
    ahead = np.random.default_rng(3).permuted(np.tile(np.arange(1, 600), (600, 1)), axis=1)[:, :6]
    links = [((k + step) % 600, k) for k in range(600) for step in ahead[k]]
    scenario = Scenario(np.linspace(0, 1, 600), links, stubbornness=stubbornness)
    monkeypatch.delattr("opinion_model.theory.stein.Stein.beside")
    found, wanted = traced(scenario).predict(), predict(scenario)
    assert found.consensus == wanted.consensus
    assert found.array("agent_variances") == approx(wanted.array("agent_variances"), rel=1e-9)


def test_a_copy_of_a_model_has_the_models_theory():
    copy = f"{MODELS['antagonism'].file}:Antagonism"
    ours, its = predict("antagonism", agent_class=copy), predict("antagonism")
    assert ours.to_dict() == its.to_dict() and its.variance > 0


@pytest.mark.parametrize(
    ("seekers", "mean"), [(0, predict("karate").mean), (1, 0.8)], ids=["nobody", "all"]
)
def test_truth_seekers_are_linear_unless_chance_picks_them(seekers, mean):
    found = predict("karate", agent_class="truth-seekers", dials={"seekers": seekers})
    assert found.mean == approx(mean, abs=1e-12)
    assert "once for the whole run" in predict("karate", agent_class="truth-seekers").notes["mean"]


def test_two_faced_with_sure_links_is_the_published_equilibrium():
    scenario = Scenario.preset("two-faced", listen=1)
    size, open_minded, frank = scenario.agents, 0.7, 0.4
    hears = np.eye(size)
    hears[scenario.listeners, scenario.speakers] = 1
    hears *= open_minded / hears.sum(axis=1, keepdims=True)
    own = np.diag(hears.diagonal())
    step = np.block(
        [[own, hears - own], [frank * np.eye(size), np.full((size, size), (1 - frank) / size)]]
    )
    pull = np.append((1 - open_minded) * scenario.opinions, np.zeros(size))
    private, said = np.linalg.solve(np.eye(2 * size) - step, pull).reshape(2, -1)
    assert predict(scenario).array("agent_means") == approx(said, abs=1e-12)
    assert np.ptp(said) < np.ptp(private) < scenario.spread
    end = simulate(scenario, 1, 1, engine="mesa").measures.iloc[-1]
    assert end["predicted_mean"] == approx(((private - said) ** 2).mean(), rel=1e-9)
    assert end["mean"] == approx(end["predicted_mean"], rel=1e-4)
