"""Points that are no grid: the rows of a table, or a sample."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.errors import InputError, whole_number
from opinion_model.building.grid import MOST_POINTS, Grid, empty_grid, listed_values, varied_name
from opinion_model.building.sampling import Span, ends_of, picked, span_of, spread_points
from opinion_model.building.settings import DIALS, checked
from opinion_model.core.measures import CHANCE
from opinion_model.files.points import read_points
from opinion_model.files.sources import naming
from opinion_model.files.tables.columns import Column, is_number

_OF_COUNTS = ("followers", "blocks")  # there 4,8 is no decimal


class Sampling(NamedTuple):
    size: int
    ranges: dict[str, Any]  # by column: LOW:HIGH, or a list of values
    with_chance: bool  # in Saltelli's design, for a sensitivity


@dataclass(frozen=True)
class Design(Grid):
    """Here ``vary`` has an entry for each point.

    For a sensitivity, each row of the sample makes these points, in SALib's order: A; A with each
    setting in turn from B; A with B's chance; and B.
    """

    sampling: Sampling | None = None

    @property
    def size(self) -> int:
        return len(next(iter(self.vary.values())))

    def point(self, number: int) -> dict[str, Any]:
        return {name: values[number] for name, values in self.vary.items()}

    def number_with(self, column: str, place: int) -> int:
        return place

    @property
    def has_chance(self) -> bool:
        return bool(self.sampling and self.sampling.with_chance)

    def first_run(self, number: int, runs: int) -> int:
        if not (self.sampling and self.has_chance):
            return 0
        row, place = divmod(number, len(self.vary) + 3)
        has_luck_of_b = place > len(self.vary)
        return runs * (row + self.sampling.size if has_luck_of_b else row)

    @property
    def stored(self) -> dict[str, Any]:
        return super().stored | {"design": self.sampling._asdict() if self.sampling else "points"}


def stored_grid(stored: Mapping[str, Any]) -> Grid:
    if not (design := stored.get("design")):
        return Grid.of_stored(stored)
    dials = stored.get("varied_dials") or {}
    grid = Grid(stored["vary"], checked(stored["hold"]), dials)
    vary = {name: [grid.check(name, x) for x in values] for name, values in grid.vary.items()}
    return Design(vary, grid.hold, dials, None if design == "points" else Sampling(**design))


def chosen_points(
    source: Any,
    options: Mapping[str, Any],
    hold: Mapping[str, Any],
    dials: Mapping[str, float],
    counts_with: Callable[[str], bool],
) -> tuple[Design, list[str]]:
    """With notes on how they were read."""

    def is_known(name: str) -> bool:
        with suppress(InputError):
            return bool(varied_name(name, dials))
        return False

    with naming(str(source)) if isinstance(source, str | PathLike) else naming("the points"):
        columns, notes = read_points(source, options, is_known)
        names = {x.casefold(): x for x in dials}
        keys = [
            x.name if is_known(x.name) else names.get(x.name.casefold(), x.name) for x in columns
        ]
        try:
            grid = empty_grid(keys, hold, dials)
        except InputError as error:
            problem = re.split(" Choose from | Give all ", str(error))[0]
            raise InputError(f"{problem} Rename or remove that column.") from None
        _check_size(len(columns[0].codes))
        vary = {name: _values(grid, name, x) for name, x in zip(grid.vary, columns, strict=True)}
        for name, column in zip(vary, columns, strict=True):
            if isinstance(dials.get(dial := grid.dials.get(name, "")), int):
                notes += _on_fractions(dial, vary[name], column, counts_with)
    return Design(vary, grid.hold, grid.dials), notes


def _on_fractions(
    dial: str, values: list[float], column: Column, counts_with: Callable[[str], bool]
) -> list[str]:
    """Of a dial whose default is a whole number."""
    row = next((k for k, x in enumerate(values) if x % 1), None)
    if row is None:
        return []
    if counts_with(dial):
        raise InputError(
            f"{column.place(row)}: {dial} must be a whole number, not {values[row]!r}."
        )
    return [
        f"{dial} has fractions, such as {values[row]:g} on {column.place(row)}, though its default "
        "is a whole number. If the class counts with it, round that column."
    ]


def _values(grid: Grid, name: str, column: Column) -> list[Any]:
    cells: list[Any] = column.texts()
    if name not in _OF_COUNTS and all(map(is_number, column.distinct_texts())):
        numbers = column.numbers().tolist()  # digits alone may be a seed beyond a float's
        cells = [text if text.isdecimal() else x for text, x in zip(cells, numbers, strict=True)]
    values: list[Any] = []
    try:
        values.extend(listed_values(name, [cell], grid.check)[0] for cell in cells)
    except InputError as error:
        raise InputError(f"{column.place(len(values))}: {error}") from None
    return values


def _check_size(points: int, remedy: str = "") -> None:
    if points > MOST_POINTS:
        raise InputError(f"that makes {points:,} points; the limit is {MOST_POINTS:,}.{remedy}")


def sampled_points(
    vary: Any,
    size: int,
    seed: int,
    with_chance: bool,
    hold: Mapping[str, Any],
    dials: Mapping[str, float],
    counts_with: Callable[[str], bool],
) -> tuple[Design, list[str]]:
    """With notes on what was assumed. ``dials`` have their defaults."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("a sample needs ranges to spread over, as in --vary listen=0.1:0.9.")
    size = whole_number("sample", size, 2 if with_chance else 1)
    grid, notes = empty_grid(vary, hold, dials, [CHANCE] if with_chance else []), list[str]()
    ranges: dict[str, Span | list[Any]] = {}
    for column, given in zip(grid.vary, vary.values(), strict=True):
        name = grid.dials.get(column, column)
        if (ends := ends_of(given)) is None:
            ranges[column] = values = listed_values(column, given, grid.check)
            notes += _on_list(name, values, with_chance)
            continue
        is_whole = column in grid.dials and all(re.fullmatch(r"[-+]?\d+", x) for x in ends)
        if is_whole and not counts_with(name):
            is_whole = isinstance(dials[name], int) and int(ends[1]) - int(ends[0]) > 1
            if is_whole:
                notes.append(
                    f"{name} takes whole numbers, since its default is one. For fractions, write "
                    f"{name}={ends[0]}.0:{ends[1]}.0."
                )
        ranges[column] = span_of(column, ends, grid.check, is_whole)
    for dial in (x for x in DIALS if x in ranges and x not in grid.dials):
        if {f"leader_{dial}", f"follower_{dial}"} <= {*ranges, *grid.hold}:
            notes.append(
                f"{dial} has no effect, since leader_{dial} and follower_{dial} replace it."
            )
    if with_chance and "seed" in ranges:
        raise InputError("chance is an input already, and stands for the seed. Do not vary that.")
    words = _saltelli(size, len(ranges), seed) if with_chance else _plain(size, len(ranges), seed)
    vary = {
        column: [grid.check(column, x) for x in picked(choices, words[:, k])]
        for k, (column, choices) in enumerate(ranges.items())
    }
    written = {column: str(x) if isinstance(x, Span) else x for column, x in ranges.items()}
    return Design(vary, grid.hold, grid.dials, Sampling(size, written, with_chance)), notes


def _on_list(name: str, values: list[Any], with_chance: bool) -> list[str]:
    if len(values) == 1 and with_chance:
        raise InputError(f"{name} has one value, so it cannot matter. Set it, or give it a range.")
    if len(values) != 2 or not all(isinstance(x, float) and np.isfinite(x) for x in values):
        return []
    low, high = sorted(values)
    return [f"{name} is either {low:g} or {high:g}. For all between them, write {low:g}:{high:g}."]


def _plain(size: int, settings: int, seed: int) -> Any:
    _check_size(size)
    return spread_points(size, settings, seed)


def _saltelli(size: int, settings: int, seed: int) -> Any:
    _check_size(size * (settings + 3), f" Here N may be up to {MOST_POINTS // (settings + 3):,}.")
    a, b = np.hsplit(spread_points(size, 2 * settings, seed), 2)
    is_from_b = np.eye(settings + 3, settings, -1, bool)
    is_from_b[-1] = True
    return np.where(is_from_b, b[:, None], a[:, None]).reshape(-1, settings)
