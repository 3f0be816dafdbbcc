"""Who is tied to whom, and who is heard, in each step of a run that is watched."""

from collections.abc import Callable, Iterator

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.batch.chunks import Job
from opinion_model.core.meetings import live_stream
from opinion_model.core.runs import Frame
from opinion_model.core.stages import Stage, stage_at, timeline_of
from opinion_model.core.structure import is_bounded
from opinion_model.engines import driver
from opinion_model.engines.class_code import assigned_names, may_listen, takes_turns
from opinion_model.engines.protocol import Output, Run


class Hearing:
    """Goes through a run. ``speakers`` has one for each link so far, or −1 while it is cut.

    A campaign's links have no speaker to draw, and so have −1 too.
    """

    def __init__(
        self,
        job: Job,
        run: int,
        also: Callable[[Run], None] | None = None,
        is_shown: Callable[[int], bool] = lambda _: True,
    ) -> None:
        """``also`` is shown each step, and perhaps some beyond the last. At a step that is not
        shown, nobody is heard, and changes of ties wait for the next that is."""
        self._also, self._is_shown = also, is_shown
        self._job, self._run, scenario, classes = job, run, job.scenario, job.dynamics.classes
        self.stages = timeline_of(scenario).stages(job.seed, run)
        self._stage, self._coins = self.stages[0], len(self.stages[0].links.speakers)
        self._stream = live_stream(self._stage, job.seed, run)
        self._listens = may_listen(job.dynamics.roles(), scenario)
        # Under a confidence, who is near changes from turn to turn.
        in_turns = takes_turns(classes) and is_bounded(scenario)
        is_hidden = in_turns or "is_live" in assigned_names(classes) or scenario.has_fresh_network
        # The step from which the stream no longer tells who is heard.
        self.unknown_from: int | None = 0 if is_hidden else None
        self.speakers: Ints = scenario.speakers
        self.listeners: Ints = scenario.listeners
        self._ties: tuple[Ints, Ints, bool] = self.speakers, self.listeners, True  # as last seen
        self._seen: Stage | None = None  # the stage of those ties
        self.output: Output | None = None  # once the last step has been made

    def steps(self) -> Iterator[tuple[Frame, Flags, Ints]]:
        """Each frame, the links that were heard, and those whose speaker has changed."""
        job, before = self._job, self._job.ending.start
        run = job.engine.begin(job.seed, self._run)
        self.stages = run.stages
        for frame, speakers, listeners, as_foreseen in driver.stops(run, 1, self._look):
            earlier = np.append(self.speakers, np.full(len(speakers) - len(self.speakers), -1))
            moved, self.speakers = np.flatnonzero(speakers != earlier), speakers
            self.listeners = listeners
            if not as_foreseen and self.unknown_from is None:
                self.unknown_from = frame.step
            heard = self._heard(frame.step, before)
            heard[moved[moved < len(heard)]] = False  # it was the earlier speaker who was heard
            before = frame.offsets
            yield frame, heard, moved

    def _look(self, run: Run) -> tuple[Frame, Ints, Ints, bool]:
        """Also whether no link is new, and all other chances and confidences are the stage's."""
        scenario, ending, stage = self._job.scenario, self._job.ending, run.stage
        if self._also:
            self._also(run)
        if run.has_ended:
            self.output = self._job.engine.output_of(run)
        is_skipped = not (run.has_ended or self._is_shown(run.step))
        is_known = ending.habits.foreseeable and (stage is self._seen or not scenario.events)
        if is_known or scenario.has_fresh_network or run.rested_at or is_skipped:
            return driver.frame_of(run), *self._ties
        links, usual, first, self._seen = run.links(), stage.links, slice(self._coins), stage
        is_silent, is_off = ~links.is_audible, usual.probability * usual.weight == 0
        is_cut = (is_silent[first] & ~is_off) | ~links.is_held[first]
        as_foreseen = len(links.speakers) == self._coins
        as_foreseen &= bool((is_cut | (links.probability[first] == usual.probability)).all())
        as_foreseen &= np.array_equal(run.confidence(), ending.within(stage).confidence)
        is_cut = np.append(is_cut, is_silent[self._coins :]) | (links.speakers >= scenario.agents)
        self._ties = np.where(is_cut, -1, links.speakers), links.listeners, as_foreseen
        return driver.frame_of(run), *self._ties

    def _heard(self, step: int, before: Floats) -> Flags:
        job = self._job
        is_known = self.unknown_from is None and self._listens and self._is_shown(step)
        if step == 0 or not is_known:
            return np.zeros(self._coins, bool)
        if (stage := stage_at(self.stages, step - 1)) is not self._stage:
            self._stage, self._stream = stage, live_stream(stage, job.seed, self._run)
        live, links, speakers = self._stream.live(step - 1), stage.links, self.speakers
        if job.scenario.events:
            is_source = (links.speakers >= job.scenario.agents) & links.is_held
            speakers = np.where(is_source, links.speakers, speakers)
        if job.counts_clusters and not job.scenario.traits.in_pairs:  # meetings change who is near
            ending = job.ending.within(stage)
            before = np.append(before, ending.start[len(before) :])
            live &= (
                abs(before[speakers] - before[links.listeners])
                <= ending.confidence[links.listeners]
            )
        return live & (speakers >= 0)
