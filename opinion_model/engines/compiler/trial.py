"""Before a compiled class is trusted, it takes a few steps on both engines."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from opinion_model.basics.arrays import Flags, Floats
from opinion_model.basics.errors import InputError
from opinion_model.core.ending import ending_of
from opinion_model.core.scenario import Scenario, restricted
from opinion_model.engines.compiler.engine import ClassEngine
from opinion_model.engines.compiler.program import Program
from opinion_model.engines.compiler.world import HandOver
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.own_rules import OwnRule

_AGENTS, _STEPS = 24, 5


def engines_agree(
    scenario: Scenario, own_rule: OwnRule, dials: Mapping[str, Floats], program: Program
) -> bool:
    """On a corner of the network, so that a large one needs no Mesa objects."""
    kept = _corner(scenario)
    small, dials = restricted(scenario, kept), {name: x[kept] for name, x in dials.items()}
    ending = replace(ending_of(small, _STEPS, own_rule=True), fixed=True)
    mesa = MesaEngine(small, ending, own_rule, dials)
    theirs = mesa.trace(0, 0)
    try:
        for frame in ClassEngine(program, mesa, dials, own_rule.name).compiled_trace(0, 0, 1):
            if not np.array_equal(frame.offsets, next(theirs).offsets):
                return False
    except HandOver:
        return True  # so far; and from there on it would be Mesa's run
    except InputError:
        return False
    return True


def _corner(scenario: Scenario) -> Flags:
    """A leader, a follower and the busiest agent, and those nearest to them."""
    kept = np.zeros(scenario.agents, bool)
    busiest = np.bincount(scenario.listeners, minlength=1).argmax()
    kept[[scenario.leaders.argmax(), scenario.leaders.argmin(), busiest]] = True
    for _ in range(_AGENTS):
        near = np.unique(scenario.speakers[kept[scenario.listeners] & ~kept[scenario.speakers]])
        if not len(near := near[: _AGENTS - kept.sum()]):
            break
        kept[near] = True
    return kept
