"""Matching the rows of an agents table to the agents of a network."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opinion_model.errors import ChoiceNeeded, InputError, counted, listed, nearest, quoted, unknown
from opinion_model.files.csv_out import unguarded
from opinion_model.files.sources import decode, read_bytes
from opinion_model.files.tables.columns import Column, folded
from opinion_model.files.tables.delimited import read_delimited
from opinion_model.files.tables.frames import frame_table, has_named_rows
from opinion_model.files.tables.table import Table
from opinion_model.files.tables.workbooks import is_workbook, read_sheet

_ID_HEADINGS = ("id", "agent", "node", "name", "label")


@dataclass
class AgentTable:
    """``columns`` have a cell for each of the network's agents, then for each ``added`` one."""

    columns: list[Column]
    added: list[str]
    absent: list[str]  # agents without a row
    notes: list[str]


def read_agent_table(settings: Mapping[str, Any]) -> Table:
    """The table, from its headings on."""
    source, decimal = settings["agents"], settings.get("decimal")
    if hasattr(source, "columns"):
        has_ids = {folded(str(x)) for x in source.columns} & {*_ID_HEADINGS}
        return frame_table(
            source, has_named_rows(source) or not (has_ids or "id_column" in settings)
        )
    content = read_bytes(source)
    if is_workbook(content):
        table = read_sheet(content, settings.get("agents_sheet"), "agents_sheet", decimal)[0]
    else:
        text, notes = decode(content, settings.get("encoding"))
        table = read_delimited(text, decimal)
        table.notes.extend(notes)
    known = {*_ID_HEADINGS, folded(settings.get("id_column", "id"))}
    wide = [row for row in range(min(table.height, 20)) if np.count_nonzero(table.codes[row]) > 1]
    headed = [row for row in wide if known & set(map(folded, table.row(row)))]
    if not wide:
        raise InputError("it needs a column of ids and at least one more, such as opinion.")
    return table.rows(slice((headed or wide)[0], None))


def match_agents(
    table: Table, ids: Sequence[str], aliases: Sequence[Column], settings: Mapping[str, Any]
) -> AgentTable:
    headings = table.row(0)
    body = table.body((table.codes != table.codes[0]).any(axis=1))
    if not body.height:
        raise InputError("it has headings but no agents.")
    named = max(k for k, heading in enumerate(headings) if heading) + 1
    for row in np.flatnonzero(body.codes[:, named:].any(axis=1))[:1]:
        raise InputError(
            f"{body.place(row)} has more cells than there are headings: {listed(body.row(row))}. "
            "Put names and numbers that hold the separator in quotes."
        )
    own, agents, notes = _best_match(body, headings, ids, aliases, settings.get("id_column"))
    names, row_of = body.column(own).texts(), dict[int | str, int]()
    for row, (name, agent) in enumerate(zip(names, agents, strict=True)):
        if not name:
            raise InputError(f"{body.place(row)} has no id. Fill it in or remove the row.")
        earlier = row_of.setdefault(name if agent is None else agent, row)
        if earlier != row:
            places = f"{body.place(earlier)} and {body.place(row)}"
            raise InputError(f"the id {quoted(name)} is repeated, on {places}. Keep one.")

    absent = [name for agent, name in enumerate(ids) if agent not in row_of]
    strangers = [key for key in row_of if isinstance(key, str)]
    policy = settings.get("unmatched", "refuse")
    if strangers and (policy == "refuse" or len(absent) == len(ids)):
        first, hint = strangers[0], nearest(strangers[0], absent) or nearest(strangers[0], ids)
        more = f" Nor do {listed(strangers[1:], 5)}." * (len(strangers) > 1)
        raise ChoiceNeeded(
            f"{body.place(row_of[first])}: the id {quoted(first)} matches nobody in the network"
            f"{hint}.{more} Correct the ids, or use --unmatched add or --unmatched skip.",
            "unmatched",
            ["add", "skip"],
        )
    added = strangers if policy == "add" else []
    if strangers:
        done = "Added, without ties," if added else "Skipped"
        notes.append(f"{done} {counted(len(strangers), 'unmatched row')}: {listed(strangers, 4)}.")
    rows = np.array([row_of.get(key, -1) for key in (*range(len(ids)), *added)])
    everybody = [*ids, *added]

    def place(agent: int) -> str:
        line = f"{body.place(rows[agent])}, " if rows[agent] >= 0 else ""
        return f"{line}agent {quoted(everybody[agent])}"

    columns = [
        replace(body.column(k, name), codes=np.append(body.codes[:, k], 0)[rows], place=place)
        for k, name in enumerate(headings)
        if name and k != own
    ]
    return AgentTable(columns, added, absent, table.notes + notes)


def _best_match(
    body: Table,
    headings: list[str],
    ids: Sequence[str],
    aliases: Sequence[Column],
    wanted: str | None,
) -> tuple[int, list[int | None], list[str]]:
    """The id column and each row's agent. Labels stand in only where the ids match nobody."""
    words = [folded(heading) for heading in headings]
    if wanted is not None and folded(wanted) not in words:
        raise unknown("column for --id-column", wanted, headings)
    candidates = [
        words.index(x) for x in ([folded(wanted)] if wanted else _ID_HEADINGS) if x in words
    ]
    namings = [("", list(ids))]
    namings += [(x.name, x.texts()) for x in aliases if folded(x.name) in _ID_HEADINGS]
    for own in candidates or [0]:
        for alias, names in namings:
            position = {name: agent for agent, name in enumerate(names)}
            agents = [_agent(cell, position) for cell in body.column(own).texts()]
            if len(position) == len(names) and any(agent is not None for agent in agents):
                theirs = quoted(alias or "id")
                note = f"Its {quoted(headings[own])} was matched to the nodes' {theirs}."
                return own, agents, [note] * bool(alias or words[own] != "id")
    return (candidates or [0])[0], [None] * body.height, []


def _agent(cell: str, position: Mapping[str, int]) -> int | None:
    if cell in position:
        return position[cell]
    plain = re.sub(r"(?<=\d)[.,]0{1,2}$", "", unguarded(cell))
    spellings = (plain, unicodedata.normalize("NFC", plain), unicodedata.normalize("NFD", plain))
    return next((position[name] for name in spellings if name in position), None)
