"""The long run of a linear class, in the terms that advice uses."""

import math

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.core.copies import replaced
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.tracing.deriving import as_linear, stays_the_rule
from opinion_model.theory.linear import SolverError
from opinion_model.theory.predictor import EXACT_AGENTS


class ClassRun:
    """As `LongRun`. Each one traces the class anew."""

    origin = 0.0

    def __init__(self, scenario: Scenario, dynamics: Dynamics, with_variance: bool) -> None:
        theory = as_linear(scenario, dynamics)
        found = theory.within(EXACT_AGENTS if with_variance else 0)
        means, shares = found.array("agent_means"), found.array("shares")
        if means is None or shares is None:
            raise SolverError(found.notes["shares"])
        if with_variance and found.average_opinion_variance is None:
            if not found.notes["variance"].startswith("Skipped"):
                raise SolverError(found.notes["variance"])
        self.scenario, self.start = scenario, scenario.opinions
        self.means, self.shares = means, shares
        self.agrees, self.sd = bool(found.consensus), math.nan if found.sd is None else found.sd


def is_the_rule(scenario: Scenario, dynamics: Dynamics, by: str, budget: int) -> bool:
    """Also after any such edits, so that all that is known of the rule holds."""
    edited = [scenario, _as_zealots(scenario)] if by == "convert" else [scenario]
    spare_links = min(budget, scenario.agents) if by == "tie" else 0
    is_plain = not scenario.has_hostile_ties
    return is_plain and all(stays_the_rule(x, dynamics, spare_links) for x in edited)


def check_has_zealots(scenario: Scenario, dynamics: Dynamics) -> None:
    ends = as_linear(_as_zealots(scenario), dynamics).within(0).array("agent_means")
    if ends is None or abs(ends - scenario.opinions).max() > 1e-9 * (scenario.spread or 1):
        raise InputError(
            f"to convert is to set stubbornness to 1, and under {dynamics.name} that makes no "
            "zealot. Try --by persuade."
        )


def _as_zealots(scenario: Scenario) -> Scenario:
    return replaced(scenario, stubbornness=np.ones(scenario.agents))
