"""The ending, as a Mesa model evaluates it. `compiler.watching` does the same in compiled code."""

import random
from collections.abc import Iterable, Mapping
from enum import Enum
from numbers import Real
from operator import attrgetter
from typing import Any

import mesa
import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.engines.class_code import class_defaults
from opinion_model.engines.links import Link
from opinion_model.engines.state import BOOKKEEPING, GIVEN, PLAIN, State, Stillness

_tie = attrgetter("speaker", "probability", "weight")
_IGNORED = dict.fromkeys((*GIVEN, *BOOKKEEPING))


class Watch:
    """Opinions move if they get further than the ending's limit. State and ties, by any change."""

    def __init__(self, model: Any, start: Floats) -> None:
        """The sums count from ``start``."""
        self._start, self._anchor = start, model.offsets
        self.first_spread = float(np.ptp(self._anchor))
        self.sums: Floats = np.zeros((2, len(start) if model.ending.may_fluctuate else 0))
        self.rested_at: int | None = None
        self._moved_at, self._looks_on = 0, model.ending.looks_on
        # To set an attribute to the value that it has from the class is no change.
        by_class = model._dials_of.items()
        self._defaults = {
            kind: class_defaults(kind) | {x: dials[x].default for x in dials}
            for kind, dials in by_class
        }
        self._rest: Any = None
        self._generators: Any = None
        self.sees_global_generators = True  # though no seed fixes those, and other threads use them

    def take_stock(self, model: Any, offsets: Floats, relinked: bool) -> None:
        """After the start, and after each step. It sets ``converged`` and ``running``."""
        ending = model.ending
        if ending.may_fluctuate and model.steps > ending.burn_in:
            drift = offsets - self._start
            self.sums[0] += drift
            self.sums[1] += drift * drift
        may_end = model.steps >= ending.earliest or not (ending.fixed or self._looks_on)
        may_end &= model.steps >= ending.opens
        if ending.quiet_steps is None:
            within = model._within
            everybody = np.append(offsets, within.start[len(offsets) :])
            model.converged = may_end and within.reached(model._stage.network, everybody)
        else:
            model.converged = self._is_quiet(model, offsets, relinked) and may_end
        model.running = not model.converged and model.steps < ending.max_steps
        if not model.running and self.rested_at is not None:
            model.go_back(self.rested_at, self._anchor)
            self.rested_at, self._looks_on = None, False

    def _is_quiet(self, model: Any, offsets: Floats, relinked: bool) -> bool:
        ending, step = model.ending, model.steps
        limit = ending.limit if self.rested_at is None else ending.limit * ending.creep
        is_still = abs(offsets - self._anchor).max() <= limit
        # Looking at state and ties is slow, so it begins with the first step of still opinions.
        before, self._rest = self._rest, self._look(model) if is_still or not step else None
        has_moved = relinked or not is_still or step <= ending.last_event
        if has_moved or before not in (None, self._rest):
            self._anchor, self._moved_at = offsets, step
            self._generators = self.rested_at = None
        elif self._generators is None:
            self._generators = self._draws(model)
        is_quiet = step - self._moved_at >= ending.quiet_steps
        if is_quiet and self._looks_on and self.rested_at is None:
            self._anchor, self.rested_at = offsets, step
        return is_quiet

    def _look(self, model: Any) -> Any:
        if model._is_stateless:
            return ()
        states = [_snapshot(x, self._defaults[type(x)]) for x in model._everybody]
        return states, list(map(_tie, model._wiring.numbered))

    def has_drawn(self, model: Any) -> bool:
        """Since the first quiet step."""
        return self._generators is not None and self._generators != self._draws(model)

    def stillness(self, model: Any) -> Stillness:
        was_looked_at, has_drawn = self._rest is not None, self.has_drawn(model)
        return Stillness(self._anchor, self._moved_at, self.rested_at, was_looked_at, has_drawn)

    def take_on(self, model: Any, state: State) -> None:
        self.first_spread, self.sums = state.first_spread, state.sums.copy()
        if state.stillness is not None:
            self._anchor, self._moved_at, self.rested_at, was_looked_at, has_drawn = state.stillness
            self._rest = self._look(model) if was_looked_at else None
            if state.step > self._moved_at:
                self._generators = "as they were earlier" if has_drawn else self._draws(model)

    def _draws(self, model: Any) -> Any:
        ours = model.random.getstate(), model.rng.bit_generator.state
        if not self.sees_global_generators:
            return ours
        numpys: Any = np.random.get_state()  # noqa: NPY002
        return ours, random.getstate(), numpys[1].tobytes(), numpys[2]


def _snapshot(agent: Any, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Equal to an earlier one only if the state is."""
    state = {**defaults, **vars(agent), **_IGNORED}
    if PLAIN.issuperset(map(type, state.values())):
        return state
    return {name: _frozen(value) for name, value in state.items()}


def _frozen(value: Any, depth: int = 4) -> Any:
    if type(value) in PLAIN or isinstance(value, Real | Enum):
        return value
    if isinstance(value, mesa.Agent):
        return "agent", value.unique_id
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, set | frozenset):
        return frozenset(value)
    if isinstance(value, Link) or not depth:
        return id(value)
    if isinstance(value, Mapping):
        return [(key, _frozen(item, depth - 1)) for key, item in value.items()]
    if isinstance(value, Iterable) and hasattr(value, "__len__"):
        return [_frozen(item, depth - 1) for item in value]
    return _frozen(vars(value), depth - 1) if hasattr(value, "__dict__") else id(value)
