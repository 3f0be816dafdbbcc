"""Symbols. They allow sums, and products with plain numbers and draws; all else is an obstacle."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from opinion_model.engines.tracing.paths import Draw, Obstacle, active

# The sorted factors of a term. Variables count from 0 up, and the path's draws from −1 down.
Factors = tuple[int, ...]
Terms = dict[Factors, float]
NUMBERS = (float, int, Real, np.bool_)  # the first two are quicker to test
_TERM = 0.4e-6  # seconds


class Form:
    """Forms that grew from one another share a list, so that a long sum is never copied."""

    __slots__ = ("_count", "_list")

    def __init__(self, terms: list[tuple[Factors, float]]) -> None:
        self._list, self._count = terms, len(terms)

    @staticmethod
    def of(variable: int) -> Form:
        return Form([((variable,), 1.0)])

    @staticmethod
    def drawn(draw: Draw) -> Form:
        (draws := active().draws).append(draw)
        return Form.of(-len(draws))

    def _own(self) -> list[tuple[Factors, float]]:
        return self._list[:1] if self._count == 1 else list(terms_of(self).items())

    def __add__(self, other: Any) -> Any:
        if type(other) is Form:
            added = other._own()
        elif isinstance(other, NUMBERS):
            added = [((), float(other))]
        else:
            return NotImplemented
        if self._count > 8 and len(added) > 8:
            terms_of(self)
        terms = self._list if len(self._list) == self._count else self._list[: self._count]
        terms += added
        return Form(terms)

    def __mul__(self, other: Any) -> Any:
        if type(other) is Form:
            return _product(self, other)
        if not isinstance(other, NUMBERS):
            return NotImplemented
        factor = float(other)
        return Form([(key, factor * x) for key, x in self._own()])

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return self + -1.0 * other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if type(other) is Form:
            other = _plain(other, "is divided by")
        if not isinstance(other, NUMBERS):
            return NotImplemented
        if not other:
            raise Obstacle(f"{_subject(self)} is divided by 0")
        divisor = float(other)
        return Form([(key, x / divisor) for key, x in self._own()])

    def __rtruediv__(self, other: Any) -> Any:
        return other / _plain(self, "is divided by")

    def __pow__(self, power: Any) -> Any:
        if power == 1 or (power == 2 and active().most_variables == 2):
            return self if power == 1 else self * self
        return _plain(self, "is raised to a power") ** power

    def __lt__(self, other: Any) -> Any:
        return _is_negative(self - other, or_zero=False)

    def __le__(self, other: Any) -> Any:
        return _is_negative(self - other, or_zero=True)

    def __gt__(self, other: Any) -> Any:
        return _is_negative(other - self, or_zero=False)

    def __ge__(self, other: Any) -> Any:
        return _is_negative(other - self, or_zero=True)

    def __eq__(self, other: Any) -> Any:
        if type(other) is Form or isinstance(other, NUMBERS):
            return _plain(self - other, "is compared") == 0
        return NotImplemented

    def __bool__(self) -> bool:
        return _plain(self, "is compared") != 0

    def __pos__(self) -> Form:
        return self

    conjugate = item = __pos__  # NumPy calls the first, and users of NumPy the second


def terms_of(value: Any) -> Terms:
    """Of a form or a number."""
    if type(value) is not Form:
        return {(): float(value)}
    terms: Terms = {}
    for key, x in value._list[: value._count]:
        terms[key] = terms.get(key, 0.0) + x
    if value._count > 8:
        active().spend(_TERM * value._count)
        if len(terms) < value._count:  # so that what grows from it does not repeat them all
            value._list, value._count = list(terms.items()), len(terms)
    return terms


def is_numeric(value: Any) -> bool:
    return type(value) is Form or isinstance(value, NUMBERS)


def _subject(form: Form) -> str:
    factors = [k for key, x in terms_of(form).items() if x for k in key]
    variable = next((k for k in factors if k >= 0), None)
    if variable is None:
        return "a random draw" if factors else "an opinion"
    return active().describe(variable)


def _refuse(form: Form, deed: str) -> NoReturn:
    subject = _subject(form)
    what = f"something {deed} {subject}" if deed.endswith("by") else f"{subject} {deed}"
    raise Obstacle(f"{what}, which is not linear")


def _plain(form: Form, deed: str) -> float:
    """Its symbols may have cancelled."""
    terms = terms_of(form)
    if any(key and x for key, x in terms.items()):
        _refuse(form, deed)
    return terms.get((), 0.0)


def _product(one: Form, other: Form) -> Form:
    paths, terms = active(), []
    left, right = ([x for x in form._own() if x[1]] for form in (one, other))
    paths.spend(4 * _TERM * len(left) * len(right))
    for first, x in left:
        for second, y in right:
            key = tuple(sorted(first + second))
            draws = [k for k in key if k < 0]
            if len(key) - len(draws) > paths.most_variables or len(set(draws)) < len(draws):
                _refuse(one, f"is multiplied with {_subject(other)}")
            terms.append((key, x * y))
    return Form(terms or [((), 0.0)])


def uniform_between(low: float, high: float) -> Draw:
    return Draw((low + high) / 2, (high - low) / math.sqrt(12), (low, high))


def _is_negative(form: Any, or_zero: bool) -> bool:
    """If it rests on one uniform draw, the path forks, and each way keeps its part of the span."""
    if type(form) is not Form:
        raise Obstacle("an array is compared with a symbol, which the theory does not follow")
    terms, paths = terms_of(form), active()
    rest, keys = terms.get((), 0.0), [key for key, x in terms.items() if key and x]
    if not keys:
        return rest <= 0 if or_zero else rest < 0
    [draw, *others] = [k for key in keys for k in key]
    if others or draw >= 0 or (span := paths.draws[-draw - 1].span) is None or math.isnan(rest):
        _refuse(form, "is compared")
    (low, high), slope = span, terms[keys[0]]
    edge = min(max(-rest / slope, low), high)
    is_below = paths.among(((edge - low) / (high - low), (high - edge) / (high - low))) == 0
    paths.draws[-draw - 1] = uniform_between(*((low, edge) if is_below else (edge, high)))
    return is_below == (slope > 0)


def _refusing(deed: str) -> Callable[..., NoReturn]:
    return lambda form, *_: _refuse(form, deed)


_DEEDS = {
    "has its absolute value taken": "__abs__",
    "goes into a function of plain numbers": "__float__ __complex__ sqrt exp log tanh sin cos",
    "is rounded": "__int__ __index__ __round__ __trunc__ __floor__ __ceil__ rint is_integer",
    "is divided with a remainder": "__mod__ __rmod__ __floordiv__ __rfloordiv__ __divmod__",
    "is an exponent": "__rpow__",
    "is looked up": "__hash__",
    "is turned into text": "__repr__ __format__",
}
for _deed, _names in _DEEDS.items():
    for _name in _names.split():
        setattr(Form, _name, _refusing(_deed))
