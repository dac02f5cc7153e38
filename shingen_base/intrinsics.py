"""The few machine-level operations that let the compiler vectorise the kernels' inner loops."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def load_int16_pair(typing_context: Any, address: Any, index: Any) -> Any:
    """Elements ``index`` and ``index + 1`` of the int16 array at ``address``, in one load.

    The first is the low half of the result, as the machines we run on are little-endian.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.inttoptr(arguments[0], ir.IntType(16).as_pointer())
        pair = builder.bitcast(builder.gep(start, [arguments[1]]), ir.IntType(32).as_pointer())
        return builder.load(pair, align=2)

    return types.int32(types.int64, types.int32), generate


@intrinsic(prefer_literal=True)
def stack_floats(typing_context: Any, count: Any) -> Any:
    """A pointer to ``count`` float32 values on the stack, which can alias nothing else."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.FloatType(), size=count.literal_value)

    return types.CPointer(types.float32)(count), generate


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def float_to_bits(typing_context: Any, value: Any) -> Any:
    return types.int32(types.float32), _reinterpret


@intrinsic
def bits_to_float(typing_context: Any, bits: Any) -> Any:
    return types.float32(types.int32), _reinterpret


@intrinsic
def truncate(typing_context: Any, value: Any) -> Any:
    """Float32 to int32. Numba's own conversion goes through 64 bits, at half the vector width."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fptosi(arguments[0], ir.IntType(32))

    return types.int32(types.float32), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start fetching an element of a 1D array into the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        byte_pointer, int32 = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte_pointer, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(data, [arguments[1]]), byte_pointer)
        for_reading, keep_close, is_data = int32(0), int32(3), int32(1)
        builder.call(function, [address, for_reading, keep_close, is_data])

    return types.void(array, types.int64), generate
