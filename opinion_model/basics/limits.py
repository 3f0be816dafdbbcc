"""How large a network may be. Sizes are checked before anything that large is made."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from opinion_model.basics.errors import InputError

_DEEPEST = 100


@dataclass(frozen=True)
class Limits:
    agents: int = 5_000_000
    links: int = 50_000_000
    file_bytes: int = 2_000_000_000
    cells: int = 250_000_000


_current: ContextVar[Limits] = ContextVar("limits")


def limits() -> Limits:
    return _current.get(Limits())


@contextmanager
def limited_to(tighter: Limits) -> Iterator[None]:
    """Apply other limits in this thread, as the page does for its visitors."""
    token = _current.set(tighter)
    try:
        yield
    finally:
        _current.reset(token)


def check_size(agents: float = 0, links: float = 0, cells: float = 0) -> None:
    for noun, size in (("agents", agents), ("links", links), ("cells", cells)):
        most = getattr(limits(), noun)
        if size > most:
            raise InputError(
                f"{int(size):,} {noun} is over the limit of {most:,}. Use a smaller network."
            )


def check_depth(levels: int) -> None:
    if levels > _DEEPEST:
        raise InputError(f"it is nested over {_DEEPEST} levels deep, which is the limit.")
