"""A question, checked; and its answer, one best edit after another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opinion_model.advice.baselines import Baselines
from opinion_model.advice.fairness import fair_listening
from opinion_model.advice.goals import GOALS, check_sense, long_run_of
from opinion_model.advice.levers import LEVERS, Lever
from opinion_model.advice.reasons import why
from opinion_model.advice.search import EVERY_AGENTS, Option, Search
from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, counted, quoted, unknown, whole_number
from opinion_model.basics.ranges import in_range
from opinion_model.core.aftermath import as_edited
from opinion_model.core.copies import replaced
from opinion_model.core.scenario import MADE_UP, Scenario, check_signs_are_used, recipe_of
from opinion_model.theory.linear import SolverError
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import NO_CLOSED_FORM, why_no_theory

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
    scenario: Scenario, question: Question, tick: Callable[[], object]
) -> tuple[Search, LongRun, list[str]]:
    """The search, the scenario's long run, and notes on what is assumed."""
    if question.goal not in GOALS:
        raise unknown("goal", question.goal, GOALS)
    if question.by not in LEVERS:
        raise unknown("lever", question.by, LEVERS)
    check_signs_are_used(scenario)
    if scenario.events:
        if (edited := as_edited(scenario)) is None:
            raise InputError(
                "advice is worked out for the start, so it cannot allow for these events. Take "
                "them out, or try each idea as one more event."
            )
        scenario = replaced(edited)
    if scenario.model:
        raise InputError(
            f"advice is worked out for the paper's rule, not for the model {scenario.model}. "
            "Compare settings with sweep, or give --model none."
        )
    if reason := why_no_theory(scenario):
        raise InputError(f"advice needs a prediction. {reason}")
    goal, by, notes = GOALS[question.goal], question.by, list[str]()
    if scenario.noise.any():
        raise InputError("advice is not worked out for noise. Try it with --noise 0.")
    if scenario.has_fresh_opinions and goal.name != "wiser":
        raise InputError("that goal is for one given start. Try --goal wiser, or --fresh no.")
    if recipe_of(scenario).settings.get("fair_start"):
        scenario = replaced(scenario)
        notes.append("The fair start's opinions are kept as they are, not rescaled after an edit.")
    longrun = long_run_of(scenario)
    try:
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
    return Search(goal, lever, tick), longrun, [*notes, MADE_UP] if scenario.made_up else notes


def _levels(limits: Sequence[Any], agents: int) -> Floats:
    ends = in_range("listen", limits)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise InputError(f"--listen-limits must look like 0.1,0.9, not {quoted(limits)}.")
    return np.unique(np.linspace(ends[0], ends[1], 20 if agents <= EVERY_AGENTS else 3).round(12))


def helps(search: Search, longrun: LongRun, before: float, option: Option) -> bool:
    rounding = 1e-11 * search.goal.size(longrun.scenario) + 4 * math.ulp(before)
    return search.goal.sign * (before - option.after) > rounding


def advise(
    scenario: Scenario, question: Question, tick: Callable[[], object], draws: int = 20
) -> Advice:
    budget = whole_number("budget", question.budget, 1, 10_000)
    search, start, notes = prepared(scenario, question, tick)
    goal, lever, longrun = search.goal, search.lever, start
    before = after = goal.of(start)
    plan = fair_listening(start, lever) if (goal.name, lever.name) == ("fair", "listen") else None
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
    guarantee = BEST if plan is not None else _guarantee(search, start.scenario, budget)
    if guarantee == NONE and not search.tried_all:
        notes.append("At this size, only the most promising candidates were worked out.")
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


def _guarantee(search: Search, scenario: Scenario, budget: int) -> str:
    goal, lever = search.goal, search.lever
    if goal.is_about_the_mean and lever.name == "persuade":
        return BEST
    if not search.tried_all:
        return NONE
    if budget == 1:
        return BEST
    is_extreme = (goal.sign * (scenario.opinions - lever.target) >= 0).all()
    return MOST if goal.is_about_the_mean and lever.name == "convert" and is_extreme else NONE
