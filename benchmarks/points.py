"""What a point of a sweep costs, beside Mesa's batch_run, and how that grows with the points."""

import tempfile
import time
from functools import partial
from typing import Any
from unittest.mock import patch

import mesa
import numpy as np

from benchmarks.measuring import best_rates, header, in_fresh_process, one_core, row, timed
from opinion_model import Dial, Follower, Leader, Scenario, sweep
from opinion_model.batch.chunks import Job

_KARATE = Scenario.preset("karate")
_LISTEN, _OTHER = np.linspace(0.1, 0.9, 40).tolist(), np.linspace(0.1, 0.9, 25).tolist()
_STUDIES: dict[str, tuple[str, dict[str, Any]]] = {
    "`self_weight`, to agreement": ("self_weight", {}),
    "`self_weight`, 20 steps": ("self_weight", {"steps": 20}),
    "`stubbornness`, 2,000 steps": ("stubbornness", {}),
    "`confidence`, 20 steps": ("confidence", {"steps": 20}),
    "a class's dial, 20 steps": ("pace", {"steps": 20}),
    "`leader_trust`, to agreement": ("leader_trust", {}),
}


class Paced(Leader, Follower):
    pace = Dial(0.5, 0, 1)

    def listen(self) -> None:
        heard = [link.speaker.opinion for link in self.heard()]
        mean = (self.opinion + sum(heard)) / (1 + len(heard))
        self.next_opinion = self.opinion + self.pace * (mean - self.opinion)


class _Person(mesa.Agent):
    def listen(self) -> None:
        dials, toss = self.model.dials, self.random.random
        total = weight = dials["self_weight"]
        total *= self.opinion
        for other in self.neighbours:
            if (
                toss() < dials["listen"]
                and abs(other.opinion - self.opinion) <= dials["confidence"]
            ):
                total, weight = total + other.trust * other.opinion, weight + other.trust
        moved = self.opinion + dials["pace"] * (total / weight - self.opinion)
        self.next_opinion = moved + dials["stubbornness"] * (self.first - moved)

    def advance(self) -> None:
        self.opinion = self.next_opinion


class _Club(mesa.Model):
    """The same studies, as one would write them in Mesa."""

    def __init__(self, **dials: float) -> None:
        super().__init__(rng=1)
        self.dials = {"self_weight": 1, "stubbornness": 0, "confidence": 9, "pace": 1} | dials
        people = [_Person(self) for _ in _KARATE.ids]
        for person, opinion, leads in zip(
            people, _KARATE.opinions.tolist(), _KARATE.leaders, strict=True
        ):
            person.opinion, person.first, person.neighbours = opinion, opinion, []
            person.trust = dials.get("leader_trust", 1) if leads else 1
        for speaker, listener in zip(_KARATE.speakers, _KARATE.listeners, strict=True):
            people[listener].neighbours.append(people[speaker])
        self.datacollector = mesa.DataCollector({"value": "value"})

    def step(self) -> None:
        self.agents.do("listen")
        self.agents.do("advance")
        opinions = self.agents.get("opinion")
        self.running = max(opinions) - min(opinions) > 1e-6 and self.steps < self.dials["length"]
        self.value = sum(opinions) / len(opinions)
        self.datacollector.collect(self)  # batch_run needs a record of every step


def _in_mesa(dial: str, options: dict[str, Any]) -> int:
    """On a tenth of the points."""
    vary = {"listen": _LISTEN[::2], dial: _OTHER[::5], "length": options.get("steps", 2000)}
    mesa.batch_run(_Club, vary, max_steps=2000, data_collection_period=-1, display_progress=False)
    return len(vary["listen"]) * len(vary[dial])


def _ours(dial: str, options: dict[str, Any], shares: list[float]) -> int:
    """Adds to ``shares`` that of the time which went on anything but the runs."""
    real, in_runs = Job.chunk, []

    def chunk(*arguments: Any) -> Any:
        start, made = time.thread_time(), real(*arguments)
        in_runs.append(time.thread_time() - start)
        return made

    options = options | ({"agent_class": Paced} if dial == "pace" else {})
    with (
        patch.object(Job, "chunk", chunk),
        patch("opinion_model.engines.choice._LARGEST_IN_MESA", 0),
    ):
        seconds, _ = timed(
            lambda: sweep(_KARATE, {"listen": _LISTEN, dial: _OTHER}, 1, 1, **options)
        )
    shares.append(1 - sum(in_runs) / seconds)
    return len(_LISTEN) * len(_OTHER)


def _sampling(points: int) -> float:
    options: Any = {"runs": 1, "seed": 1, "steps": 20, "measures": "mean_opinion"}
    vary = {"listen": "0.1:0.9", "stubbornness": "0:0.5"}
    with tempfile.TemporaryDirectory() as folder:
        sweep(_KARATE, vary, sample=10, out=f"{folder}/warm", **options)
        return timed(lambda: sweep(_KARATE, vary, sample=points, out=folder, **options))[0]


def main() -> None:
    header("varied beside `listen`", "ours", "of that, besides the run", "Mesa", "Mesa ÷ ours")
    with one_core():
        for name, study in _STUDIES.items():
            shares: list[float] = []
            rivals = partial(_ours, *study, shares), partial(_in_mesa, *study)
            ours, theirs = (1e3 / rate for rate in best_rates(*rivals))
            besides = ours * np.median(shares)
            row(name, f"{ours:.2f}", f"{besides:.2f}", f"{theirs:.1f}", f"{theirs / ours:.1f}×")
    print()
    header("points", "seconds", "ms a point", "peak MB")
    for points in (1_000, 10_000, 100_000):
        seconds, peak = in_fresh_process(_sampling, points)
        row(f"{points:,}", f"{seconds:.1f}", f"{1e3 * seconds / points:.2f}", f"{peak:,.0f}")
