"""Each run draws its own share of the agents, and yet runs go side by side.

All are laid out with every link that any has, and with the dials of those who are in no share. Each
share with other dials is a *tier*. A smaller share is part of a larger, so an agent has the dials
of the last tier that it is in. *Gates* have a bit for each lane. Gate 0 is always open. Then come
one for each size of share and each seat, open inside it; one for each seat, open unless it is
silenced; and a last one, open where the run may come to rest.
"""

import numpy as np

from opinion_model.basics.arrays import Flags, Ints
from opinion_model.core.ending import Ending
from opinion_model.core.events import share_of
from opinion_model.core.stages import Stage, Timeline, stage_at
from opinion_model.core.stream import thresholds

from .layout import Shares, Tier

_AGENTS_DIALS = ("self_weight", "stubbornness", "confidence", "noise")


def can_share_layout(timeline: Timeline) -> bool:
    """A meeting picks among the links that an agent has, so there a closed one would count."""
    return not (timeline.is_drawn and timeline.scenario.traits.in_pairs)


class StageShares:
    """Of a stage in which some hold. ``order`` and ``links`` are those of the kernel's arrays."""

    def __init__(self, stage: Stage, ending: Ending, order: Ints, links: Ints) -> None:
        self._stage, self._order, timeline = stage, order, stage.timeline
        drawn = [x for x in timeline.events if x.drawn and x.holds_at(stage.step)]
        self._sizes = sorted({x.drawn for x in drawn}, reverse=True)
        self._silenced = timeline.share_at(stage.step, "silence", "remove")
        self._removed = timeline.share_at(stage.step, "remove")
        setting = [x for x in drawn if x.action == "set"]
        self.dials = {name for x in setting for name in x.values} - {"opinion"}
        sizes = sorted({x.drawn for x in setting}, reverse=True)
        inside = {x: stage_at(timeline.fullest_stages(x), stage.step) for x in sizes}
        self.may_be_restless = any(ending.within(x).restless for x in (stage, *inside.values()))
        self._outside = self._tier(0, stage, ending, links[:0])
        own = links if self.dials & {"listen", "trust"} else links[:0]
        self._tiers = {x: self._tier(self._first_gate(x), inside[x], ending, own) for x in sizes}

        def tiers(*names: str) -> tuple[Tier, ...]:
            chosen = {x.drawn for x in setting if x.values.keys() & names}
            return self._outside, *(self._tiers[x] for x in sizes if x in chosen)

        self._by_dial = tiers("listen"), tiers("trust"), tiers(*_AGENTS_DIALS)
        is_gated = self._silenced or any(x.action == "campaign" for x in drawn)
        self._gate_of = self._gates_of(links) if is_gated else np.zeros(0, np.uint32)

    def _tier(self, first_gate: int, stage: Stage, ending: Ending, links: Ints) -> Tier:
        dials = stage.in_force | {"confidence": ending.within(stage).confidence}
        return Tier(
            first_gate,
            thresholds(stage.probability_of(links) * self._stage.is_held[links]),
            stage.weight[links],
            **{name: dials[name][self._order] for name in _AGENTS_DIALS},
        )

    def _first_gate(self, size: int) -> int:
        return 1 + self._sizes.index(size) * len(self._order)

    def _gates_of(self, links: Ints) -> Ints:
        timeline, place = self._stage.timeline, np.argsort(self._order)
        speakers, gates = timeline.links.speakers[links], np.zeros(len(links), np.uint32)
        if self._silenced:
            gates[:] = 1 + len(self._sizes) * len(place) + place[speakers]
        for source, event in enumerate(timeline.campaigns, timeline.agents):
            if event.drawn and event.holds_at(self._stage.step):
                own = np.flatnonzero(speakers == source)
                listeners = timeline.links.listeners[links[own]]
                gates[own] = self._first_gate(event.drawn) + place[listeners]
        return gates

    def _members(self, size: int, seed: int, runs: range) -> Flags:
        agents = self._stage.timeline.agents
        chosen = np.pad(
            share_of(size, agents, seed, runs), [(0, 0), (0, len(self._order) - agents)]
        )
        return chosen.take(self._order, axis=1)

    def _are_restless(self, members: dict[int, Flags], runs: range) -> Flags:
        """A share may hold all who have noise, and set it to 0 or remove them."""
        if not self.may_be_restless:
            return np.zeros(len(runs), bool)
        is_noisy = np.tile(self._outside.noise > 0, (len(runs), 1))
        for size, tier in self._tiers.items():
            is_noisy = np.where(members[size], tier.noise > 0, is_noisy)
        if self._removed:
            is_noisy &= ~members[self._removed]
        return np.asarray(is_noisy.any(axis=1))

    def of_runs(self, seed: int, runs: range) -> Shares:
        """The first lane has taken on the first run."""
        members = {size: self._members(size, seed, runs) for size in self._sizes}
        heard = [~members[self._silenced]] if self._silenced else []
        always, may_rest = np.ones(len(runs), bool), ~self._are_restless(members, runs)
        run_gates = np.column_stack([always, *members.values(), *heard, may_rest])
        gates = run_gates[0].astype(np.uint32)
        removed = self._first_gate(self._removed) if self._removed else 0
        return Shares(gates, run_gates, self._gate_of, removed, *self._by_dial)
