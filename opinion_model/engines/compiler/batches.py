"""Consecutive runs of a compiled class, with arrays of their own, and the events on their way."""

import numpy as np

from opinion_model.core.links import Links
from opinion_model.core.stages import Stage
from opinion_model.core.stream import thresholds
from opinion_model.engines.protocol import empty_output

from .arrays import Layout
from .values import Values
from .world import (
    DORMANT,
    HAS_TOSSED,
    LINKS,
    NEXT_STAGE,
    RUN,
    STEP,
    TIED,
    HandOver,
    LinksFull,
)

_LARGEST_HEAP = 2**27
_LINK_ARRAYS = {x: x for x in ("speakers", "listeners", "probability", "weight")} | {
    "signs": "sign"
}


class Batch:
    def __init__(self, layout: Layout, seed: int, first: int, count: int, keep_final: bool) -> None:
        self._layout, self._seed, self._first = layout, seed, first
        self.world, self.restarts = layout.world(), 0
        self.plan = layout.plan(seed, first, count, self.world.heap_end)
        self.output = empty_output(layout.ending, count, keep_final)
        self.stages = layout.timeline.stages(seed, first)
        self.stage = self.stages[0]
        self.has_events = len(self.stages) > 1 or layout.timeline.is_drawn

    @property
    def done(self) -> int:
        return int(self.world.counters[RUN])

    @property
    def awaits_events(self) -> bool:
        return bool(0 < self.world.counters[STEP] == self.world.counters[NEXT_STAGE])

    def values(self) -> Values:
        return Values(self._layout.program, self.world, self.stage.links)

    def again_with_more_room(self, lacking: Exception) -> None:
        layout, world, run = self._layout, self.world, self.done
        if isinstance(lacking, LinksFull):
            layout.room_for_links = 4 * len(world.speakers)
        elif 4 * world.heap_end > max(_LARGEST_HEAP, 64 * len(world.untied_at)):
            raise HandOver
        else:
            layout.heap_size = 4 * world.heap_end
        self.world, self.restarts = layout.world(), self.restarts + 1
        if len(self.plan.list_rows):
            self.plan = self.plan._replace(spare_heap=np.zeros(self.world.heap_end, np.int64))
        self.world.counters[RUN], self.output.sums[run] = run, 0

    def prepare_run(self) -> None:
        self.stages = self._layout.timeline.stages(self._seed, self._first + self.done)
        self.enter(self.stages[0])

    def enter(self, stage: Stage) -> None:
        """With its dials. Lists of links and opinions are left to the caller."""
        arrays, counters = self._layout.arrays_of(stage), self.world.counters
        self.world, self.plan = (
            self.world._replace(**arrays.world),
            self.plan._replace(**arrays.plan),
        )
        self.stage, self.world.state[arrays.cells] = stage, arrays.values
        later = (x.step for x in self.stages if x.step > stage.step)
        counters[NEXT_STAGE], counters[HAS_TOSSED] = next(later, 0), 0
        if not self.plan.ties_row:
            counters[LINKS] = self.plan.first_links

    def act_on_events(self) -> None:
        """`Model._act_on_events`."""
        before, world = self.stage, self.world
        self.enter(stage := self.stages[self.stages.index(before) + 1])
        if self.plan.ties_row and not stage.same_links:
            self.take_on_links(stage.rewired(self.links(), before))
        run = self._first + self.done
        for members, opinion in stage.timeline.opinions_set(stage.step, self._seed, run):
            world.state[members] = world.state[world.agents + members] = opinion - world.origin

    def links(self) -> Links:
        world, layout = self.world, self._layout
        if not layout.changing:
            return self.stage.links
        count, names = world.counters[LINKS], layout.changing & _LINK_ARRAYS.keys()
        arrays = {_LINK_ARRAYS[name]: getattr(world, name)[:count].copy() for name in names}
        if layout.program.ties_row:
            untied = np.flatnonzero(world.untied_at[:count] < TIED)
            arrays |= {"held": self.values().held(), "untied": untied}
        return self.stage.links._replace(**arrays)

    def take_on_links(self, links: Links) -> None:
        world, layout, count = self.world, self._layout, len(links.speakers)
        if not layout.changing:
            return
        if count > len(world.speakers):
            raise LinksFull
        arrays = {name: getattr(links, theirs) for name, theirs in _LINK_ARRAYS.items()}
        arrays["thresholds"] = thresholds(links.probability)
        for name in layout.changing:
            getattr(world, name)[:count] = arrays[name]
        if layout.program.ties_row:
            world.counters[LINKS] = count
            world.untied_at[:count] = np.where(links.is_held, TIED, DORMANT)
            world.untied_at[links.untied] = -1
            self.values().write_ties(links)
