"""The functions of Python and its libraries that a trace may call: they change nothing, and with a
symbol they do what they do with a number, or fail."""

import builtins
import functools
import itertools
import math
import operator
import random
import statistics
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from opinion_model.engines.tracing.draws import NumpysGenerator, PythonsGenerator
from opinion_model.engines.tracing.forms import Form

_AS_THEY_ARE = {
    builtins: "abs all any bool dict divmod enumerate filter getattr hasattr int iter len list map "
    "max min next pow range reversed round setattr slice sorted str sum tuple zip "
    "AssertionError IndexError KeyError StopIteration ValueError ZeroDivisionError",
    functools: "partial reduce",
    itertools: "accumulate chain combinations islice pairwise product repeat",
    operator: "add attrgetter itemgetter mul neg sub truediv",
    statistics: "median StatisticsError",
    np: "all any append arange argmax argmin array asarray average clip concatenate cumsum diff "
    "dot flatnonzero inner isin linspace max mean median min outer prod ptp round sort "
    "std sum unique var where",
}


class AnyFloat:
    """For ``float``: a symbol is one already. As a dtype, it gives an array that can hold them."""

    def __new__(cls, value: Any = 0.0) -> Any:
        return value if type(value) is Form else float(value)


def _mean(data: Iterable[Any]) -> Any:
    if not (data := list(data)):
        raise statistics.StatisticsError("mean requires at least one data point")
    return sum(data) / len(data)


def _fmean(data: Iterable[Any], weights: Iterable[Any] | None = None) -> Any:
    if weights is None:
        return _mean(data)
    if not (total := sum(weights := list(weights))):
        raise statistics.StatisticsError("sum of weights must be non-zero")
    return sum(x * weight for x, weight in zip(data, weights, strict=True)) / total


def _fsum(data: Iterable[Any]) -> Any:
    data = list(data)
    return sum(data) if Form in map(type, data) else math.fsum(data)


def _with_room(maker: Callable[..., Any]) -> Callable[..., Any]:
    """An array of floats must be able to hold symbols."""

    def made(*given: Any, **named: Any) -> Any:
        array = maker(*given, **named)
        return array.astype(object) if array.dtype == float else array

    return made


def _of_numbers(function: np.ufunc) -> Callable[..., Any]:
    """NumPy's functions refuse most such arrays, even if they hold only numbers."""

    def plain(value: Any) -> Any:
        has_room = isinstance(value, np.ndarray) and value.dtype == object
        return np.array(value.tolist()) if has_room else value

    return lambda *given: function(*map(plain, given[: function.nin]), *given[function.nin :])


RANDOM, RNG = PythonsGenerator(), NumpysGenerator()


def _stand_ins() -> dict[int, Any]:
    kept = [getattr(module, x) for module, names in _AS_THEY_ARE.items() for x in names.split()]
    kept += [x for x in vars(math).values() if callable(x)]
    pairs = [(x, x) for x in kept]
    pairs += [(x, _of_numbers(x)) for x in vars(np).values() if isinstance(x, np.ufunc)]
    pairs += [(x, _with_room(x)) for x in (np.zeros, np.ones, np.full)]
    pairs += [(np.empty, _with_room(np.zeros))]
    pairs += [(float, AnyFloat), (np.float64, AnyFloat), (math.fsum, _fsum)]
    pairs += [(statistics.mean, _mean), (statistics.fmean, _fmean), (print, lambda *_, **__: None)]
    for module, generator in ((random, RANDOM), (np.random, RNG)):
        names = [x for x in dir(generator) if not x.startswith("_") and hasattr(module, x)]
        pairs += [(getattr(module, x), getattr(generator, x)) for x in names]
    return {id(real): ours for real, ours in pairs}


STAND_INS = _stand_ins()  # by the id of the real thing, which lives as long as its module
