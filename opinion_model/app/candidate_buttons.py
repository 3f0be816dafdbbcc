"""The ways to read a file, as buttons in the page's words."""

from collections.abc import Mapping
from typing import Any

from opinion_model.app.wire import Message
from opinion_model.basics.errors import Candidate
from opinion_model.files.tables.selection import EVERY

_IN_WORDS: dict[tuple[str, ...], str] = {
    ("relation",): "{}",
    ("within",): "keep each {} apart",
    ("ends",): "the columns {}",
    ("missing",): "leave out {}",
    ("missing", "none"): "every value is real",
    ("id_column",): "the ids are under {}",
    ("id_column", "none"): "the rows are the agents, in order",
    ("unmatched", "add"): "add the unmatched, without ties",
    ("unmatched", "skip"): "skip the unmatched rows",
    ("no_opinion", "drop"): "leave out those without an opinion",
    ("no_opinion", "mean"): "give those without an opinion the mean",
    ("negative", "drop"): "leave out negative ties",
    ("negative", "keep"): "keep negative ties, as hostile ones",
    ("direction", "both"): "both hear each other",
    ("direction", "listens"): "a tie A,B means that A listens to B",
    ("direction", "speaks"): "a tie A,B means that B listens to A",
    ("layout", "edges"): "a tie in each row",
    ("layout", "nominations"): "all rows as nominations",
    ("layout", "matrix"): "all rows as a matrix",
    ("header", "yes"): "with headings",
    ("header", "no"): "without headings",
}


def button_for(candidate: Candidate, given: Mapping[str, Any]) -> Message:
    """With its options as the form holds them."""
    options, parts = dict(candidate.settings), []
    for name, value in candidate.settings.items():
        if name == "where":
            options[name] = [f"{column}={wanted}" for column, wanted in value.items()]
            new = {k: x for k, x in value.items() if k not in given.get(name, ())}
            parts += [f"every {k}" if x == EVERY else f"only {k} = {x}" for k, x in new.items()]
        else:
            text = ", ".join(value) if isinstance(value, list) else value
            text = text.replace("opinion=", "the opinion ") if name == "missing" else text
            template = _IN_WORDS.get((name,), f"{name.replace('_', ' ')}: {{}}")
            parts.append(_IN_WORDS.get((name, text)) or template.format(text))
    return {"options": options, "text": "; ".join(parts), "counts": candidate.counts}
