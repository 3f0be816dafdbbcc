"""Which ties of a file count, and their weights and probabilities."""

from dataclasses import dataclass, field

import numpy as np

from opinion_model.arrays import Flags, Floats
from opinion_model.errors import InputError, counted, listed, quoted, unknown
from opinion_model.files.networks.ties import Ties, pick_relation
from opinion_model.files.tables.columns import Column, Numbers, folded
from opinion_model.ranges import in_range

_BOOKKEEPING = ("", "id", "edgeid", "key", "index", "label", "edgelabel", "networkxkey")
_DRAWING = ("r", "g", "b", "x", "y", "size", "width", "color", "thickness")
_RELATION_HEADINGS = ("relation", "relations", "layer")


@dataclass
class TieValues:
    present: Flags
    weight: Floats | None = None
    probability: Floats | None = None  # NaN where the listener's own applies
    relations: list[str] = field(default_factory=list)
    numeric: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def tie_values(ties: Ties, relation: str | None, weights: str | None) -> TieValues:
    ignored = _BOOKKEEPING + _DRAWING * ties.blank_is_tie
    columns = [column for column in ties.columns if folded(column.name) not in ignored]
    chance = _named(columns, "probability")
    columns = [column for column in columns if column is not chance]
    result = TieValues(np.ones(len(ties.first), bool), relations=ties.relations)
    kind = _kind_column(columns, relation)
    if kind is not None:
        result.relations = [name for name in dict.fromkeys(kind.texts()) if name]
        relation, wanted = None, result.relations[pick_relation(result.relations, relation)]
        result.present = np.array(kind.texts()) == wanted
    elif ties.relations:
        relation = None
    numeric = [x for x in columns if x is not kind and (x.is_numeric or folded(x.name) == "weight")]
    numeric = [x for x in numeric if isinstance(x, Numbers) or x.codes.any()]
    result.numeric = [column.name for column in numeric]
    if len(numeric) > 1:
        result.relations = result.relations or result.numeric

    trust = _named(numeric, weights)
    value = _value_column(ties, numeric, relation, trust)
    if weights is not None and trust is None:
        if value is None or folded(weights) != "weight":
            if not numeric:
                raise InputError(f"it has no values to use as --weights {quoted(weights)}.")
            raise unknown("column for --weights", weights, result.numeric)
        trust = value
    if value is not None:
        numbers = _checked(ties, value, result.present, signs_only=value is not trust)
        is_tie = (numbers > 0) | (np.isnan(numbers) & (ties.blank_is_tie and relation is None))
        if absent := int((result.present & ~is_tie).sum()):
            result.notes.append(f"{counted(absent, 'pair')} with 0 or no value gave no tie.")
        result.present &= is_tie
    if trust is not None:
        result.weight = _checked(ties, trust, result.present, signs_only=False)
        for k in np.flatnonzero(np.isnan(result.weight) & result.present)[:1]:
            raise InputError(f"{ties.place(k)} has no {quoted(trust.name)}. Fill it in.")
        result.present &= result.weight > 0
        result.notes.append(f"{quoted(trust.name)} gives the trust weights.")
        if blank := int((np.isnan(trust.numbers()) & result.present).sum()):
            result.notes.append(f"{counted(blank, 'edge')} without one got a weight of 1.")
    elif value is not None and (abs(numbers[result.present] - 1) > 0).any():
        result.notes.append(
            f"The ties' values went unused; --weights {quoted(value.name)} makes them trust."
        )
    if chance is not None:
        result.probability = chance.numbers()
        given = np.where(result.present & ~np.isnan(result.probability), result.probability, 0)
        in_range("probability", given, lambda k: f"{ties.place(k)}: the probability")
        result.notes.append("'probability' gives each link its own.")
    if unused := [x.name for x in columns if not any(x is y for y in (value, trust, kind))]:
        result.notes.append(f"Left unused: {listed(unused)}.")
    return result


def _named(columns: list[Column | Numbers], name: str | None) -> Column | Numbers | None:
    found = [x for x in columns if name is not None and folded(x.name) == folded(name)]
    if len(found) > 1:
        raise InputError(f"two columns are called {quoted(name)}. Rename or remove one.")
    return found[0] if found else None


def _kind_column(columns: list[Column | Numbers], relation: str | None) -> Column | None:
    """A column that names each tie's relation: by its heading, or by holding the one wanted."""
    if _named(columns, relation) is not None and relation not in _RELATION_HEADINGS:
        return None
    for column in columns:
        if isinstance(column, Column) and column.codes.any():
            heading = folded(column.name)
            if heading == "layer" or (heading in _RELATION_HEADINGS and not column.is_numeric):
                return column
            if relation is not None and not column.is_numeric:
                kinds = {folded(column.words[code]) for code in np.unique(column.codes)}
                if folded(relation) in kinds:
                    return column
    return None


def _value_column(
    ties: Ties,
    numeric: list[Column | Numbers],
    relation: str | None,
    trust: Column | Numbers | None,
) -> Column | Numbers | None:
    names = [column.name for column in numeric]
    if relation is not None:
        if not numeric:
            raise InputError(f"it has no relation {quoted(relation)}. Leave out --relation.")
        return numeric[pick_relation(names, relation)]
    value = _named(numeric, "weight") or trust
    if value is not None or not numeric or (len(numeric) > 1 and ties.blank_is_tie):
        return value
    return numeric[pick_relation(names, None, " If they name agents, use --layout nominations.")]


def _checked(ties: Ties, column: Column | Numbers, present: Flags, signs_only: bool) -> Floats:
    values = column.numbers(signs_only)
    if ties.blank_is_tie and folded(column.name) == "weight":
        values = np.where(np.isnan(values), 1.0, values)
    for k in np.flatnonzero((values < 0) & present)[:1]:
        raise InputError(
            f"{ties.place(k)} has the negative value {values[k]:g}. The model has no negative "
            "ties: remove them, or set them to 0."
        )
    given = np.where(present & (values > 0), values, 0)
    in_range("weight", given, lambda k: f"{ties.place(k)}: the value")
    return values
