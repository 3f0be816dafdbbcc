"""A user's own measure: calling it, and what its code tells."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from numbers import Real
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, quoted
from opinion_model.engines.class_code import READS, instructions, wrapped_by
from opinion_model.engines.class_files import neighbours
from opinion_model.engines.mistakes import blaming
from opinion_model.measuring.moments import KNOWN_WITHOUT_RUN, Moment

Function = Callable[[Any], Any]


def innermost(function: Any) -> Any:
    """From inside a partial, a decorator or an object that can be called."""
    for _ in range(10):
        if not (inside := wrapped_by(function)):
            break
        function = inside[0]
    return function if hasattr(function, "__code__") else function.__call__


def code_of(function: Function) -> CodeType | None:
    return getattr(innermost(function), "__code__", None)


def _where(function: Function) -> str:
    code = code_of(function)
    return f"{Path(code.co_filename).name}, line {code.co_firstlineno}: " if code else ""


def check_arguments(name: str, function: Function) -> None:
    try:
        inspect.signature(function).bind("now")
    except TypeError:
        raise InputError(
            f"{_where(function)}the measure {name} must take one argument, and no self: "
            f"def {name}(now)."
        ) from None
    except ValueError:  # it does not tell
        pass


def title_of(function: Function) -> str:
    text = function.__doc__ if isinstance(function, FunctionType) else ""
    return (text or "").strip().partition("\n")[0].strip().removesuffix(".")


def may_need_run(function: Function) -> bool:
    """False only if it is sure to ask ``now`` for nothing that a row of opinions cannot tell."""
    if not isinstance(function, FunctionType) or not function.__code__.co_argcount:
        return True
    now = function.__code__.co_varnames[0]
    for step, following in pairwise(instructions(function.__code__)):
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        if step.argval in ("locals", "vars", "eval", "exec"):
            return True
        if "LOAD" in step.opname and step.opname not in ("LOAD_CONST", "LOAD_CLOSURE"):
            is_harmless = following.opname in READS and following.argval in KNOWN_WITHOUT_RUN
            if now in names[:-1] or (now == names[-1] and not is_harmless):
                return True
    return False


def value_of(name: str, function: Function, now: Moment, run: int) -> float:
    try:
        value = function(now)
    except (Exception, SystemExit):
        code = code_of(function)
        try:
            with blaming(*([code.co_filename] if code else []), *map(str, neighbours())):
                raise
        except InputError as error:
            where = f"That was the measure {name}, at step {now.step:,} of run {run:,}."
            raise InputError(f"{error}\n{where}") from error.__cause__
    if isinstance(value, float) and not math.isinf(value):
        return value
    return _as_number(name, function, value, f"at step {now.step:,} of run {run:,}")


def _as_number(name: str, function: Function, value: Any, when: str) -> float:
    if value is np.ma.masked:
        return math.nan
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    with suppress(OverflowError):
        if isinstance(value, Real | np.bool_) and not math.isinf(value):
            return float(value)
    if value is None:
        gave = "nothing (is a return missing?)"
    elif isinstance(value, np.ndarray | list | tuple):
        gave = f"a list of {len(value):,}"
    else:
        gave = f"the text {quoted(value)}" if isinstance(value, str) else quoted(value)
    raise InputError(
        f"{_where(function)}the measure {name} gave {gave} {when}, which is not a number. It must "
        'return one finite number, or float("nan") where it is not defined.'
    )
