"""A plan's measures of some moments, all in one stage."""

import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.errors import InputError
from opinion_model.core.columns import groups_of
from opinion_model.core.events import share_of
from opinion_model.core.measures import name_in_group
from opinion_model.core.stages import Stage, stage_at
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.protocol import Run, Tape
from opinion_model.measuring import built_in
from opinion_model.measuring.functions import may_need_run, value_of
from opinion_model.measuring.groups import Group, read_only
from opinion_model.measuring.moments import Moment, Place
from opinion_model.measuring.plan import Plan
from opinion_model.measuring.tapes import TapeReader, new_room

# A user's function need not be safe in threads, and two of them would only fight for the GIL.
ONE_AT_A_TIME = threading.RLock()
_OF_NOBODY = "Mean of empty slice|Degrees of freedom|All-NaN"


class Rows(NamedTuple):
    """Some moments."""

    offsets: Floats
    numbers: Ints  # of their runs
    steps: Ints
    spreads: Floats  # of those runs' starting opinions
    run: Run | None = None  # if there is one moment, and that run stands at it

    @staticmethod
    def of(number: int, run: Run) -> "Rows":
        numbers, steps, spreads = (np.array([x]) for x in (number, run.step, run.first_spread))
        return Rows(run.offsets()[None], numbers, steps, spreads, run)


class Meter:
    """Measures go by their place in the plan, and groups by their place after everybody."""

    def __init__(
        self,
        plan: Plan,
        stage: Stage,
        dynamics: Dynamics,
        seed: int,
        origin: float,
        labels: Sequence[str | None] = (),
    ) -> None:
        """``labels`` name the groups, if they are another network's. One may have nobody here."""
        self.plan, self.stage, self.scenario = plan, stage, stage.timeline.scenario
        self._dynamics, self._seed, self._origin = dynamics, seed, origin
        self.built_in = {k: str(x.taken) for k, x in enumerate(plan.measures) if x.is_built_in}
        self.of_links = [k for k, name in self.built_in.items() if name in built_in.OF_LINKS]
        self.others = [k for k in range(len(plan.measures)) if k not in self.built_in]
        self.stage = stage = self._stage_for(stage)
        # Each run's own, whose opinions are read as NaN.
        self.removed = 0 if self._varies else stage.timeline.share_at(stage.step, "remove")
        members = groups_of(self.scenario, plan.split) if plan.split else {}
        self._labels = labels or [None, *members]
        self._groups = {0: Group(stage, np.flatnonzero(stage.present))}
        for column, label in enumerate(self._labels):
            if label in members and (is_there := stage.present[members[label]]).any():
                self._groups[column] = Group(stage, members[label][is_there])
        self._others: dict[Stage, Meter] = {}
        self.names = [name_in_group(x.name, group) for x in plan.measures for group in self._labels]
        self.shape = len(plan.measures), len(self._labels)
        self.spare_tapes: list[tuple[Tape, Floats]] = []

    def borrow_tape(self) -> tuple[Tape, Floats]:
        """With room to read it in. A new one costs a tenth of a chunk of short runs."""
        with suppress(IndexError):
            return self.spare_tapes.pop()
        room = new_room() if self.plan.every and self.built_in else np.zeros(0)
        return Tape.blank(self.plan.every or 0, self.scenario.agents), room

    @cached_property
    def needs_runs(self) -> bool:
        """Rather than only their opinions."""
        own = (self.plan.measures[k].taken for k in self.others)
        reads_more = self.of_links or any(isinstance(x, str) or may_need_run(x) for x in own)
        drawn = [x.action for x in self.stage.timeline.events if x.drawn and x.lasts]
        if self.scenario.has_fresh_network or ("remove" in drawn and self.others):
            return True
        return bool(reads_more and (self._dynamics.name or drawn))

    @property
    def _varies(self) -> bool:
        """Whether each run has stages of its own, in a way that matters to these measures."""
        return self.scenario.has_fresh_network or (self.stage.timeline.is_drawn and self.needs_runs)

    @cached_property
    def readers(self) -> dict[int, TapeReader]:
        names = list(self.built_in.values())
        return {k: TapeReader(x, self._origin, names) for k, x in self._groups.items() if names}

    def _stage_for(self, stage: Stage) -> Stage:
        """One that stands for every run's, if that is enough."""
        if stage.timeline.is_drawn and not self._varies:
            return stage_at(self.stage.timeline.fullest_stages(), stage.step)
        return stage

    def removed_in(self, runs: range) -> Flags:
        """A row for each."""
        return share_of(self.removed, self.scenario.agents, self._seed, runs)

    def in_stage(self, stage: Stage) -> "Meter":
        if (stage := self._stage_for(stage)) is self.stage:
            return self
        if (meter := self._others.get(stage)) is None:
            meter = Meter(self.plan, stage, self._dynamics, self._seed, self._origin, self._labels)
            if not self._varies:
                self._others[stage] = meter
        return meter

    def at_step(self, step: int) -> "Meter":
        """Where all runs have the same stages."""
        return self.in_stage(stage_at(self.stage.timeline.stages(), step))

    def read(self, rows: Rows, which: Sequence[int] = ()) -> Floats:
        """(moments, measures, groups), of all the measures unless it is said ``which``."""
        values = np.full((len(rows.steps), *self.shape), np.nan)
        self.fill(values, rows, which or range(len(self.plan.measures)))
        return values

    def fill(self, values: Floats, rows: Rows, which: Sequence[int]) -> None:
        others = [k for k in which if k not in self.built_in]
        if self.removed and len(rows.numbers):
            runs = range(rows.numbers.min(), rows.numbers.max() + 1)
            is_removed = self.removed_in(runs)[rows.numbers - runs.start]
            rows = rows._replace(offsets=np.where(is_removed, np.nan, rows.offsets))
        for column, group in self._groups.items() if len(others) < len(which) else ():
            offsets = group.in_rows(rows.offsets)
            for k in self.built_in.keys() & which:
                values[:, k, column] = self._built_in(self.built_in[k], offsets, rows, group)
        if others:
            with ONE_AT_A_TIME, np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.filterwarnings("ignore", _OF_NOBODY, RuntimeWarning)  # NaN is an answer
                self._one_by_one(values, rows, others)

    def _built_in(self, name: str, offsets: Floats, rows: Rows, group: Group) -> Floats:
        if name not in built_in.OF_LINKS:
            return built_in.of_opinions(name, offsets, self._origin, rows.spreads, self.scenario)
        ends = group.ends_in(rows.run)
        if name == "parts":
            return np.full(len(offsets), group.parts(ends))
        return built_in.disagreement(
            offsets, group.first_pairs if ends is group.first_ends else ends
        )

    def _one_by_one(self, values: Floats, rows: Rows, which: Sequence[int]) -> None:
        steps, numbers = rows.steps.tolist(), rows.numbers.tolist()
        places = [Place(self._dynamics, self._seed, number, rows.run, {}) for number in numbers]
        for column, group in self._groups.items():
            opinions = read_only(self._origin + group.in_rows(rows.offsets))
            moments = list(map(Moment, steps, opinions, repeat(group), places))
            for k in which:
                name, _, taken = self.plan.measures[k]
                if isinstance(taken, str):
                    values[:, k, column] = [_mean_state(taken, now) for now in moments]
                else:
                    values[:, k, column] = list(
                        map(partial(value_of, name, taken), moments, numbers)
                    )


def _mean_state(name: str, now: Moment) -> float:
    """Over the agents who have it."""
    values = now.state[name]
    if values.ndim > 1 or values.dtype.kind == "U":
        what = "lists" if values.ndim > 1 else "text"
        raise InputError(
            f"the state {name} holds {what}, which is not a number and has no mean. Write a "
            f'function that reads now.state["{name}"].'
        )
    numbers = values.astype(float, copy=False)
    if np.isnan(total := numbers.sum()):
        numbers = numbers[~np.isnan(numbers)]
        total = numbers.sum()
    if np.isinf(total):
        raise InputError(f"the state {name} is infinite at step {now.step:,}, so it has no mean.")
    return float(total / len(numbers))
