"""Arithmetic that gives what Python gives.

Whole numbers are kept below 2⁵³, where a float holds them exactly. That is why a number that may
be either can be a float.

Once a class calls NumPy, any number may be one of NumPy's, and any truth value too. What those do
in another way is then not compiled.
"""

import ast
import math
import re
from collections.abc import Callable
from typing import Any

from .facts import VARIES, NotCompiled, Unsettled, Value
from .kinds import BOOL, FLOAT, INT, MIXED, NONE, NUMBERS, WHOLE, Maybe, as_number
from .writer import Writer

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "//", ast.Mod: "%"}
_BITS = {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
_NOT_WHOLE = "this takes a whole number, but may get a float. Put int(…) around it"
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
    if as_number(value.kind) not in NUMBERS:
        raise NotCompiled(f"this takes a number, but gets {value.kind.name}")
    return value if value.kind in NUMBERS else Value(INT, value.slots)


def refuse_numpys_truth(code: Writer, *values: Value) -> None:
    """NumPy's True + True is True, and it is no index."""
    if code.facts.has("calls numpy") and all(value.kind == BOOL for value in values):
        raise NotCompiled("with NumPy, True and False do not count alike. Put int(…) around them")


def real(code: Writer, value: Value) -> str:
    value = number(code, value)
    return f"float({_as_int(value)})" if value.kind in WHOLE else value.text


def whole(code: Writer, value: Value) -> str:
    value = number(code, value)
    if value.kind not in WHOLE:
        raise NeedsWhole(_NOT_WHOLE)
    refuse_numpys_truth(code, value)
    return _as_int(value)


def _as_int(value: Value) -> str:
    return f"int({value.text})" if value.kind == BOOL else value.text


def _result(code: Writer, kind: Any, text: str) -> Value:
    """Whole numbers have no −0. Where its sign may be asked for, a doubtful one goes to Mesa."""
    is_doubtful = kind == MIXED and code.facts.has("sign of zero")
    return Value(kind, (code.hold(f"plain_zero({text})" if is_doubtful else text),))


def binary(code: Writer, operator: ast.operator, left: Value, right: Value) -> Value:
    left, right, which = number(code, left), number(code, right), type(operator)
    are_whole = left.kind in WHOLE and right.kind in WHOLE
    kind = INT if are_whole else FLOAT if FLOAT in (left.kind, right.kind) else MIXED
    a, b = (_as_int(x) if are_whole else real(code, x) for x in (left, right))
    if which in _BITS:
        if not are_whole:
            raise NeedsWhole(_NOT_WHOLE)
        if left.kind == right.kind == BOOL:
            return Value(BOOL, (code.hold(f"({a} {_BITS[which]} {b}) != 0"),))
        return Value(INT, (code.hold(f"exact({a} {_BITS[which]} {b})"),))
    refuse_numpys_truth(code, left, right)
    if which is ast.Div:
        kind, text = FLOAT, f"{real(code, left)} / nonzero({real(code, right)})"
    elif which is ast.Pow:
        _refuse_numpys_power(code, left, right)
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
    return _result(code, kind, text)


def _refuse_numpys_power(code: Writer, base: Value, exponent: Value) -> None:
    """With a whole number of its own, NumPy does not leave a power to the C library."""
    are_plain = all(x.kind == FLOAT or x.known is not VARIES for x in (base, exponent))
    is_exact = type(exponent.known) is int and exponent.known >= 0 and base.kind != BOOL
    if code.facts.has("numpy's numbers") and not (are_plain or is_exact):
        raise NotCompiled("with NumPy, ** is compiled for floats. Put float(…) around both sides")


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
    return _result(code, value.kind, f"{function}({value.text})")


def positive(code: Writer, value: Value) -> Value:
    value = number(code, value)
    return Value(INT, (code.hold(whole(code, value)),)) if value.kind == BOOL else value


def _rounding(function: str) -> Callable[[Writer, Value], Value]:
    def rounded(code: Writer, value: Value) -> Value:
        return Value(INT, (code.hold(f"int(exact({function}({real(code, value)})))"),))

    return rounded


def _round(code: Writer, value: Value, ndigits: Value | None = None) -> Value:
    refuse_numpys_truth(code, value := number(code, value))
    if ndigits is None:
        return _rounding("np.rint")(code, value)
    may_be_numpys = code.facts.has("numpy's numbers")
    text = f"to_digits({real(code, value)}, {whole(code, ndigits)}, {may_be_numpys})"
    return _result(code, FLOAT if value.kind == FLOAT else MIXED, text)


def _floats(form: str, kind: Any = FLOAT) -> Callable[..., Value]:
    def call(code: Writer, *arguments: Value) -> Value:
        if len(arguments) != form.count("{}"):
            raise Unsettled
        return Value(kind, (code.hold(form.format(*(real(code, x) for x in arguments))),))

    return call


def _signed(form: str) -> Callable[..., Value]:
    def call(code: Writer, *arguments: Value) -> Value:
        code.facts.note("sign of zero")
        if code.facts.has("calls numpy"):
            raise NotCompiled("with NumPy, the sign of 0 is not certain. Use np.sign, or if")
        return _floats(form)(code, *arguments)

    return call


def _log(code: Writer, value: Value, base: Value | None = None) -> Value:
    natural = _floats("finite(math.log({}))")
    if base is None:
        return natural(code, value)
    return binary(code, ast.Div(), natural(code, value), natural(code, base))


def _float(code: Writer, value: Value) -> Value:
    if type(value.known) is str and re.fullmatch("[+-]?(inf|infinity|nan)", value.known, re.I):
        return literal(float(value.known))
    return _floats("{}")(code, value)


FUNCTIONS: dict[Any, Callable[..., Value]] = {
    **{getattr(math, name): _floats(f"finite(math.{name}({{}}))") for name in _FROM_C},
    **{getattr(math, x): _floats(f"math.{x}({{}})", BOOL) for x in ("isnan", "isinf", "isfinite")},
    math.copysign: _signed("math.copysign({}, not_nan({}))"),
    math.atan2: _signed("math.atan2({}, {})"),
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
