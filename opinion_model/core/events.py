"""Events: what is done to a run from outside, once it has made so many steps."""

import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.stream import SHARES, child

_CACHED_WORDS = 2**13


class Event(NamedTuple):
    """With its agents found in one network. `building.events` reads what users write."""

    action: str  # set, tie, cut, silence, remove or campaign
    at: int
    until: int | None
    members: Ints  # their positions; of a tie or a cut, the two ends; of a share, none
    drawn: int  # how many agents a share is
    values: Mapping[str, float]  # opinion and built-in dials; probability and weight; or sign
    dials: Mapping[str, float]  # of an agent class
    text: str  # what it does, in a few words
    name: str  # in a message

    @property
    def sets_opinions(self) -> bool:
        return self.action == "set" and "opinion" in self.values

    @property
    def lasts(self) -> bool:
        """Whether it changes more than opinions."""
        if self.until == self.at:
            return False
        if self.action == "campaign":
            return self.values["probability"] * self.values["weight"] > 0
        return self.action != "set" or bool(self.dials or self.values.keys() - {"opinion"})

    @property
    def changes_links(self) -> bool:
        sets_links = bool(self.values.keys() & {"listen", "trust"})
        return self.lasts and (self.action != "set" or sets_links)

    @property
    def when(self) -> str:
        if self.until is None:
            return f"{'from' if self.lasts else 'at'} step {self.at:,}"
        return f"from step {self.at:,} to {self.until:,}"

    @property
    def digest(self) -> bytes:
        numbers = sorted(self.values.items()), sorted(self.dials.items())
        plain = json.dumps([self.action, self.at, self.until, self.drawn, *numbers])
        return plain.encode() + self.members.astype("<i8").tobytes()

    def holds_at(self, step: int) -> bool:
        return self.lasts and self.at <= step and (self.until is None or step < self.until)

    def chosen(self, agents: int, seed: int, run: int) -> Ints:
        if not self.drawn:
            return self.members
        return np.flatnonzero(share_of(self.drawn, agents, seed, range(run, run + 1)))

    def put(self, value: float, rows: Floats, seed: int, runs: range) -> None:
        """For its agents, in a row for each run."""
        if self.drawn:
            rows[share_of(self.drawn, rows.shape[1], seed, runs)] = value
        else:
            rows[:, self.members] = value


def share_of(size: int, agents: int, seed: int, runs: range) -> Flags:
    """A row for each run. A run ranks its agents once, and every share is the top of that."""
    keys = child(child(seed, SHARES), np.arange(runs.start, runs.stop, dtype=np.uint64))
    numbers, chosen = np.arange(agents, dtype=np.uint64), np.empty((len(runs), agents), bool)
    at_once = max(_CACHED_WORDS // agents, 1)
    for k in range(0, len(runs), at_once):
        words = child(keys[k : k + at_once, None], numbers)  # no two of a run are equal
        chosen[k : k + at_once] = words <= np.partition(words, size - 1)[:, size - 1, None]
    return chosen


class Trust(NamedTuple):
    """What the weights are made of, since an event replaces a speaker's trust."""

    of_agents: Floats
    bare_weight: Floats  # of each link
