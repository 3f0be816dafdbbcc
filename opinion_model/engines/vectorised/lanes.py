"""A SIMD vector type for Numba, so that the kernel reads like code for a single run.

A `Lanes` value holds one number for each of several runs. Arithmetic and comparisons work lane by
lane and accept scalars. Unlike a loop left to the auto-vectoriser, this is always vectorised, and
running sums stay in registers. A ``width`` argument is a tuple with one entry per lane: its length
is part of its type, so Numba compiles once for each width.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

# Numba's type hints do not know that callers leave out an intrinsic's first argument.
intrinsic: Any = extending.intrinsic
_ELEMENTS = {
    types.float64: ir.DoubleType(),
    types.uint64: ir.IntType(64),
    types.boolean: ir.IntType(1),
}
_INT32 = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Lanes({element}, {width})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.element], self.width)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _widened(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    empty = lanes.vector(ir.Undefined)
    element = context.cast(builder, value, kind, lanes.element)
    first = builder.insert_element(empty, element, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT32, lanes.width)(None))


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, lanes: Lanes) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    first = builder.gep(data, [builder.mul(row, row.type(lanes.width))])
    return builder.bitcast(first, lanes.vector.as_pointer())


def _element(kind: Any) -> Any:
    """A word stays a word, and any other number is a float."""
    return types.uint64 if getattr(kind, "element", kind) == types.uint64 else types.float64


@intrinsic
def filled(_: Any, width: Any, value: Any) -> Any:
    """``value`` in every lane."""
    lanes = Lanes(_element(value), len(width))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widened(context, builder, arguments[1], value, lanes)

    return lanes(width, value), emit


@intrinsic
def load(_: Any, width: Any, array: Any, row: Any) -> Any:
    """Row ``row`` of a contiguous array with one column per lane."""
    lanes = Lanes(array.dtype, len(width))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[1], arguments[2], lanes)
        return builder.load(address, align=8)

    return lanes(width, array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, arguments[0], arguments[1], lanes)
        builder.store(arguments[2], address, align=8)

    return types.void(array, types.int64, lanes), emit


@intrinsic
def prefetch(_: Any, width: Any, array: Any, row: Any) -> Any:
    """Ask for a row to be brought into the cache. A row past the end does no harm."""
    lanes = Lanes(array.dtype, len(width))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, arguments[1], arguments[2], lanes)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(function, [start, _INT32(0), _INT32(3), _INT32(1)])

    return types.void(width, array, types.int64), emit


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    lanes = Lanes(_element(chosen), mask.width)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = zip(arguments[1:], (chosen, otherwise), strict=True)
        choices = [_widened(context, builder, *value, lanes) for value in values]
        return builder.select(arguments[0], *choices)

    return lanes(mask, chosen, otherwise), emit


@intrinsic
def magnitude(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(lanes.vector, [lanes.vector])
        name = f"llvm.fabs.v{lanes.width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return lanes(lanes), emit


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """An integer whose bit k is lane k of the mask."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), emit


@intrinsic
def first_lane(_: Any, word: Any) -> Any:
    """The lowest bit that is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


@intrinsic
def flags(_: Any, width: Any, word: Any) -> Any:
    """The opposite of `bits`."""
    lanes = Lanes(types.boolean, len(width))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(builder.trunc(arguments[1], ir.IntType(lanes.width)), lanes.vector)

    return lanes(width, types.int64), emit


@intrinsic
def unit(_: Any, words: Any) -> Any:
    """Each word's top 52 bits as a float in [0, 1), without a slow conversion."""
    lanes = Lanes(types.float64, words.width)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fraction = builder.lshr(arguments[0], words.vector([12] * words.width))
        from_one = builder.or_(fraction, words.vector([0x3FF << 52] * words.width))
        one = lanes.vector([1.0] * words.width)
        return builder.fsub(builder.bitcast(from_one, lanes.vector), one)

    return lanes(words), emit


def _define(operation: Any, instructions: dict[Any, Any], compares: bool = False) -> None:
    """Give an operator its lane-by-lane meaning, from an LLVM instruction per element type."""

    def result_type(left: Any, right: Any) -> Lanes | None:
        lanes = left if isinstance(left, Lanes) else right
        if not isinstance(lanes, Lanes):
            return None
        return Lanes(types.boolean, lanes.width) if compares else lanes

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = next(kind for kind in signature.args if isinstance(kind, Lanes))
        values = zip(arguments, signature.args, strict=True)
        operands = [_widened(context, builder, *value, lanes) for value in values]
        name, *options = instructions[lanes.element]
        return getattr(builder, name)(*options, *operands)

    type_callable(operation)(lambda _: result_type)
    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(operation, *kinds)(emit)


_define(operator.add, {types.float64: ["fadd"], types.uint64: ["add"]})
_define(operator.sub, {types.float64: ["fsub"], types.uint64: ["sub"]})
_define(operator.mul, {types.float64: ["fmul"], types.uint64: ["mul"]})
_define(operator.truediv, {types.float64: ["fdiv"]})
_define(operator.xor, {types.uint64: ["xor"]})
_define(operator.rshift, {types.uint64: ["lshr"]})
_define(operator.and_, {types.boolean: ["and_"], types.uint64: ["and_"]})
_define(operator.or_, {types.boolean: ["or_"], types.uint64: ["or_"]})
for _operation, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">")):
    _comparison = {types.float64: ["fcmp_ordered", _sign], types.uint64: ["icmp_unsigned", _sign]}
    _define(_operation, _comparison, compares=True)
