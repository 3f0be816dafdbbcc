"""Negative ties, which the model has no use for."""

import numpy as np

from opinion_model.basics.arrays import Flags
from opinion_model.basics.errors import ChoiceNeeded, InputError, counted, quoted
from opinion_model.files.networks.options import Options
from opinion_model.files.networks.ties import Ties
from opinion_model.files.tables import kinds
from opinion_model.files.tables.columns import Column, Numbers
from opinion_model.files.tables.selection import cells_equal, is_missing_number

_SIGNED = {"weight", "value", "sign", "rating", "score", "trust", "sentiment", "valence", "vote"}
_HOSTILE = ("negative", "neg", "hostile", "enemy", "foe", "distrust")
_USUAL_CODES = (-9, -99, -999)


def negative_ties(
    ties: Ties,
    present: Flags,
    used: list[Column | Numbers],
    possible: list[Column | Numbers],
    options: Options,
) -> tuple[Flags, list[str]]:
    """Those to leave out. ``used`` give the ties' values, and ``possible`` could have done."""
    dropped, notes = np.zeros(len(present), bool), []
    for column in ties.columns:
        is_used, could_be = (any(column is x for x in xs) for xs in (used, possible))
        is_named = not _SIGNED.isdisjoint(kinds.words_in(column.name))
        gives_signs = is_used or (is_named and (not used or "sign" in column.name.casefold()))
        negative = _is_negative(column, gives_signs or (could_be and not used), options) & present
        if not (negative & ~dropped).any():
            continue
        count = f"{counted(int(negative.sum()), 'negative tie')} under {quoted(column.name)}"
        if options.negative == "drop":
            dropped |= negative
            notes.append(f"Left out {count}, but kept their agents.")
        elif gives_signs or not column.is_numeric:
            raise _refusal(ties, column, negative)
        else:
            notes.append(
                f"Warning: it counts what may be {count}; --negative drop leaves them out."
            )
    return dropped, notes


def _is_negative(column: Column | Numbers, is_value: bool, options: Options) -> Flags:
    if isinstance(column, Column) and not column.is_numeric:
        if len(words := column.distinct_texts()) > 4:
            return np.zeros(len(column.codes), bool)
        return cells_equal(column, [*_HOSTILE, *["-"] * ("+" in words)])
    try:
        values = column.numbers(signs_only=True) if is_value else np.zeros(1)
    except InputError:  # reported later, if the column is used
        values = np.zeros(1)
    return (values < 0) & ~is_missing_number(values, options.missing)


def _refusal(ties: Ties, column: Column | Numbers, negative: Flags) -> ChoiceNeeded:
    first, alternatives = int(negative.argmax()), [{"negative": "drop"}]
    if isinstance(column, Column) and not column.is_numeric:
        value = quoted(column.words[column.codes[first]])
    else:
        values = column.numbers(signs_only=True)
        value = f"{values[first]:g}"
        if np.isin(values[negative], _USUAL_CODES).all():
            alternatives.append(
                {"missing": ",".join(f"{x:g}" for x in np.unique(values[negative]))}
            )
    return ChoiceNeeded(
        f"{ties.place(first)} has the negative value {value}, and the model has no negative ties. "
        "--negative drop leaves them out, but keeps their agents.",
        alternatives=alternatives,
    )
