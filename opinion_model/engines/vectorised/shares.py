"""Each run draws its own share of the agents, and yet runs go side by side.

All are laid out with every link that any has. Each link names a *gate*, which has a bit for each
lane that says whether it is open there. Gate 0 always is; then each event that silences a share, or
campaigns to one, has a gate for each agent. Where a share has other dials, each lane has its own.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Flags, Floats, Ints, aligned_zeros
from opinion_model.core.events import share_of
from opinion_model.core.stages import Stage, Timeline

from .layout import Shares

LANE_DIALS = ("self_weight", "stubbornness", "confidence")


def can_share_layout(timeline: Timeline) -> bool:
    """A meeting picks among the links that an agent has, so there a closed one would count."""
    drawn = [x for x in timeline.events if x.drawn and x.lasts]
    if drawn and timeline.scenario.traits.in_pairs:
        return False
    names = {name for x in drawn if x.action == "set" for name in x.values}
    return names <= {"opinion", *LANE_DIALS} and not any(x.action == "remove" for x in drawn)


class StageShares:
    """Of a stage in which some hold. ``order`` and ``links`` are those of the kernel's arrays."""

    def __init__(self, stage: Stage, reach: float, order: Ints, links: Ints) -> None:
        self._stage, self._reach, self._order = stage, reach, order
        self._events = [x for x in stage.timeline.events if x.holds_at(stage.step)]
        drawn = [x for x in self._events if x.drawn]
        self.dials = {name for x in drawn for name in LANE_DIALS if name in x.values}
        # The largest share that is silenced holds the others.
        silences = sorted((x for x in drawn if x.action == "silence"), key=lambda x: x.drawn)
        self._gating = silences[-1:] + [x for x in drawn if x.action == "campaign"]
        self._gate_of = self._gates_of(links if self._gating else links[:0])

    def _gates_of(self, links: Ints) -> NDArray[np.uint32]:
        timeline, agents = self._stage.timeline, self._stage.timeline.agents
        speakers, gates = timeline.links.speakers[links], np.zeros(len(links), np.uint32)
        for k, event in enumerate(self._gating):
            if event.action == "silence":
                gates[:] = np.where(speakers < agents, 1 + speakers, 0)
            else:
                source = agents + next(j for j, x in enumerate(timeline.campaigns) if x is event)
                own = np.flatnonzero(speakers == source)
                gates[own] = 1 + k * agents + timeline.links.listeners[links[own]]
        return gates

    def _open_gates(self, seed: int, runs: range) -> Flags:
        agents, parts = self._stage.timeline.agents, [np.ones((len(runs), 1), bool)]
        for event in self._gating:
            parts.append(share_of(event.drawn, agents, seed, runs) ^ (event.action == "silence"))
        return np.hstack(parts)

    def _dials_by_run(self, seed: int, runs: range) -> Floats:
        stage = self._stage
        usual = np.column_stack([stage.in_force[name] for name in LANE_DIALS])
        dials = np.tile(usual, (len(runs), 1, 1))
        for event, (k, name) in product(self._events, enumerate(LANE_DIALS)):
            if name in event.values:
                event.put(event.values[name], dials[:, : stage.timeline.agents, k], seed, runs)
        dials[:, stage.absent] = usual[stage.absent]
        confidence = dials[:, :, -1]
        confidence[confidence >= self._reach] = np.inf
        return dials.take(self._order, axis=1).reshape(len(runs), -1)

    def of_runs(self, seed: int, runs: range, lanes: int) -> Shares:
        """The first lane has taken on the first run."""
        run_gates = self._open_gates(seed, runs) if self._gating else np.zeros((1, 0), bool)
        run_dials = self._dials_by_run(seed, runs) if self.dials else np.zeros((1, 0))
        dials = aligned_zeros(run_dials.shape[1], lanes)
        dials[:, 0] = run_dials[0]
        return Shares(self._gate_of, run_gates[0].astype(np.uint32), run_gates, dials, run_dials)
