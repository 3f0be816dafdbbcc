"""The lines of a translation. Methods are written out in place, so it is one flat function."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count

from .facts import Facts


@dataclass(eq=False)
class Block:
    """A loop, or a stretch of lines that `Writer.leave` can jump to the end of."""

    flag: str
    is_loop: bool = False
    is_left: bool = False
    passing: list["Block"] = field(default_factory=list)  # blocks further out, left from in here


class Writer:
    def __init__(self, facts: Facts) -> None:
        self.facts, self.lines = facts, list[str]()
        self.site: Hashable = ()  # the node being translated, and the calls that led to it
        self._indent, self._numbers = 1, count()
        self._blocks: list[Block] = []
        self._names: dict[Hashable, str] = {}

    def line(self, text: str) -> None:
        self.lines.append("    " * self._indent + text)

    def new_name(self) -> str:
        return f"t{next(self._numbers)}"

    def name_for(self, key: Hashable, label: str = "t") -> str:
        return self._names.setdefault(key, f"v{len(self._names)}_{label}")

    def hold(self, text: str) -> str:
        """Work ``text`` out now, and give the result a name."""
        name = self.new_name()
        self.line(f"{name} = {text}")
        return name

    def require(self, condition: str) -> None:
        """Where this does not hold, Mesa takes over."""
        self.line(f"require({condition})")

    @property
    def loops(self) -> int:
        return sum(block.is_loop for block in self._blocks)

    @property
    def is_sure_to_run(self) -> bool:
        """Under no test but that of the agent's class, and after no return."""
        return self._indent <= 2 and not any(block.is_left for block in self._blocks)

    @contextmanager
    def under(self, header: str) -> Iterator[None]:
        self.line(header)
        self._indent, start = self._indent + 1, len(self.lines)
        try:
            yield
        finally:
            if len(self.lines) == start:
                self.line("pass")
            self._indent -= 1

    @contextmanager
    def loop(self, header: str) -> Iterator[None]:
        block = Block("", is_loop=True)
        self._blocks.append(block)
        try:
            with self.under(header):
                yield
        finally:
            self._close(block)

    @contextmanager
    def leavable(self) -> Iterator[Block]:
        """Python has no goto, so a stretch that is left becomes a loop that runs once."""
        block, start = Block(self.new_name()), len(self.lines)
        self._blocks.append(block)
        try:
            yield block
        finally:
            if block.is_left:
                inside, self.lines[start:] = self.lines[start:], []
                self.line(f"{block.flag} = False")
                with self.under("while True:"):
                    self.lines += ["    " + line for line in inside]
                    self.line("break")
            self._close(block)

    def _close(self, block: Block) -> None:
        self._blocks.pop()
        for outer in block.passing if block.is_loop or block.is_left else ():
            self.line(f"if {outer.flag}: break")

    def leave(self, block: Block) -> None:
        block.is_left = True
        between = self._blocks[self._blocks.index(block) + 1 :]
        for inner in between:
            if block not in inner.passing:
                inner.passing.append(block)
        if between:
            self.line(f"{block.flag} = True")
        self.line("break")
