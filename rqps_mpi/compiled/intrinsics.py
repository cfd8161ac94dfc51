"""A few machine instructions that Numba has no words for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_FALSE = ir.IntType(1)(0)


def _emit_prefetch(context: Any, builder: Any, pointer: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, _INT32(0), _INT32(3), _INT32(1)])  # read, keep, data
    return context.get_dummy_value()


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for `array[index]` to be brought into cache. An index out of range does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        return _emit_prefetch(context, builder, pointer)

    return types.none(array, types.int64), generate


@intrinsic
def prefetch_address(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        return _emit_prefetch(context, builder, pointer)

    return types.none(types.int64), generate


@intrinsic
def claim_line(_: Any, address: Any) -> Any:
    """Store the int32 at `address` back unchanged, so that its cache line is this core's alone.

    Its writer can then simply fetch it again. Ending a sharing took up to ten times as long on
    the EPYC that this was profiled on.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = builder.inttoptr(arguments[0], _INT32.as_pointer())
        builder.store_atomic(builder.load_atomic(word, "monotonic", 4), word, "monotonic", 4)
        return context.get_dummy_value()

    return types.none(types.int64), generate


@intrinsic
def stream_line(_: Any, target: Any, source: Any) -> Any:
    """Copy 64 bytes to an aligned address, past the caches. `fence` must follow."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, origin = (
            builder.inttoptr(at, ir.VectorType(_INT64, 8).as_pointer()) for at in arguments
        )
        store = builder.store(builder.load(origin, align=1), to, align=64)
        store.set_metadata("nontemporal", builder.module.add_metadata([_INT32(1)]))
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), generate


@intrinsic
def fence(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def unlikely(_: Any, condition: Any) -> Any:
    """Return `condition`, with a hint to keep the code that it guards out of the loop's way."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        kind = ir.FunctionType(bit, [bit, bit])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(function, [arguments[0], bit(0)])

    return types.boolean(types.boolean), generate


@intrinsic
def call_c(_: Any, address: Any, words: Any) -> Any:
    """Call the C function at `address`, which takes integers and pointers and returns an int.

    On 64-bit Linux each of those is passed as one word. As data, the address keeps kernels
    cacheable.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            context.cast(builder, value, kind, types.int64)
            for value, kind in zip(cgutils.unpack_tuple(builder, arguments[1]), words, strict=True)
        ]
        kind = ir.FunctionType(_INT32, [_INT64] * len(values))
        result = builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), values)
        return builder.sext(result, _INT64)

    return types.int64(types.int64, words), generate


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call the function that `compile_for` found at `address`, for just these types.

    It returns an int64.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        kinds = tuple(map(types.unliteral, arguments))
        function = builder.inttoptr(
            values[0], convention.get_function_type(types.int64, kinds).as_pointer()
        )
        status, result = convention.call_function(
            builder, function, types.int64, kinds, cgutils.unpack_tuple(builder, values[1])
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.int64(types.int64, arguments), generate


@intrinsic
def address_of(_: Any, data: Any) -> Any:
    """Return the address of an array's first item, or of a record."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = arguments[0]
        if isinstance(data, types.Array):
            pointer = context.make_array(data)(context, builder, pointer).data
        return builder.ptrtoint(pointer, _INT64)

    return types.int64(data), generate


@intrinsic
def atomic_add(_: Any, address: Any, amount: Any) -> Any:
    """Add to the int32 at `address`, and return what it was. No access moves across this."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = builder.inttoptr(arguments[0], _INT32.as_pointer())
        earlier = builder.atomic_rmw("add", word, builder.trunc(arguments[1], _INT32), "seq_cst")
        return builder.sext(earlier, _INT64)

    return types.int64(types.int64, types.int64), generate


@intrinsic
def atomic_load(_: Any, address: Any) -> Any:
    """Read the int32 at `address`, and see all that was written before it last changed."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = builder.inttoptr(arguments[0], _INT32.as_pointer())
        return builder.sext(builder.load_atomic(word, "seq_cst", 4), _INT64)

    return types.int64(types.int64), generate


@intrinsic
def copy_bytes(_: Any, target: Any, source: Any, count: Any) -> Any:
    """Copy `count` bytes between two addresses, as memcpy does."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, origin = (builder.inttoptr(at, cgutils.voidptr_t) for at in arguments[:2])
        cgutils.raw_memcpy(builder, to, origin, arguments[2], 1)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), generate


@intrinsic
def word_at(_: Any, data: Any, index: Any) -> Any:
    """Return the eight bytes from `data[index]` on, as one int64, however they are aligned."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(data)(context, builder, arguments[0]).data
        pointer = builder.bitcast(builder.gep(start, [arguments[1]]), _INT64.as_pointer())
        return builder.load(pointer, align=1)

    return types.int64(data, types.int64), generate


@intrinsic
def bits_of(_: Any, value: Any) -> Any:
    """Return the bits of a float64, as an int64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _INT64)

    return types.int64(types.float64), generate


@intrinsic
def float_from(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


@intrinsic
def array_at(_: Any, address: Any, count: Any, kind: Any) -> Any:
    """Return the array that lies at `address`.

    Numba's own `carray` needs its reference counting.
    """
    result = types.Array(kind.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(result)(context, builder)
        array.data = builder.inttoptr(arguments[0], array.data.type)
        array.nitems = arguments[1]
        array.itemsize = _INT64(context.get_abi_sizeof(array.data.type.pointee))
        array.shape, array.strides = (
            cgutils.pack_array(builder, [x]) for x in (array.nitems, array.itemsize)
        )
        return array._getvalue()

    return result(types.int64, types.int64, kind), generate


@intrinsic
def local_copy(_: Any, record: Any) -> Any:
    """Copy a record to the stack, where no store through an address can touch it.

    The compiler can then keep its fields in registers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = ir.ArrayType(_INT64, record.size // 8)
        copy = cgutils.alloca_once(builder, words)
        builder.store(builder.load(builder.bitcast(arguments[0], words.as_pointer())), copy)
        return builder.bitcast(copy, arguments[0].type)

    return record(record), generate


@intrinsic
def leading_zeros(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, given: builder.ctlz(given[0], _FALSE)


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, given: builder.cttz(given[0], _FALSE)
