"""What both engines offer. For one seed and run, they give the same numbers to the last bit."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.runs import Frame


class Output(NamedTuple):
    """A row for each run. Opinions are offsets from the ending's origin."""

    values: Floats
    steps: Ints
    converged: Flags
    final: Floats  # (runs, agents); or no agents
    sums: Floats  # (runs, 2, agents): of offset − start and its square, after the burn-in
    spreads: Floats  # of the opinions at step 0


class Final(NamedTuple):
    """What a run of a user's class leaves besides its opinions."""

    state: dict[str, NDArray[Any]]  # columns with a number (NaN for none) or a text for each agent
    # (speaker, listener) of the links that can still be heard; None if unchanged. In a network
    # with hostile ties, the sign is a third column.
    ties: Ints | None


class TiesNow(NamedTuple):
    speakers: Ints  # of each of the scenario's links, or −1 if the class has cut it
    as_foreseen: bool  # no link is new, and all other chances and confidences are the scenario's


class OwnOutput(NamedTuple):
    """`Output`, and more about runs of a user's class."""

    values: Floats
    steps: Ints
    converged: Flags
    final: Floats
    sums: Floats
    spreads: Floats
    paused: Flags  # stopped for being quiet, though its agents were still drawing
    finals: list[Final]  # empty, unless the engine was asked to keep state


class Engine(Protocol):
    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> Output | OwnOutput:
        """Runs ``first`` … ``first + count − 1``. ``pause`` is called often, and may raise."""

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
        """Step 0, every ``every``-th step and the last."""


class OwnEngine(Engine, Protocol):
    """One that runs a user's class."""

    name: str  # batch or mesa
    notes: list[str]  # such as why the class was not compiled

    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> OwnOutput: ...

    def trace_ties(self, seed: int, run: int) -> Iterator[tuple[Frame, TiesNow]]:
        """Every step."""

    def moves(self, seed: int, count: int, opinions: Floats, step: int) -> Floats:
        """In each of ``count`` runs: start, take on ``opinions``, and make that step (from 1)."""
