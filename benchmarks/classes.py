"""Agent classes, compiled, against Mesa and NumPy, in millions of agent updates a second."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from scipy import sparse

from benchmarks.engine import preferential
from benchmarks.measuring import best_rates, header, in_fresh_process, one_core, row, timed
from opinion_model import Follower, Leader, Scenario, simulate
from opinion_model.engines.choice import engine_for
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.translations import translation_of

RECOIL = "examples/recoil.py:Recoil"
STEPS = 100


class Loop(Leader, Follower):
    reach, push = 0.3, 0.1

    def listen(self):
        move, heard = 0.0, self.heard()
        for link in heard:
            gap = link.speaker.opinion - self.opinion
            move += gap if abs(gap) < self.reach else -self.push * gap
        self.next_opinion = min(1.0, max(0.0, self.opinion + move / (1 + len(heard))))


class Comprehension(Leader, Follower):
    reach = 0.3

    def listen(self):
        voices = [link.speaker.opinion for link in self.heard()]
        near = [x for x in voices if abs(x - self.opinion) < self.reach]
        self.next_opinion = (self.opinion + sum(near)) / (1 + len(near))


class Draws(Leader, Follower):
    def listen(self):
        heard = self.heard()
        if heard and self.random.random() < 0.9:
            other = self.random.choice(heard).speaker.opinion
            self.next_opinion = (self.opinion + other) / 2 + self.random.gauss(0, 0.01)


def ours(scenario, agent_class, runs, engine="batch", workers=1, steps=STEPS) -> float:
    options = {"engine": engine, "workers": workers, "steps": steps, "progress": False}
    return (
        simulate(scenario, runs, 1, agent_class=agent_class, **options).steps.sum()
        * scenario.agents
    )


def numpy_loop(scenario: Scenario, width: int) -> float:
    """The rule of `Loop`, for ``width`` runs at once."""
    rng, links = np.random.default_rng(0), scenario.links
    entries = (np.ones(links), (scenario.listeners, np.arange(links)))
    by_listener = sparse.csr_array(entries, (scenario.agents, links))
    x = np.repeat(scenario.opinions[:, None], width, axis=1)
    for _ in range(STEPS):
        live = rng.random((links, width), np.float32) < scenario.listen[0]
        gap = x.take(scenario.speakers, axis=0) - x.take(scenario.listeners, axis=0)
        gap *= np.where(abs(gap) < Loop.reach, 1.0, -Loop.push) * live
        x = (x + by_listener @ gap / (1 + by_listener @ live)).clip(0, 1)
    return STEPS * x.size


def large() -> float:
    scenario = preferential(100_000, 3).with_settings(opinions="uniform")
    ours(scenario, RECOIL, 1, steps=1)
    seconds, work = timed(partial(ours, scenario, RECOIL, 4))
    return work / seconds


_FIRST_RUN = f"""
import sys, time
from opinion_model import Follower, Scenario, simulate
scenario = Scenario.preset("karate")
start = time.perf_counter()
simulate(scenario, int(sys.argv[2]), 1, agent_class={RECOIL!r}, steps=100, engine=sys.argv[1])
print(time.perf_counter() - start)
"""


def first_runs(engine: str, runs: int) -> list[float]:
    """With nothing in Numba's cache, and then in the next process. Both include any imports."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _FIRST_RUN, engine, str(runs)]
        empty = os.environ | {"NUMBA_CACHE_DIR": folder}
        empty.pop("PYTHONDONTWRITEBYTECODE", None)  # or Python would read Numba afresh each time
        done = [subprocess.run(command, env=empty, capture_output=True, check=True) for _ in "12"]
    return [float(x.stdout) for x in done]


def share_of_checks(scenario: Scenario, runs: int) -> tuple[float, float]:
    """The seconds of a batch, and the share of them that went on its trial and spot checks."""
    dynamics = Dynamics.of(RECOIL)
    ending = dynamics.ending(scenario, steps=STEPS)
    translation = translation_of(scenario, dynamics)
    trial, _ = timed(partial(engine_for, scenario, ending, dynamics))
    seconds, _ = timed(partial(ours, scenario, dynamics, runs))
    return trial + seconds, (trial + translation.checks.spent) / (trial + seconds)


def main() -> None:
    crowd = preferential(1000, 5).with_settings(opinions="uniform")
    club = Scenario.preset("karate", opinions="uniform")
    header("class", "agents", "compiled", "Mesa", "compiled ÷ Mesa")
    with one_core():
        for name, agent_class, scenario, runs, mesa_runs in (
            ("a loop over `heard()`", Loop, crowd, 1500, 2),
            ("list comprehensions", Comprehension, crowd, 1000, 2),
            ("draws", Draws, crowd, 1000, 2),
            ("`Recoil`: state, draws and rewiring", RECOIL, crowd, 600, 2),
            ("a loop over `heard()`", Loop, club, 40_000, 50),
            ("`Recoil`", RECOIL, club, 25_000, 50),
        ):
            ours(scenario, agent_class, 1)
            mine, mesa = best_rates(
                partial(ours, scenario, agent_class, runs),
                partial(ours, scenario, agent_class, mesa_runs, "mesa"),
            )
            row(
                name,
                f"{scenario.agents:,}",
                f"{mine / 1e6:.1f}",
                f"{mesa / 1e6:.3f}",
                f"{mine / mesa:.0f}×",
            )
        rivals = [partial(numpy_loop, crowd, width) for width in (1, 8, 64)]
        mine, *theirs = best_rates(partial(ours, crowd, Loop, 1000), *rivals)
        seconds, share = share_of_checks(crowd, 4000)
    print(f"\nThe loop is {mine / max(theirs):.1f} times as fast as NumPy.")
    one, two = best_rates(*(partial(ours, crowd, Loop, 4000, workers=k) for k in (1, 2)))
    print(f"Two cores give {two / one:.2f} times one.")
    rate, peak = in_fresh_process(large)
    print(f"Recoil with 100,000 agents: {rate / 1e6:.1f} million a second, in {peak:.0f} MB.")
    print(f"Checks take {share:.1%} of a batch of {seconds:.0f} s.\n")
    header("runs of `Recoil` on `karate`", "engine", "the first time, s", "the next, s")
    for runs, engine in (
        (3, "mesa"),
        (3, "auto"),
        (3, "batch"),
        (20_000, "auto"),
        (20_000, "batch"),
    ):
        row(f"{runs:,}", f"`{engine}`", *(f"{x:.2f}" for x in first_runs(engine, runs)))
