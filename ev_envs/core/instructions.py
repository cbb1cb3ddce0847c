"""Processor instructions for kernels. Under `NUMBA_DISABLE_JIT=1`, plain Python takes the place of those in use."""

from typing import Any

import numpy as np
from numba import config, types
from numba.core import cgutils
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

_WORD = cgutils.int32_t
_FOR_READING, _KEEP_CLOSE, _DATA = _WORD(0), _WORD(3), _WORD(1)


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """In a kernel, `prefetch(array, index)` starts to load an entry into the cache. It is a hint: any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        fields = context.make_array(array)(context, builder, arguments[0])
        entry = cgutils.get_item_pointer(context, builder, array, fields, cgutils.unpack_tuple(builder, arguments[1]))
        address = builder.bitcast(entry, cgutils.voidptr_t)
        kind = cgutils.ir.FunctionType(cgutils.ir.VoidType(), [address.type, _WORD, _WORD, _WORD])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(instruction, [address, _FOR_READING, _KEEP_CLOSE, _DATA])

    return types.void(array, types.UniTuple(types.intp, array.ndim)), generate


def _entry(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    """The address of `array[index]`, from the first two arguments."""
    return builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])


@intrinsic
def load_shared(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` of a plain int64 array, as another thread has left it, with all that it wrote before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_entry(context, builder, array, arguments), "acquire", 8)

    return types.int64(array, types.intp), generate


@intrinsic
def add_shared(_: Any, array: Any, index: Any, amount: Any) -> Any:
    """`array[index] += amount` in one step that no other thread can split. It returns the value before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", _entry(context, builder, array, arguments), arguments[2], "seq_cst")

    return types.int64(array, types.intp, types.int64), generate


@intrinsic
def swap_shared(_: Any, array: Any, index: Any, old: Any, new: Any) -> Any:
    """Set `array[index]` to `new` if it still is `old`, in one such step, and say whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        outcome = builder.cmpxchg(_entry(context, builder, array, arguments), *arguments[2:], "seq_cst")
        return builder.extract_value(outcome, 1)

    return types.boolean(array, types.intp, types.int64, types.int64), generate


@intrinsic
def call_at(_: Any, address: Any, given: Any) -> Any:
    """Call the machine code of a compiled kernel with a tuple of arguments. It must return an int, or None for 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.call_conv.get_function_type(types.int64, tuple(given))
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        values = cgutils.unpack_tuple(builder, arguments[1])
        status, result = context.call_conv.call_function(builder, function, types.int64, tuple(given), values)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.int64(types.intp, given), generate


def _leading_zeros(bits: np.uint64) -> np.uint64:
    return np.uint64(64 - int(bits).bit_length())


def _trailing_zeros(bits: np.uint64) -> np.uint64:
    lowest_bit = int(bits) & -int(bits)
    return np.uint64(lowest_bit.bit_length() - 1)


prefetch = (lambda array, index: None) if config.DISABLE_JIT else _prefetch
leading_zeros = _leading_zeros if config.DISABLE_JIT else numbers.leading_zeros
trailing_zeros = _trailing_zeros if config.DISABLE_JIT else numbers.trailing_zeros
