"""Seeded agent classes that nobody would write, and what becomes of each on both engines.

To try many: python -m tests.engines.generated_classes 50000
"""

import linecache
import random
import re
import sys
import textwrap
import tomllib
import warnings
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from opinion_model import InputError, Scenario
from opinion_model.engines.compiler.engine import ClassEngine
from opinion_model.engines.compiler.facts import NotCompiled
from opinion_model.engines.compiler.program import translate
from opinion_model.engines.compiler.spot_checks import difference
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.finals import FinalTaker
from opinion_model.engines.mesa_engine import MesaEngine
from tests.engines.uncompiled import without_numba

_GRAMMAR = tomllib.loads(Path(__file__).with_name("grammar.toml").read_text("utf-8"))
AROUND, IN_BASE, IN_CLASS, AT_START, FORMS = _GRAMMAR.values()
_TEMPLATE = """import collections, enum, fractions, functools, math, statistics, typing
import numpy as np
from opinion_model import Follower, Leader
{around}
class Base(Leader, Follower):
    pull = 0.3
    count = 2
{in_base}
class Generated(Base):
    one_at_a_time = {turns}
{in_class}
    def start(self):
        pass
{at_start}
    def listen(self):
        if self.model.steps < {late}:
            self.next_opinion = (self.opinion * 1.7 + 0.3) % 1
            return
        a, b, k, heard = 0, self.opinion, self.unique_id % 4, self.heard()
        own = [b, 1, 0.25, 1]
{body}
"""
_LINKS = [(0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (3, 2), (4, 3), (3, 4), (0, 4)]
OUTCOMES = ("same", "handed over", "not compiled", "differs")


class _Writer:
    """Each class has only a few kinds of forms, so that those meet each other often."""

    def __init__(self, seed):
        self.random, self.used, self._names = random.Random(seed), set(), 0
        self._kinds = self.random.sample(sorted(FORMS.keys() - {"plain"}), 3)

    def fill(self, hole, depth, in_loop=False):
        kinds = [kind for kind in (*self._kinds, "plain") if hole in FORMS[kind]]
        if "near misses" in self.used:  # one is enough to send the class to Mesa
            kinds = [kind for kind in kinds if kind != "near misses"]
        kind = self.random.choice(kinds)
        forms = [x for x in FORMS[kind][hole] if depth > 0 or "$" not in x]
        if not forms:
            kind, forms = "plain", [x for x in FORMS["plain"][hole] if "$" not in x]
        self.used.add(kind)
        self._names += 1
        form = self.random.choice(forms).replace("#", str(self._names))
        return re.sub(r"\$(.)", lambda found: self._part(found[1], depth - 1, in_loop), form)

    def _part(self, hole, depth, in_loop):
        """B is the block of a loop, and 0 a statement on the same level."""
        if hole not in "SB0":
            return self.fill(hole, depth)
        lines = [self.fill("S", max(depth, 1), in_loop or hole == "B") if depth > 0 else "a += 1"]
        if (in_loop or hole == "B") and self.random.random() < 0.4:
            lines.insert(0, f"if {self.fill('C', 1)}: {self.random.choice(['break', 'continue'])}")
        return textwrap.indent("\n".join(lines), "" if hole == "0" else "    ")


def _named(parts, text, indent=""):
    found = [part for name, part in parts.items() if re.search(rf"\b{name}\b", text)]
    return textwrap.indent("\n".join(found), indent)


def generate(seed):
    """The source of a class called Generated, and the kinds of forms in it."""
    writer = _Writer(seed)
    lines = [writer.fill("S", 2) for _ in range(2)]
    lines.append("for x in own: b = b * 0.7 + x")  # so that their order counts too
    lines.append("for link in heard: b = b * 0.7 + link.speaker.opinion")
    lines.append(f"self.next_opinion = (a + b + k / 7 + {writer.fill('N', 2)}) % 1")
    body = "\n".join(lines)
    in_class = _named(IN_CLASS, body, "    ")
    in_base = _named(IN_BASE, body + in_class, "    ")
    at_start = _named(AT_START, body + in_class + in_base, " " * 8)
    source = _TEMPLATE.format(
        around=_named(AROUND, body + at_start + _named(AROUND, body)),
        in_base=in_base,
        in_class=in_class,
        at_start=at_start,
        body=textwrap.indent(body, " " * 8),
        turns=seed % 3 == 0,
        late=writer.random.randint(6, 8),
    )
    try:
        compile(source, "generated", "exec")
    except SyntaxError:  # such as := in what a comprehension goes through
        return generate(seed + 10**9)
    return source, writer.used


def class_of(source):
    file = f"<generated {hash(source)}>"
    linecache.cache[file] = len(source), None, source.splitlines(True), file
    names = {"__name__": "generated"}
    exec(compile(source, file, "exec"), names)
    return names["Generated"]


def scenario_of(seed):
    chance = random.Random(seed)
    return Scenario(
        [chance.random() for _ in range(5)],
        _LINKS,
        leaders=[True, False, False, False, False],
        listen=chance.choice([0.6, 0.6, 1]),
        confidence=chance.choice([np.inf, np.inf, 0.5]),
        noise=chance.choice([0, 0, 0, 0.1]),
        rule=chance.choice(["average"] * 6 + ["copy", "pairs"]),
    )


class Verdict(NamedTuple):
    outcome: str
    kinds: set
    detail: str = ""


def judge(seed):
    """On whichever `Kernel.load` there is."""
    with warnings.catch_warnings(action="ignore"):
        source, kinds = generate(seed)
        dynamics, scenario = Dynamics.of(class_of(source)), scenario_of(seed)
        try:
            program = translate(dynamics.classes, scenario.rule)
        except NotCompiled as error:
            return Verdict("not compiled", kinds, str(error))
        lengths = {"max_steps": 32} if seed % 8 == 0 else {"steps": 10}  # the former may fall quiet
        mesa = MesaEngine(scenario, dynamics.ending(scenario, **lengths), dynamics)
        outcome, detail = _compared(ClassEngine(program, mesa), mesa, seed)
    return Verdict(outcome, kinds, detail)


def _compared(compiled, mesa, seed):
    """The whole run; and its end again, with Mesa taking over as in a spot check."""
    last = mesa.ending.max_steps
    try:
        ours = compiled.begin(seed, 0).go_to(last - 2)
        late = ours.state()
        ours = ours.go_to(last)
    except InputError as error:
        return "handed over", str(error)
    if ours.engine is mesa:
        return "handed over", ""
    try:
        theirs = mesa.begin(seed, 0).go_to(last - 2)
        what = difference(compiled.begin(seed, 0, late), theirs)
        what = what or difference(ours, theirs.go_to(last))
        what = what or difference(ours, mesa.begin(seed, 0, late).go_to(last))
    except InputError as error:
        return "differs", str(error)
    taker = FinalTaker(mesa.scenario, mesa.dynamics)
    taker(ours), taker(theirs)
    if (
        len({repr((x, run.is_paused)) for x, run in zip(taker.finals, (ours, theirs), strict=True)})
        > 1
    ):
        what = what or "finals"
    return ("differs", what) if what else ("same", "")


def judge_plainly(seed):
    with without_numba():
        try:
            return judge(seed)
        except Exception as error:  # the product would fall back on Mesa, but should not have to
            return Verdict("differs", generate(seed)[1], f"crashed: {error!r}")


def compiling(count):
    """The first seeds whose classes compile, and make their run without Mesa."""
    return list(islice((x for x in range(10**6) if judge_plainly(x).outcome == "same"), count))


def main(count, first=0):
    seeds, table = range(first, first + count), defaultdict(Counter)
    with ProcessPoolExecutor() as pool:
        for seed, verdict in zip(seeds, pool.map(judge_plainly, seeds, chunksize=50), strict=True):
            for kind in (verdict.kinds - {"plain"}) | {"all"}:
                table[kind][verdict.outcome] += 1
            if verdict.outcome == "differs":
                print(seed, verdict.detail, flush=True)
    print("| kind |", " | ".join(OUTCOMES), "|")
    for kind in sorted(table):
        print(f"| {kind} |", " | ".join(f"{table[kind][x]:,}" for x in OUTCOMES), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
