"""Memory must grow neither with a sweep's runs nor with a run's steps."""

import tempfile

from benchmarks.measuring import header, in_fresh_process, row
from opinion_model import Scenario, simulate, sweep


def _sweeping(runs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sweep(Scenario.generate("complete", size=5), {"listen": [0.3, 0.6]}, runs, 1, out=folder)


def _running(steps: int) -> None:
    simulate("zealots", 8, 1, max_steps=steps)


def main() -> None:
    header("job", "peak MB")
    _sweeping(1000), _running(10)  # compiling takes memory too, so it is done first
    for runs in (200_000, 2_000_000):
        row(
            f"a sweep to disk, {runs:,} runs a point",
            f"{in_fresh_process(_sweeping, runs)[1]:,.0f}",
        )
    for steps in (10_000, 10_000_000):
        row(f"runs of {steps:,} steps", f"{in_fresh_process(_running, steps)[1]:,.0f}")
