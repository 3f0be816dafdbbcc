"""The batch engine against NumPy, Mesa and NDlib, in millions of link trials a second."""

import os
import tempfile
from functools import partial

import numpy as np

from benchmarks import baselines
from benchmarks.measuring import best_rates, header, in_fresh_process, row, timed
from opinion_model import Scenario, predict, simulate


def preferential(size: int, attach: int) -> Scenario:
    return Scenario.generate("barabasi-albert", size=size, attach=attach, listen=0.3)


def ours(scenario: Scenario, runs: int, workers: int = 1, most_steps: int | None = None) -> float:
    results = simulate(scenario, runs, 1, workers=workers, max_steps=most_steps, progress=False)
    return float(results.steps.sum()) * scenario.links


def numpy_trials(scenario: Scenario, runs: int, width: int, most_steps: int = 10**6) -> float:
    return baselines.vectorised(scenario, runs, width, most_steps)[0]


def best_width(scenario: Scenario) -> int:
    """The baseline gets the number of simultaneous runs that suits it best."""
    widths = [x for x in (1, 4, 16, 64, 256, 1024, 4096) if x * scenario.links <= 10**7]
    trials = [
        partial(numpy_trials, scenario, x, x, min(10**7 // (x * scenario.links) + 3, 200))
        for x in widths
    ]
    return widths[int(np.argmax(best_rates(*trials)))]


def _check_baseline() -> None:
    values, prediction = (
        baselines.vectorised(Scenario.preset("chain"), 1000, 256)[1],
        predict("chain"),
    )
    assert prediction.mean and prediction.sd
    assert abs(np.mean(values) - prediction.mean) < 4 * prediction.sd / len(values) ** 0.5


def _first_call() -> float:
    return timed(lambda: simulate("chain", 32, 1))[0]


def _a_million(runs: int) -> float:
    import opinion_model.engines.vectorised.engine  # noqa: F401

    scenario = preferential(10**6, 3)
    seconds, trials = timed(lambda: ours(scenario, runs))
    return 1e9 * seconds / trials


def main() -> None:
    _check_baseline()
    header("network", "ours", "NumPy", "ours ÷ NumPy", "two cores ÷ one", "plain Mesa", "NDlib")
    for name, scenario, runs, numpy_runs, slow_runs in (
        ("`chain`", Scenario.preset("chain"), 200_000, 10_000, 30),
        ("Barabási–Albert, 1,000, m = 5", preferential(1000, 5), 10_000, 500, 5),
        ("Barabási–Albert, 100,000, m = 3", preferential(100_000, 3), 64, 8, 0),
    ):
        rivals = [partial(ours, scenario, runs, workers) for workers in (1, 2)]
        rivals.append(partial(numpy_trials, scenario, numpy_runs, best_width(scenario)))
        if slow_runs:
            rivals.append(partial(baselines.plain_mesa, scenario, slow_runs))
            rivals.append(partial(baselines.ndlib, scenario, 500_000 // scenario.links))
        one, two, numpy, *slow = (rate / 1e6 for rate in best_rates(*rivals))
        others = [f"{rate:.1f}" for rate in slow] or ["–", "–"]
        row(
            name,
            f"{one:,.0f}",
            f"{numpy:,.0f}",
            f"{one / numpy:.1f}×",
            f"{two / one:.2f}×",
            *others,
        )
    print()
    for runs in (1, 8):
        nanoseconds, peak = in_fresh_process(_a_million, runs)
        print(
            f"A million agents, runs = {runs}: {nanoseconds:.2f} ns a link trial, {peak:,.0f} MB."
        )
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        cold, warm = (in_fresh_process(_first_call)[0] for _ in range(2))
    del os.environ["NUMBA_CACHE_DIR"]
    print(f"First call: {cold:.1f} s while compiling, {warm:.1f} s from the cache.")
