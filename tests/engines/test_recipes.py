"""The recipes are plain Python, so they can be held against Python itself on many inputs."""

import math
import random

import pytest

from opinion_model.engines.compiler import math_recipes, recipes


def some_lists(count=3000):
    rng = random.Random(1)
    draws = (
        rng.random,
        lambda: rng.randrange(-9, 9) / 10,
        lambda: rng.choice((-1, 1)) * 2.0 ** rng.randrange(-60, 60),
    )
    for _ in range(count):
        draw = rng.choice(draws)
        yield [draw() for _ in range(rng.randrange(1, 9))]


@pytest.mark.parametrize("name", ["fsum", "prod", "mean", "fmean", "median"])
def test_sums_and_means(name):
    real = next(x for x in math_recipes.RECIPES if x.__name__ == name)
    assert all(math_recipes.RECIPES[real](x) == real(x) for x in some_lists())


def test_lengths_and_counts():
    assert all(math_recipes.length_of(x) == math.hypot(*x) for x in some_lists())
    assert all(math_recipes.comb(n, k) == math.comb(n, k) for n in range(20) for k in range(22))


def test_slices():
    items, limits = list(range(5)), [None, *range(-7, 8)]
    for step in (None, 1, 2, -1, -3):
        for a, b in ((a, b) for a in limits for b in limits):
            assert recipes.sliced(items, a, b, step) == items[a:b:step]


@pytest.mark.parametrize("size", [1, 5, 21, 22, 85, 86, 400])
def test_samples_take_pythons_draws(size):
    ours, theirs = random.Random(size), random.Random(size)
    for k in range(min(size, 30) + 1):
        assert recipes.sample(ours, range(size), k) == theirs.sample(range(size), k)
