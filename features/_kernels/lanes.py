"""Arithmetic on 16 doubles or 64 singles at once, and on the bits that their comparisons give.

numba's vectoriser cannot pack comparisons into a word, nor keep sums in registers across a loop
of unknown length. These are LLVM's generic vectors, which it maps to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)


class Lanes(types.Type):
    """numba's name for a vector."""

    def __init__(self, number: Any, element: Any, count: int) -> None:
        super().__init__(f"v{count}f{number.bitwidth}")  # As LLVM's functions spell it.
        self.number, self.vector = number, ir.VectorType(element, count)


_LANES_OF = {
    types.float64: Lanes(types.float64, ir.DoubleType(), LANES),
    types.float32: Lanes(types.float32, ir.FloatType(), 64),
}
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.bitcast(builder.gep(array.data, [args[1]]), vector.as_pointer())


def _indices(lanes: list[int]) -> Any:
    return ir.VectorType(_INDEX, len(lanes))(lanes)


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(args[0].type, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """The lanes from array[start] on, of a contiguous array whose bounds are not checked."""
    lanes = _LANES_OF[array.dtype]

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, lanes.vector), align=4)

    return lanes(array, types.intp), build


@intrinsic
def store(typing: Any, array: Any, start: Any, values: Any) -> Any:
    """The reverse of `load`."""
    lanes = _LANES_OF[array.dtype]

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, lanes.vector), align=4)

    return types.void(array, types.intp, lanes), build


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""
    lanes = _LANES_OF[value]

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(lanes.vector(None), args[0], _INDEX(0))
        return builder.shuffle_vector(first, first, _indices([0] * lanes.vector.count))

    return lanes(value), build


@intrinsic
def magnitude(typing: Any, values: Any) -> Any:
    return values(values), lambda c, b, s, args: _call(b, f"llvm.fabs.{values.name}", *args)


@intrinsic
def multiply_add(typing: Any, left: Any, right: Any, term: Any) -> Any:
    """Rounded once or twice, as the processor is faster, so not for a result that must repeat."""
    name = f"llvm.fmuladd.{term.name}"
    return term(term, term, term), lambda c, b, s, args: _call(b, name, *args)


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    return left(left, left), lambda c, b, s, args: b.select(b.fcmp_ordered(">", *args), *args)


@intrinsic
def smaller(typing: Any, left: Any, right: Any) -> Any:
    return left(left, left), lambda c, b, s, args: b.select(b.fcmp_ordered("<", *args), *args)


@intrinsic
def add_up(typing: Any, values: Any) -> Any:
    """The sum of the lanes, by folding the vector in halves."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, half = args[0], values.vector.count
        while half := half // 2:
            upper = _indices([lane | half for lane in range(values.vector.count)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, upper))
        return builder.extract_element(total, _INDEX(0))

    return values.number(values), build


def _as_word(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), _WORD)


def _comparison(symbol: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_word(builder, builder.fcmp_ordered(symbol, *args))

    return intrinsic(lambda typing, left, right: (types.int64(left, left), build))


# Bit k of the result is the comparison in lane k.
below = _comparison("<")
at_most = _comparison("<=")


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)

    apply = intrinsic(lambda typing, left, right: (left(left, left), build))
    overload(operation)(
        lambda a, b: (lambda a, b: apply(a, b)) if isinstance(a, Lanes) and a == b else None
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda c, b, s, args: b.ctpop(args[0])


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64 if there is none."""
    return types.int64(types.int64), lambda c, b, s, args: b.cttz(args[0], ir.IntType(1)(0))


@intrinsic
def highest_bit(typing: Any, word: Any) -> Any:
    """The position of the highest set bit, or -1 if there is none."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(_WORD(63), builder.ctlz(args[0], ir.IntType(1)(0)))

    return types.int64(types.int64), build


@intrinsic
def shifted(typing: Any, low: Any, high: Any, count: Any) -> Any:
    """The 64 bits of two successive words that begin at bit `count`, from 0 to 63, of the first."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "llvm.fshr.i64", args[1], args[0], args[2])

    return types.int64(types.int64, types.int64, types.int64), build


@intrinsic
def nonzero(typing: Any, words: Any, start: Any) -> Any:
    """Bit k tells whether words[start + k] has any bit set, for LANES words."""
    vector = ir.VectorType(_WORD, LANES)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(_address(context, builder, signature, args, vector), align=8)
        return _as_word(builder, builder.icmp_unsigned("!=", values, vector(None)))

    return types.int64(words, types.intp), build
