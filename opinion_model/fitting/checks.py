"""Ways in which the fitted model can be seen to fail."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.ending import ending_of
from opinion_model.core.scenario import replaced, restricted
from opinion_model.engines.compiled.engine import CompiledEngine
from opinion_model.fitting import forecasts
from opinion_model.fitting.models import Model, Point, with_dials
from opinion_model.fitting.panel import Panel, rows_by_group
from opinion_model.fitting.search import critical_t, gap_and_error
from opinion_model.fitting.simulated import ClassModel
from opinion_model.fitting.sparing import best_of, profile_of

_RUNS, _OUTER = 199, 5  # a 200th run falls beyond the fifth from either end 1 time in 20
_SLACK = 0.005  # of the spread of the opinions, for answers that were rounded


class Path(NamedTuple):
    """A group's mean opinion in each round, and its 95% band as predicted from the first."""

    group: str
    rows: Ints  # the people who answered in its first round
    rounds: Ints
    observed: Floats
    expected: Floats
    low: Floats
    high: Floats
    held: list[bool]  # for each round but the first


def check_moves(model: Model, point: Point) -> dict[str, Any]:
    moves, out = model.moves, model.forecast(point)
    change, stays = moves.after - moves.before, out[:, forecasts.STAYS]
    still = (change == 0).astype(float)
    gap, error = gap_and_error(model.by_unit(still), model.by_unit(stays), model.counts)
    slack = _SLACK * (moves.before - moves.group_mean).std()
    outside = change < out[:, forecasts.LOWEST] - slack
    outside |= change > out[:, forecasts.HIGHEST] + slack
    return {
        "unmoved": {
            "predicted": float(stays.mean()),
            "seen": float(still.mean()),
            "ok": bool(abs(gap) <= max(critical_t(model.counts) * error, 0.01)),
        },
        "outside": {"share": float(outside.mean()), "ok": bool(outside.mean() <= 0.05)},
    }


def check_rounds(model: Model, point: Point, rounds: list[str]) -> dict[str, Any]:
    """`listen` for everybody, fitted to each revision alone, with the other dials as they are."""
    if isinstance(model, ClassModel) and not model.may_listen:
        return {"rounds": [], "ok": True}
    rows = []
    for when in np.unique(model.moves.when).tolist():
        alone = model.listening_in(when, point)
        best = best_of(alone, precision=1e-3)
        low, high, _ = profile_of(alone, best).allowed(0)
        # A class need not use listen at all.
        value = None if isinstance(alone, ClassModel) and high[0] - low[0] == 1 else best[0]
        estimate = {"value": value, "interval": [low[0], high[0]], "moves": len(alone.moves.unit)}
        rows.append({"from": rounds[when], "to": rounds[when + 1], **estimate})
    lows, highs = np.array([row["interval"] for row in rows]).T
    # Among many rounds, some intervals miss one another by chance.
    middle, half = (lows + highs) / 2, (highs - lows) / 2 * max(1, np.log(len(rows)) ** 0.5)
    return {"rounds": rows, "ok": bool((middle - half).max() <= (middle + half).min())}


def paths_of(panel: Panel, model: Model, point: Point) -> list[Path]:
    """All groups run side by side. A round's mean covers those who answered then and at first."""
    known, groups, begins = ~np.isnan(panel.opinions), len(panel.groups), panel.first_rounds
    # Each group's rounds are counted from its own first.
    columns = begins[panel.group, None] + np.arange(known.shape[1])
    seen = np.take_along_axis(np.hstack([panel.opinions, np.full(known.shape, np.nan)]), columns, 1)
    rows = np.flatnonzero(~np.isnan(seen[:, 0]))
    seen, group = seen[rows], panel.group[rows]
    answered = ~np.isnan(seen)

    def means(opinions: Floats) -> Floats:
        return np.array(
            [
                np.bincount(group, np.where(present, column, 0), groups) / np.maximum(number, 1)
                for column, present, number in zip(opinions.T, answered.T, numbers, strict=True)
            ]
        )

    numbers = np.array([np.bincount(group, present, groups) for present in answered.T])
    runs = np.sort([means(run) for run in _runs(model, point, rows, group, seen)], axis=0)
    lines = np.array([means(seen), runs.mean(axis=0), runs[_OUTER - 1], runs[-_OUTER]])
    paths = []
    for number in np.unique(panel.group[panel.moves.person]).tolist():
        when = np.flatnonzero(numbers[:, number])
        observed, expected, low, high = lines[:, when, number]
        members = rows[group == number]
        slack = 1e-4 * np.ptp(panel.opinions[members, begins[number]]) + 1e-12 * abs(observed)
        held = ((low - slack <= observed) & (observed <= high + slack))[1:].tolist()
        name, when = panel.groups[number], when + begins[number]
        paths.append(Path(name, members, when, observed, expected, low, high, held))
    return paths


def _runs(model: Model, point: Point, rows: Ints, group: Ints, seen: Floats) -> Iterator[Floats]:
    """The opinions of these people in each round, run after run."""
    dials, rounds = model.dials(point), seen.shape[1]
    if isinstance(model, ClassModel):
        for opinions in model.simulator.runs(rows, dials, rounds, _RUNS):
            model.tick()
            yield opinions
        return
    people = with_dials(model.people, dials)
    # Noise draws from everybody in a scenario, so then each group needs its own.
    parts = rows_by_group(group * people.noise.any(), 1)
    engines = []
    for number, part in enumerate(filter(len, parts)):
        members = restricted(people, np.isin(np.arange(people.agents), rows[part]))
        start = replaced(members, opinions=seen[part, 0], tolerance=1e-14)
        ending = ending_of(start, rounds - 1)
        engines.append((part, CompiledEngine(start, ending), ending.origin, number * _RUNS))
    for run in range(_RUNS):
        model.tick()
        opinions = np.empty(seen.shape)
        for part, engine, origin, first in engines:
            steps = [frame.offsets for frame in engine.trace(model.seed, first + run)]
            opinions[part] = origin + np.column_stack(steps + steps[-1:] * (rounds - len(steps)))
        yield opinions


def check_band(paths: list[Path]) -> dict[str, Any]:
    held = [x for path in paths for x in path.held]
    share = sum(held) / len(held) if held else None
    # A group's rounds go together, so only the groups count as separate tries.
    least = 0.95 - 2.5 * (0.95 * 0.05 / len(paths)) ** 0.5
    return {"held": sum(held), "of": len(held), "share": share, "ok": (share or 0) >= least}
