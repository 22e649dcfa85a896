"""The few processor instructions that kernels ask for by name."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        call = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(call, [address, word(0), word(3), word(1)])  # Read; keep in every cache; data.
        return context.get_dummy_value()

    return numba.void(array, index), emit


def _count_ones(_: Any, word: Any) -> Any:
    return numba.int64(numba.int64), lambda _, builder, __, arguments: builder.ctpop(arguments[0])


def _lowest_one(_: Any, word: Any) -> Any:
    return numba.int64(numba.int64), lambda _, builder, __, arguments: builder.cttz(arguments[0], ir.IntType(1)(0))


def _leading_zeros(_: Any, word: Any) -> Any:
    return numba.int64(numba.int64), lambda _, builder, __, arguments: builder.ctlz(arguments[0], ir.IntType(1)(0))


def _state_word(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Where a word of a NumPy bit generator's state is."""
    address = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=arguments[0]).state
    return builder.gep(builder.inttoptr(address, ir.IntType(64).as_pointer()), [arguments[1]])


def _load_state(_: Any, generator: Any, place: Any) -> Any:
    return numba.uint64(generator, numba.int64), lambda *call: call[1].load(_state_word(*call))


def _store_state(_: Any, generator: Any, place: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _state_word(context, builder, signature, arguments))
        return context.get_dummy_value()

    return numba.void(generator, numba.int64, numba.uint64), emit


load_state: Callable[[Any, int], Any] = intrinsic(_load_state)
store_state: Callable[[Any, int, Any], None] = intrinsic(_store_state)
leading_zeros: Callable[[int], int] = intrinsic(_leading_zeros)
prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
count_ones: Callable[[int], int] = intrinsic(_count_ones)
lowest_one: Callable[[int], int] = intrinsic(_lowest_one)
