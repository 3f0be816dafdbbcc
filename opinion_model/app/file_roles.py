"""Whether a dropped file holds ties, or a table of agents."""

import re
from collections.abc import Sequence
from enum import IntEnum

from opinion_model.basics.errors import ChoiceNeeded, InputError, quoted
from opinion_model.building.networks import read_network
from opinion_model.files.agent_ids import ID_HEADINGS
from opinion_model.files.agent_tables import read_agent_table
from opinion_model.files.agent_values import find_column
from opinion_model.files.networks.headings import id_rank
from opinion_model.files.sources import Upload
from opinion_model.files.tables.columns import Column, folded

# What the readers of ties say of a table whose columns name different kinds of thing.
_OF_TWO_KINDS = re.compile("table of agents|two-mode|share no name")


class Looks(IntEnum):
    """The higher, the more like a table of agents."""

    TIES = 0
    UNCLEAR = 1
    PROBABLY_AGENTS = 2
    AGENTS = 3


def is_scenario(file: Upload) -> bool:
    return file.name.lower().endswith(".toml")


def columns_in(file: Upload, ids: Sequence[str] = ()) -> list[Column]:
    """Empty, if it is not a table."""
    try:
        table = read_agent_table({"agents": file}, ids)
        body = table.body(table.codes.any(axis=1) & (table.codes != table.codes[0]).any(axis=1))
        return [body.column(k, name) for k, name in enumerate(table.row(0))]
    except InputError:
        return []


def names_most_of(file: Upload, ids: Sequence[str]) -> bool:
    columns = (x for x in columns_in(file, ids) if not find_column([x], "opinion"))
    return any(2 * len({*x.texts()} & {*ids}) >= len(ids) for x in columns)


def has_rounds(file: Upload) -> bool:
    names = {folded(x.name) for x in columns_in(file)}
    return bool(names & {"round", "round1"})


def _is_distinct(column: Column) -> bool:
    texts = [x for x in column.texts() if x]
    return len(set(texts)) == len(texts) > 1


def _is_ids_beside_numbers(columns: Sequence[Column]) -> bool:
    """Numbered people with an answer each also read as an edge list."""
    if len(columns) != 2 or not _is_distinct(columns[0]) or not columns[1].is_numeric:
        return False
    ids, answers = ({*x.texts()} - {""} for x in columns)
    is_scale = folded(columns[0].name) in ID_HEADINGS and 2 * len(answers) <= len(ids)
    return is_scale or (
        any(not x.isdigit() for x in answers) and 2 * len(answers & ids) < len(answers)
    )


def looks_of(file: Upload) -> Looks:
    if is_scenario(file) or not (columns := columns_in(file)):
        return Looks.TIES
    has_opinions = any(find_column([x], "opinion") for x in columns)
    if not (has_opinions or any(map(_is_distinct, columns))):
        return Looks.TIES  # no row is one agent's
    try:
        ties = read_network({"network": file})[0]
    except InputError as refusal:
        ways = refusal.candidates if isinstance(refusal, ChoiceNeeded) else []
        if _OF_TWO_KINDS.search(refusal.args[0]):
            return Looks.AGENTS if has_opinions and not ways else Looks.PROBABLY_AGENTS
        has_ids = any(_is_distinct(x) and id_rank(x.name) < 2 for x in columns)
        is_forced = all("ends" in x.settings for x in ways)  # any two columns can be made ends
        is_table = is_forced and (has_ids if ways else has_opinions)
        return Looks.PROBABLY_AGENTS if is_table else Looks.UNCLEAR
    return Looks.PROBABLY_AGENTS if ties.ends and _is_ids_beside_numbers(columns) else Looks.TIES


def roles_of(files: Sequence[Upload], slot: str) -> dict[str, Upload]:
    """``slot`` is where one file was put, if anywhere. Only plain evidence overrules that."""
    if len(files) > 2:
        raise InputError("drop a network, and at most a table of agents with it.")
    looks = [looks_of(file) for file in files]
    if len(files) == 2:
        names = " and ".join(quoted(file.name) for file in files)
        if min(looks) is Looks.AGENTS:
            raise InputError(
                f"{names} both hold opinions, and no ties. Drop one, with its network."
            )
        if looks[0] == looks[1]:
            raise InputError(
                f"it is not clear which of {names} holds the ties. Choose one under --network, and "
                "the other under --agents."
            )
        return dict(
            zip(("network", "agents"), files if looks[0] < looks[1] else files[::-1], strict=True)
        )
    [file], [look] = files, looks
    if slot == "agents":  # a survey may hold both
        is_table = look > Looks.TIES or any(
            _is_distinct(x) and folded(x.name) not in ("source", "target", "from", "to")
            for x in ([] if is_scenario(file) else columns_in(file)[:30])
        )
    else:
        is_table = look >= (Looks.AGENTS if slot else Looks.PROBABLY_AGENTS)
    return {"agents" if is_table else "network": file}
