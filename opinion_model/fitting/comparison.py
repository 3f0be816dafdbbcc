"""The standard models, each fitted to four fifths of the units and scored on the rest, in turn."""

import math
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Ints
from opinion_model.basics.ranges import AGENT_DEFAULTS
from opinion_model.fitting.costly_search import best_of
from opinion_model.fitting.models import Model, Point, Sums, TowardTheMean
from opinion_model.fitting.search import critical_t, gap_and_error
from opinion_model.fitting.simulated import ClassModel

_FOLDS = 5
_PLAIN = AGENT_DEFAULTS | {"listen": 1.0}
_LEVEL = 1.01  # an RMSE within this factor of the least is tied with it
_STANDARD = {
    "DeGroot": ("average", ["self_weight"]),
    "the paper's rule": ("average", ["listen"]),
    "copying": ("copy", ["listen"]),
    "the median": ("median", ["listen"]),
    "Friedkin–Johnsen": ("average", ["self_weight", "stubbornness"]),
    "bounded confidence": ("average", ["listen", "confidence"]),
}
# A model with one more dial, the one that it extends, and the place at which that dial is idle.
_EXTENDS = {"Friedkin–Johnsen": ("DeGroot", 0.0), "bounded confidence": ("the paper's rule", 1.0)}
YOURS = "the dials that you freed"


class Standing(NamedTuple):
    name: str
    score: float
    rmse: float
    behind: float  # the best, in score
    margin: float  # the 95% half-width of that

    @property
    def is_worse(self) -> bool:
        return self.behind > self.margin


def _rivals(own: Model) -> dict[str, Model]:
    """The simplest first, since that wins a tie."""
    people, moves, seed, tick = own.people, own.moves, own.seed, own.tick
    models: dict[str, Model] = {
        "nobody changes": TowardTheMean(people, moves, [], seed, tick),
        "the group's mean": TowardTheMean(people, moves, ["share"], seed, tick),
    }
    for name, (rule, free) in _STANDARD.items():
        models[name] = Model(people, moves, free, seed, tick, rule, _PLAIN)
    if isinstance(own, ClassModel):
        name = own.simulator.dynamics.name
        return models | {f"your {name}" if name in models else name: own}
    others = (dial for dial in _PLAIN if dial not in own.free)
    is_plain = all((getattr(people, dial) == _PLAIN[dial]).all() for dial in others)
    twins = [name for name, x in _STANDARD.items() if x == (own.rule, list(own.free))]
    return models | ({twins[0]: own} if is_plain and twins else {YOURS: own})


def _clearly_better(model: Model, point: Point, other: Point, units: Flags) -> bool:
    scores, counts = [model.sums(x).score[units] for x in (other, point)], model.counts[units]
    gap, error = gap_and_error(scores[0], scores[1], counts)
    return gap > max(critical_t(counts) * error, 1e-4 * abs(scores[0].sum()) / counts.sum())


def fold_of(unit: Ints) -> Ints:
    return unit % _FOLDS


def compare(own: Model) -> tuple[list[Standing], list[Point]]:
    """The best first; and the dials of ``own`` without each fold. Empty if there are no folds."""
    counts = own.counts
    if len(counts) < 2:
        return [], []
    fold, models, own_points = fold_of(np.arange(len(counts))), _rivals(own), []
    held_out = {name: Sums(*np.zeros((2, len(counts)))) for name in models}
    for tested in (fold == number for number in np.unique(fold)):
        points: dict[str, Point] = {}
        for name, model in models.items():
            is_cheap = "listen" not in model.free and name != YOURS
            point = best_of(model, ~tested, 1e-5 if is_cheap else 4e-3)
            if name in _EXTENDS:
                simpler, idle = _EXTENDS[name]
                if not _clearly_better(model, point, (*points[simpler], idle), ~tested):
                    point = (*points[simpler], idle)
            points[name] = point
            if model is own:
                own_points.append(point)
            for total, part in zip(held_out[name], model.sums(point), strict=True):
                total[tested] = part[tested]
    rounding = 1e-4 * held_out["nobody changes"].score.sum() + 1e-300
    ranked = sorted(held_out.items(), key=lambda item: item[1].score.sum())
    level = ranked[0][1].score.sum() + rounding
    best = next(name for name, sums in held_out.items() if sums.score.sum() <= level)
    standings = []
    for name, (score, squared) in sorted(ranked, key=lambda item: item[0] != best):
        gap, error = gap_and_error(score, held_out[best].score, counts)
        margin = max(critical_t(counts) * error, rounding / counts.sum())
        rmse = math.sqrt(max(squared.sum(), 0) / counts.sum())
        mean_score = float(score.sum() / counts.sum())
        standings.append(Standing(name, mean_score, rmse, gap, float(margin)))
    return standings, own_points


def verdict(standings: list[Standing]) -> str:
    if not standings:
        return "There are too few people to hold any out, so no models are compared."
    best = standings[0]
    # A model whose further dial was never used is the simpler one again.
    others = [x for x in standings[1:] if x.behind or x.name not in _EXTENDS]
    close = [x.name for x in others if not x.is_worse]
    sentence = f"The best score is that of “{best.name}”"
    if close:
        names = ", ".join(f"“{name}”" for name in close)
        sentence += f", but its lead over {names} is no more than noise."
    else:
        sentence += f"; its lead over the next, “{others[0].name}”, is more than noise."
    level = _LEVEL * min(x.rmse for x in standings) + 1e-4
    closest = [f"“{x.name}”" for x in sorted(others, key=lambda x: x.rmse) if x.rmse <= level]
    if closest and best.rmse > level:
        end = "is closest" if len(closest) == 1 else "tie for closest"
        sentence += f" By RMSE, which gives no credit for chance, {' and '.join(closest)} {end}."
    return sentence
