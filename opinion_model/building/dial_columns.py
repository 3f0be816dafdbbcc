"""Columns of the agents that give the dials of an agent class."""

from collections.abc import Iterable, Sequence

from opinion_model.basics.errors import InputError, listed, quoted
from opinion_model.core.copies import replaced, spare_of, with_dials
from opinion_model.core.scenario import Scenario, Spare, copied
from opinion_model.files.agent_values import no_longer_unused
from opinion_model.files.tables.columns import Column, folded


def with_unused(spare: Spare, columns: Sequence[Column], strict: bool) -> Spare:
    """A graph's attributes are not ``strict``: text there is taken to mean something else."""
    numbers, faults = dict(spare.numbers), dict(spare.faults)
    seen = set[str]()
    for column in columns:
        name = column.name
        if not column.codes.any() or not (strict or column.is_numeric):
            continue
        numbers.pop(name, None)
        faults.pop(name, None)
        if name in seen:
            faults[name] = f"two columns are called {quoted(name)}. Rename or remove one."
        elif not column.is_numeric:
            faults[name] = f"the column {quoted(name)} holds text, but its dial needs numbers."
        else:
            try:
                numbers[name] = column.numbers()
            except InputError as error:
                faults[name] = str(error)
        seen.add(name)
    return spare._replace(numbers=numbers, faults=faults)


def columns_for(scenario: Scenario, dials: Iterable[str]) -> dict[str, str]:
    """The heading of the column for each dial that has one. Case and spaces do not matter."""
    spare, dials, found = spare_of(scenario), list(dials), {}
    headings = [*spare.numbers, *spare.faults]
    for dial in dials:
        alike = [x for x in headings if folded(x) == folded(dial) and x not in dials]
        fitting = [dial] if dial in headings else alike
        if len(fitting) > 1:
            raise InputError(f"{listed(fitting)} could each give the dial {dial}. Rename one.")
        if fitting and fitting[0] in spare.faults:
            raise InputError(spare.faults[fitting[0]])
        if fitting:
            found[dial] = fitting[0]
    return found


def with_dial_columns(base: Scenario, columns: dict[str, str]) -> Scenario:
    """These columns become part of the network, which is saved with them."""
    numbers = spare_of(base).numbers
    if "noise" in columns and base.noise.any():
        base = replaced(base, noise=0.0)  # it was read as the built-in dial
    result = with_dials(base, {**base.dials, **{dial: numbers[x] for dial, x in columns.items()}})
    return copied(result, notes=tuple(no_longer_unused(x, columns.values()) for x in base.notes))
