"""From a panel to estimates, a comparison and checks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.building.recipe import changed
from opinion_model.core.scenario import Scenario, replaced, restricted
from opinion_model.fitting import checks, comparison, forecasts
from opinion_model.fitting.checks import Path
from opinion_model.fitting.models import Model, Point, checked_free
from opinion_model.fitting.panel import Panel
from opinion_model.fitting.search import Profile, best_point

Progress = Callable[[str], object]  # told the stage again and again; it may raise to stop the work


@dataclass(repr=False)
class Fit:
    moves: int
    people: int
    groups: int
    estimates: dict[str, dict[str, Any]]
    pull: float
    score: float
    rmse: float
    models: list[dict[str, Any]]
    verdict: str
    checks: dict[str, Any]
    notes: list[str]
    dials: dict[str, float]  # the best point, also where the data do not settle it
    panel: Panel = field(repr=False)
    paths: list[Path] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What ``opinion-model fit --json`` prints."""
        return {k: x for k, x in vars(self).items() if k not in ("dials", "panel", "paths")}

    @property
    def fullest(self) -> Path:
        return max(self.paths, key=lambda path: len(path.rows))

    def scenario_of(self, path: Path) -> Scenario:
        """That group as it first answered, with the fitted dials."""
        panel = self.panel
        group = restricted(panel.people, np.isin(np.arange(panel.people.agents), path.rows))
        group = replaced(
            group,
            ids=[panel.ids[row] for row in path.rows],
            opinions=panel.opinions[path.rows, path.rounds[0]],
            name="fitted" if self.groups == 1 else f"fitted, group {path.group}",
        )
        leads = group.leaders.any()
        dials = {k: x for k, x in self.dials.items() if leads or not k.startswith("leader_")}
        return changed(group, **dials)


def fit_panel(panel: Panel, free: Sequence[str], seed: int, progress: Progress) -> Fit:
    moves, notes, stage = panel.moves, list(panel.notes), "estimates"
    if (moves.after == moves.before).all():
        raise InputError("nobody's answer ever changes, so there is nothing to fit.")

    def tick() -> None:
        progress(stage)

    model = Model(panel.people, moves, checked_free(free, panel.people, moves), seed, tick)
    best = best_point(model)
    stage = "intervals"
    estimates, out = _estimates(model, best, notes), model.forecast(best)
    stage = "comparison"
    standings = comparison.compare(model)
    stage = "checks"
    paths = checks.paths_of(panel, model.dials(best), seed, tick)
    checked = checks.check_moves(model, best) | {
        "listen_by_round": checks.check_rounds(model, best, panel.rounds),
        "band": checks.check_band(paths),
    }
    if panel.by_people:
        notes.append("With so few groups, intervals and the comparison go by whole people instead.")
    if len(model.counts) < 10:
        notes.append("Warning: with fewer than ten people, the intervals are rough.")
    if not checked["outside"]["ok"]:
        notes.append(
            f"Warning: {checked['outside']['share']:.0%} of the answers lie outside what the rule "
            "can give. Such noise lets listen and own weight trade off; the pull is surer."
        )
    return Fit(
        moves=len(moves.unit),
        people=len({panel.ids[row] for row in np.unique(moves.person).tolist()}),
        groups=len(paths),
        estimates=estimates,
        pull=float(out[:, forecasts.PULL].mean()),
        score=float(out[:, forecasts.SCORE].mean()),
        rmse=math.sqrt(max(out[:, forecasts.SQUARED_ERROR].mean(), 0)),
        models=[x._asdict() for x in standings],
        verdict=comparison.verdict(standings),
        checks=checked,
        notes=notes,
        dials=model.dials(best),
        panel=panel,
        paths=paths,
    )


def _estimates(model: Model, best: Point, notes: list[str]) -> dict[str, dict[str, Any]]:
    profile, estimates, traded = Profile(model, best), {}, set()
    for axis, name in enumerate(model.free):
        low, high, is_traded = profile.allowed(axis)
        is_open = high[axis] - low[axis] > 0.8
        if is_traded:
            shifts = abs(np.subtract(high, low)) * (np.arange(len(best)) != axis)
            traded |= {name, model.free[shifts.argmax()]}
        elif is_open:
            notes.append(f"These data do not settle {name}: nearly any value fits as well.")
        estimates[name] = {
            "value": None if is_traded or is_open else model.dials(best)[name],
            "interval": [model.dials(end)[name] for end in (low, high)],
        }
    if traded:
        names = " and ".join(name for name in model.free if name in traded)
        notes.append(
            f"These data cannot tell {names} apart: a change in one makes up for a change in "
            "another. Go by the pull, or free fewer dials."
        )
    return estimates
