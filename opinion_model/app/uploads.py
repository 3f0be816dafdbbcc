"""Files from a visitor: a network, a table of agents, or a scenario.

They stay with the scenario that they gave, so that a choice reads them again, also after Undo.
Files that could not be read wait beside it, and change nothing.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import PurePosixPath
from typing import Any

from opinion_model.app import quotas
from opinion_model.app.candidate_buttons import button_for
from opinion_model.app.file_roles import is_scenario, names_most_of, roles_of
from opinion_model.app.links import visitor_scenario
from opinion_model.app.wire import Message
from opinion_model.basics.errors import ChoiceNeeded, InputError, quoted
from opinion_model.building.loading import Reading
from opinion_model.building.recipe import build, changes_of, without_events
from opinion_model.building.scenario_files import parse_toml
from opinion_model.building.settings import SETTINGS, checked, of_stage, setting_name
from opinion_model.core.copies import replaced
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.display.receipts import Receipt
from opinion_model.files.sources import Upload, decode, naming, read_bytes

_KEPT_BYTES, _KEPT = 2 * quotas.UPLOAD_BYTES, 10
_CALLED = {"network": "ties", "agents": "table of agents"}
_OTHER = {"network": "agents", "agents": "network"}
_OF_RUNS = ("model", "rule", "dials", "seed", "tolerance", "events")


@dataclass(frozen=True)
class Brought:
    files: Mapping[str, Upload] = field(default_factory=dict)  # by role
    options: Mapping[str, Any] = field(default_factory=dict)
    under: Scenario | None = None  # the network of a table that came without one
    notes: tuple[str, ...] = ()
    report: Message = field(default_factory=dict)

    @property
    def size(self) -> int:
        return sum(len(file.content) for file in self.files.values())

    def noting(self, *notes: str) -> "Brought":
        return replace(self, notes=(*self.notes, *notes))

    def without(self, role: str) -> "Brought":
        """And without the options that were about that file alone."""
        files = {name: file for name, file in self.files.items() if name != role}
        of_table = of_stage(self.options, "agents")
        if role == "agents":
            kept = {k: x for k, x in self.options.items() if k not in of_table and files}
        else:
            kept = of_table if role in self.files else dict(self.options)
        return replace(self, files=files, options=kept)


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
        read = self._read.get(_origin(current), Brought(under=recipe_of(current).base))
        held = replace(self._waiting.get(_origin(current), read), notes=())
        if not files:
            return self._try(replace(held, options=options), read, current)
        roles = roles_of(files, slot)
        if "network" not in roles and held.report.get("is_unreadable"):
            held = replace(read, notes=())
        for role, file in roles.items():
            # A file that comes again has been corrected, and is read as before.
            is_again = role in held.files and held.files[role].name == file.name
            held = held if is_again else held.without(role)
            held = replace(held, files={**held.files, role: file})
            if len(files) == 2 or role != (slot or "network"):
                held = held.noting(f"Took {quoted(file.name)} for the {_CALLED[role]}.")
        table = held.files.get("agents")
        if table and "agents" not in roles and table is read.files.get("agents"):
            # It was for the network before, and stays only if it fits this one too.
            with_it = held.noting(f"Kept {quoted(table.name)} as the table of agents.")
            if not is_scenario(roles["network"]) and not _fails_on_table(with_it):
                return self._try(with_it, read, current)
            held = held.without("agents").noting(f"Left out the earlier {quoted(table.name)}.")
        return self._try(held, read, current)

    def swap(self, current: Scenario) -> Scenario | None:
        """Takes the ties for the table of agents, and the table for the ties."""
        read = self._read.get(_origin(current), Brought(under=recipe_of(current).base))
        held = self._waiting.get(_origin(current), read)
        files = {_OTHER[role]: file for role, file in held.files.items()}
        if len(new := [x for x in files.values() if x not in read.files.values()]) == 1:
            files = {**read.files, **{role: x for role, x in files.items() if x in new}}
        return self._try(Brought(files, {}, held.under), read, current)

    def forget(self, current: Scenario) -> Scenario | None:
        """The files that wait, or else the table of agents."""
        read = self._read.get(_origin(current))
        if self._waiting.pop(_origin(current), None) or read is None:
            return None
        return self._try(replace(read.without("agents"), notes=()), read, current)

    def _try(self, brought: Brought, read: Brought, current: Scenario) -> Scenario | None:
        """``read`` is what gave the scenario on screen."""
        _check_size(brought.size)
        network, before = brought.files.get("network"), read.files.get("network")
        is_same = not network or bool(before and before.name == network.name)
        is_same &= not (network and is_scenario(network) and network is not before)
        scenario, reading, report = _read(brought)
        if scenario is None and is_same and current.ids != recipe_of(current).base.ids:
            # The table may be of the agents as they stand after the visitor's edits.
            edited = replace(brought.without("network"), under=_settled(current))
            if "agents" in edited.files and (found := _read(edited))[0] is not None:
                brought, (scenario, reading, report), current = edited, found, _settled(current)
        if scenario is not None and is_same:
            scenario, notes = _as_set(recipe_of(scenario).base, current, reading.filled)
            brought = brought.noting(*notes)
        table = brought.files.get("agents")
        if scenario is None and table and not network and not names_most_of(table, current.ids):
            report = {"choices": {}}
            waits = "is not about the agents on screen, so drop the file with their ties next."
            brought = brought.noting(f"{quoted(table.name)} {waits}")
        report |= {
            "number": next(self._numbers),
            "files": {role: file.name for role, file in brought.files.items()},
            "options": brought.options,
            "notes": [*brought.notes, *report.get("notes", ())],
            "is_read": scenario is not None,
            "is_guessed": any(x.startswith("Took ") for x in brought.notes),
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


def _settled(scenario: Scenario) -> Scenario:
    """As a network of its own, with its edits made for good."""
    kept = {name: x for name, x in changes_of(scenario).items() if name in _OF_RUNS}
    return build(kept, replaced(without_events(scenario)))


def _as_set(read: Scenario, current: Scenario, filled: set[str]) -> tuple[Scenario, list[str]]:
    """With the dials, edits and events on screen, but for what the files now give."""
    settings = changes_of(current, filled)
    notes = []
    if lost := [x for x in sorted(filled) if changes_of(current, [x]) != changes_of(current)]:
        notes.append(
            f"The files replace what was set here of: {', '.join(lost).replace('_', ' ')}."
        )
    for left_out in ((), ("events",), ("events", "edits")):
        with suppress(InputError):
            scenario = build({k: x for k, x in settings.items() if k not in left_out}, read)
            gone = " and ".join(name for name in left_out if settings.get(name))
            return scenario, notes + [f"Your {gone} no longer fit. Undo brings them back."] * bool(
                gone
            )
    return read, ["Your dials and edits no longer fit. Undo brings them back."]


def _fails_on_table(brought: Brought) -> bool:
    scenario, reading, _ = _read(brought)
    return scenario is None and bool(reading.accounts)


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
        scenario = reading.scenario(start and recipe_of(start).base) if sources else start
        if sources and start is not None and scenario is not None:
            scenario = _as_set(scenario, start, reading.filled)[0]  # a scenario file's own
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
