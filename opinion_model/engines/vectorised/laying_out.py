"""Lays one stage of a scenario out for the kernel."""

import numpy as np

from opinion_model.basics.arrays import aligned_zeros
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import drawn_afresh, given_opinions
from opinion_model.core.stages import Stage
from opinion_model.core.structure import reverse_links

from . import layout
from .seating import Listed, Seating, is_beyond_cache
from .shares import StageShares


class LaidOut:
    def __init__(
        self,
        stage: Stage,
        ending: Ending,
        seating: Seating,
        ends_at: int | None,
        same_links: "LaidOut | None",
        is_shared: bool,
    ) -> None:
        """It ``ends_at`` the next stage's step, if runs get so far. Or it is one run's own."""
        self.stage, self._scenario, order = stage, stage.timeline.scenario, seating.order
        dials, in_pairs = stage.in_force, self._scenario.traits.in_pairs
        whole, ending, agents = ending, ending.within(stage), stage.timeline.agents
        self._listed: Listed = same_links._listed if same_links else seating.links_in(stage)
        numbers, *links = self._listed
        weighted = bool((stage.is_held & (stage.weight != 1)).any())
        self.shares = None
        if is_shared and any(x.drawn and x.holds_at(stage.step) for x in stage.timeline.events):
            self.shares = StageShares(stage, whole, order, numbers)
        of_shares = self.shares.dials if self.shares else set()
        has_noise = self.shares.may_be_restless if self.shares else ending.restless
        # Fresh writable copies all have one Numba type, and so need one compilation.
        self.network = layout.Network(
            **dict(zip(Listed._fields[1:], links, strict=True)),
            weight=stage.weight[numbers] if weighted else np.zeros(0),
            weighted=weighted,
            shares=layout.NoShares(),
            first=ending.start[order],
            fresh=np.zeros((0, 0)),
            place=seating.place[:agents],
            self_weight=dials["self_weight"][order],
            stubbornness=dials["stubbornness"][order],
            confidence=ending.confidence[order],
            noise=dials["noise"][order] if has_noise else np.zeros(0),
            thinks_again=has_noise and not in_pairs,
            bounded=bool(np.isfinite(ending.confidence).any()) or "confidence" in of_shares,
            beyond_cache=is_beyond_cache(agents),
        )
        has_dials = dials["stubbornness"].any() or (dials["self_weight"] != 1).any()
        self._plain = not (self.network.weighted or has_dials or of_shares - {"listen", "noise"})
        self._sure = not self.shares and bool((self.network.thresholds == layout.CERTAIN).all())
        self.work = len(order) + len(self.network.codes)
        if in_pairs:
            network = stage.network
            self.work, reverse = 4 * agents, reverse_links(network)
            self._sure &= bool((reverse >= 0).all())
            self._reverse = np.where(reverse < 0, network.links, reverse).astype(np.uint32)
            self._probability = np.append(network.probability, 0.0)
        self._sides = np.zeros(0)
        if self._scenario.rule == "median" and not drawn_afresh(self._scenario):
            later = np.array(given_opinions(self._scenario)) - ending.origin
            self._sides = np.unique(np.append(ending.start, later))
        is_restless = ending.restless and not self.shares  # with shares, it goes by the run
        self.never_rests = is_restless or ends_at is not None or ending.opens > ending.max_steps
        members = part_starts = np.zeros(0, np.int64)
        if self.never_rests:  # one part, held to a limit that nothing meets
            part_starts = np.zeros(2, np.int64)
        elif ending.part is not None:
            members = np.argsort(ending.part[order], kind="stable")
            part_starts = np.append(0, np.cumsum(np.bincount(ending.part)))
            if stage.timeline.campaigns:  # an empty part, since the shortcut for one skips sources
                part_starts = np.append(part_starts, part_starts[-1])
        counted = self.network.place[stage.present]
        lengths = (ending.earliest, ending.max_steps) if ends_at is None else (ends_at, ends_at)
        span = stage.step, ends_at is not None, *lengths, ending.burn_in
        self.stop = layout.Stop(members, part_starts, counted, np.zeros(0), *span)

    def rule(self, lanes: int) -> layout.Rule:
        """With room to work in, which threads must not share."""
        name, no_dials = self._scenario.rule, self._plain and not self.network.bounded
        if name == "average":
            return layout.Averaging(no_dials)
        if name == "pairs":
            drawn, ends = np.zeros((64, 3), np.uint32), np.zeros(3)
            links = self._reverse, self._probability
            return layout.Pairs(*links, drawn, ends, self._plain, self._sure)
        room = aligned_zeros(2, int(np.diff(self.network.starts).max()) + 1, lanes)
        if name == "copy":
            return layout.Copying(room[0], no_dials and self._sure)
        two_sides = self._sides if no_dials and len(self._sides) == 2 else self._sides[:0]
        return layout.Median(
            room[0], room[1], two_sides, np.zeros(len(self.stage.absent), np.uint32)
        )
