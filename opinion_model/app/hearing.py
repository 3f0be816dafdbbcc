"""Who is tied to whom, and who is heard, in each step of a run that is watched."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.batch.chunks import Job
from opinion_model.core.meetings import live_stream
from opinion_model.core.runs import Frame
from opinion_model.core.structure import is_bounded
from opinion_model.engines.class_code import may_listen, sets_who_is_live
from opinion_model.engines.own_rules import takes_turns
from opinion_model.engines.protocol import OwnEngine, TiesNow


class Hearing:
    """Goes through a run. ``speakers`` has one for each link, or −1 once it has been cut."""

    def __init__(self, job: Job, run: int) -> None:
        self._job, self._run, scenario, own_rule = job, run, job.scenario, job.own_rule
        self._stream = live_stream(scenario, job.seed, run)
        self._listens = not own_rule or may_listen(own_rule, scenario)
        # Under a confidence, who is near changes from turn to turn.
        in_turns = own_rule and takes_turns(own_rule.roles().values()) and is_bounded(scenario)
        is_hidden = in_turns or (own_rule and sets_who_is_live(own_rule))
        # The step from which the stream no longer tells who is heard.
        self.unknown_from: int | None = 0 if is_hidden or scenario.has_fresh_network else None
        self.speakers: Ints = scenario.speakers

    def steps(self) -> Iterator[tuple[Frame, Flags, Ints]]:
        """Each frame, the links that were heard, and those whose speaker has changed."""
        before = self._job.ending.start
        for frame, ties in self._trace():
            moved: Ints = np.zeros(0, int)
            if ties is not None:
                moved = np.flatnonzero(ties.speakers != self.speakers)
                if not ties.as_foreseen and self.unknown_from is None:
                    self.unknown_from = frame.step
                self.speakers = ties.speakers
            heard = self._heard(frame.step, before)
            heard[moved] = False  # it was the earlier speaker who was heard
            before = frame.offsets
            yield frame, heard, moved

    def _trace(self) -> Iterator[tuple[Frame, TiesNow | None]]:
        job = self._job
        if job.own_rule is None or job.scenario.has_fresh_network:
            yield from ((frame, None) for frame in job.engine.trace(job.seed, self._run))
        else:
            yield from cast(OwnEngine, job.engine).trace_ties(job.seed, self._run)

    def _heard(self, step: int, before: Floats) -> Flags:
        scenario, ending = self._job.scenario, self._job.ending
        if step == 0 or self.unknown_from is not None or not self._listens:
            return np.zeros(scenario.links, bool)
        live = self._stream.live(step - 1)
        if (
            self._job.counts_clusters and not scenario.traits.in_pairs
        ):  # meetings change who is near
            gap = before[self.speakers] - before[scenario.listeners]
            live &= abs(gap) <= ending.confidence[scenario.listeners]
        return live & (self.speakers >= 0)
