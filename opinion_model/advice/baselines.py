"""The obvious alternatives to advice: the best connected, and a random choice."""

from typing import Any

import numpy as np

from opinion_model.advice.goals import Outlook
from opinion_model.advice.levers import with_edits
from opinion_model.advice.search import Search
from opinion_model.core.stream import CHOICES, Uniforms

Plan = list[dict[str, Any]]
_TIE_POOL = 200


class Baselines:
    def __init__(self, search: Search, longrun: Outlook, budget: int, draws: int) -> None:
        self._search, self._longrun, self._budget = search, longrun, budget
        self._scenario = longrun.scenario
        self._limits: dict[str, dict[str, Any]] = {}
        chance = Uniforms(0, CHOICES)
        self.plans = {"best_connected": [self._plan(None)]}
        self.plans["random"] = [self._plan(chance) for _ in range(draws)]

    def _plan(self, chance: Uniforms | None) -> Plan:
        lever, scenario = self._search.lever, self._scenario
        audience = np.bincount(scenario.speakers, minlength=scenario.agents)
        among = lever.open_to(scenario)
        if lever.name == "tie":
            rank = audience if chance is None else chance.take(scenario.agents)
            top = np.argsort(np.where(among, -rank, 1), kind="stable")[: _TIE_POOL + self._budget]
            among = np.isin(np.arange(scenario.agents), top)
        candidates = lever.candidates(scenario, among)
        candidates = candidates.only(candidates.value == candidates.value[:1].sum())
        ranks = audience[candidates.first] + audience[candidates.second]
        plan: Plan = []
        barred, barred_after = np.zeros(len(ranks), bool), -1
        for number in np.argsort(-(chance.take(len(ranks)) if chance else ranks), kind="stable"):
            if len(plan) == self._budget:
                break
            if barred[number]:
                continue
            edit = lever.edit(scenario, candidates, number)
            if lever.name == "listen":
                plan.append(self._better_limit(edit["set"]))
            elif lever.name != "cut" or lever.permits(scenario, with_edits(scenario, *plan, edit)):
                plan.append(edit)
            elif barred_after < len(plan):  # each cut can make more ties indispensable
                barred = lever.barred(with_edits(scenario, *plan), candidates)
                barred_after = len(plan)
        return plan

    def _better_limit(self, agent: str) -> dict[str, Any]:
        if agent not in self._limits:
            sign, levels = self._search.goal.sign, self._search.lever.levels
            edits = [{"set": agent, "listen": float(level)} for level in levels[[0, -1]]]
            self._limits[agent] = min(edits, key=lambda edit: sign * self._after([edit]))
        return self._limits[agent]

    def _after(self, plan: Plan) -> float:
        search, scenario = self._search, self._scenario
        before = search.goal.of(self._longrun)
        if search.lever.name == "persuade" and search.goal.is_about_the_mean:
            agents = [scenario.index(edit["set"]) for edit in plan]
            moves = search.lever.target - scenario.opinions[agents]
            return before + float(self._longrun.shares[agents] @ moves)
        option = search.option(scenario, *plan) if plan else None
        return option.after if option else before

    def after(self, edits: int) -> dict[str, float]:
        """The figure after that many edits; for chance, its mean over the draws."""
        figures = {name: [self._after(x[:edits]) for x in self.plans[name]] for name in self.plans}
        return {name: float(np.mean(values)) for name, values in figures.items()}
