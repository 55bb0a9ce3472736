"""Arithmetic on 16 numbers at once, and on the bits that their comparisons give.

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
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)


class Lanes(types.Type):
    """numba's name for the vector."""


_lanes = Lanes("Lanes")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.bitcast(builder.gep(array.data, [args[1]]), _VECTOR.as_pointer())


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(args[0].type, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """array[start:start + LANES] of a contiguous float64 array, whose bounds are not checked."""
    return _lanes(array, types.intp), lambda c, b, s, args: b.load(_address(c, b, s, args), align=8)


@intrinsic
def store(typing: Any, array: Any, start: Any, values: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, _lanes), build


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _lanes(types.float64), build


@intrinsic
def magnitude(typing: Any, values: Any) -> Any:
    return _lanes(_lanes), lambda c, b, s, args: _call(b, f"llvm.fabs.v{LANES}f64", *args)


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda c, b, s, args: b.select(b.fcmp_ordered(">", *args), *args)


@intrinsic
def smaller(typing: Any, left: Any, right: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda c, b, s, args: b.select(b.fcmp_ordered("<", *args), *args)


@intrinsic
def add_up(typing: Any, values: Any) -> Any:
    """The sum of the lanes, by folding the vector in halves."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, half = args[0], LANES
        while half := half // 2:
            upper = ir.VectorType(_INDEX, LANES)([lane | half for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, upper))
        return builder.extract_element(total, _INDEX(0))

    return types.float64(_lanes), build


def _comparison(symbol: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(symbol, *args), ir.IntType(LANES))
        return builder.zext(bits, _WORD)

    return intrinsic(lambda typing, left, right: (types.int64(_lanes, _lanes), build))


# Bit k of the result is the comparison in lane k.
below = _comparison("<")
at_most = _comparison("<=")


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)

    apply = intrinsic(lambda typing, left, right: (_lanes(_lanes, _lanes), build))
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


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

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(_WORD, LANES)
        address = builder.bitcast(_address(context, builder, signature, args), kind.as_pointer())
        hits = builder.icmp_unsigned("!=", builder.load(address, align=8), kind(None))
        return builder.zext(builder.bitcast(hits, ir.IntType(LANES)), _WORD)

    return types.int64(words, types.intp), build
