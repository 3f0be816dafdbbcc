"""Before a compiled class is trusted, it takes a few steps on both engines."""

import numpy as np

from opinion_model.basics.arrays import Flags
from opinion_model.basics.errors import InputError
from opinion_model.core.scenario import Scenario, restricted
from opinion_model.engines.compiler.engine import ClassEngine, ClassRun
from opinion_model.engines.compiler.program import Program
from opinion_model.engines.compiler.world import HandOver
from opinion_model.engines.driver import trace
from opinion_model.engines.mesa_engine import MesaEngine

_AGENTS, _STEPS = 24, 5


def engines_agree(mesa: MesaEngine, program: Program) -> bool:
    """On a corner of the network, so that a large one needs no Mesa objects."""
    kept, dynamics = _corner(mesa.scenario), mesa.dynamics
    small, dials = (
        restricted(mesa.scenario, kept),
        {name: x[kept] for name, x in mesa.dials.items()},
    )
    mesa = MesaEngine(small, dynamics.ending(small, steps=_STEPS), dynamics, dials)
    ours, theirs = ClassRun(ClassEngine(program, mesa), 0, 0, None), trace(mesa, 0, 0)
    try:
        for step in range(_STEPS + 1):
            if not np.array_equal(ours.go_compiled(step).offsets(), next(theirs).offsets):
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
