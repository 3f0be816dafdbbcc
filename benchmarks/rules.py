"""The other rules against their best-known rivals, in millions of agent updates a second."""

import ctypes
import logging
import os
import tempfile
from contextlib import chdir, contextmanager
from functools import partial

import networkx as nx
import numpy as np
from scipy import sparse

from benchmarks.engine import preferential
from benchmarks.measuring import best_rates, header, one_core, row, timed
from opinion_model import Scenario, simulate


def ours(scenario: Scenario, runs: int, steps: int) -> float:
    results = simulate(scenario, runs, 1, workers=1, max_steps=steps, progress=False)
    return float(results.steps.sum()) * scenario.agents


def sponet_voter(scenario: Scenario, noise: float = 0):
    """In continuous time: at rate 1, each agent copies a neighbour once in a unit of time."""
    from sponet import CNVM, CNVMParameters

    graph = nx.empty_graph(scenario.agents)
    graph.add_edges_from(zip(scenario.speakers.tolist(), scenario.listeners.tolist(), strict=True))
    model = CNVM(CNVMParameters(num_opinions=2, network=graph, r=1 - noise, r_tilde=noise))
    duration = 4e6 / scenario.agents

    def run() -> float:
        model.simulate(duration, scenario.opinions.astype(int), 2, np.random.default_rng(0))
        return duration * scenario.agents

    return run


def numpy_majority(scenario: Scenario, width: int, steps: int) -> float:
    """For two opinions, a count is enough."""
    rng, links = np.random.default_rng(0), scenario.links
    entries = (np.ones(links, np.float32), (scenario.listeners, np.arange(links)))
    by_listener = sparse.csr_array(entries, (scenario.agents, links))
    x = np.repeat(np.where(scenario.opinions, 1, -1).astype(np.float32)[:, None], width, axis=1)
    for _ in range(steps):
        live = rng.random((links, width), np.float32) < scenario.listen[0]
        x = np.sign(by_listener @ (x.take(scenario.speakers, axis=0) * live) + 1.5 * x)
    return steps * x.size


def numpy_median(scenario: Scenario, width: int, steps: int) -> float:
    """Agents with equally many links are sorted together."""
    rng, degree = np.random.default_rng(0), np.bincount(scenario.listeners)
    starts, batches = np.cumsum(degree) - degree, []
    for count in np.unique(degree):
        agents = np.flatnonzero(degree == count)
        heard = scenario.speakers[starts[agents, None] + np.arange(count)]
        batches.append((agents, np.column_stack([agents, heard])))
    x = np.tile(scenario.opinions, (width, 1))
    for _ in range(steps):
        new = np.empty_like(x)
        for agents, voices in batches:
            live = rng.random((width, *voices.shape), np.float32) < scenario.listen[0]
            live[..., 0] = True
            ordered = np.sort(np.where(live, x[:, voices], np.inf))
            count = live.sum(axis=2, keepdims=True)
            low, high = (np.take_along_axis(ordered, k // 2, 2)[..., 0] for k in (count - 1, count))
            new[:, agents] = x[:, agents].clip(low, high)
        x = new
    return steps * x.size


@contextmanager
def _silenced():
    """Seldon prints from C++."""
    logging.disable(logging.INFO)
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(kept, 1)


def seldon_rate(size: int, steps: int) -> float:
    """Its Deffuant model on a square lattice, the only network it takes, less the time to start."""
    import pyseldonlib as seldon

    size = round(min(size, 10_000) ** 0.5) ** 2  # with 100,000 it had not started after minutes

    def seconds(iterations: int) -> float:
        settings = seldon.Other_Settings(
            number_of_agents=size, connections_per_agent=1, output_initial=False
        )
        with tempfile.TemporaryDirectory() as folder, chdir(folder), _silenced():
            model = seldon.Deffuant_Model(
                iterations, 0.2, use_network=True, rng_seed=1, other_settings=settings
            )
            return timed(lambda: model.run("out"))[0]

    longer, start = (min(seconds(count) for _ in range(3)) for count in (steps + 1, 1))
    return steps * size / (longer - start)


@one_core()
def main() -> None:
    header("rule", "agents", "ours", "rival", "its rate", "ours ÷ rival")
    for size, attach, runs in ((1000, 5, 512), (100_000, 3, 8)):
        base = preferential(size, attach)
        # Shuffled, since the oldest agents are the hubs.
        two = np.random.default_rng(0).integers(0, 2, size)
        voter = base.with_settings(rule="copy", listen=1, opinions=two)
        majority = base.with_settings(rule="median", opinions=two)
        median = base.with_settings(rule="median", opinions="uniform")
        deffuant = base.with_settings(rule="pairs", listen=1, confidence=0.2, opinions="uniform")
        widths = (16, 64, 256) if size == 1000 else (1, 4, 16)
        for rule, scenario, name, rivals in (
            ("`copy`", voter, "SPoNet", [sponet_voter(voter)]),
            (
                "`median`, two opinions",
                majority,
                "NumPy, counting",
                [partial(numpy_majority, majority, k, 10) for k in widths],
            ),
            (
                "`median`, all different",
                median,
                "NumPy, sorting",
                [partial(numpy_median, median, k, 5) for k in widths],
            ),
            ("`pairs`", deffuant, "Seldon", []),
        ):
            mine, *theirs = best_rates(partial(ours, scenario, runs, 100), *rivals)
            rival = max(theirs) if theirs else seldon_rate(size, 10**7 // min(size, 10_000))
            row(
                rule,
                f"{size:,}",
                f"{mine / 1e6:,.0f}",
                name,
                f"{rival / 1e6:.1f}",
                f"{mine / rival:.1f}×",
            )
