"""Mistakes in a user's code, shown at the user's line."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.ranges import LARGEST


class BadOpinion(InputError):
    """It names its own line: by the time that it is raised, that may long have been left."""


def bad_opinion(agent: Any, opinion: Any, is_being_set: bool = True) -> BadOpinion:
    text = f"{opinion:g}" if isinstance(opinion, float | complex | np.number) else quoted(opinion)
    place, line = f"under {type(agent).__name__},", ""
    for frame, number in traceback.walk_stack(None) if is_being_set else ():
        if frame.f_globals.get("__name__", "").startswith("mesa."):
            break  # our own rule has set it
        if not frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
            [found] = traceback.StackSummary.extract([(frame, number)])
            place, line = f"{Path(found.filename).name}, line {number}:", f"\n    {found.line}"
            break
    return BadOpinion(
        f"{place} agent {quoted(agent.name)} has the opinion {text} in step {agent.model.steps:,}. "
        f"Keep it a real number within ±{LARGEST:g}.{line}".rstrip()
    )


@contextmanager
def blaming(*files: str) -> Iterator[None]:
    """Turns an error into a message that shows the last line of these files that was running."""
    try:
        yield
    except BadOpinion:
        raise
    except (Exception, SystemExit) as error:
        lines = [x for x in traceback.extract_tb(error.__traceback__) if x.filename in files]
        file = lines[-1].filename if lines else next(iter(files), "")
        place, text = Path(file).name or "the agent class", str(error)
        if isinstance(error, SyntaxError) and error.filename in files:
            place = f"{place}, line {error.lineno}"
            text = f"{error.msg}\n    {(error.text or '').strip()}"
        elif lines:
            place, text = f"{place}, line {lines[-1].lineno}", f"{text}\n    {lines[-1].line}"
        raise InputError(f"{place}: {type(error).__name__}: {text}".rstrip()) from error
