"""A plan's measures of some moments, all on one network."""

import threading
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.basics.errors import InputError
from opinion_model.core.columns import groups_of
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.protocol import Run
from opinion_model.measuring import built_in
from opinion_model.measuring.functions import value_of
from opinion_model.measuring.groups import Group, read_only
from opinion_model.measuring.moments import Moment, Place
from opinion_model.measuring.plan import Measure, Plan

# A user's function need not be safe in threads, and two of them would only fight for the GIL.
_ONE_AT_A_TIME = threading.RLock()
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
    def __init__(
        self,
        plan: Plan,
        scenario: Scenario,
        labels: Sequence[str | None],
        dynamics: Dynamics,
        seed: int,
        origin: float,
    ) -> None:
        """``labels`` name the groups. On a fresh network, one of them may have nobody."""
        self.scenario, self._plan = scenario, plan
        self._dynamics, self._seed, self._origin = dynamics, seed, origin
        members = groups_of(scenario, plan.split) if plan.split else {}
        self.groups = {0: Group(scenario)}
        self.groups |= {
            k: Group(scenario, members[x]) for k, x in enumerate(labels) if x in members
        }
        self.shape = len(plan.measures), len(labels)

    def read(self, rows: Rows) -> Floats:
        """(moments, measures, groups)."""
        values = np.full((len(rows.steps), *self.shape), np.nan)
        self.fill(values, rows, range(len(self._plan.measures)))
        return values

    def fill(self, values: Floats, rows: Rows, which: Sequence[int]) -> None:
        for column, group in self.groups.items():
            offsets, opinions = group.in_rows(rows.offsets), None
            for k in which:
                measure = self._plan.measures[k]
                if measure.is_built_in:
                    values[:, k, column] = self._built_in(str(measure.taken), offsets, rows, group)
                    continue
                if opinions is None:
                    opinions = read_only(self._origin + offsets)
                values[:, k, column] = self._one_by_one(measure, opinions, rows, group)

    def _built_in(self, name: str, offsets: Floats, rows: Rows, group: Group) -> Floats:
        if name not in built_in.OF_LINKS:
            return built_in.of_opinions(name, offsets, self._origin, rows.spreads, self.scenario)
        ends = group.first_ends if rows.run is None else group.among(rows.run.links())[1]
        return built_in.of_links(name, offsets, ends)

    def _one_by_one(
        self, measure: Measure, opinions: Floats, rows: Rows, group: Group
    ) -> list[float]:
        found, name, taken = [], measure.name, measure.taken
        moments = zip(rows.numbers.tolist(), rows.steps.tolist(), opinions, strict=True)
        with _ONE_AT_A_TIME, np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", _OF_NOBODY, RuntimeWarning)  # NaN is an answer here
            for number, step, row in moments:
                now = Moment(step, row, group, Place(self._dynamics, self._seed, number, rows.run))
                if isinstance(taken, str):
                    found.append(_mean_state(taken, now))
                else:
                    found.append(value_of(name, taken, now, number))
        return found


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
