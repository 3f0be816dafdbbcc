"""Before a compiled class is trusted, it takes a few steps on both engines."""

import numpy as np

from opinion_model.basics.arrays import Flags
from opinion_model.basics.errors import InputError
from opinion_model.core.copies import restricted
from opinion_model.core.scenario import Scenario
from opinion_model.engines.driver import trace
from opinion_model.engines.mesa_engine import MesaEngine

from .engine import HANDED_OVER, ClassEngine
from .program import Program

_AGENTS, _STEPS = 24, 5


def engines_agree(mesa: MesaEngine, program: Program) -> bool:
    """On a corner of the network, so that a large one needs no Mesa objects."""
    kept, dynamics = _corner(mesa.scenario), mesa.dynamics
    small = restricted(mesa.scenario, kept)
    dials = {name: x[kept] for name, x in mesa.dials.items()}
    mesa = MesaEngine(small, dynamics.ending(small, steps=_STEPS), dynamics, dials)
    engine = ClassEngine(program, mesa)
    try:
        pairs = zip(trace(engine, 0, 0), trace(mesa, 0, 0), strict=True)
        return all(np.array_equal(ours.offsets, theirs.offsets) for ours, theirs in pairs)
    except InputError:
        return HANDED_OVER in engine.notes  # then the mistake is one that Mesa's run will show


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
