"""What every allowed set of a puzzle's moves leads to, so that a file can play it."""

from collections.abc import Sequence

import numpy as np

from opinion_model.advice.goals import long_run_of
from opinion_model.app.lessons import Lesson
from opinion_model.app.scenes import sizes_of
from opinion_model.app.wire import Message
from opinion_model.basics.errors import InputError, quoted
from opinion_model.building.edits import Edit

_MOST_PLANS = 5_000
_CHANGING = ("opinions", "stubbornness", "speakers", "listeners", "weight")


def _key(moves: Sequence[Edit]) -> str:
    """The same in any order. `keyOf` in recording.js repeats it."""
    ends = (move.get("tie") or move.get("cut") or [move["set"]] for move in moves)
    lines = ("\t".join(sorted(each, key=_as_browsers_sort)) for each in ends)
    return "\n".join(sorted(lines, key=_as_browsers_sort))


def _as_browsers_sort(text: str) -> bytes:
    return text.encode("utf-16-be", "surrogatepass")


def record_puzzle(lesson: Lesson) -> Message:
    """For each plan: its score, and what differs from the start. Runs would take too much room."""
    puzzle, start = lesson.puzzle, lesson.first_scenario
    if puzzle.most_plans > _MOST_PLANS:
        raise InputError(
            f"the puzzle {quoted(lesson.title)} can be played in {puzzle.most_plans:,} ways, and a "
            f"file holds {_MOST_PLANS:,}. Lower its budget, spare some agents, or leave it out."
        )
    plans = {"": {"score": puzzle.score(long_run_of(start))}}
    for moves, scenario in puzzle.plans():
        longrun = long_run_of(scenario)
        arrays = {name: np.ascontiguousarray(getattr(scenario, name)) for name in _CHANGING}
        scene = {k: x for k, x in arrays.items() if not np.array_equal(x, getattr(start, k))}
        means, agrees = longrun.origin + longrun.means, longrun.structure.consensus
        sd = puzzle.value(longrun) if lesson.view["puzzle"]["figure"] == "typical miss" else None
        plans[_key(moves)] = {
            "score": puzzle.score(longrun),
            "scene": scene | {"sizes": sizes_of(scenario), "average": scenario.opinions.mean()},
            "theory": {
                "consensus": agrees,
                "mean": means.mean() if agrees else None,
                "average_opinion": means.mean(),
                "sd": sd,
                "variance": sd and sd**2,
                "shares": longrun.shares.astype(np.float32),
                "agent_means": means,
            },
        }
    return plans
