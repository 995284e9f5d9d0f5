"""Asking the processor for memory before it is needed. numba has no word for this, but LLVM has."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from eibalm.retinex.rows import Row, kernel

LINE = 16  # float32 values in a cache line


@kernel
def prefetch(row: Row) -> None:
    for j in range(0, len(row), LINE):
        _prefetch_line(row, j)  # type: ignore[call-arg]  # numba supplies the first argument


@intrinsic
def _prefetch_line(typing: Any, row: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(row)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        for_reading, to_second_level, as_data = (cgutils.int32_t(flag) for flag in (0, 2, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, to_second_level, as_data])

    return types.void(row, index), generate
