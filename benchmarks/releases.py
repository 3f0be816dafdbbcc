"""Today's batches beside those of earlier releases, each in a process of its own, in turns."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measuring import header, one_core, row

CHECKOUT = Path(__file__).parents[1]
COMMITS = {"1.0.0": "e6dcf65", "1.1.0": "406949d", "1.2.0": "9fc1b3c"}
_ROUNDS = 21
_WORKER = """
import sys, time
from opinion_model import Follower, Leader, Scenario, simulate, sweep

class Plain(Leader, Follower):
    def listen(self):
        super().listen()

class Near(Leader, Follower):
    def listen(self):
        voices = [link.speaker.opinion for link in self.heard()]
        near = [x for x in voices if abs(x - self.opinion) < 0.3]
        self.next_opinion = (self.opinion + sum(near)) / (1 + len(near))

class Voter(Leader, Follower):
    def listen(self):
        self.next_opinion = self.random.choice(self.links).speaker.opinion

class Counting(Leader, Follower):
    count = 0

    def listen(self):
        self.count += len(self.heard())
        self.next_opinion = (self.opinion + self.random.random()) / 2

club = Scenario.preset("karate", opinions="uniform")
crowd = Scenario.generate("barabasi-albert", size=1000, attach=5, opinions="uniform")
def compiled(scenario, runs, **more):
    if 'measures' in simulate.__kwdefaults__:
        more['measures'] = []  # as in the releases that had none
    return simulate(scenario, runs, 1, engine='batch', workers=1, **more)

for line in sys.stdin:
    start = time.perf_counter()
    result = eval(line)
    getattr(result, "mean", None)
    print(time.perf_counter() - start, flush=True)
"""
BATCHES = {
    "`chain`": "simulate('chain', 40_000, 1, workers=1)",
    "`karate`": "simulate('karate', 40_000, 1, workers=1)",
    "1,000 agents": "simulate(crowd, 1000, 1, workers=1)",
    "`voter`": "simulate('voter', 20_000, 1, workers=1)",
    "`zealots`": "simulate('zealots', 2000, 1, workers=1)",
    "`deffuant`": "simulate('deffuant', 300, 1, workers=1)",
    "fresh networks": "simulate(crowd.with_settings(size=60, fresh='both'), 100, 1, workers=1)",
    "a sweep": "sweep('chain', {'listen': '0.02:1:0.02'}, 200, 1, workers=1)",
    "a compiled class": "compiled(crowd, 100, agent_class=Near, steps=100)",
    "the same, 34 agents": "compiled(club, 3000, agent_class=Near)",
    "the same, final state": "compiled(club, 500, agent_class=Near, keep_final=True)",
    "`threshold`": "compiled('threshold', 10_000)",
}
IN_MESA = {
    "the rule, through `super()`": "simulate(club, 8, 1, agent_class=Plain, engine='mesa')",
    "bounded confidence": "simulate(club, 12, 1, agent_class=Near, engine='mesa')",
    "copying at random": "simulate(club, 40, 1, agent_class=Voter, engine='mesa')",
    "state and draws": "simulate(club, 4, 1, agent_class=Counting, engine='mesa', max_steps=300)",
    "1,000 agents": "simulate(crowd, 1, 1, agent_class=Near, engine='mesa', max_steps=30)",
}


def unpack(release: str, folder: str) -> None:
    packed = subprocess.check_output(["git", "archive", COMMITS[release]], cwd=CHECKOUT)
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(folder)


def _seconds(worker: subprocess.Popen, call: str) -> float:
    print(call, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def beside(release: str, calls: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as old, one_core():
        unpack(release, old)
        (script := Path(old, "timed_calls.py")).write_text(_WORKER)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        workers = [
            subprocess.Popen(
                [sys.executable, "-P", script], env=os.environ | {"PYTHONPATH": str(x)}, **pipes
            )
            for x in (old, CHECKOUT)
        ]
        for name, call in calls.items():
            turns = [[_seconds(worker, call) for worker in workers] for _ in range(_ROUNDS)]
            before, now = map(median, zip(*turns, strict=True))
            row(name, f"{before:.3f}", f"{now:.3f}", f"{median(x / y for x, y in turns):.2f}×")
        for worker in workers:
            worker.communicate()


def main() -> None:
    header("batch", "release 1.2.0, s", "now, s", "speed")
    beside("1.2.0", BATCHES)
    print()
    header("class in Mesa", "release 1.1.0, s", "now, s", "speed")
    beside("1.1.0", IN_MESA)
