"""The models that ship in `opinion_model.models`, known here without running any of them."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

_FOLDER = Path(__file__).parents[1] / "models"


class LibraryModel(NamedTuple):
    file: Path
    title: str
    question: str  # agree, split or tip
    look_for: str
    does: str  # what an agent does in a step
    credit: str
    settings: dict[str, Any]  # of its preset
    scale: tuple[float, ...] = ()  # opinions that it may reach, whatever they start as
    sides: tuple[str, ...] = ()  # the names of 0 and 1, if it has no other opinions
    opinions_are_labels: bool = False  # whose height means nothing
    label: str = "opinion"  # what one is called then
    line: tuple[str, ...] = ()  # a dial that is an opinion, and its name on the chart
    ringed: tuple[str, ...] = ()  # a state that some agents have from the start, and their name
    alike: float = 0  # its headline counts the links within this share of the starting spread


MODELS = {
    path.stem.replace("_", "-"): LibraryModel(
        path.with_suffix(".py"), **tomllib.loads(path.read_text("utf-8"))
    )
    for path in sorted(_FOLDER.glob("[a-z]*.toml"))
}
