"""Whether a loop passes over every link that is not live, and so cannot tell where those were.

That is so of ``for link in self.links`` if the first thing it does is to test ``link.is_live``, and
if on a false answer it goes straight on to the next. Any other loop counts as able to tell.
"""

import dis
from functools import lru_cache
from types import CodeType, FrameType

_IDLE = ("NOP", "NOT_TAKEN", "TO_BOOL", "EXTENDED_ARG")


def is_at_loop(frame: FrameType) -> bool:
    """Rather than inside a function such as islice, which would see the links as well."""
    return _running(frame.f_code, frame.f_lasti).opname == "GET_ITER"


def takes_only_live(frame: FrameType) -> bool:
    """Of the frame that asks for the loop's first link."""
    return _takes_only_live(frame.f_code, _running(frame.f_code, frame.f_lasti).offset)


@lru_cache(maxsize=1024)
def _running(code: CodeType, offset: int) -> dis.Instruction:
    """In Python 3.12, a frame may point into the cache that follows its instruction."""
    return [x for x in dis.get_instructions(code) if x.offset <= offset][-1]


@lru_cache(maxsize=1024)
def _steps_from(code: CodeType, offset: int) -> list[dis.Instruction]:
    return [x for x in dis.get_instructions(code) if x.offset >= offset and x.opname not in _IDLE]


@lru_cache(maxsize=256)
def _takes_only_live(code: CodeType, offset: int) -> bool:
    loop, *steps = _steps_from(code, offset)
    if loop.opname != "FOR_ITER" or len(steps) < 5:
        return False
    if steps[0].opname == "STORE_FAST_LOAD_FAST":  # from Python 3.13 on
        (stored, loaded), steps = steps[0].argval, steps[1:]
    elif steps[0].opname == "STORE_FAST" and steps[1].opname.startswith("LOAD_FAST"):
        stored, loaded, steps = steps[0].argval, steps[1].argval, steps[2:]
    else:
        return False
    read, test, after = steps[:3]
    if stored != loaded or (read.opname, read.argval) != ("LOAD_ATTR", "is_live"):
        return False
    if not (test.opname.startswith("POP_JUMP") and test.opname.endswith(("IF_TRUE", "IF_FALSE"))):
        return False
    step = _steps_from(code, test.argval)[0] if test.opname.endswith("IF_FALSE") else after
    for _ in range(4):
        if step.opname in ("JUMP_BACKWARD", "JUMP_FORWARD"):
            step = _steps_from(code, step.argval)[0]
    return step.offset == loop.offset
