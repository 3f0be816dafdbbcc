"""What only resembles something that compiles, and what is read late. Each with its right value."""

import random
import sys
import textwrap

import numpy as np
import pytest

from opinion_model import InputError, Scenario, simulate
from opinion_model.engines.compiler import numpy_recipes
from tests.engines.generated_classes import class_of
from tests.engines.uncompiled import without_numba

HEAD = """import enum, math, statistics
import numpy as np
from opinion_model import Follower, Leader
class Level(enum.IntEnum):
    LOW, HIGH = 0, 2
class Mood(enum.Enum):
    CALM, CROSS = 1, 2
OVERRIDES, PULLS, NOBODY = {}, {"zealot": 0.25, "plain": 0.5}, set()
def times(k):
    return lambda x: k * x
class Base(Leader, Follower):
    __memory = 1
    kind = "plain"
    def recalled(self):
        return self.__memory
class Generated(Base):
    def listen(self):
        two = 2 * self.unique_id
"""


def outcome(lines, engine="batch"):
    *before, last = lines.split("; ")
    body = textwrap.indent("\n".join([*before, f"self.next_opinion = float({last})"]), " " * 8)
    with without_numba():
        mine = class_of(HEAD + body + "\n")
        results = simulate(Scenario([0.0]), 1, 1, agent_class=mine, steps=1, engine=engine)
    return results.values[0], results.engine, results._engine_notes


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("two == Level.HIGH", 1),
        ("3 if OVERRIDES else 4", 4),
        ("self.__memory = 5; self.recalled()", 1),
        ("k = 0.5; f = times(k); k = 0.1; f(two)", 1),
        ("x = 1; x + (x := two)", 3),
        ("total = 1; total + sum([(total := total + v) for v in [two, 1]])", 8),
        ("votes = [1, two, two]; votes.sort(key=votes.count, reverse=True); votes[0]", 1),
        ("seen = []; seen.extend(x for x in [two, two] if x not in seen); len(seen)", 1),
        ("x = 0 if two else 0.5; math.copysign(1, x * 1.5)", 1),
        ("self.kind = 'zealot' if two else self.kind; PULLS[self.kind]", 0.25),
        ("self.mood = Mood(two); self.mood is Mood.CROSS and self.mood != 2", 1),
        ("{1: 0.5, 2: 0.75}.get(two, 0)", 0.75),
        ("np.clip(np.mean([two, 1.0]) * np.sign(-two), -1, 1)", -1),
    ],
)
def test_what_compiles(lines, value):
    assert outcome(lines) == (value, "batch", [])
    assert outcome(lines, "mesa")[0] == value


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("3 if NOBODY else 4", 4),
        ("range(0, 4, two) == [0, 2]", 0),
        ("bool(self.opinion.imag)", 0),
        ("x = math.nan * two; x in [x]", 1),
        ("x = 0 if two else 0.5; math.copysign(1, -x * -1.5)", -1),
        ("(np.abs(two) > 0) + (np.abs(two) > 1)", 1),
        ("statistics.mean([np.abs(two), np.abs(1)])", 1),
        ("round(np.abs(2.675 * two / 2), 2)", 2.68),
    ],
)
def test_what_is_left_to_mesa(lines, value):
    found, _, (note,) = outcome(lines)
    assert found == value and "Mesa" in note and "spot check" not in note


def test_what_python_refuses_is_refused():
    for lines in ("next([two])", "max(1, two, default=0)"):
        with pytest.raises(InputError, match="TypeError"):
            outcome(lines)


@pytest.mark.skipif(sys.version_info < (3, 12), reason="before, sum adds all numbers alike")
def test_a_sum_of_numpys_numbers_names_its_remedy():
    assert "float(…)" in outcome("sum([np.abs(0.1 * two), 0.1])")[2][0]
    assert outcome("sum([float(np.abs(0.1 * two)), 0.1])")[1] == "batch"


@pytest.mark.parametrize("function", numpy_recipes.OF_LISTS, ids=lambda x: x.__name__)
def test_numpys_functions_of_lists_to_the_last_bit(function):
    chance = random.Random(1)
    for size in [*range(1, 40), 127, 128, 129, 255, 257, 1000, 9000]:
        items = [chance.choice([chance.gauss(0, 100), chance.random(), 3]) for _ in range(size)]
        assert numpy_recipes.OF_LISTS[function](items) == function(items)
        assert numpy_recipes.average(items, weights=items[::-1]) == np.average(
            items, None, items[::-1]
        )
