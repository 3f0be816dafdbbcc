"""The settings that say how to read a network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Options:
    layout: str | None = None
    header: bool | None = None
    relation: str | None = None
    weights: str | None = None
    direction: str | None = None
    ends: Sequence[str] = ()
    missing: Sequence[str] = ()
    where: Mapping[str, str] = field(default_factory=dict)
    suffix: str = ""  # of the file's name; it only settles what the content leaves open

    @staticmethod
    def of(settings: Mapping[str, Any], suffix: str = "") -> "Options":
        names = ("layout", "relation", "weights", "direction", "ends", "missing", "where")
        header = settings["header"] == "yes" if "header" in settings else None
        return Options(
            header=header, suffix=suffix, **{x: settings[x] for x in names if x in settings}
        )
