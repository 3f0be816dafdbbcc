"""For each library model: a result that is known without our code, and what our runs give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, stats
from scipy.sparse import csgraph

from opinion_model import Scenario, predict, simulate


@dataclass(frozen=True)
class Comparison:
    across: str
    up: str
    source: str
    x: Sequence[float]
    known: Any
    ours: Any
    error: Any = 0.0  # the standard errors of ours, and of the known figures
    known_error: Any = 0.0
    is_curve: bool = False
    names: Sequence[str] = ()
    collapse: float | None = None  # the x at which ours should fall, if only that is known


def _runs(scenario: Scenario, runs: int, seed: int, steps: int, **dials: Any) -> Any:
    return simulate(scenario, runs, seed, steps=steps, dials=dials, keep_final=True, progress=False)


def _opinions(scenario: Scenario, runs: int, seed: int, steps: int, **dials: Any) -> Any:
    """A row for each run."""
    return _runs(scenario, runs, seed, steps, **dials).final.opinion.to_numpy().reshape(runs, -1)


def _crowd(model: str, opinions: Any, **settings: Any) -> Scenario:
    size = len(opinions)
    return Scenario.generate(
        "complete", size=size, listen=1, model=model, opinions=opinions, **settings
    )


def _parts(size: int, speakers: Any, listeners: Any) -> Any:
    links = sparse.coo_array((np.ones(len(speakers)), (speakers, listeners)), (size, size))
    return csgraph.connected_components(links, directed=False)[1]


def repulsion(seed: int) -> Comparison:
    """Two camps meet, stay or part, by where their gap lies between the two distances."""
    gaps = np.arange(0.05, 0.8, 0.1)
    ours = [
        np.ptp(
            _opinions(_crowd("repulsion", np.repeat([0.5 - x / 2, 0.5 + x / 2], 10)), 1, seed, 200)
        )
        for x in gaps
    ]
    known = np.select([gaps < 0.2, gaps > 0.5], [0, 1], gaps)
    source = "two camps; accept 0.2, reject 0.5"
    return Comparison("gap at the start", "gap at the end", source, list(gaps), known, ours)


def truth_seekers(seed: int) -> Comparison:
    truths, ours = [0.1, 0.3, 0.5, 0.7, 0.9], []
    crowd = _crowd("truth-seekers", np.linspace(0, 1, 20), confidence=0.15)
    for truth in truths:
        final = _runs(crowd, 5, seed, 3000, truth=truth, seekers=0.5).final
        seekers = final.opinion[final.seeks == 1].to_numpy()
        ours.append(seekers[abs(seekers - truth).argmax()])
    source = "every seeker ends at the truth"
    return Comparison(
        "the truth", "the furthest seeker", source, truths, truths, ours, is_curve=True
    )


def biased_assimilation(seed: int) -> Comparison:
    """Each of two islands has three times as many ties within as across.

    Just above a bias of ½ the mirrored state is unstable, and rounding tips both islands one way.
    """
    from scipy.optimize import brentq

    def fixed_point(bias: float) -> float:
        def drift(x: float) -> float:
            support, doubt = x**bias * (2 * x + 1), (1 - x) ** bias * (3 - 2 * x)
            return float(support / (support + doubt) - x)

        return 0.5 if bias <= 2 / (3 + 1) else 1.0 if bias >= 1 else brentq(drift, 0.501, 1 - 1e-12)

    ties = [
        (a, b)
        for a in range(8)
        for b in range(8)
        if a != b and (a // 4 == b // 4 or a % 4 == b % 4)
    ]
    islands = Scenario(np.repeat([0.6, 0.4], 4), ties, listen=1, self_weight=0)
    islands, biases = (
        islands.with_settings(model="biased-assimilation"),
        [0, 0.15, 0.3, 0.45, 0.7, 0.85, 1.1, 1.3],
    )
    ours = [np.ptp(_opinions(islands, 1, seed, 2000, bias=bias)) for bias in biases]
    known, source = (
        [2 * fixed_point(x) - 1 for x in biases],
        "agreement to bias ½, the poles from 1",
    )
    return Comparison("bias", "gap between two islands", source, biases, known, ours)


def threshold(seed: int) -> Comparison:
    """Thresholds 0, 1 … 99 of 100, with one of them raised by one. The riot stops there."""
    raised, ours = [1, 20, 40, 60, 80, 100], []
    for agent in raised:
        thresholds = (np.arange(100) + (np.arange(100) == agent)) / 100
        ours.append(
            _opinions(_crowd("threshold", np.zeros(100)), 1, seed, 101, threshold=thresholds).sum()
        )
    source = "Granovetter's riot; at 100, none is raised"
    return Comparison(
        "whose threshold is raised", "how many act", source, raised, raised, ours, is_curve=True
    )


def q_voter(seed: int) -> Comparison:
    chances, crowd = np.array([0.05, 0.1, 0.15, 0.2, 0.25, 0.5]), _crowd("q-voter", np.ones(400))
    leads = [2 * _opinions(crowd, 30, seed, 60, independence=p).mean(axis=1) - 1 for p in chances]
    known = np.sqrt(np.maximum(1 - 2 * chances / (1 - chances), 0))
    source, found = "q = 2, 400 who all hear one another", (np.mean(leads, 1), stats.sem(leads, 1))
    return Comparison("independence", "the majority's lead", source, list(chances), known, *found)


def axelrod(seed: int) -> Comparison:
    """The known figures are from 400 runs each of another implementation."""
    grid, traits, regions = Scenario.preset("axelrod"), [5, 10, 15], []
    for number in traits:
        options: Any = {"dials": {"traits": number}, "keep_final": True, "progress": False}
        final: Any = simulate(grid, 100, seed, max_steps=10**5, **options).final
        counts = []
        for cultures in final.filter(like="culture").to_numpy().reshape(100, grid.agents, -1):
            alike = (cultures[grid.speakers] == cultures[grid.listeners]).all(axis=1)
            counts.append(
                _parts(grid.agents, grid.speakers[alike], grid.listeners[alike]).max() + 1
            )
        regions.append(counts)
    known, known_sd = [1.05, 4.4, 20.3], np.array([0.2, 2.9, 9.9])
    errors = np.maximum(stats.sem(regions, 1), known_sd / 100**0.5), known_sd / 400**0.5
    return Comparison(
        "traits", "regions", "10 × 10, five features", traits, known, np.mean(regions, 1), *errors
    )


def echo_chambers(seed: int) -> Comparison:
    """A run has chambers if over 90% of its ties join people of one opinion."""
    network, ours = Scenario.preset("echo-chambers"), []
    for influence, unfollow in ((0, 0), (0.3, 0), (0, 0.3), (0.3, 0.3)):
        results = _runs(network, 20, seed, 1000, influence=influence, unfollow=unfollow)
        parted = []
        for run, opinions in enumerate(results.final.opinion.to_numpy().reshape(20, -1)):
            ends = network.speakers, network.listeners
            if (ties := results.final_ties) is not None:
                ends = (
                    ties[ties.run == run][["speaker", "listener"]].map(network.index).to_numpy().T
                )
            parted.append((abs(opinions[ends[0]] - opinions[ends[1]]) < 0.01).mean() > 0.9)
        ours.append(np.mean(parted))
    names, source = (
        ["neither", "influence", "unfollow", "both"],
        "only both together part a network",
    )
    error = np.sqrt(np.multiply(ours, np.subtract(1, ours)) / 20)
    return Comparison(
        "what acts",
        "share of runs with chambers",
        source,
        range(4),
        [0, 0, 0, 1],
        ours,
        error,
        names=names,
    )


def antagonism(seed: int) -> Comparison:
    """With one camp's opinions mirrored and all ties friendly, the paper's theory applies."""
    camps = Scenario.preset("antagonism")
    side = np.where(np.arange(camps.agents) < 20, 1, -1)
    mirror = Scenario(side * camps.opinions, np.column_stack([camps.speakers, camps.listeners]))
    mean: Any = predict(mirror).mean
    two = _opinions(camps, 400, seed, 200)
    three = _opinions(camps.with_settings(blocks=[10, 10, 10], between=0.2), 400, seed, 300)
    ends = np.array([two[:, 0], two[:, -1], three[:, 0]])
    names, found = ["first camp", "second camp", "three camps"], (ends.mean(1), stats.sem(ends, 1))
    source = "the mirror's exact mean; unbalanced, 0"
    return Comparison(
        "who", "mean opinion at the end", source, range(3), [mean, -mean, 0], *found, names=names
    )


def coevolution(seed: int) -> Comparison:
    """With four ties each and ten people to an opinion, as in the paper."""
    size, runs, chances = 800, 10, [0.3, 0.35, 0.4, 0.44, 0.48, 0.52, 0.56, 0.6]
    network = Scenario.preset("coevolution", size=size, density=4 / (size - 1), fresh="both")
    largest = []
    for rewire in chances:
        options: Any = {"dials": {"rewire": rewire}, "max_steps": 10_000, "progress": False}
        ties: Any = simulate(network, runs, seed, keep_final=True, **options).final_ties
        ends = (x[["speaker", "listener"]].map(network.index) for _, x in ties.groupby("run"))
        largest.append([np.bincount(_parts(size, *x.to_numpy().T)).max() / size for x in ends])
    ours, error = np.mean(largest, axis=1), stats.sem(largest, axis=1)
    source = "800 people; large networks collapse at 0.458"
    up = "share in the largest part"
    return Comparison("rewire", up, source, chances, None, ours, error, collapse=0.458)


RESULTS = {
    compare.__name__.replace("_", "-"): compare
    for compare in (
        repulsion,
        truth_seekers,
        biased_assimilation,
        threshold,
        q_voter,
        axelrod,
        echo_chambers,
        coevolution,
        antagonism,
    )
}
