"""Lessons: TOML files whose texts hold placeholders, such as {main.mean}, that are computed."""

import hashlib
import os
import re
import shutil
import sys
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from opinion_model.app.lessons.controls import controls_by_stage, stage_number
from opinion_model.app.lessons.figures import NAMES, OF_FIRST_RUN, ON_CHARTS, Figures
from opinion_model.app.lessons.puzzles import Puzzle
from opinion_model.basics.errors import InputError, unknown, whole_number
from opinion_model.building.recipe import changed
from opinion_model.building.scenario_files import parse_toml, scenario_from_document
from opinion_model.core.scenario import Scenario
from opinion_model.files.sources import decode, naming, read_bytes

FORMAT_VERSION = 1
_TEXTS = ("guess", "run", "compare", "explain", "answer")
_PUZZLE_TEXTS = ("task", "explain")
_KEYS = ("format_version", "title", "unit", "people", "scenarios", "ask", "controls")
_ANSWER_UNITS = {"crowd_size": "people", "acting": "people", "like_minded": "out of 100"}
# Figures that are a model's headline. A lesson that asks for one charts it.
_OF_HEADLINES = ("acting", "like_minded")
_OURS = Path(__file__).parent


class Lesson:
    def __init__(self, path: Path) -> None:
        self._name = str(path)
        self.course = _course_of(path.parent)
        with naming(self._name):
            text, self.notes = decode(read_bytes(path), has_option=False)
            self._document = document = parse_toml(text)
            self._texts: tuple[str, ...] = _PUZZLE_TEXTS if "puzzle" in document else _TEXTS
            self._texts += ("ask",) if "ask" in document else ()
            _check(document, self._texts)
            self._controls = controls_by_stage(document.get("controls"), self.is_puzzle)
            self.title: str = document["title"]
            self.scenarios: dict[str, Scenario] = {}
            self._parts: list[dict[str, Any]] = []
            for name, table in document["scenarios"].items():
                label = str(table.pop("label", name))
                people = table.pop("people", document.get("people"))
                stage = stage_number(table.pop("stage", None), self.is_puzzle)
                scenario = scenario_from_document(table, path.parent, label)
                quoted = self._quoted(name)
                is_of_a_run = any(figure in OF_FIRST_RUN for figure, _ in quoted)
                if is_of_a_run and scenario.seed is None:  # or the page would play another
                    scenario = changed(scenario, seed=0)
                self.scenarios[name] = scenario
                followed = [x for figure, x in quoted if x and figure in ON_CHARTS]
                self._parts.append(
                    {"name": name, "label": label, "stage": stage, "is_of_a_run": is_of_a_run}
                    | {"people": self._people(name, people), "followed": [*dict.fromkeys(followed)]}
                )
        self.first_scenario = next(iter(self.scenarios.values()))

    def _quoted(self, scenario: str, *stages: str) -> list[tuple[str, str]]:
        """Each figure that their texts give of it, with what stands in its brackets."""
        texts = " ".join(self._document.get(key, "") for key in stages or self._texts)
        found = re.findall(rf"{{\s*{re.escape(scenario)}\.(\w+)(?:\[([^{{}}]+)\])?\s*}}", texts)
        return list(dict.fromkeys(found))

    def _people(self, scenario: str, people: Any) -> list[tuple[str, str]]:
        """Ids with their names. Without a table, those whom a placeholder is about."""
        if people is None:
            return [(x, x) for figure, x in self._quoted(scenario) if x and figure != "share"]
        if not isinstance(people, dict):
            raise InputError('people must give ids their names, as in people = { 1 = "Ana" }.')
        for agent in people:
            self.scenarios[scenario].index(agent)
        return [(agent, str(name)) for agent, name in people.items()]

    @property
    def is_puzzle(self) -> bool:
        return "puzzle" in self._document

    @cached_property
    def puzzle(self) -> Puzzle:
        return Puzzle(self._document["puzzle"], self.first_scenario)

    @cached_property
    def view(self) -> dict[str, Any]:
        """The lesson with every number filled in."""
        figures = {name: Figures(scenario) for name, scenario in self.scenarios.items()}

        def computed(match: re.Match[str]) -> str:
            name, _, figure = match[1].strip().partition(".")
            if name not in figures:
                raise unknown("scenario in a placeholder", name, figures)
            return figures[name].text(figure)

        with naming(self._name):
            written = {key: self._document[key].strip() for key in self._texts}
            texts = {key: re.sub(r"\{([^{}]*)\}", computed, text) for key, text in written.items()}
            puzzle = self.puzzle.view if self.is_puzzle else None
        asked = re.fullmatch(r"\{(.+?)\.(\w+)(\[.*\])?\}", self._document.get("answer", "").strip())
        kinds = dict.fromkeys(("mean", "end", "average_outcome"), "opinion") | {"sd": "miss"}
        unit, figure = str(self._document.get("unit", "")), asked[2] if asked else None
        own_unit = unit if figure is None or figure in kinds else ""
        return {
            "title": self.title,
            "course": self.course,
            "controls": self._controls,
            "unit": unit,
            "answer_unit": _ANSWER_UNITS.get(figure or "", own_unit),
            "scenarios": [x | {"told": self._told(x, figures[x["name"]])} for x in self._parts],
            "asks": asked and {"part": asked[1], "kind": kinds.get(asked[2])},
            "possible": asked and figures[asked[1]].limits(asked[2]),
            "puzzle": puzzle,
            "shows_headline": figure in _OF_HEADLINES,
            **texts,
        }

    def _told(self, part: dict[str, Any], figures: Figures) -> dict[str, list[tuple[str, str]]]:
        """By stage: the name and text of each figure that no chart has."""
        people, told = dict(part["people"]), {}
        for stage, keys in {"compare": ("answer", "compare"), "explain": ("explain",)}.items():
            told[stage] = [
                (
                    NAMES[figure].format(people.get(x, x)),
                    figures.text(f"{figure}[{x}]" if x else figure),
                )
                for figure, x in self._quoted(part["name"], *keys)
                if figure in NAMES
            ]
        return told

    def standing(self, scenario: Scenario) -> dict[str, Any]:
        """Which of its scenarios this is, if any; and how far a puzzle has got."""
        status = self.puzzle.status(scenario) if self.is_puzzle else None
        names = (name for name, own in self.scenarios.items() if status or own == scenario)
        return {"part": next(names, None), "puzzle": status}


def _check(document: dict[str, Any], texts: tuple[str, ...]) -> None:
    if whole_number("format_version", document.get("format_version", 1), 1) > FORMAT_VERSION:
        raise InputError("it is from a newer opinion-model. Upgrade to open it.")
    for key in document.keys() - {*_KEYS, *texts, "puzzle"}:
        raise unknown("key", key, (*_KEYS, *texts))
    for key in ("title", *texts):
        if not isinstance(document.get(key), str):
            raise InputError(f'a lesson needs a text called {key}, such as {key} = "…".')
    tables = document.get("scenarios")
    are_tables = isinstance(tables, dict) and all(isinstance(x, dict) for x in tables.values())
    if not (are_tables and tables):
        raise InputError("a lesson needs a scenario, in a table such as [scenarios.main].")


def _course_of(folder: Path) -> str:
    """What browsers file progress under. It outlasts any edit to the lessons."""
    if folder == _OURS:
        return "built-in"
    return hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:12]


def _visible_in(folder: Path) -> list[Path]:
    """Without what file managers and editors leave, such as ._name.toml and .DS_Store."""
    left = ("thumbs.db", "desktop.ini", "__macosx")
    return sorted(x for x in folder.iterdir() if x.name[0] != "." and x.name.lower() not in left)


def _lessons_in(folder: Path) -> list[Lesson]:
    return [Lesson(path) for path in _visible_in(folder) if path.match("*.toml")]


@cache
def built_in_lessons() -> list[Lesson]:
    return _lessons_in(_OURS)


def teachers_lessons(folder: Path) -> list[Lesson]:
    """The lessons in ``folder``. A folder that is new or empty first gets copies of ours."""
    folder.mkdir(parents=True, exist_ok=True)
    if not _visible_in(folder):
        for path in _OURS.glob("*.toml"):
            shutil.copyfile(path, folder / path.name)
    lessons = _lessons_in(folder)
    if not lessons:
        raise InputError(f"{folder} holds no .toml lessons. Name a new folder to get copies.")
    for lesson in lessons:
        for note in lesson.notes:
            print(f"{lesson.title}: {note}", file=sys.stderr)
        _ = lesson.view  # a mistake should stop the teacher now, not a student later
    return lessons
