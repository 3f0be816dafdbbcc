"""Which engine makes the runs of a user's class."""

from collections.abc import Mapping

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending
from opinion_model.core.scenario import Scenario
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.own_rules import OwnRule
from opinion_model.engines.protocol import OwnEngine


def own_engine(
    scenario: Scenario,
    ending: Ending,
    own_rule: OwnRule,
    dials: Mapping[str, Floats] | None = None,
    keeps_state: bool = False,
    wanted: str = "batch",
) -> OwnEngine:
    """``dials`` has a value for each agent, or NaN where its class's own holds."""
    return MesaEngine(scenario, ending, own_rule, dials, keeps_state)


def whole_dials(scenario: Scenario, own_rule: OwnRule) -> set[str]:
    """Those that can only be whole numbers, since the class counts with them."""
    return set()
