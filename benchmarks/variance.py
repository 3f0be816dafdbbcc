"""The variance: exact, against release 1.0.0; and estimated, against plain runs and the truth."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.engine import preferential
from benchmarks.measuring import header, in_fresh_process, row, timed
from benchmarks.releases import CHECKOUT, unpack
from opinion_model import predict, simulate
from tests.theory.test_estimate import distances

_NETWORKS = 200
_EXACT = """
import timeit
from opinion_model import Scenario, predict
scenario = Scenario.generate("barabasi-albert", size=1000, attach=3, listen=0.3)
print(min(timeit.repeat(lambda: predict(scenario), number=1, repeat=3)))
"""


def exact_seconds(source: str | Path, threads: int) -> float:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": str(threads)}
    command = [sys.executable, "-c", _EXACT]
    return float(subprocess.check_output(command, cwd=source, env=environment))


def estimating(size: int) -> tuple[float, float]:
    scenario = preferential(size, 3)
    seconds, found = timed(lambda: predict(scenario))
    return seconds, found.variance_estimate_error / found.variance_estimate


def main() -> None:
    header("exact, 1,000 agents", "release 1.0.0, s", "now, s", "ratio")
    with tempfile.TemporaryDirectory() as old:
        unpack("1.0.0", old)
        for threads in (1, 2):
            turns = [[exact_seconds(x, threads) for x in (old, CHECKOUT)] for _ in range(4)]
            before, now = np.min(turns, axis=0)
            cores = "one core" if threads == 1 else "two cores"
            row(cores, f"{before:.2f}", f"{now:.2f}", f"{before / now:.2f}×")
    print()
    header("estimate, agents", "seconds", "peak MB", "95% error", "plain runs ÷ ours")
    for size in (100_000, 300_000, 1_000_000):
        (seconds, error), peak = in_fresh_process(estimating, size)
        scenario = preferential(size, 3)
        each = timed(lambda x=scenario: simulate(x, 16, 1, progress=False))[0] / 16
        plain = each * 2 * (1.96 / error) ** 2  # a sample variance errs by √(2/runs)
        row(
            f"{size:,}",
            f"{seconds:.1f}",
            f"{peak:,.0f}",
            f"±{error:.2%}",
            f"{plain / seconds:,.0f}×",
        )
    found = abs(distances(range(_NETWORKS)))
    print(
        f"\nThe interval held the exact variance on {(found <= 1).sum()} of {len(found)} networks."
    )
