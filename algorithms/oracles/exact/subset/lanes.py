"""Eight floats as one value inside a kernel, so that each operation is a vector instruction.

LLVM splits the vectors to fit whatever the CPU has. Its own vectoriser would not keep a block of
them in registers, which is where the subset convolution gets its speed. Uncompiled, the value
is an array of eight, and each instruction is the NumPy function above it.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from games.kernel import instruction

LANE_BITS = 3  # the widest vector registers, and a cache line, hold 2^3 floats
LANES = 1 << LANE_BITS
FLOAT_BYTES = np.dtype(np.float64).itemsize

_BITS_OF_LANE = np.arange(LANES)[:, None] >> np.arange(LANE_BITS) & 1
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


@instruction(lambda array, start: array[start : start + LANES].copy())
def load(typing: Any, array: Any, start: Any) -> Any:
    """Return `array[start:start + 8]` of a contiguous array of floats, with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            _address(context, builder, signature, arguments), align=FLOAT_BYTES, typ=_VECTOR
        )

    return _LANES(array, types.intp), emit


@instruction(lambda array, start, value: np.copyto(array[start : start + LANES], value))
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Write `value` to `array[start:start + 8]`, with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(
            arguments[2], _address(context, builder, signature, arguments), align=FLOAT_BYTES
        )

    return types.void(array, types.intp, _LANES), emit


@instruction(lambda value: np.full(LANES, value))
def splat(typing: Any, value: Any) -> Any:
    """Return `value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, None)
        for lane in range(LANES):
            vector = builder.insert_element(
                vector, arguments[0], context.get_constant(types.int32, lane)
            )
        return vector

    return _LANES(types.float64), emit


@instruction(np.add)
def plus(typing: Any, left: Any, right: Any) -> Any:
    """Return the sum in each lane."""
    return _LANES(_LANES, _LANES), lambda context, builder, signature, both: builder.fadd(*both)


@instruction(np.subtract)
def minus(typing: Any, left: Any, right: Any) -> Any:
    """Return the difference in each lane."""
    return _LANES(_LANES, _LANES), lambda context, builder, signature, both: builder.fsub(*both)


@instruction(np.multiply)
def times(typing: Any, left: Any, right: Any) -> Any:
    """Return the product in each lane."""
    return _LANES(_LANES, _LANES), lambda context, builder, signature, both: builder.fmul(*both)


@instruction(lambda left, right: np.where(left > right, left, right))
def larger(typing: Any, left: Any, right: Any) -> Any:
    """Return the maximum in each lane, and `right` where `left` is NaN."""

    def emit(context: Any, builder: Any, signature: Any, both: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *both), *both)

    return _LANES(_LANES, _LANES), emit


@instruction(lambda left, right: (left > right).any())
def any_above(typing: Any, left: Any, right: Any) -> Any:
    """Return whether `left > right` in some lane."""

    def emit(context: Any, builder: Any, signature: Any, both: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", *both), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(_LANES, _LANES), emit


@instruction(np.where)
def where(typing: Any, mask: Any, left: Any, right: Any) -> Any:
    """Return `left` in the lanes where `mask` is not 0, and `right` in the others."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.fcmp_ordered("!=", arguments[0], ir.Constant(_VECTOR, None))
        return builder.select(chosen, *arguments[1:])

    return _LANES(_LANES, _LANES, _LANES), emit


@instruction(lambda array, start, *strides: array[start + _BITS_OF_LANE @ strides])
def gather(typing: Any, array: Any, start: Any, one: Any, two: Any, four: Any) -> Any:
    """Return eight elements from `start` on, each bit of the lane's number adding its stride."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        indices = [arguments[1]]
        for stride in arguments[2:]:
            indices += [builder.add(index, stride) for index in indices]
        vector = ir.Constant(_VECTOR, None)
        for lane, index in enumerate(indices):
            element = builder.load(builder.gep(data, [index]))
            vector = builder.insert_element(
                vector, element, context.get_constant(types.int32, lane)
            )
        return vector

    return _LANES(array, *[types.intp] * (1 + LANE_BITS)), emit
