"""Arithmetic that gives what Python gives.

Whole numbers are kept below 2⁵³, where a float holds them exactly. That is why a number that may
be either can be a float.
"""

import ast
import math
from collections.abc import Callable
from typing import Any

from .facts import VARIES, NotCompiled, Unsettled, Value
from .kinds import BOOL, FLOAT, INT, MIXED, NONE, NUMBERS, WHOLE, Maybe
from .writer import Writer

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "//", ast.Mod: "%"}
_BITS = {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
# Python hands these to the C library, as Numba does. It has its own gamma, hypot and fsum.
_FROM_C = (
    *("sqrt", "exp", "expm1", "log1p", "log2", "log10", "fabs", "erf", "erfc"),
    *("sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)


class NeedsWhole(NotCompiled):
    """It may do once the class's dials are taken as whole numbers."""


def literal(number: float) -> Value:
    if type(number) is float:
        return Value(FLOAT, (f"({number!r})",), number)
    if abs(number) >= 2**53:
        raise NotCompiled("a whole number is too large. Write it as a float")
    return Value(BOOL if isinstance(number, bool) else INT, (f"({number!r})",), number)


def present(code: Writer, value: Value) -> Value:
    """``value``, which must not be None."""
    if value.kind == NONE:
        raise Unsettled
    if not isinstance(value.kind, Maybe):
        return value
    code.require(f"{value.text} != 0")
    return Value(value.kind.kind, value.slots[1:])


def number(code: Writer, value: Value) -> Value:
    value = present(code, value)
    if value.kind not in NUMBERS:
        raise NotCompiled(f"this takes a number, but gets {value.kind.name}")
    return value


def real(code: Writer, value: Value) -> str:
    value = number(code, value)
    return f"float({whole(code, value)})" if value.kind in WHOLE else value.text


def whole(code: Writer, value: Value) -> str:
    value = number(code, value)
    if value.kind not in WHOLE:
        raise NeedsWhole("this takes a whole number, but may get a float. Put int(…) around it")
    return f"int({value.text})" if value.kind == BOOL else value.text


def binary(code: Writer, operator: ast.operator, left: Value, right: Value) -> Value:
    left, right, which = number(code, left), number(code, right), type(operator)
    are_whole = left.kind in WHOLE and right.kind in WHOLE
    kind = INT if are_whole else FLOAT if FLOAT in (left.kind, right.kind) else MIXED
    a, b = (whole(code, x) if are_whole else real(code, x) for x in (left, right))
    if which in _BITS and are_whole:
        kind = BOOL if left.kind == right.kind == BOOL else INT
        text = f"{a} {_BITS[which]} {b}"
    elif which is ast.Div:
        kind, text = FLOAT, f"{real(code, left)} / nonzero({real(code, right)})"
    elif which is ast.Pow:
        text = _power(real(code, left), real(code, right))
        if are_whole and right.known is not VARIES and right.known >= 0:
            text = f"int(exact({text}))"
        elif kind != FLOAT:
            kind, text = MIXED, f"exact({text})"
    elif which is ast.Mult and are_whole:
        text = f"int(exact(float({a}) * float({b})))"
    elif which in _SIGNS:
        second = f"nonzero({b})" if which in (ast.FloorDiv, ast.Mod) else b
        text = f"{a} {_SIGNS[which]} {second}"
        text = text if kind == FLOAT else f"exact({text})"
    else:
        raise NotCompiled("this operator is not compiled. Use + - * / // % or **")
    return Value(kind, (code.hold(text),))


def _power(base: str, exponent: str) -> str:
    # Times a 1 that LLVM cannot see, or it would turn x ** 2 into x * x, which rounds differently.
    return f"finite(math.pow({base} * world.one, {exponent} * world.one))"


def negated(code: Writer, value: Value) -> Value:
    value = number(code, value)
    if value.known is not VARIES:
        return literal(-value.known)
    return _same_kind(code, "-", value)


def _same_kind(code: Writer, function: str, value: Value) -> Value:
    value = number(code, value)
    if value.kind in WHOLE:
        return Value(INT, (code.hold(f"{function}({whole(code, value)})"),))
    return Value(value.kind, (code.hold(f"{function}({value.text})"),))


def _rounding(function: str) -> Callable[[Writer, Value], Value]:
    def rounded(code: Writer, value: Value) -> Value:
        return Value(INT, (code.hold(f"int(exact({function}({real(code, value)})))"),))

    return rounded


def _round(code: Writer, value: Value, ndigits: Value | None = None) -> Value:
    if ndigits is None:
        return _rounding("np.rint")(code, value)
    text = f"to_digits({real(code, value)}, {whole(code, ndigits)})"
    return Value(FLOAT if value.kind == FLOAT else MIXED, (code.hold(text),))


def _floats(form: str, kind: Any = FLOAT) -> Callable[..., Value]:
    def call(code: Writer, *arguments: Value) -> Value:
        if len(arguments) != form.count("{}"):
            raise Unsettled
        return Value(kind, (code.hold(form.format(*(real(code, x) for x in arguments))),))

    return call


def _log(code: Writer, value: Value, base: Value | None = None) -> Value:
    natural = _floats("finite(math.log({}))")
    if base is None:
        return natural(code, value)
    return binary(code, ast.Div(), natural(code, value), natural(code, base))


def _float(code: Writer, value: Value) -> Value:
    if isinstance(value.known, str) and value.known.lstrip("+-").lower() in ("inf", "infinity"):
        return literal(float(value.known))
    return _floats("{}")(code, value)


FUNCTIONS: dict[Any, Callable[..., Value]] = {
    **{getattr(math, name): _floats(f"finite(math.{name}({{}}))") for name in _FROM_C},
    **{getattr(math, x): _floats(f"math.{x}({{}})", BOOL) for x in ("isnan", "isinf", "isfinite")},
    # Python's whole numbers have no −0, so a −0.0 here might stand for 0.
    math.copysign: _floats("math.copysign({}, plain_zero({}))"),
    math.atan2: _floats("math.atan2(plain_zero({}), plain_zero({}))"),
    math.pow: _floats(_power("{}", "{}")),
    math.fmod: _floats("np.fmod(finite({}), nonzero({}))"),
    math.radians: _floats("{} * (math.pi / 180.0)"),
    math.degrees: _floats("{} * (180.0 / math.pi)"),
    math.log: _log,
    math.floor: _rounding("np.floor"),
    math.ceil: _rounding("np.ceil"),
    math.trunc: _rounding("np.trunc"),
    int: _rounding("np.trunc"),
    float: _float,
    round: _round,
    abs: lambda code, value: _same_kind(code, "abs", value),
    pow: lambda code, base, exponent: binary(code, ast.Pow(), base, exponent),
}
