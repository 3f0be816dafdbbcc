"""What both engines offer. For one seed and run, they give the same numbers to the last bit."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.runs import Frame


class Output(NamedTuple):
    """A row for each run. Opinions are offsets from the ending's origin."""

    values: Floats
    steps: Ints
    converged: Flags
    final: Floats  # (runs, agents); or no agents
    sums: Floats  # (runs, 2, agents): of offset − start and its square, after the burn-in


class Engine(Protocol):
    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> Output:
        """Runs ``first`` … ``first + count − 1``. ``pause`` is called often, and may raise."""

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
        """Step 0, every ``every``-th step and the last."""
