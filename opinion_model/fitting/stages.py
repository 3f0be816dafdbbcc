"""The observed people, set out as scenarios on which an agent class can act."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Ints
from opinion_model.core.copies import replaced, restricted
from opinion_model.core.ending import Ending
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import LARGEST_SEED, child
from opinion_model.engines.choice import engine_for
from opinion_model.engines.dynamics import Dynamics
from opinion_model.fitting.models import with_dials
from opinion_model.fitting.panel import Panel, rows_by_group

_MOST_TOGETHER = 5_000  # people


@dataclass
class Stage:
    """Some of the people, as they first answered, with the links among them."""

    rows: Ints
    scenario: Scenario
    ending: Ending
    seed: int
    dynamics: Dynamics

    def engine(self, built_in: Mapping[str, float], own: Mapping[str, float]) -> Any:
        """One that can also make single ``moves``, as those of every class can."""
        scenario = with_dials(self.scenario, built_in)
        dials = {name: np.full(scenario.agents, value) for name, value in own.items()}
        restless = bool(scenario.noise.any())
        # Later answers may lie further apart than the first, so no confidence is "no limit".
        ending = replace(self.ending, confidence=scenario.confidence, restless=restless)
        return engine_for(scenario, ending, self.dynamics, dials=dials)


def stages_of(
    panel: Panel, dynamics: Dynamics, present: Ints, groups_apart: bool, steps: int, seed: int
) -> Iterator[Stage]:
    """The ``present`` people: a stage for each group, or else as few as will hold them."""
    known = ~np.isnan(panel.opinions)
    first = panel.opinions[np.arange(len(known)), known.argmax(axis=1)]
    part = panel.group[present]
    if not groups_apart:
        part = (np.cumsum(np.bincount(part)) // _MOST_TOGETHER)[part]
    for number, members in enumerate(rows_by_group(part, part.max() + 1)):
        if not len(rows := present[members]):
            continue
        scenario = restricted(panel.people, np.isin(np.arange(len(known)), rows))
        ids = [panel.ids[row] for row in rows] if groups_apart else scenario.ids
        scenario = replaced(scenario, opinions=first[rows], ids=ids)
        ending = dynamics.ending(scenario, steps=steps)
        yield Stage(rows, scenario, ending, child(seed, number) % LARGEST_SEED, dynamics)
