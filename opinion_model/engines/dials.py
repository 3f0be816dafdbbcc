"""The dials of an agent class: the numbers that stand on it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, Generic

from opinion_model.basics.errors import InputError, quoted

# The scenario gives these to every agent, so a number of that name on a class has no effect.
BUILT_IN = ("self_weight", "stubbornness", "confidence")


@dataclass(frozen=True)
class Dial:
    """A number on an agent class, with a range and a meaning.

    Args:
        default: what agents read as ``self.<name>``, unless the dial is set.
        low: the least that may be set, slid to or fitted.
        high: the most.
        meaning: a label for its slider.

    Example:
        >>> class Recoil:
        ...     push = Dial(0.1, 0, 1, "how hard distant opinions repel")
        >>> Recoil().push, Recoil.push.high
        (0.1, 1)
    """

    default: float
    low: float = -math.inf
    high: float = math.inf
    meaning: str = ""

    def __post_init__(self) -> None:
        if not all(map(is_number, (self.default, self.low, self.high))):
            raise InputError("a Dial takes three numbers, and then its meaning as text.")
        if not self.low <= self.default <= self.high or self.low == self.high:
            raise InputError(
                f"a Dial's default, {self.default:g}, must lie in its range, from {self.low:g} up "
                f"to {self.high:g}."
            )

    def __set_name__(self, owner: type, name: str) -> None:
        if name in BUILT_IN:
            raise InputError(f"every agent has a dial {quoted(name)} already. Use another name.")

    def __get__(self, agent: Any, owner: type | None = None) -> Any:
        return self if agent is None else self.default

    def as_read(self, value: float) -> float:
        """A dial that began as a whole number is one whenever it can be, so that it can count."""
        is_whole = isinstance(self.default, Integral) and float(value).is_integer()
        return int(value) if is_whole else float(value)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


@lru_cache(maxsize=64)
def own_bases(agent_class: type) -> tuple[type, ...]:
    """The class and those it inherits from, less ours and Mesa's."""
    bases = [x for x in agent_class.__mro__ if x not in (object, Generic)]
    return tuple(
        x for x in bases if not x.__module__.startswith(("opinion_model.engines.", "mesa."))
    )


def dials_of(agent_class: type) -> dict[str, Dial]:
    found: dict[str, Any] = {}
    for base in reversed(own_bases(agent_class)):
        for name, value in vars(base).items():
            inherited = found.get(name)
            if is_number(value) and not math.isnan(value):
                # A subclass that only changes the default keeps the range and the meaning.
                fits = isinstance(inherited, Dial) and inherited.low <= value <= inherited.high
                value = Dial(value, *_rest(inherited)) if fits else Dial(value)
            found[name] = value
    names = (name for name in found if not name.startswith("_") and name not in BUILT_IN)
    return {name: found[name] for name in names if isinstance(found[name], Dial)}


def _rest(dial: Any) -> tuple[float, float, str]:
    return dial.low, dial.high, dial.meaning
