"""Typed columns, as SPSS, R and Parquet keep them, made into a table of text."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Ints
from opinion_model.basics.errors import InputError, counted, listed, quoted
from opinion_model.files.tables.columns import cell_text, is_number
from opinion_model.files.tables.table import Table, word_numbers


@dataclass
class Variable:
    """Cell k is ``values[codes[k]]``, or blank for −1. No ``codes``: its cells are not plain."""

    name: str
    values: Sequence[Any] = ()
    codes: Ints | None = None
    labels: Mapping[Any, str] = field(default_factory=dict)
    missing: Sequence[tuple[Any, Any]] = ()  # ranges of values that stand for no answer

    @staticmethod
    def of(name: str, cells: Any, **details: Any) -> "Variable":
        import pandas as pd

        codes, values = pd.factorize(cells if hasattr(cells, "dtype") else np.array(cells, object))
        return Variable(name, list(values), codes, **details)


def variables_table(
    variables: Sequence[Variable], known_labels: Collection[str], of_ties: bool
) -> Table:
    """Labelled values stay numbers, except in a column with one of the ``known_labels``."""
    wanted = {label.casefold() for label in known_labels if not is_number(label)}
    numbers, columns, blanked, coded = word_numbers(), [], 0, []
    for variable in variables:
        if variable.codes is None:
            continue
        values, labels = variable.values, variable.labels
        absent = [any(low <= x <= high for low, high in variable.missing) for x in values]
        blanked += int(np.array([*absent, False])[variable.codes].sum())
        shown = [x for x, gone in zip(values, absent, strict=True) if x in labels and not gone]
        words = {labels[x].strip().casefold() for x in shown}
        # Surveys often code no as 2, which as a number would be a tie.
        if not (words & wanted or (of_ties and words <= {"yes", "no"})):
            coded += [
                f"{cell_text(x)} for {quoted(labels[x])} under {quoted(variable.name)}"
                for x in shown[:1]
            ]
            labels = {}
        cells = zip(values, absent, strict=True)
        texts = ["" if gone else cell_text(labels.get(x, x)) for x, gone in cells]
        lookup = np.array([numbers[text] for text in (*texts, "")], np.int32)
        columns.append(np.append(np.int32(numbers[variable.name.strip()]), lookup[variable.codes]))
    if not columns:
        raise InputError("it holds no column of numbers or text.")
    if len(set(map(len, columns))) > 1:
        raise InputError("its columns differ in length, so it is damaged. Save it again.")
    notes = []
    if blanked:
        notes.append(f"Took {counted(blanked, 'value')} that the file marks as missing as blank.")
    if coded:
        notes.append(f"Labelled values were read as their codes, such as {coded[0]}.")
    if nested := [x.name for x in variables if x.codes is None]:
        notes.append(f"Left out {listed(nested)}, whose cells are not single numbers or texts.")
    height = len(columns[0])
    block = (np.column_stack(columns).ravel(), np.full(height, len(columns)), range(height))
    return Table.of_codes(numbers, [block], unit="row", notes=notes)
