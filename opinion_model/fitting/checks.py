"""Ways in which the fitted model can be seen to fail."""

from typing import Any

import numpy as np

from opinion_model.fitting import forecasts
from opinion_model.fitting.costly_search import best_of, profile_of
from opinion_model.fitting.models import Model, Point
from opinion_model.fitting.paths import Path
from opinion_model.fitting.search import critical_t, gap_and_error
from opinion_model.fitting.simulated import ClassModel

_SLACK = 0.005  # of the spread of the opinions, for answers that were rounded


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


def check_band(paths: list[Path]) -> dict[str, Any]:
    held = [x for path in paths for x in path.held.tolist()]
    share = sum(held) / len(held) if held else None
    # A group's rounds go together, so only the groups count as separate tries.
    least = 0.95 - 2.5 * (0.95 * 0.05 / len(paths)) ** 0.5
    return {"held": sum(held), "of": len(held), "share": share, "ok": (share or 0) >= least}
