"""From a panel to estimates, a comparison and checks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.building.recipe import changed
from opinion_model.core.copies import replaced, restricted
from opinion_model.core.scenario import Scenario
from opinion_model.engines.binding import dial_record
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.fitting import checks, comparison, drift, forecasts
from opinion_model.fitting.assumptions import class_notes, held_listening
from opinion_model.fitting.costly_search import best_of, profile_of
from opinion_model.fitting.models import Model, Point, checked_free
from opinion_model.fitting.panel import Panel
from opinion_model.fitting.paths import Path, paths_of
from opinion_model.fitting.simulated import ClassModel, Simulator

Progress = Callable[[str], object]  # told the stage again and again; it may raise to stop the work


@dataclass(repr=False)
class Fit:
    moves: int
    people: int
    groups: int
    estimates: dict[str, dict[str, Any]]
    pull: float | None  # an agent class has none
    score: float
    rmse: float
    models: list[dict[str, Any]]
    verdict: str
    checks: dict[str, Any]
    notes: list[str]
    forecast: dict[str, Any]  # the drift, and how the forecasts did on held-out groups
    forecasts: list[dict[str, Any]]  # for each group and round
    dials: dict[str, float]  # the best point, also where the data do not settle it
    panel: Panel = field(repr=False)
    paths: list[Path] = field(repr=False)  # of the groups with moves, in the rounds that were seen
    outlooks: list[Path] = field(repr=False)  # of all groups, in all rounds
    agent_class: dict[str, Any] | None = None  # its name, digest, engine, draws and all its dials
    model: str | None = None  # the published one, if that class is one

    def to_dict(self) -> dict[str, Any]:
        """What ``opinion-model fit --json`` prints."""
        left_out = ["forecasts", "dials", "panel", "paths", "outlooks", "model"]
        if self.agent_class is None:
            left_out.append("agent_class")
        return {k: x for k, x in vars(self).items() if k not in left_out}

    @property
    def fullest(self) -> Path:
        return max(self.paths, key=lambda path: len(path.rows))

    def scenario_of(self, path: Path) -> Scenario:
        """That group as it first answered, with the fitted dials."""
        panel = self.panel
        group = restricted(panel.people, np.isin(np.arange(panel.people.agents), path.rows))
        ids = [panel.ids[row] for row in path.rows]
        first = panel.opinions[path.rows, path.rounds[0]]
        name = "fitted" if self.groups == 1 else f"fitted, group {path.group}"
        name += ", in logarithms" if panel.logged else ""
        group = replaced(group, ids=ids, opinions=first, name=name)
        leads = group.leaders.any()
        of_class = (self.agent_class or {}).get("dials", ())
        own = {k: x for k, x in self.dials.items() if k in of_class}
        built_in = {k: x for k, x in self.dials.items() if k not in own}
        dials = {k: x for k, x in built_in.items() if leads or not k.startswith("leader_")}
        return changed(group, **dials, dials=own or None, model=self.model)


def fit_panel(
    panel: Panel, free: Sequence[str], seed: int, progress: Progress, dynamics: Dynamics = RULE
) -> Fit:
    moves, notes, stage = panel.moves, list(panel.notes), "estimates"
    if (moves.after == moves.before).all():
        raise InputError("nobody's answer ever changes, so there is nothing to fit.")

    def tick() -> None:
        progress(stage)

    free = checked_free(free, panel.people, moves, list(dynamics.dials))
    if dynamics.habits.foreseeable:  # so that its moves need no simulation
        model = Model(panel.people, moves, free, seed, tick)
    else:
        dynamics.check_used(panel.people)
        progress("compiled class")
        model = ClassModel(Simulator(panel, dynamics, seed, free), moves, free, tick)
    best = best_of(model)
    stage = "intervals"
    out, estimates = model.forecast(best), _estimates(model, best, notes)
    stage = "comparison"
    standings, held_out = comparison.compare(model)
    stage = "checks"
    outlooks, moving = paths_of(panel, model, best), set(moves.group.tolist())
    paths = [path.as_seen() for path in outlooks if path.number in moving]
    checked = checks.check_moves(model, best)
    checked["listen_by_round"] = checks.check_rounds(model, best, panel.rounds)
    checked["band"] = checks.check_band(paths)
    stage = "forecasts"
    forecast = _forecast(panel, model, outlooks, held_out, notes)
    if isinstance(model, ClassModel):
        intervals = {name: x["interval"] for name, x in estimates.items()}
        notes += class_notes(model, best, intervals, all(x["ok"] for x in checked.values()))
    else:
        notes += held_listening(model)
    if panel.by_people:
        notes.append("With so few groups, intervals and the comparison go by whole people instead.")
    if len(model.counts) < 10:
        notes.append("Warning: with fewer than ten people, the intervals are rough.")
    if not checked["outside"]["ok"]:
        effect = "lets listen and own weight trade off; the pull is surer"
        if isinstance(model, ClassModel):
            effect = "can bend the estimates"
        notes.append(
            f"Warning: {checked['outside']['share']:.0%} of the answers lie outside what the rule "
            f"can give. Such noise {effect}."
        )
    return Fit(
        moves=len(moves.unit),
        people=len(np.unique(panel.person[moves.person])),
        groups=len(paths),
        estimates=estimates,
        pull=None if isinstance(model, ClassModel) else float(out[:, forecasts.PULL].mean()),
        score=float(out[:, forecasts.SCORE].mean()),
        rmse=math.sqrt(max(out[:, forecasts.SQUARED_ERROR].mean(), 0)),
        models=[x._asdict() for x in standings],
        verdict=comparison.verdict(standings),
        checks=checked,
        notes=notes,
        forecast=forecast,
        model=dynamics.model,
        forecasts=drift.forecast_rows(outlooks, forecast["drift"], panel.rounds, panel.logged),
        dials=model.dials(best),
        panel=panel,
        paths=paths,
        outlooks=outlooks,
        agent_class=_record(model, best) if isinstance(model, ClassModel) else None,
    )


def _forecast(
    panel: Panel, model: Model, paths: list[Path], held_out: list[Point], notes: list[str]
) -> dict[str, Any]:
    changes = drift.Changes.of(paths)
    if panel.by_people:  # the folds are not whole groups, so only the drift is fitted anew
        trials = [(changes, changes.group == group) for group in np.unique(changes.group)]
    else:
        fold = np.zeros(len(panel.groups), int)
        fold[panel.moves.group] = comparison.fold_of(panel.moves.unit)
        fitted = (drift.Changes.of(paths_of(panel, model, point)) for point in held_out)
        trials = [(x, fold[changes.group] == number) for number, x in enumerate(fitted)]
    forecast = drift.judge(changes, [trial for trial in trials if trial[1].any()])
    forecast["range"] = panel.limits and list(panel.limits)
    notes += drift.lean(changes) + drift.beyond_the_answers(paths, forecast["drift"], panel)
    if forecast["borrowed"]:
        notes.append(
            f"With fewer than {drift.FEWEST_GROUPS} groups the drift cannot be fitted, so "
            f"{drift.USUAL_DRIFT} is borrowed from published experiments."
        )
    if panel.by_people:
        notes.append("The forecasts are judged with dials that were fitted to all groups.")
    return forecast


def _record(model: ClassModel, best: Point) -> dict[str, Any]:
    simulator = model.simulator
    dials = dial_record(model.people, simulator.dynamics) | simulator.parted(model.dials(best))[1]
    how = {"engine": simulator.engine_name, "draws": simulator.draws}
    return {**(simulator.dynamics.stored or {}), **how, "dials": dials}


def _estimates(model: Model, best: Point, notes: list[str]) -> dict[str, dict[str, Any]]:
    profile, estimates, traded = profile_of(model, best), {}, set()
    for axis, name in enumerate(model.free):
        low, high, is_traded = profile.allowed(axis)
        is_open = high[axis] - low[axis] > 0.8
        if is_traded:
            shifts = abs(np.subtract(high, low)) * (np.arange(len(best)) != axis)
            traded |= {name, model.free[shifts.argmax()]}
        elif is_open:
            notes.append(f"These data do not settle {name}: nearly any value fits as well.")
        value = None if is_traded or is_open else model.dials(best)[name]
        estimates[name] = {"value": value, "interval": [model.dials(x)[name] for x in (low, high)]}
    if traded:
        names = " and ".join(name for name in model.free if name in traded)
        remedy = "Free" if isinstance(model, ClassModel) else "Go by the pull, or free"
        notes.append(
            f"These data cannot tell {names} apart: a change in one makes up for a change in "
            f"another. {remedy} fewer dials."
        )
    return estimates
