"""Following every path that chance can take through some code, within a limit of work."""

import linecache
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

IS_USERS = "__is_users__"  # in the globals of a copy of the user's function
_PATH, _FORK = 20e-6, 1.5e-6  # seconds
_PATHS_TO_JUDGE = 300  # after which the size of the whole tree is estimated
_DEEPEST = 2_000


class Line(NamedTuple):
    file: str
    number: int

    @property
    def place(self) -> str:
        return f"in {Path(self.file).name}, line {self.number}"

    @property
    def text(self) -> str:
        return linecache.getline(self.file, self.number).strip()


def _users_line(frames: Iterable[tuple[FrameType, int]]) -> Line | None:
    lines = (Line(x.f_code.co_filename, k) for x, k in frames if x.f_globals.get(IS_USERS))
    return next(lines, None)


def line_now() -> Line | None:
    """The innermost line of the user's that is running."""
    return _users_line(traceback.walk_stack(sys._getframe()))


def caller() -> FrameType:
    """Of the function that calls this."""
    return sys._getframe(2)


class Obstacle(BaseException):
    """What stands in the way of a theory. It counts even if the user's code catches it."""

    def __init__(self, what: str, line: Line | None = None) -> None:
        self.what, self.line = what, line or line_now()
        if (paths := _ACTIVE.get(None)) is not None and paths.obstacle is None:
            paths.obstacle = self


class TooManyPaths(Obstacle):
    agent: int | None = None  # whose turn it was
    links = 0


class Draw(NamedTuple):
    mean: float
    sd: float
    span: tuple[float, float] | None = None  # if it is uniform: as far as the path has narrowed it


class Paths:
    """Work is counted and not timed, so that every machine gives the same answer."""

    def __init__(self, seconds: float, most_variables: int = 1) -> None:
        """``most_variables`` may be multiplied with one another."""
        self.seconds_left, self.most_variables = seconds, most_variables
        self.obstacle: Obstacle | None = None
        self.describe: Callable[[int], str] = lambda _: "an opinion"
        self.chance, self.draws = 1.0, list[Draw]()
        self.may_branch = True
        self._taken: list[list[int]] = []  # at each fork: the way, and how many there are
        self._depth = 0

    @contextmanager
    def following(self) -> Iterator[None]:
        """Any error in the code that runs inside becomes an `Obstacle`."""
        token = _ACTIVE.set(self)
        try:
            yield
        except Obstacle:
            raise self.obstacle or Obstacle("the theory cannot follow it") from None
        except Exception as error:
            line = _users_line(reversed(list(traceback.walk_tb(error.__traceback__))))
            what = f"following the code ends in {type(error).__name__}: {error}".rstrip(". ")
            raise self.obstacle or Obstacle(what, line) from error
        finally:
            _ACTIVE.reset(token)
        if self.obstacle:
            raise self.obstacle

    def spend(self, seconds: float) -> None:
        self.seconds_left -= seconds
        self.foresee(0)

    def foresee(self, seconds: float) -> None:
        if seconds > self.seconds_left:
            raise TooManyPaths("")

    def each(self, walk: Callable[[], Any], trees: float = 1) -> Iterator[Any]:
        """What ``walk`` returns on each path. About so many ``trees`` like this are to come."""
        self._taken, count, at_first = [], 0, self.seconds_left
        while True:
            self.chance, self.draws, self._depth = 1.0, [], 0
            self.spend(_PATH)
            found = walk()
            if self.obstacle:
                raise self.obstacle
            yield found
            while self._taken and self._taken[-1][0] + 1 == self._taken[-1][1]:
                self._taken.pop()
            if not self._taken:
                return
            self._taken[-1][0] += 1
            if (count := count + 1) % _PATHS_TO_JUDGE == 0:
                spent = at_first - self.seconds_left
                self.foresee(trees * spent / max(self._share_done(), 1e-300) - spent)

    def _share_done(self) -> float:
        done, share = 0.0, 1.0
        for way, ways in self._taken:
            share /= ways
            done += way * share
        return done

    def _fork(self, ways: int) -> int:
        if ways == 1:
            return 0
        if not self.may_branch:
            raise Obstacle("chance decides something once for the whole run")
        if self._depth == len(self._taken):
            if self._depth == _DEEPEST:
                raise TooManyPaths("")
            self._taken.append([0, ways])
        self._depth, self.seconds_left = self._depth + 1, self.seconds_left - _FORK
        return self._taken[self._depth - 1][0]

    def evenly(self, ways: int) -> int:
        self.chance /= ways
        return self._fork(ways)

    def among(self, chances: Sequence[float]) -> int:
        possible = [k for k, chance in enumerate(chances) if chance > 0]
        way = possible[self._fork(len(possible))]
        self.chance *= chances[way]
        return way

    def toss(self, chance: float) -> bool:
        return self.among((chance, 1 - chance)) == 0


_ACTIVE: ContextVar[Paths] = ContextVar("paths")
active = _ACTIVE.get
