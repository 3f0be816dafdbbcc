"""Files from a visitor: a network, a table of agents, or a scenario.

They stay with the scenario that they gave, so that a choice reads them again, also after Undo.
Files that could not be read wait beside it, and change nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import PurePosixPath
from typing import Any

from opinion_model.app import quotas
from opinion_model.app.candidate_buttons import button_for
from opinion_model.app.carrying import are_the_same_people, as_set, carried_over, settled
from opinion_model.app.file_roles import (
    columns_in,
    has_rounds,
    is_scenario,
    names_most_of,
    roles_of,
)
from opinion_model.app.links import visitor_scenario
from opinion_model.app.wire import Message
from opinion_model.basics.errors import ChoiceNeeded, InputError, quoted
from opinion_model.building.loading import Reading
from opinion_model.building.scenario_files import parse_toml
from opinion_model.building.settings import SETTINGS, checked, of_stage, setting_name
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.display.receipts import Receipt
from opinion_model.files.sources import Upload, decode, naming, read_bytes
from opinion_model.files.tables.columns import folded

_KEPT_BYTES, _KEPT = 2 * quotas.UPLOAD_BYTES, 10
_CALLED = {"network": "ties", "agents": "table of agents"}
_OTHER = {"network": "agents", "agents": "network"}


@dataclass(frozen=True)
class Brought:
    files: Mapping[str, Upload] = field(default_factory=dict)  # by role
    options: Mapping[str, Any] = field(default_factory=dict)
    under: Scenario | None = None  # the network of a table that came without one
    notes: tuple[str, ...] = ()
    is_guessed: bool = False  # which file is which
    is_table_paired: bool = False  # the first to come for this network, and so no other's
    report: Message = field(default_factory=dict)

    @property
    def size(self) -> int:
        return sum(len(file.content) for file in self.files.values())

    def noting(self, *notes: str) -> "Brought":
        return replace(self, notes=(*self.notes, *notes))

    def having(self, role: str, file: Upload) -> "Brought":
        """A file that comes again is read as before. But leave to drop agents was for the faults
        that it had, and whoever brings it unchanged may want another part of it."""
        before = self.files.get(role)
        kept = self if before and before.name == file.name else self.without(role)
        asked_anew: tuple[str, ...] = ()
        if before and before is not file:
            asked_anew = ("where",) if before == file else ("unmatched", "no_opinion")
        options = {name: x for name, x in kept.options.items() if name not in asked_anew}
        return replace(kept, files={**kept.files, role: file}, options=options)

    def without(self, role: str) -> "Brought":
        """And without the options that were about that file alone."""
        files = {name: file for name, file in self.files.items() if name != role}
        of_table = of_stage(self.options, "agents")
        if role == "agents":
            kept = {k: x for k, x in self.options.items() if k not in of_table and files}
        else:
            kept = of_table if role in self.files else dict(self.options)
        if "where" in self.options and self.files.keys() == _CALLED.keys():
            kept.pop("where", None)
            if conditions := self._conditions(on_table=role == "network"):
                kept["where"] = conditions
        return replace(self, files=files, options=kept)

    def _conditions(self, on_table: bool) -> list[str]:
        """Those of `where` that name a column of the table, or else the others."""
        given = self.options["where"]
        names = {folded(x.name) for x in columns_in(self.files["agents"])}
        conditions = [given] if isinstance(given, str) else given
        return [x for x in conditions if (folded(x.partition("=")[0]) in names) == on_table]


def _origin(scenario: Scenario) -> int:
    """The same for all that were made from one reading."""
    base = recipe_of(scenario).base
    arrays = base.opinions, base.speakers, base.listeners, base.weight, base.listen, base.leaders
    return hash((base.name, base.ids, base.notes, *(x.tobytes() for x in arrays)))


class Uploads:
    def __init__(self) -> None:
        self._read: dict[int, Brought] = {}  # by origin
        self._waiting: dict[int, Brought] = {}  # at most one
        self._numbers = count(1)

    def view(self, scenario: Scenario) -> Message | None:
        """Of the files that go with it."""
        if not (self._read or self._waiting):
            return None
        brought = (self._read | self._waiting).get(_origin(scenario))
        return brought.report if brought else None

    def take(
        self, files: Sequence[Upload], slot: str, options: Mapping[str, Any], current: Scenario
    ) -> Scenario | None:
        """New files, or else new options. None if the scenario stays as it is."""
        _check_options(options)
        _check_size(sum(len(file.content) for file in files))
        read, held = self._of(current)
        if not files:
            return self._try(replace(held, options=options), current)
        roles = roles_of(files, slot)
        if "network" not in roles and held.report.get("is_unreadable"):
            held = read
        for role, file in roles.items():
            held = held.having(role, file)
            if len(files) == 2 or role != (slot or "network"):
                held = replace(held, is_guessed=True)
                held = held.noting(f"Took {quoted(file.name)} for the {_CALLED[role]}.")
        if "agents" not in roles:
            return self._try(_with_earlier_table(held, read, current), current)
        is_paired = "network" in roles or ("network" in held.files and "agents" not in read.files)
        return self._try(replace(held, is_table_paired=is_paired), current)

    def swap(self, current: Scenario) -> Scenario | None:
        """Takes the ties for the table of agents, and the table for the ties."""
        read, held = self._of(current)
        files = {_OTHER[role]: file for role, file in held.files.items()}
        if len(new := [x for x in files.values() if x not in read.files.values()]) == 1:
            files = {**read.files, **{role: x for role, x in files.items() if x in new}}
        return self._try(Brought(files, {}, held.under), current)

    def leave_out_table(self, current: Scenario) -> Scenario | None:
        return self._try(self._of(current)[1].without("agents"), current)

    def forget_waiting(self) -> None:
        self._waiting = {}

    def _of(self, current: Scenario) -> tuple[Brought, Brought]:
        """What gave the scenario on screen; and what waits, or else the same."""
        read = self._read.get(_origin(current), Brought(under=recipe_of(current).base))
        held = self._waiting.get(_origin(current), read)
        return replace(read, notes=(), is_guessed=False), replace(held, notes=(), is_guessed=False)

    def _try(self, brought: Brought, current: Scenario) -> Scenario | None:
        _check_size(brought.size)
        network, table = brought.files.get("network"), brought.files.get("agents")
        is_new = network is not None and network is not self._of(current)[0].files.get("network")
        scenario, reading, report = _read(brought)
        if scenario is None and table and not is_new and current.ids != recipe_of(current).base.ids:
            # The table may be of the agents as they stand after the visitor's edits.
            edited = replace(brought.without("network"), under=settled(current))
            if (found := _read(edited))[0] is not None:
                brought, (scenario, reading, report), current = edited, found, settled(current)
        if scenario is None:
            if table and not is_new and not names_most_of(table, current.ids):
                report = report if network else {"choices": {}}
                brought = brought.noting(
                    f"{quoted(table.name)} is not about the agents on screen.",
                    "If its ties are in another file, drop that next.",
                )
            if any(map(has_rounds, brought.files.values())):
                brought = brought.noting(
                    "To fit the model to answers in rounds, drop them under Fit."
                )
        elif not (is_new and network and is_scenario(network)):
            scenario, notes = carried_over(scenario, current, reading.filled, is_new)
            brought = brought.noting(*notes)
        report |= {
            "number": next(self._numbers),
            "files": {role: file.name for role, file in brought.files.items()},
            "options": brought.options,
            "notes": [*brought.notes, *report.get("notes", ())],
            "is_read": scenario is not None,
            "is_guessed": brought.is_guessed,
        }
        brought = replace(brought, report=report)
        self._waiting = {_origin(current): brought} if scenario is None else {}
        if scenario is not None:
            self._read.pop(_origin(scenario), None)
            self._read[_origin(scenario)] = brought
            while len(self._read) > _KEPT or self._size > _KEPT_BYTES:
                del self._read[next(iter(self._read))]
        return scenario

    @property
    def _size(self) -> int:
        files = {id(x): x for each in self._read.values() for x in each.files.values()}
        return sum(len(file.content) for file in files.values())


def _check_size(size: int) -> None:
    if size > quotas.UPLOAD_BYTES:
        raise InputError(f"the page takes files of up to {quotas.UPLOAD_BYTES // 10**6} MB in all.")


def _check_options(options: Mapping[str, Any]) -> None:
    for key in options:
        name = setting_name(key)
        is_about_files = name == "within" or SETTINGS[name].stage in ("network", "agents")
        if name == "agents" or not is_about_files:
            raise InputError(f"{quoted(key)} is not a way of reading a file.")


def _with_earlier_table(held: Brought, read: Brought, current: Scenario) -> Brought:
    """A new network keeps the table that waits, or the one before, if that is about its agents."""
    tables = {id(x.files["agents"]): x for x in (held, read) if "agents" in x.files}
    if not tables or is_scenario(held.files["network"]):
        return held.without("agents")
    alone = _read(held.without("agents"))[0]
    for earlier in tables.values():
        table = earlier.files["agents"]
        with_it = replace(held.having("agents", table), is_table_paired=True)
        if table is read.files.get("agents") and read.is_table_paired:
            is_theirs = alone is not None and are_the_same_people(alone, current)
        else:
            is_theirs = alone is None or names_most_of(table, alone.ids)
            is_theirs = is_theirs or _read(with_it)[0] is not None
        if is_theirs:
            return with_it.noting(f"Kept {quoted(table.name)} as the table of agents.")
        held = held.noting(
            f"Left out {quoted(table.name)}; if it is about these agents, drop it again."
        )
    return held.without("agents")


def _read(brought: Brought) -> tuple[Scenario | None, Reading, Message]:
    """The scenario, unless reading failed; and what was understood, with the choices to offer."""
    sources, start = dict(brought.files), brought.under
    reading, scenario, report = Reading({}), None, Message()
    try:
        if "network" in sources:
            start = (
                _scenario_file(sources.pop("network")) if is_scenario(sources["network"]) else None
            )
        reading = Reading(checked({**brought.options, **sources}))
        if start is None:
            scenario = reading.scenario(None)
        elif sources:  # a scenario file's own settings hold under a table too
            scenario = as_set(reading.scenario(recipe_of(start).base), start, reading.filled)[0]
        else:
            scenario = start
    except InputError as error:
        report["problem"] = error.args[0]
        if isinstance(error, ChoiceNeeded):
            report["candidates"] = [button_for(x, reading.settings) for x in error.candidates]
            if error.setting:
                reading.choices[error.setting] = error.choices
        else:
            report["is_unreadable"] = start is None and not reading.accounts
    report |= {"choices": reading.choices, "categories": list(reading.categories.items())}
    if scenario is None:
        report["notes"] = [x.opening for x in reading.accounts[:1] if "network" in sources]
    elif sources:
        receipt = Receipt(scenario)
        report["receipt"] = {"doubts": receipt.doubts, "sections": receipt.to_dict()["sections"]}
    elif brought.files:
        report["notes"] = [f"Opened the scenario {scenario.name}."]
    return scenario, reading, report


def _scenario_file(file: Upload) -> Scenario:
    with naming(file.name):
        document = parse_toml(decode(read_bytes(file), has_option=False)[0])
        return visitor_scenario(document, PurePosixPath(file.name).stem)
