"""The measures that stand on an agent class."""

from collections.abc import Callable
from typing import Any

from opinion_model.basics.errors import InputError, quoted
from opinion_model.engines.dials import own_bases


class measure:
    """Marks a function in an agent class as an outcome of that model. The first is its headline.

    The function takes no ``self``. It is given ``now``, one moment of one run, and returns a
    number. It is never compiled, and no agent sees it.

    Args:
        function: whose docstring is the title in figures; or the name of a built-in measure.

    Example:
        >>> class Keen(Follower):
        ...     @measure
        ...     def convinced(now):
        ...         "Share above a half"
        ...         return (now.opinions > 0.5).mean()
        >>> list(simulate("karate", 5, seed=1, agent_class=Keen).to_dict()["measures"])
        ['convinced']
    """

    def __init__(self, function: Callable[[Any], Any] | str) -> None:
        if isinstance(function, staticmethod):
            function = function.__func__
        if not (callable(function) or isinstance(function, str)):
            raise InputError(f"measure takes a function or a name, not {quoted(function)}.")
        self.taken = function

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, agent: Any, owner: type | None = None) -> Any:
        """Agents may keep state of the same name."""
        if agent is not None:
            raise AttributeError(f"{type(agent).__name__!r} object has no attribute {self._name!r}")
        return self.taken


def measures_of(agent_class: type) -> dict[str, Any]:
    """A class's own come before those that it inherits."""
    nearest: dict[str, Any] = {}
    for base in own_bases(agent_class):
        for name, thing in vars(base).items():
            nearest.setdefault(name, thing)
    marked = ((name, x.taken) for name, x in nearest.items() if isinstance(x, measure))
    return {taken if isinstance(taken, str) else name: taken for name, taken in marked}
