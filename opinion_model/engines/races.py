"""State that some agents change while others read it, so that runs depend on who goes first."""

import dis
from collections.abc import Iterable, Iterator
from itertools import pairwise
from types import FunctionType

from opinion_model.engines.class_code import (
    CHANGERS,
    READS,
    instructions,
    is_called,
    reached,
    start_of,
    takes_turns,
    wrapped_by,
)
from opinion_model.engines.dials import own_bases

_NO_STATE = {"opinion", "next_opinion", "model", "links"}
_NO_STATE |= {"speaker", "weight", "probability", "is_live"}


def race_notes(name: str, classes: list[type]) -> Iterator[str]:
    """At most one. Agents who take turns are meant to see one another's changes."""
    for hook in () if takes_turns(classes) else ("listen", "advance"):
        if raced := _raced(classes, hook):
            state = raced[0]
            yield (
                f"{name} sets {' and '.join(raced)} in {hook}, where other agents read it too. "
                "State changes at once, so the runs depend on the order of the agents. For all to "
                f"change together, set only next_{state} in listen. In advance, call "
                f"super().advance() and set self.{state} = self.next_{state}."
            )
            return


def _raced(classes: list[type], hook: str) -> list[str]:
    steps = _steps_from(classes, {hook})
    in_place = {start_of(x) for x in steps if x.opname == "STORE_SUBSCR" or _changes(x)}
    by_super = {start_of(x) for x in steps if x.argval == "super"}
    changed, set_on_others, read_from_others = set[str](), set[str](), set[str]()
    for owner, step in pairwise(steps):
        # The last two come between self and x in self.x += 1.
        is_own = is_called(owner, "self") or owner.opname in ("COPY", "SWAP")
        is_own |= owner.opname == "CALL" and start_of(step) in by_super
        if is_called(owner, "model"):
            continue
        if step.opname == "STORE_ATTR":
            (changed if is_own else set_on_others).add(step.argval)
        elif step.opname in READS and not is_own:
            read_from_others.add(step.argval)
        elif step.opname in READS and start_of(step) in in_place:
            changed.add(step.argval)
    read_from_others.discard(hook)  # as in Follower.listen(self)
    read_from_others |= _read(_steps_from(classes, read_from_others))  # by their own methods
    return sorted((changed & read_from_others | set_on_others & _read(steps)) - _NO_STATE)


def _changes(step: dis.Instruction) -> bool:
    return step.opname in READS and step.argval in CHANGERS


def _read(steps: Iterable[dis.Instruction]) -> set[str]:
    return {step.argval for step in steps if step.opname in READS}


def _steps_from(classes: list[type], names: set[str]) -> list[dis.Instruction]:
    """Of the methods and properties with those names, and of all that they may call."""
    bases = [base for kind in classes for base in own_bases(kind)]
    while True:
        functions = [x for kind in classes for name in names for x in _versions(kind, name)]
        steps = list(reached(functions, skipped=bases))
        if _read(steps) <= names:
            return steps
        names = names | _read(steps)


def _versions(agent_class: type, name: str) -> Iterator[FunctionType]:
    """The method, and those that it overrides as far as it may call them."""
    for thing in (vars(base)[name] for base in own_bases(agent_class) if name in vars(base)):
        functions = [x for x in (thing, *wrapped_by(thing)[:1]) if isinstance(x, FunctionType)]
        yield from functions
        if not any(name in _read(instructions(x.__code__)) for x in functions):
            return
