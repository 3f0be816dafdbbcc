"""The estimators and their intervals, on functions whose indices are known."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import sobol_indices

from opinion_model.building.designs import _saltelli
from opinion_model.building.sampling import spread_points
from opinion_model.display.sensitivity import sensitivity_of
from opinion_model.theory.sobol import Sobol


def outcomes(function, size, seed):
    """Of three settings from 0 to 1, and a normal draw for each run's number."""
    points = (_saltelli(size, 3, seed).reshape(size, 6, 3) + 0.5) / 2**30
    luck = np.random.default_rng(seed).normal(size=(size, 2))[:, [0, 0, 0, 0, 1, 1]]
    return function(*np.moveaxis(points, 2, 0), luck)[..., None].astype(float)


def ishigami(a, b, c, luck):
    a, b, c = (np.pi * (2 * x - 1) for x in (a, b, c))
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2 + 2 * luck


def of_a_product(means, squares):
    """The indices of a product of independent factors with these moments."""
    means, squares = np.array(means), np.array(squares)
    variance, own = squares.prod() - means.prod() ** 2, squares - means**2
    return own * means.prod() ** 2 / means**2 / variance, own * squares.prod() / squares / variance


KNOWN = {
    "ishigami": (ishigami, ([0.2435, 0.3432, 0, 0.2242], [0.4326, 0.3432, 0.1891, 0.2242])),
    "rare": (
        lambda a, b, c, luck: (a < 0.1) & (b < 0.7) & (c < 0.98) & (luck > 0),
        of_a_product([0.1, 0.7, 0.98, 0.5], [0.1, 0.7, 0.98, 0.5]),
    ),
    "skewed": (
        lambda a, b, c, luck: a**4 * b * np.exp(luck / 2),
        of_a_product([1 / 5, 1 / 2, 1, np.exp(1 / 8)], [1 / 9, 1 / 3, 1, np.exp(1 / 2)]),
    ),
}


@pytest.mark.parametrize("size", [64, 500])
@pytest.mark.parametrize("name", KNOWN)
def test_intervals_hold_the_known_indices(name, size):
    function, truths = KNOWN[name]
    samples = (outcomes(function, size, seed) for seed in range(300))
    found = np.array([Sobol(x).indices for x in samples if np.ptp(x[:, [0, -1]])])
    for truth, low, high in zip(
        truths, found[:, 1::3].swapaxes(0, 1), found[:, 2::3].swapaxes(0, 1), strict=True
    ):
        covered = ((low <= np.add(truth, 1e-12)) & (truth <= high)).mean(axis=0)
        assert covered.min() >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(found))


def test_estimates_are_scipys_at_any_scale():
    values = outcomes(ishigami, 256, 1)
    parts = {
        "f_A": values[:, 0].T,
        "f_B": values[:, -1].T,
        "f_AB": values[:, 1:-1].transpose(1, 2, 0),
    }
    theirs = sobol_indices(func={name: x.copy() for name, x in parts.items()}, n=256)
    for moved in (values, values * 1e-200, values * 1e200, values + 1e6):
        ours = Sobol(moved).indices
        assert ours.first == approx(theirs.first_order, abs=1e-9)
        assert ours.total == approx(theirs.total_order, abs=1e-9)


def test_points_are_even_in_each_direction_and_fixed_by_the_seed():
    words = spread_points(256, 5, seed=3)
    assert all(sorted(column >> 22) == list(range(256)) for column in words.T)
    assert len({(x >> 26, y >> 26) for x, y in words[:, :2].tolist()}) == 256
    assert np.array_equal(spread_points(100, 5, seed=3), words[:100])
    assert (spread_points(256, 5, seed=4) != words).mean() > 0.99


def verdict(function, size=1024):
    return sensitivity_of({"y": outcomes(function, size, 1)}, "abc", {"y": 0}).verdicts["y"]


@pytest.mark.parametrize(
    ("function", "size", "said"),
    [
        (
            lambda a, b, c, luck: 2 * a + b,
            1024,
            "a matters most, with a part in 80% of the variance; b (20%) matters too; c does not "
            "matter (under 5%). Chance changed nothing. N = 1,024 was enough",
        ),
        (lambda a, b, c, luck: a + b, 1024, "matter, and none is clearly first; c does not"),
        (
            lambda a, b, c, luck: luck,
            1024,
            "a, b and c do not matter (under 5%). N =",
        ),
        (lambda a, b, c, luck: a + b / 19**0.5, 4096, "b (5%) matters a little"),
        (lambda a, b, c, luck: a + b / 4, 32, "was not enough to tell whether b"),
        (lambda a, b, c, luck: np.sin(1e6 * b * luck), 1024, "It is mostly chance, which has"),
        (lambda a, b, c, luck: a, 8, "N = 8 is too small"),
        (lambda a, b, c, luck: 0 * a + 3, 64, "It never varies: every run gave 3."),
        (lambda a, b, c, luck: a + luck - a - luck + 1, 64, "within rounding"),
        (lambda a, b, c, luck: np.where(a < 0.5, np.nan, b), 64, "so it has no indices"),
        (
            lambda a, b, c, luck: np.where(a < 0.01, np.nan, b),
            1024,
            "of the sample's rows are left out",
        ),
        (
            lambda a, b, c, luck: 2 * a + np.sin(1e6 * b * luck),
            1024,
            "to single runs, but may hardly move the mean of many",
        ),
    ],
)
def test_the_sentence(function, size, said):
    assert said in verdict(function, size)


def test_the_part_in_the_mean_leaves_out_what_goes_through_chance():
    # Var a = 1/12 is in the mean, and b only scales the luck, whose variance is E b² = 1/3.
    low, high = Sobol(outcomes(lambda a, b, c, luck: a + b * luck, 8192, 1)).without_chance
    assert (low[:3] <= [0.2, 0, 0]).all() and (high[:3] >= [0.2, 0, 0]).all()
    assert (high - low)[:3].max() < 0.06
