"""Explicit SIMD vectors for kernels. LLVM lowers them to AVX2, AVX-512 or NEON alike.

A vector takes its element type from the array it is loaded from, so one kernel serves 16-, 32-
and 64-bit numbers. Arithmetic works lane by lane, and a scalar operand is copied to every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# The same on every machine, so that floating-point sums are added in the same order everywhere.
VECTOR_BYTES = 32

Vector = Any  # how kernels annotate a vector; it exists only in compiled code


class VectorType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Vector({dtype} x {count})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _vector_of(array: Any, registers: int = 1) -> VectorType:
    return VectorType(array.dtype, registers * VECTOR_BYTES * 8 // array.dtype.bitwidth)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(first, second, mask)


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    """`value` as a `vector`: itself if it is one, else a copy in every lane."""
    if isinstance(given, VectorType):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    element = context.cast(builder, value, given, vector.dtype)
    single = builder.insert_element(empty, element, ir.IntType(32)(0))
    return _shuffle(builder, single, empty, [0] * vector.count)


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: VectorType) -> Any:
    """A pointer to the vector that starts at array[index]. Negative indices do not wrap."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    if isinstance(index_type, types.containers.BaseTuple):
        given = list(zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True))
    else:
        given = [(args[1], index_type)]
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    if numba.config.BOUNDSCHECK:
        shape = cgutils.unpack_tuple(builder, array.shape)
        last_lane = builder.add(index[-1], index[-1].type(vector.count - 1))
        for position, size in [*zip(index, shape, strict=True), (last_lane, shape[-1])]:
            outside = builder.icmp_unsigned(">=", position, size)
            with cgutils.if_unlikely(builder, outside):
                context.call_conv.return_user_exc(builder, IndexError, ("vector out of bounds",))
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())


def _loader(registers: int) -> Any:
    def load(_: Any, array: Any, index: Any) -> Any:
        vector = _vector_of(array, registers)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer = _address(context, builder, signature, args, vector)
            return builder.load(pointer, align=1, typ=context.get_value_type(vector))

        return (vector(array, index), emit) if array.layout == "C" else None

    return intrinsic(load)


load = _loader(1)
load_double = _loader(2)
WIDE_REGISTERS = 4
load_wide = _loader(WIDE_REGISTERS)  # independent registers hide the latency of a serial chain


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)

    if array.layout == "C" and array.dtype == vector.dtype:
        return types.none(array, index, vector), emit
    return None


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    """How many elements of `array` one vector holds."""
    count = _vector_of(array).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def splat(_: Any, array: Any, value: Any) -> Any:
    """A vector of `array`'s element type with `value` in every lane."""
    vector = _vector_of(array)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _spread(context, builder, args[1], value, vector)

    return vector(array, value), emit


def _larger(builder: Any, a: Any, b: Any) -> Any:
    is_integer = isinstance(a.type.element, ir.IntType)
    compare = builder.icmp_signed if is_integer else builder.fcmp_ordered
    return builder.select(compare(">", a, b), a, b)


def maximum(a: Vector, b: Vector) -> Vector:
    """The larger of each pair of lanes."""
    raise TypeError("vectors exist only in compiled code")


def minimum(a: Vector, b: Vector) -> Vector:
    """The smaller of each pair of float lanes."""
    raise TypeError("vectors exist only in compiled code")


def _lanewise(function: Any, on_integers: Any, on_floats: Any = None) -> None:
    """Teach Numba `function` for vectors, given how to emit it for each kind of element."""

    def result_type(a: Any, b: Any) -> Any:
        vector, other = (a, b) if isinstance(a, VectorType) else (b, a)
        fits = other == vector or isinstance(other, types.Number)
        return vector if isinstance(vector, VectorType) and fits else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = signature.return_type
        a, b = (
            _spread(context, builder, value, given, vector)
            for value, given in zip(args, signature.args, strict=True)
        )
        if isinstance(vector.dtype, types.Float):
            return on_floats(builder, a, b)
        return on_integers(builder, a, b)

    type_callable(function)(lambda _: result_type)
    for operands in (
        (VectorType, VectorType),
        (VectorType, types.Number),
        (types.Number, VectorType),
    ):
        lower_builtin(function, *operands)(emit)


def _fusable(instruction: Any) -> Any:
    return lambda builder, a, b: instruction(builder, a, b, flags=("contract",))


_lanewise(operator.add, ir.IRBuilder.add, _fusable(ir.IRBuilder.fadd))
_lanewise(operator.sub, ir.IRBuilder.sub, _fusable(ir.IRBuilder.fsub))
_lanewise(operator.mul, ir.IRBuilder.mul, _fusable(ir.IRBuilder.fmul))
_lanewise(operator.and_, ir.IRBuilder.and_)
_lanewise(operator.or_, ir.IRBuilder.or_)
_lanewise(operator.xor, ir.IRBuilder.xor)
_lanewise(operator.rshift, ir.IRBuilder.lshr)
_lanewise(maximum, _larger, _larger)
_lanewise(
    minimum, None, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
)


def _on_vectors(emit: Callable[..., Any]) -> Any:
    """An intrinsic from one or two vectors to another of their type."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return emit(builder, *args)

    if emit.__code__.co_argcount == 2:
        return intrinsic(lambda _, a: (a(a), generate))
    return intrinsic(lambda _, a, b: (a(a, b), generate))


@_on_vectors
def last_lane(builder: Any, vector: Any) -> Any:
    """The last lane, copied to all."""
    return _shuffle(builder, vector, vector, [vector.type.count - 1] * vector.type.count)


@_on_vectors
def reverse(builder: Any, vector: Any) -> Any:
    return _shuffle(builder, vector, vector, list(range(vector.type.count))[::-1])


@_on_vectors
def shift_in(builder: Any, before: Any, vector: Any) -> Any:
    """`vector` moved up one lane, with the last lane of `before` in its first."""
    count = vector.type.count
    return _shuffle(builder, before, vector, list(range(count - 1, 2 * count - 1)))


def _scan_steps(count: int) -> list[tuple[int, list[int]]]:
    """Sklansky's scan: in each step, the upper half of every block reads the lower half's end.

    Returns the half size and the lane that each lane reads (itself, in a lower half).
    """
    halves = [1 << step for step in range(count.bit_length() - 1)]
    return [(h, [k // h * h - 1 if k & h else k for k in range(count)]) for h in halves]


@_on_vectors
def running_maximum(builder: Any, vector: Any) -> Any:
    """Lane k becomes the maximum of lanes 0 to k."""
    for _, order in _scan_steps(vector.type.count):
        vector = _larger(builder, vector, _shuffle(builder, vector, vector, order))
    return vector


@_on_vectors
def decaying_sum(builder: Any, vector: Any, powers: Any) -> Any:
    """Solve y[k] = vector[k] + r * y[k - 1] across the lanes, given powers[k] = r ** (k + 1)."""
    count = vector.type.count
    zero = ir.Constant(vector.type, None)
    for half, order in _scan_steps(count):
        decay = _shuffle(
            builder, powers, zero, [k % half if k & half else count for k in range(count)]
        )
        carried = builder.fmul(decay, _shuffle(builder, vector, vector, order), flags=("contract",))
        vector = builder.fadd(vector, carried, flags=("contract",))
    return vector


@_on_vectors
def bits_to_exponent(builder: Any, vector: Any) -> Any:
    """Move the low mantissa bits of each float into its exponent field."""
    bits, mantissa = (32, 23) if isinstance(vector.type.element, ir.FloatType) else (64, 52)
    integers = ir.VectorType(ir.IntType(bits), vector.type.count)
    shifted = builder.shl(builder.bitcast(vector, integers), integers([mantissa] * integers.count))
    return builder.bitcast(shifted, vector.type)


@_on_vectors
def bits_as_number(builder: Any, vector: Any) -> Any:
    """The bits of each 32-bit float, read as an integer: nearly a linear function of its log."""
    integers = ir.VectorType(ir.IntType(32), vector.type.count)
    return builder.sitofp(builder.bitcast(vector, integers), vector.type)


@intrinsic
def store_truncated(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Store the whole part of each float in an array of integers."""
    integers = VectorType(array.dtype, vector.count)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        whole = builder.fptosi(args[2], context.get_value_type(integers))
        builder.store(whole, _address(context, builder, signature, args, integers), align=1)

    return types.none(array, index, vector), emit


def _reduction(combine: Callable[..., Any]) -> Any:
    """An intrinsic that combines all lanes into a scalar."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        result, count = args[0], args[0].type.count
        for half, _ in _scan_steps(count):
            partner = _shuffle(builder, result, result, [k ^ half for k in range(count)])
            result = combine(builder, result, partner)
        return builder.extract_element(result, ir.IntType(32)(0))

    return intrinsic(lambda _, vector: (vector.dtype(vector), emit))


largest = _reduction(_larger)
lane_sum = _reduction(ir.IRBuilder.fadd)


@intrinsic
def any_above(_: Any, vector: Any, bounds: Any) -> Any:
    """Whether any lane of a float vector exceeds its bound."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(vector.count))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(vector, bounds), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    """The number of set bits in a 64-bit scalar."""
    return types.int64(word), lambda _, builder, __, args: builder.ctpop(args[0])
