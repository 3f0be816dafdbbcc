"""A run between two steps, as plain data that belongs to no engine."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.links import Links

# An agent's attributes that are not its own state: those that it is given, and the model's.
GIVEN = ("model", "unique_id", "pos", "name", "links", "origin")
BOOKKEEPING = ("offset", "next_offset", "first_offset", "choice_draw", "return_draw")
PLAIN = {float, int, bool, str, type(None)}  # what never changes, and so needs no copy


@dataclass(frozen=True)
class Ref:
    """In an agent's state, this stands for a part of the model: ``Ref("population", 3)``."""

    part: str
    number: int | None = None

    def __deepcopy__(self, memo: dict[Any, Any]) -> Any:
        """Copying is how a state is brought back into a model."""
        return memo["find"](self) if "find" in memo else self


UNSET = Ref("nothing")  # the agent has no such attribute


def items_of(ref: Ref, links: Links, agents: int) -> list[Ref] | None:
    """If it stands for one of the model's lists."""
    if ref.part == "list of links":
        return [Ref("links", k) for k in links.held[links.listeners[links.held] == ref.number]]
    sizes = {"population": agents, "agents": agents, "links": len(links.speakers)}
    if ref.number is None and ref.part in sizes:
        return [Ref(ref.part.replace("agents", "population"), k) for k in range(sizes[ref.part])]
    return None


class Draws(NamedTuple):
    """The agents' own generators. The links' coins need nothing: they go by run and step."""

    twister: Ints  # of self.random: its 624 words, and how many are used
    spare_normal: float  # or NaN
    numpys: Mapping[str, Any] | None = None  # of self.rng, if it may have been used


class Stillness(NamedTuple):
    """What the ending remembers, where it waits for a run to be quiet."""

    anchor: Floats  # the offsets at the last move
    moved_at: int
    rested_at: int | None
    was_looked_at: bool  # state and ties are compared only once opinions are still
    has_drawn: bool  # since the first quiet step


@dataclass(frozen=True)
class State:
    step: int
    converged: bool
    offsets: Floats
    first_spread: float
    sums: Floats  # as in `Output`
    # All else that agents hold: by name, numbers or plain objects, for each agent and source.
    agents: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    shared: Mapping[str, Any] = field(default_factory=dict)  # what they have put on the model
    links: Links | None = None  # None: as in its stage. The next two: as at the start
    draws: Draws | None = None
    stillness: Stillness | None = None


def column(values: list[Any]) -> NDArray[Any]:
    """Of objects, unless all are floats: ``tolist`` must give back the same kinds."""
    if all(type(value) is float for value in values):
        return np.array(values)
    return np.fromiter(values, object, len(values))
