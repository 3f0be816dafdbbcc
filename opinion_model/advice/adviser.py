"""A question, checked; and its answer, one best edit after another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from opinion_model.advice.baselines import Baselines
from opinion_model.advice.fairness import fair_listening
from opinion_model.advice.goals import GOALS, Outlook, check_sense, long_run_of
from opinion_model.advice.levers import LEVERS, Lever
from opinion_model.advice.reasons import why
from opinion_model.advice.search import EVERY_AGENTS, Option, Search
from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, counted, quoted, unknown, whole_number
from opinion_model.basics.ranges import in_range
from opinion_model.core.aftermath import as_edited
from opinion_model.core.copies import replaced
from opinion_model.core.scenario import MADE_UP, Scenario, check_signs_are_used, recipe_of
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.engines.theories import theory_of
from opinion_model.theory.linear import SolverError
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import NO_CLOSED_FORM

BEST, MOST, NONE = "best possible", "at least 63% of the best gain", "none"
LISTEN_LIMITS = (0.05, 1.0)


@dataclass(frozen=True)
class Question:
    goal: str
    by: str
    budget: int = 1
    target: float | None = None
    only: Sequence[str] | None = None
    spare: Sequence[str] = ()
    listen_limits: Sequence[Any] = LISTEN_LIMITS
    may_disconnect: bool = False


@dataclass(repr=False)
class Advice:
    goal: str
    by: str
    budget: int
    before: float
    after: float
    steps: list[dict[str, Any]]
    baselines: dict[str, float]
    guarantee: str
    notes: list[str]
    scenario: Scenario
    alternatives: Baselines = field(repr=False)

    @property
    def arms(self) -> dict[str, list[dict[str, Any]]]:
        """For `compare`: the edits as events at step 0, which keep the baseline's coins."""
        return {"advised": [dict(step["edit"]) for step in self.steps]}

    def to_dict(self) -> dict[str, Any]:
        """What ``opinion-model advise --json`` prints."""
        return {k: x for k, x in vars(self).items() if k not in ("scenario", "alternatives")}


def prepared(
    scenario: Scenario, question: Question, tick: Callable[[], object], given: Dynamics = RULE
) -> tuple[Search, Outlook, list[str]]:
    """The search, the scenario's long run, and notes on what is assumed."""
    if question.goal not in GOALS:
        raise unknown("goal", question.goal, GOALS)
    if question.by not in LEVERS:
        raise unknown("lever", question.by, LEVERS)
    dynamics = Dynamics.of(given, scenario.model)
    if not dynamics.name:
        check_signs_are_used(scenario)
    if scenario.events:
        if (edited := as_edited(scenario)) is None:
            raise InputError(
                "advice is worked out for the start, so it cannot allow for these events. Take "
                "them out, or try each idea as one more event."
            )
        scenario = replaced(edited)
    if reason := theory_of(scenario, dynamics).why_none:
        raise InputError(f"advice needs a prediction. {reason}")
    goal, by, notes = GOALS[question.goal], question.by, list[str]()
    if scenario.noise.any():
        raise InputError("advice is not worked out for noise. Try it with --noise 0.")
    if scenario.has_fresh_opinions and goal.name != "wiser":
        raise InputError("that goal is for one given start. Try --goal wiser, or --fresh no.")
    if recipe_of(scenario).settings.get("fair_start"):
        scenario = replaced(scenario)
        notes.append("The fair start's opinions are kept as they are, not rescaled after an edit.")
    try:
        longrun, outlook_of = _outlooks(scenario, dynamics, question)
        check_sense(goal, by, longrun)
        usual = longrun.origin + float(longrun.means.mean())
    except SolverError as error:
        raise InputError(f"advice needs a prediction. {error}") from None
    if goal.is_about_the_mean:
        usual = float(scenario.opinions.max() if goal.sign < 0 else scenario.opinions.min())
    target = usual if question.target is None else float(in_range("opinion", question.target))
    if by in ("persuade", "convert"):
        if (scenario.confidence < np.ptp(np.append(scenario.opinions, target))).any():
            raise InputError(f"that target is beyond somebody's confidence. {NO_CLOSED_FORM}")
        if question.target is None and not goal.is_about_the_mean:
            notes.append(f"The target opinion is {target:.4g}, the long-run average.")
    elif question.target is not None:
        raise InputError("--target is an opinion, so it goes with --by persuade or --by convert.")
    levels = _levels(question.listen_limits, scenario.agents)
    if by == "listen":
        tried = f"{counted(len(levels), 'even step')} from {levels[0]:g} to {levels[-1]:g}"
        notes.append(f"Listening is tried at {tried}; --listen-limits sets others.")
    allowed = np.full(scenario.agents, question.only is None)
    allowed[[scenario.index(name) for name in question.only or ()]] = True
    allowed[[scenario.index(name) for name in question.spare]] = False
    lever = Lever(by, allowed, target, levels, question.may_disconnect)
    search = Search(goal, lever, tick, outlook_of=outlook_of)
    return search, longrun, [*notes, MADE_UP] if scenario.made_up else notes


def _outlooks(
    scenario: Scenario, dynamics: Dynamics, question: Question
) -> tuple[Outlook, Callable[[Scenario], Outlook]]:
    """The scenario's own, and the way to those of its edits."""
    if dynamics.name:
        from opinion_model.advice.class_runs import ClassRun, check_has_zealots, is_the_rule

        if not is_the_rule(scenario, dynamics, question.by, question.budget):
            first = ClassRun(scenario, dynamics, with_variance=True)
            if question.by == "convert":
                check_has_zealots(scenario, dynamics)
            with_variance = GOALS[question.goal].needs_variance
            return first, partial(ClassRun, dynamics=dynamics, with_variance=with_variance)
    return long_run_of(scenario), long_run_of


def _levels(limits: Sequence[Any], agents: int) -> Floats:
    ends = in_range("listen", limits)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise InputError(f"--listen-limits must look like 0.1,0.9, not {quoted(limits)}.")
    return np.unique(np.linspace(ends[0], ends[1], 20 if agents <= EVERY_AGENTS else 3).round(12))


def helps(search: Search, longrun: Outlook, before: float, option: Option) -> bool:
    rounding = 1e-11 * search.goal.size(longrun.scenario) + 4 * math.ulp(before)
    return search.goal.sign * (before - option.after) > rounding


def advise(
    scenario: Scenario,
    question: Question,
    tick: Callable[[], object],
    draws: int = 20,
    dynamics: Dynamics = RULE,
) -> Advice:
    budget = whole_number("budget", question.budget, 1, 10_000)
    search, start, notes = prepared(scenario, question, tick, dynamics)
    goal, lever, longrun = search.goal, search.lever, start
    before = after = goal.of(start)
    plan = None
    if (goal.name, lever.name) == ("fair", "listen") and isinstance(start, LongRun):
        plan = fair_listening(start, lever)
    if plan is not None and len(plan) > budget:
        notes.append(f"A budget of {len(plan):,} would give everybody the same influence.")
        plan = None
    untouched, steps = np.ones(scenario.agents, bool), list[dict[str, Any]]()
    for number in range(budget if plan is None else len(plan)):
        if plan is None:
            best = search.best(longrun, untouched)
            options = [x for x in best if helps(search, longrun, after, x)]
        else:
            options = list(filter(None, [search.option(longrun.scenario, plan[number])]))
        if not options:
            notes.append(_why_it_stops(search, len(steps)))
            break
        edit, after, next_longrun = options[0]
        steps.append({"edit": edit, "after": after, "why": why(goal, longrun, options[0])})
        longrun = next_longrun
        if "set" in edit:
            untouched[scenario.index(edit["set"])] = False
    guarantee = BEST if plan is not None else _guarantee(search, start, budget)
    if guarantee == NONE and not search.tried_all:
        notes.append("At this size, only the most promising candidates were worked out.")
    elif guarantee == NONE and not isinstance(start, LongRun):
        notes.append(f"Each edit is the best next one. For {dynamics.name}, no more is guaranteed.")
    baselines = Baselines(search, start, budget, draws if scenario.agents <= EVERY_AGENTS else 1)
    return Advice(
        goal=goal.name,
        by=lever.name,
        budget=budget,
        before=before,
        after=after,
        steps=steps,
        baselines=baselines.after(budget),
        guarantee=guarantee,
        notes=notes,
        scenario=longrun.scenario,
        alternatives=baselines,
    )


def _why_it_stops(search: Search, steps: int) -> str:
    kept = search.lever.name == "cut" and not search.lever.may_disconnect
    hint = " Cuts that disconnect the network need --may-disconnect." if kept else ""
    return f"No {'further ' if steps else ''}single edit of this kind helps.{hint}"


def _guarantee(search: Search, start: Outlook, budget: int) -> str:
    goal, lever, scenario = search.goal, search.lever, start.scenario
    if goal.is_about_the_mean and lever.name == "persuade":
        return BEST
    if not search.tried_all:
        return NONE
    if budget == 1:
        return BEST
    if not isinstance(start, LongRun):  # conversion is known to be submodular only under the rule
        return NONE
    is_extreme = (goal.sign * (scenario.opinions - lever.target) >= 0).all()
    return MOST if goal.is_about_the_mean and lever.name == "convert" and is_extreme else NONE
