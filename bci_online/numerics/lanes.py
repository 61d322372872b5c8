"""Eight numbers as one value in compiled code, which LLVM maps onto whatever vector registers the CPU has.

numba's own vectoriser cannot keep a filter's state or a block of sums in registers; with these it need not guess.
Arrays are C-ordered and indexed flat, without bounds checks: make them with `padded`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_INT = ir.IntType(32)


def whole(count: int) -> int:
    """`count` rounded up to whole vectors."""
    return math.ceil(count / WIDTH) * WIDTH


def padded(shape: tuple[int, ...], dtype: Any = float, axes: int = 1) -> np.ndarray:
    """Zeros aligned to cache lines, with the last `axes` rounded up to whole vectors."""
    shape = (*shape[:-axes], *map(whole, shape[-axes:]))
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    element = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
    return builder.bitcast(element, context.get_value_type(Lanes(array.dtype)).as_pointer())


@intrinsic
def _load(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, types.intp, value), emit) if array.dtype == value.dtype else None


@intrinsic
def _splat(typing: Any, scalar: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = ir.Constant(context.get_value_type(signature.return_type), None)
        first = builder.insert_element(empty, arguments[0], _INT(0))
        return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT, WIDTH), None))

    return Lanes(scalar)(scalar), emit


@intrinsic
def _convert(typing: Any, value: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if value.dtype == array.dtype:
            return arguments[0]
        change = builder.fpext if array.dtype == types.float64 else builder.fptrunc
        return change(arguments[0], context.get_value_type(signature.return_type))

    return Lanes(array.dtype)(value, array), emit


@intrinsic
def _total(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [builder.extract_element(arguments[0], _INT(lane)) for lane in range(WIDTH)]
        while len(parts) > 1:
            parts = [builder.fadd(a, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]

    return value.dtype(value), emit


@intrinsic
def _larger(typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return (a(a, b), emit) if a == b else None


def _define(symbol: Callable, instruction: str) -> None:
    """An operator on lanes. numba's `overload` would do too, but compiles a function for each use of it."""

    @type_callable(symbol)
    def result_type(context: Any) -> Callable:
        return lambda a, b: a if isinstance(a, Lanes) and a == b else None

    @lower_builtin(symbol, Lanes, Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


for _symbol, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_symbol, _instruction)

# Typed as Any, since their Python signatures have an extra first parameter.
load: Any = _load  # (array, index): the eight values from that index on
store: Any = _store  # (array, index, lanes)
splat: Any = _splat  # (scalar): the same value in every lane
like: Any = _convert  # (lanes, array): in that array's precision
total: Any = _total  # (lanes): their sum
larger: Any = _larger  # (lanes, lanes): the larger value in each lane
