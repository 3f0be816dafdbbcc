"""The proof that a class is the paper's rule, with a hostile voice's sign reversed.

Where links differ, their weights and signs are given generic values that nothing can branch on. One
path for each number of live links then covers all links at once, however unlike they are.
"""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage
from opinion_model.engines.tracing.cast import Cast
from opinion_model.engines.tracing.forms import NUMBERS, Form, terms_of
from opinion_model.engines.tracing.paths import Obstacle
from opinion_model.engines.tracing.stand_ins import SELF, Agent, Link, Place
from opinion_model.engines.tracing.tracer import Again, LastLink, Tracer

_POSITIVE, _NOT_NEGATIVE, _ANY = 2, 1, 0
_HEARD = Place("heard", 0, 0)
_LINK, _AGENT = 2e-6, 4e-6  # seconds


def _differs(*_: Any, **__: Any) -> Any:
    raise Obstacle("")


def _level(value: Any) -> int:
    return value.level if type(value) is Generic else int(value >= 0) + int(value > 0)


def _arithmetic(operation: Callable[[Any, Any], Any], level: Callable[[int, int], int]) -> Any:
    def forward(one: Any, other: Any) -> Any:
        values = [x.value if type(x) is Generic else x for x in (one, other)]
        if Form in (type(one), type(other)):
            return operation(*values)
        if not all(isinstance(x, NUMBERS) for x in values):
            return NotImplemented
        return Generic(operation(*values), level(_level(one), _level(other)))

    return forward, lambda one, other: forward(other, one)


class Generic:
    """Stands for every link's weight or sign. Only whether it is sure to be positive is told."""

    __slots__ = ("level", "value")

    def __init__(self, value: float, level: int) -> None:
        self.value, self.level = value, level

    __add__, __radd__ = _arithmetic(operator.add, lambda a, b: max(a, b) if a and b else _ANY)
    __sub__, __rsub__ = _arithmetic(operator.sub, lambda a, b: _ANY)
    __mul__, __rmul__ = _arithmetic(operator.mul, min)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv, min)

    def __bool__(self) -> bool:
        return self.level == _POSITIVE or _differs()

    def __gt__(self, other: Any) -> bool:
        return (type(other) in (int, float) and other <= 0 and bool(self)) or _differs()

    def __eq__(self, other: object) -> bool:
        return not self > other

    __hash__ = __repr__ = __format__ = _differs


class Recogniser(Tracer):
    """Agents may get up to ``spare_links`` more, and any probabilities."""

    def __init__(self, cast: Cast, spare_links: int | None = None) -> None:
        super().__init__(cast)
        self._spare = spare_links

    def is_the_rule(self, stage: Stage) -> bool:
        network, size = stage.network, self.cast.size
        self.paths.spend(_AGENT * size)
        fewest = np.bincount(network.listeners[network.probability == 1], minlength=size)
        most = np.bincount(network.listeners[network.probability > 0], minlength=size)
        if self._spare is not None:
            fewest, most = 0 * most, np.bincount(network.listeners, minlength=size) + self._spare
        self.seen["own"] |= {"self_weight", "stubbornness"}
        self._make_links(network, int(most.max()))
        while True:
            self.enter(stage)
            spans = list(zip(self._agent_kinds, fewest.tolist(), most.tolist(), strict=True))
            examples = {spans[index]: index for index in np.flatnonzero(~stage.absent).tolist()}
            turns = {
                (count, kind): index
                for (kind, low, high), index in examples.items()
                for count in range(low, high + 1)
            }
            try:
                for count, kind in sorted(turns):
                    if count == 3:  # most other classes have shown themselves by now
                        self.paths.foresee(2 * _LINK * sum(k for k, _ in turns))
                    if not self._averages(turns[count, kind], count):
                        return False
                return True
            except Again:
                if self.is_named or len(self.changing) > 1:
                    return False

    def _make_links(self, network: Scenario, count: int) -> None:
        generic = np.random.default_rng(0).uniform(0.5, 1.5, (2, count))
        weights = network.weight
        if self._spare is not None:  # a new tie has its speaker's trust
            weights = np.append(weights, self.cast.timeline.trust.of_agents)
        level = _POSITIVE if weights.all() else _NOT_NEGATIVE
        largest = float(weights.max(initial=0))
        are_even, is_signed = (weights == largest).all(), (network.sign < 0).any()
        self._factors, self._heard = list[tuple[float, float]](), list[Link]()
        for number, (weight, sign) in enumerate(generic.T.tolist()):
            weight, sign = largest if are_even else largest * weight, sign if is_signed else 1
            known = {"weight": weight if are_even else Generic(weight, level)}
            known["sign"] = Generic(sign, _ANY) if is_signed else sign
            self._factors.append((weight, sign))
            speaker = Agent(self.hand, 0, _HEARD, number)
            self._heard.append(Link(self.hand, number, speaker=speaker, is_live=True, **known))

    def _averages(self, index: int, count: int) -> bool:
        self.paths.spend(_LINK * count)
        self.take_part(index, ())
        own, held = (float(self.stage.values[x][index]) for x in ("self_weight", "stubbornness"))
        total = own + math.fsum(weight for weight, _ in self._factors[:count])
        expected = {(SELF, 0, "first_opinion"): held}
        expected[SELF, 0, "opinion"] = (1 - held) * (own / total if total else 1)
        for k, (weight, sign) in enumerate(self._factors[: count if total else 0]):
            expected[_HEARD, k, "opinion"] = (1 - held) * weight * sign / total
        held_after = next(self.paths.each(lambda: self.turn([count])))
        if self.paths.draws or self.paths.chance < 1:  # a draw could be compared with a weight
            return False
        opinion = held_after.get("opinion", self.symbol((SELF, 0), "opinion"))
        for key, value in terms_of(opinion).items():
            wanted = expected.pop(self.symbols[key[0]], 0) if key else 0
            if abs(value - wanted) > 1e-13 * abs(wanted) + 1e-15 * bool(key):
                return False
        if any(expected.values()):
            return False
        self.check()
        return True

    def _confidence(self) -> float:
        return math.inf  # whether it is a limit is for the rule's own theory to say

    def _of_other(self, agent: Agent, name: str) -> Any:
        return super()._of_other(agent, name) if name == "opinion" else _differs()

    def live_links(self, agent: Agent) -> Iterator[Any]:
        yield from self._heard[: self._counts[0]] if agent is self._me else _differs()
        yield LastLink(self)

    of_link = is_live = count_links = all_links = _differs

    def of_model(self, name: str) -> Any:
        return super().of_model(name) if name == "scenario" else _differs()
