"""What traced code takes for agents, links and the model. They pass everything on to a director."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, NoReturn, Protocol

from opinion_model.engines.tracing.known import RANDOM, RNG
from opinion_model.engines.tracing.live_loops import is_at_loop, takes_only_live
from opinion_model.engines.tracing.paths import Obstacle, caller
from opinion_model.engines.tracing.sandbox import Actor, Ours, refuse_change

CHANGES_TIES = "links are changed, which the theory does not follow"


class Place(NamedTuple):
    """Some agents who are alike, as seen from the one whose turn it is."""

    kind: str  # self; heard or link, with a stretch of its links; all, with one of agents; mean
    start: int = 0
    stop: int = 1


SELF, MEAN = Place("self"), Place("mean")


class Director(Protocol):
    def read(self, agent: Agent, name: str) -> Any: ...
    def write(self, agent: Agent, name: str, value: Any) -> None: ...
    def of_link(self, number: int, name: str) -> Any: ...
    def is_live(self, number: int) -> bool: ...
    def count_links(self, agent: Agent) -> int: ...
    def all_links(self, agent: Agent) -> Sequence[Link]: ...
    def live_links(self, agent: Agent) -> Iterator[Link]: ...
    def of_model(self, name: str) -> Any: ...
    def compare(self) -> None: ...


class Stagehand:
    """Stand-ins outlast a director: those from the start are kept in agents' state."""

    director: Director


def refuse_ties(*_: Any, **__: Any) -> NoReturn:
    raise Obstacle(CHANGES_TIES)


class Agent(Actor):
    __slots__ = ("_hand_", "_index_", "_spot_")
    _hand_: Stagehand
    _index_: int  # of a real agent who would do as well as any other in this spot
    _spot_: tuple[Place, int]

    def __init__(self, hand: Stagehand, index: int, place: Place, position: int = 0) -> None:
        for name, value in (("_hand_", hand), ("_index_", index), ("_spot_", (place, position))):
            object.__setattr__(self, name, value)

    def __getattr__(self, name: str) -> Any:
        return self._hand_.director.read(self, name)

    @property
    def opinion(self) -> Any:  # spares the commonest read a failed search
        return self._hand_.director.read(self, "opinion")

    def __setattr__(self, name: str, value: Any) -> None:
        self._hand_.director.write(self, name, value)

    def _class_(self) -> type:
        return self._hand_.director.read(self, "__class__")._real_

    def __eq__(self, other: object) -> bool:
        self._hand_.director.compare()
        return self is other

    def __hash__(self) -> int:
        self._hand_.director.compare()
        return id(self)

    def __repr__(self) -> str:
        raise Obstacle("an agent is turned into text, which the theory does not follow")

    __delattr__ = refuse_change
    __class__ = property(lambda self: self._hand_.director.read(self, "__class__"))  # type: ignore[assignment]


def inherited(base: type, name: str) -> Any:
    """Our bookkeeping and Mesa's are left out."""
    if base.__module__ == "opinion_model.engines.agents" and name in ("tie", "untie"):
        return Ours(refuse_ties)
    if base.__module__ != "opinion_model.engines.holder":
        return vars(base)[name]
    return {"advance": Ours(_advance), "__init__": Ours(_made)}.get(name, vars(base)[name])


def _advance(agent: Any) -> None:
    agent.opinion = agent.next_opinion


def _made(agent: Agent, model: Any, index: int) -> None:
    agent._hand_.director.write(agent, "__init__", None)


class Link:
    __slots__ = ("__dict__", "_hand_", "_number_")
    _hand_: Stagehand
    _number_: int  # as `_index_` is for an agent

    def __init__(self, hand: Stagehand, number: int, **known: Any) -> None:
        object.__setattr__(self, "_hand_", hand)
        object.__setattr__(self, "_number_", number)
        vars(self).update(known)

    def __getattr__(self, name: str) -> Any:
        if name == "is_live":
            return self._hand_.director.is_live(self._number_)
        vars(self)[name] = found = self._hand_.director.of_link(self._number_, name)
        return found

    def __eq__(self, other: object) -> bool:
        self._hand_.director.compare()
        return self is other

    def __repr__(self) -> str:
        raise Obstacle("a link is turned into text, which the theory does not follow")

    __setattr__ = __delattr__ = refuse_ties


class Links(Sequence[Link]):
    def __init__(self, agent: Agent) -> None:
        self._agent, self._director = agent, agent._hand_.director

    def __len__(self) -> int:
        return self._director.count_links(self._agent)

    def __getitem__(self, which: Any) -> Any:
        return self._director.all_links(self._agent)[which]

    def __iter__(self) -> Iterator[Link]:
        return self._looped() if is_at_loop(caller()) else iter(self.copy())

    def _looped(self) -> Iterator[Link]:
        if takes_only_live(caller()):
            yield from self._director.live_links(self._agent)
        else:
            yield from self._director.all_links(self._agent)

    def copy(self) -> list[Link]:
        return list(self._director.all_links(self._agent))

    def __add__(self, other: list[Any]) -> list[Any]:
        return self.copy() + other

    def __radd__(self, other: list[Any]) -> list[Any]:
        return other + self.copy()

    def __eq__(self, other: object) -> bool:
        return self.copy() == (other.copy() if isinstance(other, Links) else other)

    append = extend = insert = pop = remove = clear = sort = reverse = refuse_ties
    __setitem__ = __delitem__ = __iadd__ = refuse_ties


class Model:
    __slots__ = ("_hand_",)
    _hand_: Stagehand
    random, rng = RANDOM, RNG

    def __init__(self, hand: Stagehand) -> None:
        object.__setattr__(self, "_hand_", hand)

    def __getattr__(self, name: str) -> Any:
        return self._hand_.director.of_model(name)

    __setattr__ = __delattr__ = refuse_change
