"""Random generators for a trace. A draw among a few forks the path; any other is a symbol."""

import math
from collections.abc import MutableSequence, Sequence
from itertools import pairwise
from typing import Any

from opinion_model.engines.tracing.forms import Form, uniform_between
from opinion_model.engines.tracing.paths import Draw, Obstacle, active


class _Generator:
    def __getattr__(self, name: str) -> Any:
        raise Obstacle(f"{name} is drawn, which the theory does not follow")

    def __setattr__(self, name: str, value: Any) -> None:
        raise Obstacle("the random generator is changed")

    def random(self) -> Any:
        return Form.drawn(uniform_between(0.0, 1.0))

    def _normal(self, mean: Any, sd: Any) -> Any:
        return mean + sd * Form.drawn(Draw(0.0, 1.0))

    def _one_of(self, things: Any, weights: Any = None) -> Any:
        if not len(things):
            raise IndexError("Cannot choose from an empty sequence")
        if weights is None:
            return things[active().evenly(len(things))]
        weights = [float(x) for x in weights]
        if len(weights) != len(things) or min(weights) < 0 or not 0 < sum(weights) < math.inf:
            raise Obstacle("the weights of a choice are not one chance for each")
        total = sum(weights)
        return things[active().among([x / total for x in weights])]


class PythonsGenerator(_Generator):
    def uniform(self, a: Any, b: Any) -> Any:
        return a + (b - a) * self.random()

    def gauss(self, mu: Any = 0.0, sigma: Any = 1.0) -> Any:
        return self._normal(mu, sigma)

    normalvariate = gauss

    def expovariate(self, lambd: Any = 1.0) -> Any:
        return Form.drawn(Draw(1.0, 1.0)) / lambd

    def betavariate(self, alpha: float, beta: float) -> Any:
        if not min(alpha, beta) > 0:
            raise ValueError("alpha and beta must be above 0")
        mean = float(alpha / (alpha + beta))
        return Form.drawn(Draw(mean, math.sqrt(mean * (1 - mean) / (alpha + beta + 1))))

    def choice(self, seq: Sequence[Any]) -> Any:
        return self._one_of(seq)

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        if cum_weights is not None:
            weights = [b - a for a, b in pairwise([0, *cum_weights])]
        return [self._one_of(population, weights) for _ in range(k)]

    def randrange(self, *ends: int) -> Any:
        if not range(*ends):
            raise ValueError("empty range")
        return self._one_of(range(*ends))

    def randint(self, a: int, b: int) -> Any:
        return self.randrange(a, b + 1)

    def sample(self, population: Sequence[Any], k: int) -> list[Any]:
        if not 0 <= k <= len(left := list(population)):
            raise ValueError("Sample larger than population or is negative")
        return [left.pop(active().evenly(len(left))) for _ in range(k)]

    def shuffle(self, x: MutableSequence[Any]) -> None:
        x[:] = self.sample(x, len(x))


class NumpysGenerator(_Generator):
    """One number at a time. It stands for the module's own functions too."""

    def uniform(self, low: Any = 0.0, high: Any = 1.0) -> Any:
        return low + (high - low) * self.random()

    def normal(self, loc: Any = 0.0, scale: Any = 1.0) -> Any:
        if scale < 0:
            raise ValueError("scale < 0")
        return self._normal(loc, scale)

    def standard_normal(self) -> Any:
        return self.normal()

    def integers(self, low: int, high: int | None = None) -> Any:
        return PythonsGenerator().randrange(*([low] if high is None else [low, high]))

    def choice(self, a: Any, *, p: Any = None) -> Any:
        return self._one_of(range(a) if isinstance(a, int) else a, p)

    rand, randn, randint = _Generator.random, standard_normal, integers
