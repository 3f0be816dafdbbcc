"""Runs a translation as plain Python, which takes milliseconds where Numba takes seconds."""

import inspect
import math
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FunctionType, SimpleNamespace
from unittest import mock

import numpy as np

from opinion_model.engines.compiler import cache as kernels
from opinion_model.engines.compiler import engine, runtime, ties, twister, watching
from opinion_model.engines.compiler.world import HandOver
from opinion_model.engines.vectorised import drawing


class _Pointer:
    """Its items are Python's own numbers, and so as wide as Numba's."""

    def __init__(self, array):
        self._array = array

    def __getitem__(self, index):
        assert index >= 0
        return self._array.item(index)

    def __setitem__(self, index, value):
        assert index >= 0
        self._array[index] = value


_INTRINSICS = {
    "pointer": _Pointer,
    "as_reals": lambda array: _Pointer(array.view(float)),
    "as_words": lambda array: _Pointer(array.view(np.uint64)),
    "leading_zeros": lambda number: 64 - int(number).bit_length(),
}


@cache
def _plain(module):
    """Its names, with each compiled function as it was written."""
    names = dict(vars(module))
    for name, thing in vars(module).items():
        if source := getattr(thing, "py_func", None):
            home = inspect.getmodule(source)
            own = FunctionType(source.__code__, names)
            names[name] = own if home is module else _plain(home)[name]
    if module is watching:
        names["twister"] = SimpleNamespace(**_plain(twister))
    names.update({name: x for name, x in _INTRINSICS.items() if name in names})
    return names


@cache
def _template():
    text = Path(kernels.__file__).with_name("kernel.py").read_text("utf-8")
    return compile(text[text.index("@inlined") :], "kernel.py", "exec")


def _load(kernel, title, arguments):
    names = {
        name: x
        for m in (drawing, runtime, twister, ties, watching)
        for name, x in _plain(m).items()
    }
    names |= vars(watching.at) | {"inlined": lambda x: x, "inf": math.inf, "nan": math.nan}
    exec(_template(), names)
    exec(kernel.translation, names)

    def proceed(*arguments):
        try:
            with np.errstate(all="ignore"):
                names["proceed"](*arguments)
        except (ValueError, OverflowError) as error:
            if "math" not in str(error):  # there Numba gives a NaN or an infinity, and hands over
                raise
            raise HandOver from None

    return proceed


@contextmanager
def without_numba():
    plain = SimpleNamespace(**_plain(watching))
    with (
        mock.patch.object(kernels.Kernel, "load", _load),
        mock.patch.object(engine, "watching", plain),
    ):
        yield
