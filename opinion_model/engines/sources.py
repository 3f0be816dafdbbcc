"""The state of a campaign's source, under a class whose agents hold more than an opinion.

It is what ``start`` gives an agent with that opinion, in a model apart. So making it takes no draw
of any run's, and it is the same in all of them.
"""

from collections.abc import Mapping
from enum import Enum
from numbers import Number
from typing import Any

import mesa
import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core.copies import corner_of, replaced, restricted
from opinion_model.core.scenario import Scenario, copied
from opinion_model.core.stages import timeline_of
from opinion_model.engines.class_code import remembers
from opinion_model.engines.dials import BUILT_IN
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.links import Link
from opinion_model.engines.model import Model
from opinion_model.engines.state import BOOKKEEPING, GIVEN, PLAIN

_LARGEST = 20_000  # agents and links; of a larger network, only a corner is built
_NOT_ITS_OWN = {*GIVEN, *BOOKKEEPING, *BUILT_IN}


def source_states(
    scenario: Scenario, dynamics: Dynamics, dials: Mapping[str, Floats]
) -> list[dict[str, Any]]:
    timeline = timeline_of(scenario)
    if not timeline.campaigns or not remembers(dynamics.classes):
        return []
    kept = np.ones(scenario.agents, bool)
    if scenario.agents + scenario.links > _LARGEST:
        kept = corner_of(scenario)
    plain, twin = copied(restricted(scenario, kept), fresh=None), int(kept[: timeline.twin].sum())
    options: Any = {"dials": {name: x[kept] for name, x in dials.items()}, **dynamics.roles()}
    states = []
    for opinion in timeline.opinions[scenario.agents :]:
        apart = replaced(
            plain, opinions=np.where(np.arange(plain.agents) == twin, opinion, plain.opinions)
        )
        model = Model(apart, dynamics.ending(apart, steps=1), 0, 0, collect=False, **options)
        held = vars(model.population[twin]).items()
        states.append({name: x for name, x in held if name not in _NOT_ITS_OWN and _is_data(x)})
    return states


def _is_data(value: Any, depth: int = 6) -> bool:
    """Rather than something of that other model's."""
    if type(value) in PLAIN or isinstance(value, Number | Enum | np.generic):
        return True
    if not depth or callable(value) or isinstance(value, mesa.Agent | mesa.Model | Link):
        return False
    if isinstance(value, Mapping):
        value = [*value, *value.values()]
    elif not hasattr(value, "__len__"):
        return hasattr(value, "__dict__") and _is_data(vars(value), depth - 1)
    return all(_is_data(item, depth - 1) for item in value)
