"""Columns of the agents that measures read, or are split by."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.errors import InputError
from opinion_model.core.columns import columns_of
from opinion_model.core.copies import spare_of
from opinion_model.core.scenario import AnyScenario, Recipe, copied, recipe_of
from opinion_model.files.agent_values import no_longer_unused
from opinion_model.files.tables.columns import MISSING, Column, is_number


def cells_by_name(columns: Sequence[Column]) -> dict[str, NDArray[Any]]:
    """Of two with one heading, the second is told apart as ``party (2)``."""
    found, times = {}, Counter[str]()
    for column in columns:
        times[column.name] += 1
        again = f" ({times[column.name]})" if times[column.name] > 1 else ""
        if column.codes.any():
            found[column.name + again] = _cells(column)
    return found


def _cells(column: Column) -> NDArray[Any]:
    """Numbers only if every cell is one, so that Yes and No stay as the table has them."""
    if column.is_numeric:
        texts = {word.casefold() for word in column.distinct_texts()}
        if texts <= {"true", "false"} and column.codes.all():
            return column.numbers() == 1
        if all(word in MISSING or is_number(word) for word in texts):
            with suppress(InputError):
                return column.numbers()
    # Spaces that look alike are alike, or one group would part unseen.
    words = np.full(len(column.words), "", object)  # of the whole table, so many are not ours
    for code in np.flatnonzero(np.bincount(column.codes)).tolist():
        words[code] = " ".join(column.words[code].split())
    return words[column.codes]


def using_columns(scenario: AnyScenario, headings: Collection[str]) -> AnyScenario:
    """These are then saved with it, and a table that gave nothing else has found its use."""
    used = columns_of(scenario).cells.keys() & {*headings}
    if not used:
        return scenario

    def using(one: Any) -> Any:
        columns, spare = columns_of(one), spare_of(one)
        if not spare.is_noise_refused:
            spare = spare._replace(refusal="")
        notes = tuple(no_longer_unused(note, used) for note in one.notes)
        columns = columns._replace(saved=columns.saved | used)
        return copied(one, _columns=columns, _spare=spare, notes=notes)

    recipe = recipe_of(scenario)
    return copied(using(scenario), _recipe=Recipe(using(recipe.base), recipe.settings))
