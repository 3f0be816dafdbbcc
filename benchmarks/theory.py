"""How long predictions take, and how much memory."""

import subprocess
import sys

import numpy as np
from scipy import linalg

from benchmarks.measuring import header, in_fresh_process, row, timed
from opinion_model import Scenario, predict


def _network(size: int, one_way: bool = False) -> Scenario:
    if not one_way:
        return Scenario.generate("barabasi-albert", size=size, attach=3, listen=0.3)
    rng, listeners = np.random.default_rng(0), np.tile(np.arange(size), 3)
    third = size // 3
    ahead = [np.ones(size, int), rng.integers(2, third, size), rng.integers(third, size, size)]
    links = np.column_stack([(listeners + np.concatenate(ahead)) % size, listeners])
    return Scenario(rng.random(size), links, listen=0.3)


def _predicting(size: int, one_way: bool) -> float:
    scenario = _network(size, one_way)
    predict("chain")
    seconds, prediction = timed(lambda: predict(scenario, estimate=False))
    assert prediction.variance_bound and (prediction.variance or size > 2000)
    return seconds


def variance_on_pairs(scenario: Scenario) -> float:
    """The paper's way: the stationary vector of the n² × n² matrix E[W⊗W], by one dense solve."""
    size, p = scenario.agents, np.zeros((scenario.agents,) * 2)
    squares = np.zeros((size, size, size))
    from scipy.stats import binom

    for i in range(size):
        heard = scenario.speakers[scenario.listeners == i]
        d, counts = len(heard), np.arange(len(heard) + 1)
        m1, m2 = (binom.pmf(counts, d, scenario.listen[i]) @ (1.0 + counts) ** -k for k in (1, 2))
        p[i, heard], p[i, i] = (1 - m1) / d, m1
        squares[i][np.ix_(heard, heard)] = (1 + 2 * m2 - 3 * m1) / max(d * (d - 1), 1)
        squares[i, heard, heard] = squares[i, i, heard] = squares[i, heard, i] = (m1 - m2) / d
        squares[i, i, i] = m2
    system = np.kron(p, p)
    system[:: size + 1] = squares.reshape(size, -1)
    system.flat[:: size**2 + 1] -= 1
    system[:, 0] = 1
    weights = linalg.solve(system.T, np.eye(1, size**2)[0], overwrite_a=True).reshape(size, size)
    x = scenario.opinions
    return float(x @ weights @ x - (weights.sum(axis=1) @ x) ** 2)


def main() -> None:
    header("prediction", "agents", "seconds", "peak MB")
    for size, one_way in (
        (1000, False),
        (1000, True),
        (2000, False),
        (10**5, False),
        (10**6, False),
        (10**5, True),
        (10**6, True),
    ):
        seconds, peak = in_fresh_process(_predicting, size, one_way)
        what = ("exact variance" if size <= 2000 else "mean and bound") + ", one-way" * one_way
        row(what, f"{size:,}", f"{seconds:.2f}", f"{peak:,.0f}")
    scenario = _network(80)
    slow, variance = min(timed(lambda: variance_on_pairs(scenario)) for _ in range(2))
    fast, found = min(timed(lambda: predict(scenario).variance) for _ in range(5))
    gap = abs(found / variance - 1)
    print(
        f"\n80 agents: {1000 * fast:.1f} ms against {slow:.2f} s on n² × n², {slow / fast:.0f}×; "
        f"they differ by {gap:.0e}."
    )
    command = [sys.executable, "-m", "opinion_model", "predict"]
    seconds = min(
        timed(lambda: subprocess.run(command, capture_output=True, check=True))[0] for _ in range(3)
    )
    print(f"`opinion-model predict`, start-up included: {seconds:.2f} s.")
