"""An agent's bookkeeping, kept out of the way of the rule in `agents`.

Opinions are stored as offsets from the model's origin. That is 0, unless all opinions lie far from
it, as years do: averaging offsets then keeps the digits that averaging opinions would lose.
"""

import math
from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import Any, TypeVar, cast

import mesa

from opinion_model.basics.ranges import LARGEST
from opinion_model.engines.class_code import keeps_as_state
from opinion_model.engines.mistakes import bad_opinion

Method = TypeVar("Method", bound=Callable[..., Any])


def keeping_digits(method: Method) -> Method:
    """Inside ``method``, opinions are measured from the origin. No rule notices such a shift."""

    @wraps(method)
    def shifted(agent: Any, *arguments: Any) -> Any:
        model = agent.model
        if not model.zero:
            return method(agent, *arguments)
        zero, model.zero = model.zero, 0.0
        try:
            return method(agent, *arguments)
        finally:
            model.zero = zero

    return cast(Method, shifted)


class UnlessTaken:
    """A method that leaves its name to a class with a use of its own for it, as state or in a base
    class. Such a class may be older than the method."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method, self._name = method, method.__name__

    def meaning_for(self, agent_class: type, otherwise: Any) -> Any:
        things = [vars(x)[self._name] for x in agent_class.__mro__ if self._name in vars(x)]
        if things[-1] is not self:
            return things[things.index(self) + 1]
        return otherwise if keeps_as_state(agent_class, self._name) else self._method

    def __get__(self, agent: Any, agent_class: type) -> Any:
        thing = self.meaning_for(agent_class, self)
        if thing is self:
            raise AttributeError(f"{agent_class.__name__!r} object has no attribute {self._name!r}")
        return thing.__get__(agent, agent_class) if hasattr(type(thing), "__get__") else thing


def _doubt(agent: Any, opinion: Any) -> None:
    """An infinity may be on its way to a minimum, so it counts only if the step ends on it."""
    number = opinion.item() if getattr(opinion, "shape", None) == () else opinion  # from NumPy
    if not isinstance(number, (int, float, Real)):  # the first two are quicker to test
        raise bad_opinion(agent, opinion)
    if not math.fabs(number) <= LARGEST:
        agent.model._doubts.append((agent, bad_opinion(agent, opinion)))


class OpinionHolder(mesa.Agent):
    # Under copying and the median, the model draws these from 0 to 1 in every step.
    choice_draw = return_draw = 0.0

    def __init__(self, model: Any, index: int) -> None:
        super().__init__(model)
        OpinionHolder._take_place(self, index)

    def _take_place(self, index: int) -> None:
        model: Any = self.model
        values, ending = model._stage.values, model._within
        for name, value in model.dials_set_for(type(self), index).items():
            setattr(self, name, value)
        self.name: str = model._stage.timeline.ids[index]
        self.links: list[Any] = []
        self.self_weight = float(values["self_weight"][index])
        self.stubbornness = float(values["stubbornness"][index])
        self.confidence = float(ending.confidence[index])
        self.origin: float = ending.origin
        self.first_offset = self.offset = self.next_offset = float(ending.start[index])

    @property
    def opinion(self) -> float:
        return self.model.zero + self.offset

    @opinion.setter
    def opinion(self, opinion: float) -> None:
        if not (isinstance(opinion, float) and -LARGEST <= opinion <= LARGEST):
            _doubt(self, opinion)
        self.offset = self.next_offset = opinion - self.model.zero
        self.model._mean_for_now = None

    @property
    def next_opinion(self) -> float:
        return self.model.zero + self.next_offset

    @next_opinion.setter
    def next_opinion(self, opinion: float) -> None:
        if not (isinstance(opinion, float) and -LARGEST <= opinion <= LARGEST):
            _doubt(self, opinion)
        self.next_offset = opinion - self.model.zero

    @property
    def first_opinion(self) -> float:
        return self.model.zero + self.first_offset

    def advance(self) -> None:
        """Take on the next opinion, once everybody has listened."""
        if self.model._mean_for_now is not None and self.offset != self.next_offset:
            self.model._mean_for_now = None
        self.offset = self.next_offset

    def remove(self) -> None:
        raise TypeError(
            "agents cannot leave a run. To cut one off, untie it from all whom it is tied to"
        )

    def __getstate__(self) -> dict[str, object]:
        # The model saves the links: following them from agent to agent would overflow the stack.
        return {name: value for name, value in vars(self).items() if name != "links"}
