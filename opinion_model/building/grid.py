"""The points of a sweep."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.numerals import parse_number
from opinion_model.building.recipe import changed
from opinion_model.building.settings import SETTINGS, setting_name
from opinion_model.core.scenario import Scenario

MOST_POINTS = 100_000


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
    raise InputError(
        f"the range {quoted(text)} of {name} must be start:stop:step, such as 0.1:0.9:0.1, with a "
        "step that leads from start to stop."
    )


def _values(name: str, given: Any) -> list[Any]:
    setting = SETTINGS[name]
    if name in ("edits", "name") or not (
        name == "generator" or setting.stage in ("generator", "change")
    ):
        raise InputError(f"{name} cannot be varied in a sweep. Run one sweep for each value.")
    if isinstance(given, str):
        parts = [part.strip() for part in given.split(",")]
        given = [x for part in parts for x in (_range(name, part) if ":" in part else [part])]
    values = [setting.check(name, value) for value in (given if np.iterable(given) else [given])]
    if not values:
        raise InputError(f"{name} needs at least one value to vary over.")
    for value in values:
        if isinstance(value, dict | list) and setting.stage != "generator":
            raise InputError(f"{name} must be varied over single values, not {quoted(value)}.")
    if len(set(map(repr, values))) < len(values):
        raise InputError(f"{name} lists one of its values twice.")
    return values


@dataclass(frozen=True)
class Grid:
    """Every combination of ``vary``, the last setting changing fastest, each with ``hold``."""

    vary: dict[str, list[Any]]
    hold: dict[str, Any]

    @staticmethod
    def of(vary: Mapping[str, Any], hold: Mapping[str, Any]) -> "Grid":
        if not isinstance(vary, Mapping) or not vary:
            raise InputError("a sweep needs something to vary, such as listen=0.1,0.5,0.9.")
        names = [setting_name(key) for key in vary]
        if len(set(names)) < len(names):
            raise InputError("a setting is varied twice. Give all its values in one list.")
        values = {name: _values(name, x) for name, x in zip(names, vary.values(), strict=True)}
        grid = Grid(values, {name: value for name, value in hold.items() if name not in values})
        if grid.size > MOST_POINTS:
            raise InputError(f"the sweep has {grid.size:,} points; the limit is {MOST_POINTS:,}.")
        return grid

    @property
    def size(self) -> int:
        return math.prod(map(len, self.vary.values()))

    def point(self, number: int) -> dict[str, Any]:
        indices = np.unravel_index(number, [len(values) for values in self.vary.values()])
        return {name: self.vary[name][k] for name, k in zip(self.vary, indices, strict=True)}

    def cells(self, number: int) -> dict[str, Any]:
        """The point as it is written in a table: a list of counts becomes 4+8+16."""
        return {
            name: "+".join(map(str, value)) if isinstance(value, list) else value
            for name, value in self.point(number).items()
        }

    def scenario(self, base: Scenario, number: int) -> Scenario:
        try:
            return changed(base, **self.hold, **self.point(number))
        except InputError as error:
            where = ", ".join(f"{name}={value}" for name, value in self.cells(number).items())
            raise InputError(f"at {where}: {error}") from None
