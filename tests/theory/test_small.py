"""The short way for small networks, against the general one."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from opinion_model import Scenario, predict
from opinion_model.engines.theories import theory_of
from opinion_model.theory.small import predict_small

FIGURES = ("consensus", "mean", "variance", "average_opinion", "average_opinion_variance")


def generated(seed):
    """Mostly plain cases, and some of everything that the short way must leave alone."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 25))
    graph = nx.gnp_random_graph(size, rng.uniform(0.2, 1), seed, directed=rng.random() < 0.1)

    def dial(*edges, scale=1.0):
        values = scale * rng.random(size if rng.random() < 0.5 else 1) ** rng.choice([1, 1, 6])
        is_edge = rng.random(len(values)) < rng.choice([0, 0, 0, 0.1, 0.9])
        return np.broadcast_to(np.where(is_edge, rng.choice(edges), values), size)

    dials = {"listen": dial(0, 1, 1), "self_weight": dial(0, scale=5.0)}
    for name, chance in (("stubbornness", 0.4), ("noise", 0.3), ("confidence", 0.03)):
        dials |= {name: dial(0, 0, 1)} if rng.random() < chance else {}
    if rng.random() < 0.2:  # zealots
        dials["stubbornness"] = np.where(np.arange(size) < 2, 1, dials.get("stubbornness", 0))
    links = list(graph.to_directed().edges)
    dials |= {"weight": rng.random(len(links))} if rng.random() < 0.1 else {}
    opinions = rng.choice([0, 1e6]) + rng.random(size).round(rng.choice([0, 9]))
    return Scenario(opinions, links, **dials, rule=rng.choice(["average"] * 20 + ["copy", "pairs"]))


@pytest.mark.parametrize("step", [None, 1, 37])
def test_it_gives_the_general_figures_or_none(step):
    kinds = []
    for seed in range(700 if step is None else 100):
        scenario = generated(seed)
        if (short := predict_small(scenario, step)) is None:
            continue
        general = predict(scenario) if step is None else theory_of(scenario).at(step)
        for name in FIGURES:
            expected, share = getattr(general, name), 1e-9 if "variance" in name else 1e-11
            expected = approx(expected, share, 1e-16) if isinstance(expected, float) else expected
            assert getattr(short, name) == expected, (seed, name)
        assert short.array("agent_means") == approx(general.array("agent_means"), rel=1e-10)
        if general.consensus:
            assert short.array("influence") == approx(general.array("influence"), rel=1e-12)
        kinds.append((short.consensus, bool(scenario.noise.any())))
    wanted = [(None, False)] if step else [(True, False), (False, False), (False, True)]
    assert min(map(kinds.count, wanted)) >= 25


def test_two_who_listen_half_the_time():
    # The gap halves or closes; each one-sided step moves the middle by a quarter of it.
    found = predict_small(Scenario([0.0, 1.0], [(0, 1), (1, 0)], listen=0.5))
    assert (found.mean, found.variance) == approx((0.5, (1 / 32) / (1 - 1 / 4 - 1 / 8)), rel=1e-14)
