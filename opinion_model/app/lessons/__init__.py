"""Lessons: TOML files whose texts hold placeholders, such as {main.mean}, that are computed."""

import re
import shutil
import sys
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from opinion_model.app.lessons.figures import Figures
from opinion_model.basics.errors import InputError, unknown, whole_number
from opinion_model.building.scenario_files import parse_toml, scenario_from_document
from opinion_model.files.sources import decode, naming, read_bytes

FORMAT_VERSION = 1
_STAGES = ("guess", "run", "compare", "explain")
_KEYS = ("format_version", "title", "answer", "scenarios", *_STAGES)
_OURS = Path(__file__).parent


class Lesson:
    def __init__(self, path: Path) -> None:
        self._name = str(path)
        with naming(self._name):
            text, self.notes = decode(read_bytes(path), has_option=False)
            self._document = document = parse_toml(text)
            _check(document)
            self.title: str = document["title"]
            self.scenarios, self._labels = {}, {}
            for name, table in document["scenarios"].items():
                self._labels[name] = str(table.pop("label", name))
                self.scenarios[name] = scenario_from_document(
                    table, path.parent, self._labels[name]
                )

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
            texts = {
                key: re.sub(r"\{([^{}]*)\}", computed, self._document[key].strip())
                for key in (*_STAGES, "answer")
            }
        scenarios = [{"name": name, "label": label} for name, label in self._labels.items()]
        return {"title": self.title, "scenarios": scenarios, **texts}


def _check(document: dict[str, Any]) -> None:
    for key in document.keys() - set(_KEYS):
        raise unknown("key", key, _KEYS)
    if whole_number("format_version", document.get("format_version", 1), 1) > FORMAT_VERSION:
        raise InputError("it is from a newer opinion-model. Upgrade to open it.")
    for key in ("title", "answer", *_STAGES):
        if not isinstance(document.get(key), str):
            raise InputError(f'a lesson needs a text called {key}, such as {key} = "…".')
    tables = document.get("scenarios")
    if not (
        isinstance(tables, dict) and tables and all(isinstance(x, dict) for x in tables.values())
    ):
        raise InputError("a lesson needs a scenario, in a table such as [scenarios.main].")


def _lessons_in(folder: Path) -> list[Lesson]:
    return [Lesson(path) for path in sorted(folder.glob("*.toml"))]


@cache
def built_in_lessons() -> list[Lesson]:
    return _lessons_in(_OURS)


def teachers_lessons(folder: Path) -> list[Lesson]:
    """The lessons in ``folder``. A folder that is new or empty first gets copies of ours."""
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.iterdir()):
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
