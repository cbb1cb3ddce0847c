"""Processor instructions for kernels, with plain Python in their place under `NUMBA_DISABLE_JIT=1`."""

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


def _leading_zeros(bits: np.uint64) -> np.uint64:
    return np.uint64(64 - int(bits).bit_length())


def _trailing_zeros(bits: np.uint64) -> np.uint64:
    lowest_bit = int(bits) & -int(bits)
    return np.uint64(lowest_bit.bit_length() - 1)


prefetch = (lambda array, index: None) if config.DISABLE_JIT else _prefetch
leading_zeros = _leading_zeros if config.DISABLE_JIT else numbers.leading_zeros
trailing_zeros = _trailing_zeros if config.DISABLE_JIT else numbers.trailing_zeros
