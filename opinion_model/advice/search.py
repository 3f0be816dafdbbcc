"""The best single edits of a scenario, each with its exact figure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from opinion_model.advice.goals import Goal, Outlook, agrees_in, long_run_of
from opinion_model.advice.levers import Candidates, Lever, with_edits
from opinion_model.advice.updates import conversion_gains, nearly
from opinion_model.basics.arrays import Flags, Floats
from opinion_model.building.changes import trust_of
from opinion_model.core.scenario import Scenario
from opinion_model.theory.linear import DENSE_AGENTS, SolverError
from opinion_model.theory.longrun import LongRun

EVERY_AGENTS, EVERY_AGENTS_FOR_SURER = 200, 60
_MOST_NUMBERS = 50_000_000
_POOL = 40
_CLASS_WORK = 200_000  # tries, times agents and links


class Option(NamedTuple):
    edit: dict[str, Any]
    after: float
    longrun: Outlook


@dataclass
class Search:
    goal: Goal
    lever: Lever
    tick: Callable[[], object]
    most_tries: float = math.inf
    tried_all: bool = True  # in effect: no candidate so far was left out on a guess
    outlook_of: Callable[[Scenario], Outlook] = long_run_of

    def option(self, scenario: Scenario, *edits: dict[str, Any]) -> Option | None:
        self.tick()
        edited = with_edits(scenario, *edits)
        if not self.lever.permits(scenario, edited):
            return None
        try:
            after = self.goal.of(longrun := self.outlook_of(edited))
        except SolverError:
            self.tried_all = False
            return None
        return None if math.isnan(after) else Option(edits[-1], after, longrun)

    def best(self, longrun: Outlook, among: Flags, count: int = 1) -> list[Option]:
        """The best first; at most one for each agent or tie."""
        scenario, sign = longrun.scenario, self.goal.sign
        candidates, guesses, doubt = self._screened(longrun, among)
        trusted = doubt < math.inf
        is_small = scenario.agents <= EVERY_AGENTS
        least = count + (3 if is_small else 1)
        most = min(self.most_tries, math.inf if trusted or self._affords_all(scenario) else _POOL)
        if not (trusted or isinstance(longrun, LongRun)):  # each try traces the class
            affordable = _CLASS_WORK // (scenario.agents + scenario.links)
            most = min(self.most_tries, max(affordable, least))
        elif scenario.agents > DENSE_AGENTS and self.lever.name == "convert":
            most = least + 1
        size, tries = self.goal.size(scenario), 0
        slack, error, barred = 1e-6 * size, doubt * size, None
        kept: list[tuple[int, int, Option]] = []
        for number in np.argsort(np.nan_to_num(guesses, nan=-np.inf), kind="stable"):
            if barred is not None and barred[number]:
                continue
            if trusted and tries >= least and len(kept) == count:
                if guesses[number] - 3 * error >= sign * kept[-1][2].after - slack:
                    break
            if tries >= (most if is_small else min(most, _POOL)):
                self.tried_all = False
                break
            option = self.option(scenario, self.lever.edit(scenario, candidates, number))
            if option is None:
                if barred is None:  # most networks never need this
                    barred = self.lever.barred(scenario, candidates)
                continue
            tries, ends = tries + 1, (candidates.first[number], candidates.second[number])
            error = np.fmax(error, abs(guesses[number] - sign * option.after))
            ranked = sorted([*kept, (*ends, option)], key=lambda entry: sign * entry[2].after)
            firsts = {entry[:2]: entry for entry in reversed(ranked)}
            kept = [entry for entry in ranked if firsts[entry[:2]] is entry][:count]
        return [option for *_, option in kept]

    def _affords_all(self, scenario: Scenario) -> bool:
        is_dear = self.goal.needs_variance and self.lever.name != "persuade"
        return scenario.agents <= (EVERY_AGENTS_FOR_SURER if is_dear else EVERY_AGENTS)

    def _screened(self, longrun: Outlook, among: Flags) -> tuple[Candidates, Floats, float]:
        """With a guess at each one's figure, lowest best, and their doubt: infinite if unknown."""
        goal, lever, scenario = self.goal, self.lever, longrun.scenario
        is_dense = scenario.agents <= DENSE_AGENTS and not scenario.traits.in_pairs
        if lever.name in ("persuade", "convert") and goal.is_about_the_mean:
            candidates = lever.candidates(scenario, among)
            if lever.name == "persuade":
                gains: Floats = longrun.shares * (lever.target - scenario.opinions)
            elif not isinstance(longrun, LongRun):
                gains = longrun.shares * (lever.target - longrun.means)
            elif is_dense:
                figures, doubt = nearly(goal, lever, longrun, candidates)
                return candidates, goal.sign * figures, doubt
            else:
                gains = conversion_gains(longrun, lever.target)
            guesses = goal.sign * (goal.of(longrun) + gains[candidates.first])
            return candidates, guesses, 0.0 if lever.name == "persuade" else math.inf
        promise = self._promise(longrun)
        if lever.name == "tie":
            many = 2_000 if goal.is_about_the_mean else (2 * _MOST_NUMBERS / scenario.agents) ** 0.5
            among = self._most_promising(among, promise, int(many) if is_dense else _POOL)
        candidates = lever.candidates(scenario, among)
        has_updates = is_dense and lever.name in ("tie", "cut", "listen")
        if has_updates and isinstance(longrun, LongRun) and len(candidates.first):
            rows = 2 * len(candidates.first)
            if lever.name == "tie":
                rows = scenario.agents * len(np.unique(trust_of(scenario)))
            if rows * scenario.agents <= _MOST_NUMBERS:
                figures, doubt = nearly(goal, lever, longrun, candidates)
                return candidates, goal.sign * figures, math.inf if goal.needs_variance else doubt
        return candidates, -promise[candidates.first] - promise[candidates.second], math.inf

    def _promise(self, longrun: Outlook) -> Floats:
        """Who matters most: the influential, if they are far from the rest."""
        scenario = longrun.scenario
        audience = np.bincount(scenario.speakers, minlength=scenario.agents) / (scenario.links or 1)
        opinions = longrun.start if agrees_in(longrun) else longrun.means
        ignores_opinions = self.goal.name in ("fair", "wiser")
        distance = 1 if ignores_opinions else abs(opinions - longrun.means.mean())
        return (longrun.shares + audience) * distance

    def _most_promising(self, among: Flags, promise: Floats, count: int) -> Flags:
        agents = np.flatnonzero(among & self.lever.allowed)
        self.tried_all &= len(agents) <= count
        chosen = agents[np.argsort(-promise[agents], kind="stable")[:count]]
        return np.isin(np.arange(len(among)), chosen)
