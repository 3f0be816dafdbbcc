"""Students' hand-ins, merged into one table. Nothing in one is trusted: puzzles are scored anew."""

import base64
import html
import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from opinion_model.advice.levers import with_edits
from opinion_model.app.lessons import Lesson
from opinion_model.basics.errors import InputError, listed, whole_number
from opinion_model.building.edits import checked_edit
from opinion_model.files.sources import decode

FORMAT, FORMAT_VERSION = "opinion-model hand-in", 1
_LARGEST = 1_000_000  # bytes; a hand-in has a few thousand
_MOST_MOVES = 20
_BEGIN, _END = "BEGINOPINIONMODELHANDIN", "ENDOPINIONMODELHANDIN"  # without their spaces
Row = dict[str, Any]


class Collected(NamedTuple):
    rows: list[Row]  # all with the same columns
    skipped: list[str]  # each file's name, and why


def collect(paths: Sequence[Path], course: Sequence[Lesson]) -> Collected:
    rows: dict[str, Row] = {}
    skipped = []
    for name, read in (x for path in paths for file in _files(path) for x in _pasted(*file)):
        try:
            hand_in = _parsed(read())
            row = {"name": hand_in["name"].strip(), "file": name, **_marked(hand_in, course)}
        except InputError as error:
            skipped.append(f"{name}: {error}")
            continue
        made = hand_in.pop("made", None)
        row["made"] = made[:40] if isinstance(made, str) else None
        first = rows.setdefault(json.dumps(hand_in, sort_keys=True), row)
        if first is not row:
            skipped.append(f"{name}: it is a copy of {first['file']}.")
    times = Counter(row["name"].casefold() for row in rows.values())
    for row in rows.values():
        if times[row["name"].casefold()] > 1:
            row["notes"].append("Another hand-in has this name.")
        row["notes"] = " ".join(row["notes"])
    ours = [column for k, lesson in enumerate(course, 1) for column in _columns(k, lesson)]
    used = dict.fromkeys(column for row in rows.values() for column in row)
    first_columns = ["name", "file", "made", "puzzles_solved", *(x for x in ours if x in used)]
    columns = [*dict.fromkeys([*first_columns, *(x for x in used if x != "notes")]), "notes"]
    ordered = sorted(rows.values(), key=lambda row: (row["name"].casefold(), row["made"] or ""))
    return Collected([{x: row.get(x) for x in columns} for row in ordered], skipped)


def _is_hidden(name: str) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in PurePath(name).parts)


def _files(path: Path) -> Iterator[tuple[str, Callable[[], bytes]]]:
    """Each file's name, and a way to read it."""
    if not path.exists():
        raise InputError(f"there is no file or folder {path}.")
    if path.is_dir():
        for inner in sorted(path.rglob("*")):
            if inner.is_file() and not _is_hidden(str(inner.relative_to(path))):
                yield from _files(inner)
    elif path.suffix.lower() == ".zip" and (archive := _opened(path)):
        yield from _entries(archive, str(path), may_nest=True)
    else:
        yield str(path), partial(_read, partial(path.open, "rb"))


def _entries(
    archive: zipfile.ZipFile, name: str, may_nest: bool
) -> Iterator[tuple[str, Callable[[], bytes]]]:
    """A site's archive may hold a student's own, but no deeper one is opened."""
    with archive:
        for entry in archive.infolist():
            if entry.is_dir() or _is_hidden(entry.filename):
                continue
            place, read = f"{name}/{entry.filename}", partial(_unzipped, archive, entry)
            inner = None
            if may_nest and entry.filename.lower().endswith(".zip"):
                with suppress(InputError):
                    inner = _opened(io.BytesIO(read()))
            yield from _entries(inner, place, may_nest=False) if inner else [(place, read)]


def _opened(source: Path | io.BytesIO) -> zipfile.ZipFile | None:
    try:
        return zipfile.ZipFile(source)
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return None


def _unzipped(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    # zipfile unpacks the other methods with no bound on their size.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is packed in an unusual way. Unpack the archive.")
    return _read(partial(archive.open, entry))


def _read(opening: Callable[[], Any]) -> bytes:
    try:
        with opening() as file:
            content: bytes = file.read(_LARGEST + 1)
    except Exception as error:  # zipfile raises many kinds for a damaged file
        raise InputError(f"it cannot be read ({str(error)[:100]}).") from None
    if len(content) > _LARGEST:
        raise InputError("it is far too large to be a hand-in.")
    return content


def _pasted(name: str, read: Callable[[], bytes]) -> Iterator[tuple[str, Callable[[], bytes]]]:
    """Each hand-in that was pasted into this file as text, or else the file itself."""
    text, read = "", cache(read)
    with suppress(InputError):  # it is raised again by whoever reads the file
        text = decode(read(), has_option=False)[0]
    # Course sites wrap it in tags, and mail in marks of quotation.
    bare = re.sub(r"[\s>]+", "", html.unescape(re.sub(r"</?\w[^<>]*>", "", text)))
    found = [] if f'"{FORMAT}"' in text else bare.split(_BEGIN)[1:]
    for number, block in enumerate(found, 1):
        yield f"{name}, text {number}" if len(found) > 1 else name, partial(_decoded, block)
    if not found:
        yield name, read


def _decoded(block: str) -> bytes:
    letters, end, _ = block.partition(_END)
    with suppress(ValueError):
        if end:
            return base64.b64decode(letters, validate=True)
    raise InputError("its pasted text is cut short or damaged. Ask for all of it.")


def _parsed(content: bytes) -> dict[str, Any]:
    try:
        hand_in = json.loads(decode(content, has_option=False)[0])
    except (ValueError, RecursionError):
        hand_in = None
    if not isinstance(hand_in, dict) or hand_in.get("format") != FORMAT:
        raise InputError("it is not a hand-in, or it is damaged.")
    if whole_number("format_version", hand_in.get("format_version"), 1) > FORMAT_VERSION:
        raise InputError("it is from a newer opinion-model. Upgrade to read it.")
    entries = hand_in.get("lessons")
    if not (isinstance(hand_in.get("name"), str) and isinstance(entries, list)):
        raise InputError("it is damaged: it lacks a name or its lessons.")
    kinds = {"number": int, "title": str, "guess": str, "sentence": str, "moves": list}
    for entry in entries:
        is_whole = isinstance(entry, dict) and "title" in entry
        if not is_whole or any(not isinstance(entry[x], kinds[x]) for x in kinds if x in entry):
            raise InputError("it is damaged: one of its lessons cannot be read.")
    return hand_in


def _columns(number: int, lesson: Lesson) -> list[str]:
    if lesson.is_puzzle:
        return [f"puzzle_{number}_{x}" for x in ("moves", "figure", "solved", "sentence")]
    return [f"lesson_{number}_{x}" for x in ("guess", "answer", "sentence", "read_as")]


def _number_of(entry: dict[str, Any], course: Sequence[Lesson]) -> int | None:
    """By its title, since lessons may have been added or left out."""
    numbers = [k for k, lesson in enumerate(course, 1) if lesson.title == entry["title"]]
    return entry["number"] if entry.get("number") in numbers else next(iter(numbers), None)


def _marked(hand_in: dict[str, Any], course: Sequence[Lesson]) -> Row:
    row, notes, strange = Row(), [], []
    for entry in hand_in["lessons"]:
        number = _number_of(entry, course)
        if number is None:
            strange.append(entry["title"])
            kept = [x for x in ("guess", "sentence") if x in entry]
            row |= {f"{entry['title'][:60]}: {x}": entry[x] for x in kept}
            continue
        lesson = course[number - 1]
        if lesson.is_puzzle:
            cells = _scored(lesson, entry.get("moves", []))
            notes += [f"The moves of puzzle {number} are not allowed."] if cells[1] is None else []
        else:
            cells = [entry.get("guess"), lesson.view["answer"]]
        cells += [entry.get("sentence"), *([] if lesson.is_puzzle else [_read_as(entry)])]
        row |= zip(_columns(number, lesson), cells, strict=True)
    if strange and len(strange) == len(hand_in["lessons"]):
        raise InputError(f"it is from another course, with {listed(strange, 2)}. See --lessons.")
    notes += [f"Not in this course: {listed(strange)}; see --lessons."] if strange else []
    return {"puzzles_solved": sum(x is True for x in row.values()), **row, "notes": notes}


def _read_as(entry: dict[str, Any]) -> float | None:
    """The number that the page took a guess for. It is left unsaid of a plain number."""
    number: Any = entry.get("read_as")
    if type(number) in (float, int):
        return number if abs(number) < 1e300 else None
    guess = entry.get("guess", "")
    return float(guess) if re.fullmatch(r"-?[0-9]*\.?[0-9]+", guess) else None


def _scored(lesson: Lesson, moves: list[Any]) -> list[Any]:
    """The moves in words, their figure, and whether they solve it."""
    try:
        edits = [checked_edit(move) for move in moves[: _MOST_MOVES + 1]]
        status = lesson.puzzle.status(with_edits(lesson.first_scenario, *edits))
    except InputError:
        status = None
    if status is None:
        return [None, None, False]
    names = dict(lesson.view["scenarios"][0]["people"])
    ends = (edit.get("tie") or edit.get("cut") or [edit["set"]] for edit in status["moves"])
    text = ", ".join(" & ".join(names.get(agent, agent) for agent in each) for each in ends)
    return [text, status["figure"], status["solved"]]
