"""The theory that some dynamics have on a scenario: a rule's own, or that of a class's code."""

import math

from opinion_model.basics.errors import quoted
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.theory.offer import Theory

_PATIENCE = 20  # times the usual work, where exact figures are asked for


def theory_of(
    scenario: Scenario,
    given: Dynamics | None = None,
    exact: bool | None = None,
    seconds: float = math.inf,
) -> Theory:
    """Of a bound scenario. Unless it must be ``exact``, a class gets so many ``seconds``."""
    dynamics = Dynamics.of(given, scenario.model)
    if dynamics == RULE:
        return Theory.of_rule(scenario)
    if not dynamics.is_loaded:
        reason = f"The theory needs the agent class {quoted(dynamics.name)}, which was not given."
        return Theory.none(scenario, reason)
    from opinion_model.engines.tracing.deriving import derived

    if exact:
        return derived(scenario, dynamics, math.inf, _PATIENCE)
    return derived(scenario, dynamics, seconds)
