"""The points of a sweep."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, quoted, unknown
from opinion_model.basics.numerals import as_cell, parse_number
from opinion_model.building.recipe import changed
from opinion_model.building.settings import DIALS, SETTINGS, checked, dial_number, setting_name
from opinion_model.core.scenario import Scenario

MOST_POINTS = 100_000
# Released columns, in order. A dial with one of their names goes by dial_NAME in the tables. Add
# none here: that would rename a user's column. A later one of ours gives way, in `Grid.beside`.
RUN_COLUMNS = ("run", "value", "steps", "converged", "clusters", "polarisation", "point")
SUMMARY_COLUMNS = (
    *("runs", "converged", "mean", "sd", "predicted_mean", "predicted_sd", "mean_steps"),
    *("time_average", "clusters", "polarisation", "point", "sd_low", "sd_high", "estimated_sd"),
    *("estimated_sd_error", "large_clusters", "time_average_sd", "consensus", "predicted_step_sd"),
)


def _free(name: str, prefix: str, taken: Collection[str]) -> str:
    while name in taken:
        name = prefix + name
    return name


def _range(name: str, text: str) -> list[str]:
    """start:stop:step, both ends included, in decimal so that 0.1:0.3:0.1 ends on 0.3."""
    numbers = [parse_number(part) for part in text.split(":")]
    if len(numbers) == 3 and all(x is not None and math.isfinite(x) for x in numbers):
        start, stop, step = (Decimal(repr(number)) for number in numbers)
        if step and (stop - start) / step >= 0:
            count = int((stop - start) / step) + 1
            if count > MOST_POINTS:
                raise InputError(f"the range {quoted(text)} has over {MOST_POINTS:,} values.")
            return [str(start + k * step) for k in range(count)]
    hint = (
        " To spread a sweep's points between two ends, add --sample N." if len(numbers) == 2 else ""
    )
    raise InputError(
        f"the range {quoted(text)} of {name} must be start:stop:step, such as 0.1:0.9:0.1, with a "
        f"step that leads from start to stop.{hint}"
    )


def varied_name(key: str, dials: Collection[str]) -> str:
    """One of a class's ``dials`` goes before a setting of the same name."""
    if key in dials:
        return key
    if "." in str(key):
        raise InputError(f"{quoted(key)} is no setting. Only compare varies a number of an arm.")
    try:
        name = setting_name(key)
    except InputError:
        if dials:
            raise unknown("dial or setting", key, [*dials, *SETTINGS]) from None
        raise
    if name == "dials":
        raise InputError("vary a dial by its own name, as in push=0,0.1,0.2.")
    can_vary = name == "generator" or SETTINGS[name].stage in ("generator", "change")
    if name in ("edits", "events", "name", "model") or not can_vary:
        raise InputError(f"{name} cannot be varied in a sweep. Run one sweep for each value.")
    return name


def listed_values(name: str, given: Any, check: Callable[[str, Any], Any]) -> list[Any]:
    if isinstance(given, str):
        parts = [part.strip() for part in given.split(",")]
        given = [x for part in parts for x in (_range(name, part) if ":" in part else [part])]
    values = [check(name, value) for value in (given if np.iterable(given) else [given])]
    if not values:
        raise InputError(f"{name} needs at least one value to vary over.")
    are_counts = name.rpartition(".")[2] in ("followers", "blocks", "within")
    for value in values:
        if isinstance(value, dict | list) and not are_counts:
            raise InputError(f"{name} must be varied over single values, not {quoted(value)}.")
    if len(set(map(repr, values))) < len(values):
        raise InputError(f"{name} lists one of its values twice.")
    return values


@dataclass(frozen=True)
class Grid:
    """Every combination of ``vary``, the last setting changing fastest, each with ``hold``."""

    vary: dict[str, list[Any]]
    hold: dict[str, Any]
    dials: dict[str, str] = field(default_factory=dict)  # keys of vary that are a class's dials

    @staticmethod
    def of(vary: Any, hold: Mapping[str, Any], dials: Collection[str] = ()) -> "Grid":
        if not isinstance(vary, Mapping) or not vary:
            raise InputError("a sweep needs something to vary, such as {'listen': [0.1, 0.5]}.")
        grid = empty_grid(vary, hold, dials)
        for column, given in zip(grid.vary, vary.values(), strict=True):
            grid.vary[column] = listed_values(column, given, grid.check)
        if grid.size > MOST_POINTS:
            raise InputError(f"the sweep has {grid.size:,} points; the limit is {MOST_POINTS:,}.")
        return grid

    def check(self, column: str, value: Any) -> Any:
        if column in self.dials:
            return dial_number(self.dials[column], value)
        return SETTINGS[column].check(column, value)

    @property
    def stored(self) -> dict[str, Any]:
        return {"vary": self.vary, "hold": self.hold, "varied_dials": self.dials or None}

    @staticmethod
    def of_stored(stored: Mapping[str, Any]) -> "Grid":
        dials = stored.get("varied_dials") or {}
        vary = {dials.get(column, column): values for column, values in stored["vary"].items()}
        return Grid.of(vary, checked(stored["hold"]), dials.values())

    @property
    def size(self) -> int:
        return math.prod(map(len, self.vary.values()))

    def point(self, number: int) -> dict[str, Any]:
        sizes = [len(values) for values in self.vary.values()]
        indices = np.unravel_index(number, sizes) if sizes else ()
        return {name: self.vary[name][k] for name, k in zip(self.vary, indices, strict=True)}

    def number_with(self, column: str, place: int) -> int:
        """Of a point that has the value at this place."""
        later = list(self.vary.values())[list(self.vary).index(column) + 1 :]
        return place * math.prod(map(len, later))

    @property
    def telling_points(self) -> Sequence[int]:
        """Those to try before a sweep. A dial goes wrong at its lowest or highest, if at all."""
        if not all(
            x in self.dials or x.removeprefix("leader_").removeprefix("follower_") in DIALS
            for x in self.vary
        ):
            return range(self.size)
        ends = (
            (x, end(values)) for x, values in self.vary.items() for end in (np.argmin, np.argmax)
        )
        return sorted({0, *(self.number_with(x, int(place)) for x, place in ends)})

    @property
    def has_chance(self) -> bool:
        """Whether points differ in their runs' numbers. Otherwise all begin with run 0."""
        return False

    def first_run(self, number: int, runs: int) -> int:
        return 0

    def cells(self, number: int) -> dict[str, Any]:
        return {name: as_cell(x) for name, x in self.point(number).items()}

    @property
    def text_columns(self) -> list[str]:
        return [x for x in self.vary if any(isinstance(v, str | list) for v in self.vary[x])]

    def beside(self, number: int, ours: Mapping[str, Any]) -> dict[str, Any]:
        """The point's cells, and then our columns, of which none may take a user's name."""
        row = self.cells(number)
        for name, value in ours.items():
            row[_free(name, "result_", row)] = value
        return row

    def scenario(
        self, base: Scenario, number: int, finish: Callable[[Scenario], Scenario] = lambda x: x
    ) -> Scenario:
        """``finish`` is applied to it, so that its errors name the point too."""
        with self.naming(number):
            return finish(self.changed(base, number))

    def changed(self, base: Scenario, number: int, without: Collection[str] = ()) -> Scenario:
        point = {name: x for name, x in self.point(number).items() if name not in without}
        dials = {name: point.pop(column) for column, name in self.dials.items()}
        settings = self.hold | point
        if dials:
            settings["dials"] = settings.get("dials", {}) | dials
        return changed(base, **settings)

    @contextmanager
    def naming(self, number: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            where = ", ".join(f"{name}={value}" for name, value in self.cells(number).items())
            raise InputError(f"at {where}: {error}" if where else str(error)) from None


def empty_grid(
    keys: Iterable[str],
    hold: Mapping[str, Any],
    dials: Collection[str],
    taken: Collection[str] = (),
) -> Grid:
    """A column for each key, still without values. No dial's has a name that is ``taken``."""
    keys, grid = list(keys), Grid({}, dict(hold))
    for key in keys:
        name = column = varied_name(key, dials)
        if key in dials:
            others = {"seed", *RUN_COLUMNS, *SUMMARY_COLUMNS, *taken, *{*keys} - {name}}
            grid.dials[column := _free(name, "dial_", others)] = name
        else:
            grid.hold.pop(name, None)
        if column in grid.vary:
            raise InputError(f"{name} is varied twice. Give all its values in one list.")
        grid.vary[column] = []
    return grid
