"""Each run draws its own share of the agents, and yet runs go side by side.

All are laid out with every link that any has, and with the dials of those who are in no share. Each
size of share is a *tier*. A smaller one is part of a larger, so an agent has the dials of the last
tier that it is in. Which lanes that is, is told by *gates*, which have a bit for each lane. Gate 0
is always open. Then come one for each tier and seat; one for each seat, open unless it is silenced;
and a last one, open where the run may come to rest.
"""

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.ending import Ending
from opinion_model.core.events import share_of
from opinion_model.core.stages import Stage, Timeline, stage_at
from opinion_model.core.stream import thresholds

from .layout import Shares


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
        self.dials = {name for x in drawn if x.action == "set" for name in x.values} - {"opinion"}
        tiers = [
            stage_at(timeline.fullest_stages(x), stage.step) for x in self._sizes if self.dials
        ]
        self.may_be_restless = any(ending.within(x).restless for x in (stage, *tiers))
        is_gated = self._silenced or any(x.action == "campaign" for x in drawn)

        def in_tiers(name: str) -> Floats:
            if name not in self.dials:
                return np.zeros((0, 0))
            if name == "trust":
                return np.array([x.weight[links] for x in tiers])
            if name == "listen":
                return np.array([x.probability_of(links) * stage.is_held[links] for x in tiers])
            if name == "confidence":
                return np.array([ending.within(x).confidence[order] for x in tiers])
            return np.array([x.in_force[name][order] for x in tiers])

        self._shares = Shares(
            gates=np.zeros(0, np.uint32),
            run_gates=np.zeros((0, 0), bool),
            gate_of=self._gates_of(links) if is_gated else np.zeros(0, np.uint32),
            seats=len(order),
            removed=self._first_gate(self._removed) if self._removed else 0,
            thresholds=thresholds(in_tiers("listen")),
            weight=in_tiers("trust"),
            **{x: in_tiers(x) for x in ("self_weight", "stubbornness", "confidence", "noise")},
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
        is_noisy = np.tile(self._stage.in_force["noise"][self._order] > 0, (len(runs), 1))
        for inside, noise in zip(members.values(), self._shares.noise, strict=False):
            is_noisy = np.where(inside, noise > 0, is_noisy)
        if self._removed:
            is_noisy &= ~members[self._removed]
        return np.asarray(is_noisy.any(axis=1))

    def of_runs(self, seed: int, runs: range) -> Shares:
        """The first lane has taken on the first run."""
        members = {size: self._members(size, seed, runs) for size in self._sizes}
        heard = [~members[self._silenced]] if self._silenced else []
        always, may_rest = np.ones(len(runs), bool), ~self._are_restless(members, runs)
        run_gates = np.column_stack([always, *members.values(), *heard, may_rest])
        return self._shares._replace(gates=run_gates[0].astype(np.uint32), run_gates=run_gates)
