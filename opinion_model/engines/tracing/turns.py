"""The mean and covariance of a turn's coefficients, from its paths.

A turn changes each of an agent's numbers by a sum of *features*: one variable, or the sum of one
over a place. A sum will do where the moments are the same in any order of that place's agents,
which is tested. Then k live links of d, with coefficients r, give each of the d links

    E r_j = E Σ r / d        E r_j² = E Σ r² / d        E r_j r_l = E ((Σ r)² − Σ r²) / (d (d − 1))

Otherwise each position is a feature, and is spread over the links that can be in it.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.engines.tracing.forms import Terms
from opinion_model.engines.tracing.paths import Draw, Obstacle, Paths
from opinion_model.engines.tracing.stand_ins import Place
from opinion_model.engines.tracing.tracer import ONE, Symbol

SUMMED = -1  # as a position
ROUNDING = 1e-13
_TREE, _ENTRY = 250e-6, 12e-9  # seconds


class Raw(NamedTuple):
    """Moments about 0, by output and feature."""

    features: tuple[Symbol, ...]
    means: Floats
    products: Floats
    squares: Floats  # between sums over one place: the part that pairs each position with itself


class Turn(NamedTuple):
    """Of the coefficient on each agent in a feature."""

    features: tuple[Symbol, ...]
    means: Floats
    together: Floats  # the covariance between any two
    apart: Floats  # what that of one with itself has on top


class Tree:
    """Gathers paths. Each gives a row for its mean, and one for each product of its draws."""

    def __init__(self, outputs: int) -> None:
        self._outputs, self._chances, self._is_mean = outputs, list[float](), list[bool]()
        self._cells: list[int] = []
        self._symbols: list[int] = []
        self._values: list[float] = []

    def add(self, changes: Mapping[int, Terms], chance: float, draws: Sequence[Draw]) -> None:
        rows: dict[tuple[int, ...], int] = {}

        def cell(drawn: tuple[int, ...], output: int) -> int:
            if drawn not in rows:
                rows[drawn] = len(self._chances)
                self._chances.append(chance)
                self._is_mean.append(not drawn)
            return rows[drawn] * self._outputs + output

        cell((), 0)
        for output, terms in changes.items():
            plain = cell((), output)
            for key, value in terms.items():
                symbol = key[-1] if key and key[-1] > 0 else 0
                parts = [(plain, value)]
                if key and key[0] < 0:
                    parts = [(cell(x, output), y) for x, y in _centred(key, value, draws)]
                for place, part in parts:
                    self._cells.append(place)
                    self._symbols.append(symbol)
                    self._values.append(part)

    def raw(
        self, symbols: Sequence[Symbol], counts: Mapping[Place, int], shift: Any, paths: Paths
    ) -> Raw:
        """``shift`` measures the symbols from their origins."""
        used, which = np.unique(np.array([0, *self._symbols]), return_inverse=True)
        found = [symbols[k] for k in used.tolist()]
        widths = {x.place: counts.get(x.place, x.place.stop - x.place.start) for x in found}
        features = sorted({(x.place, x.name) for x in found} - {(ONE.place, "")})
        features.insert(0, (ONE.place, ""))
        sizes = np.array([widths[place] for place, _ in features])
        firsts = dict(zip(features, (np.cumsum(sizes) - sizes).tolist(), strict=True))
        columns = np.array([firsts[x.place, x.name] + x.position for x in found])[which[1:]]
        shape = len(self._chances), self._outputs, int(sizes.sum())
        paths.spend(_TREE + _ENTRY * math.prod(shape))
        cells = np.array(self._cells, int) * shape[2] + columns
        rows = np.bincount(cells, self._values, math.prod(shape)).astype(float).reshape(shape)
        if not np.isfinite(rows).all():
            raise Obstacle("some number in it is infinite, or no number at all")
        chances, is_mean = np.array(self._chances), np.array(self._is_mean)
        shift(rows, is_mean, features, sizes)
        means = np.tensordot(chances * is_mean, rows, 1)
        rows *= np.sqrt(chances)[:, None, None]
        blocks: dict[Place, list[int]] = {}
        for number, (place, _) in enumerate(features):
            blocks.setdefault(place, []).append(number)
        starts = np.cumsum(sizes) - sizes
        spans = {
            x: starts[k, None] + np.arange(widths[x]) for x, k in blocks.items() if widths[x] > 1
        }
        if not _is_symmetric(rows, means, list(spans.values())):
            touched = np.flatnonzero(rows.any(axis=(0, 1)))
            paths.spend(_ENTRY * (self._outputs * len(touched)) ** 2)
            singles = [Symbol(x, k, name) for x, name in features for k in range(widths[x])]
            products = _products(rows[:, :, touched])
            return Raw(tuple(singles[k] for k in touched), means[:, touched], products, products)
        paths.spend(_ENTRY * (self._outputs * len(features)) ** 2)
        products = _products(np.add.reduceat(rows, starts, axis=2))
        squares, outputs = products.copy(), range(self._outputs)
        for place, span in spans.items():
            each = rows[:, :, span].transpose(0, 3, 1, 2).reshape(-1, self._outputs, len(span))
            squares[np.ix_(outputs, blocks[place], outputs, blocks[place])] = _products(each)
        summed = tuple(Symbol(place, SUMMED, name) for place, name in features)
        return Raw(summed, np.add.reduceat(means, starts, axis=1), products, squares)


def _centred(
    key: tuple[int, ...], value: float, draws: Sequence[Draw]
) -> list[tuple[tuple[int, ...], float]]:
    """Products of distinct draws of mean 0 and variance 1 are uncorrelated, with variance 1."""
    parts: list[tuple[tuple[int, ...], float]] = [((), value)]
    for number in (k for k in key if k < 0):
        mean, sd, _ = draws[-number - 1]
        parts = [y for drawn, x in parts for y in ((drawn, x * mean), ((*drawn, number), x * sd))]
    return parts


def _products(rows: Floats) -> Floats:
    flat = rows.reshape(len(rows), -1)
    return (flat.T @ flat).reshape(rows.shape[1:] * 2)


@lru_cache(maxsize=8)
def _generic(power: int) -> Floats:
    return np.random.default_rng(0).normal(size=2**power)


def _is_symmetric(rows: Floats, means: Floats, spans: Sequence[Ints]) -> bool:
    """A swap and a turn generate every order. Two quadratic forms that agree at a generic point
    are the same."""
    if not spans:
        return True
    point = _generic(max(rows.shape[2].bit_length(), 10))[: rows.shape[2]]
    points = np.tile(point, (1 + 2 * len(spans), 1))
    for number, span in enumerate(spans):
        points[1 + 2 * number, span[:, :2]] = point[span[:, 1::-1]]
        points[2 + 2 * number, span] = point[np.roll(span, 1, axis=1)]
    values, of_means = rows @ points.T, means @ points.T
    seconds = np.einsum("rak,rbk->abk", values, values)
    sizes = np.sqrt(np.einsum("rak,rak->a", rows[:, :, 1:], rows[:, :, 1:]))
    reach = sizes + np.sqrt(seconds[:, :, 0].diagonal())
    allowed = 1e-12 * np.outer(reach, reach)[:, :, None]
    are_means_alike = (abs(of_means - of_means[:, :1]) <= 1e-12 * reach[:, None]).all()
    return bool(are_means_alike and (abs(seconds - seconds[:, :, :1]) <= allowed).all())


def _log_choose(count: Any, chosen: Any) -> Floats:
    return gammaln(count + 1.0) - gammaln(chosen + 1.0) - gammaln(count - chosen + 1.0)


def on_links(raw: Raw, live: Mapping[Place, tuple[int, int]], paths: Paths) -> Raw:
    """Positions among those heard become links. ``live`` has so many of so many, for each place."""
    if not any(x.place in live and x.position != SUMMED for x in raw.features):
        return raw
    features = {x: None for x in raw.features if x.place not in live}
    links = {x: Place("link", x.start, x.start + size) for x, (_, size) in live.items()}
    for x in (x for x in raw.features if x.place in live):
        features |= {Symbol(links[x.place], k, x.name): None for k in range(live[x.place][1])}
    number = {x: k for k, x in enumerate(features)}
    targets, chances = np.array([[number.get(x, 0) for x in raw.features]]), np.ones(1)
    outputs, size = len(raw.means), len(number)
    for place, (count, links_there) in live.items():
        positions = sorted({x.position for x in raw.features if x.place == place})
        ways = math.comb(links_there, len(positions)) * len(targets)
        each = 1e-6 + _ENTRY * raw.products.size
        if len(positions) == links_there:  # then every set of live links is still to come
            paths.foresee(2.0 ** min(links_there, 99) * each / 4)
        paths.spend(min(ways, 1e18) * each)
        chosen = np.array([*combinations(range(links_there), len(positions))], int)
        gaps = np.diff(chosen, prepend=-1, append=links_there) - 1
        between = np.diff([-1, *positions, count]) - 1
        is_possible = (gaps >= between).all(axis=1)
        weights = np.exp(
            _log_choose(gaps[is_possible], between).sum(axis=1) - _log_choose(links_there, count)
        )
        chosen, before = chosen[is_possible], len(targets)
        targets, chances = (
            np.repeat(targets, len(chosen), axis=0),
            np.outer(chances, weights).ravel(),
        )
        for column, x in ((k, x) for k, x in enumerate(raw.features) if x.place == place):
            to = np.array([number[Symbol(links[place], k, x.name)] for k in range(links_there)])
            targets[:, column] = np.tile(to[chosen[:, positions.index(x.position)]], before)
    paths.spend(_ENTRY * (outputs * size) ** 2)
    chances /= chances.sum()
    means = np.array(
        [np.bincount(targets.ravel(), np.outer(chances, x).ravel(), size) for x in raw.means]
    )
    pairs, products = (
        (targets[:, :, None] * size + targets[:, None, :]).ravel(),
        np.empty((outputs, size) * 2),
    )
    for a, b in np.ndindex(outputs, outputs):
        weighted = np.outer(chances, raw.products[a, :, b]).ravel()
        products[a, :, b] = np.bincount(pairs, weighted, size**2).reshape(size, size)
    return Raw(tuple(features), means.astype(float), products, products)


def pooled(raws: Sequence[Raw], chances: Sequence[float], sizes: Mapping[Place, int]) -> Turn:
    """``sizes`` are of the stretches whose live links the places of those heard hold."""
    alike: dict[tuple[Symbol, ...], list[int]] = {}
    for number, raw in enumerate(raws):
        alike.setdefault(raw.features, []).append(number)
    numbers = {x: k for k, x in enumerate(dict.fromkeys(x for each in alike for x in each))}
    outputs = np.arange(len(raws[0].means))
    means = np.zeros((len(outputs), len(numbers)))
    products, squares = np.zeros((2, *means.shape, *means.shape))
    for features, members in alike.items():
        places = np.array([numbers[x] for x in features])
        block = np.ix_(outputs, places, outputs, places)
        means[:, places] += sum(chances[k] * raws[k].means for k in members)
        products[block] += sum(chances[k] * raws[k].products for k in members)
        squares[block] += sum(chances[k] * raws[k].squares for k in members)
    widths = np.array(
        [
            sizes.get(x.place, x.place.stop - x.place.start) if x.position == SUMMED else 1
            for x in numbers
        ]
    )
    labels = {x.place: k for k, x in enumerate(numbers)}
    label = np.array([labels[x.place] for x in numbers])
    is_shared = ((label[:, None] == label) & (np.minimum.outer(widths, widths) > 1))[None, :, None]
    pairs = np.outer(widths, widths)[None, :, None] - is_shared * widths
    between = np.where(is_shared, products - squares, products) / pairs
    means /= widths
    expected = np.multiply.outer(means, means)
    together = _difference(between, expected)
    apart = np.where(is_shared, _difference(squares / widths, between), 0)
    features = tuple(
        x._replace(place=Place("link", x.place.start, x.place.start + sizes[x.place]))
        if x.place in sizes
        else x
        for x in numbers
    )
    return Turn(features, means, together, apart)


def _difference(one: Floats, other: Floats) -> Floats:
    """Exactly 0 where chance has no part."""
    return np.where(abs(one - other) <= ROUNDING * abs(one), 0.0, one - other)
