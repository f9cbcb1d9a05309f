"""The LLVM instructions that implement the functions of `vector`, as Numba extensions."""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from pmsa.runtime import vector as names
from pmsa.runtime.vector import FLOAT_BYTES, REGISTER_BYTES

Emitter = Callable[..., Any]


class VectorType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Vector({dtype} x {count})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _vector_of(array: Any, count: Any = None) -> VectorType | None:
    if count is not None:
        is_constant = isinstance(count, types.IntegerLiteral)
        return VectorType(array.dtype, count.literal_value) if is_constant else None
    size = FLOAT_BYTES if isinstance(array.dtype, types.Float) else REGISTER_BYTES
    return VectorType(array.dtype, size * 8 // array.dtype.bitwidth)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(first, second, mask)


def _broadcast(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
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


def register(function: Any, result_type: Callable[..., Any], emit: Emitter) -> None:
    """Tell Numba the result type of `function`, and how to emit its instructions."""
    type_callable(function)(lambda _: result_type)
    lower_builtin(function, types.VarArg(types.Any))(emit)


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = signature.return_type
    pointer = _address(context, builder, signature, args, vector)
    return builder.load(pointer, align=1, typ=context.get_value_type(vector))


def _lanes(context: Any, _: Any, signature: Any, __: Any) -> Any:
    vector: Any = _vector_of(signature.args[0])
    return context.get_constant(types.intp, vector.count)


def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, _, given = signature.args
    vector = VectorType(array.dtype, given.count)
    value = args[2]
    if vector != given:
        convert = builder.fpext if isinstance(array.dtype, types.Float) else builder.fptosi
        value = convert(value, context.get_value_type(vector))
    builder.store(value, _address(context, builder, signature, args, vector), align=1)
    return context.get_dummy_value()


def _above(builder: Any, a: Any, b: Any) -> Any:
    is_integer = isinstance(a.type.element, ir.IntType)
    return (builder.icmp_signed if is_integer else builder.fcmp_ordered)(">", a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_above(builder, a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _register_lanewise(function: Any, on_integers: Any, on_floats: Any = None) -> None:
    """Register a binary operation that works lane by lane. Either operand may be a scalar."""

    def result_type(a: Any, b: Any) -> Any:
        vector, other = (a, b) if isinstance(a, VectorType) else (b, a)
        fits = other == vector or isinstance(other, types.Number)
        return vector if isinstance(vector, VectorType) and fits else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = signature.return_type
        a, b = (
            _broadcast(context, builder, value, given, vector)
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
    """A float instruction that LLVM may combine with another into a fused multiply-add."""
    return lambda builder, a, b: instruction(builder, a, b, flags=("contract",))


def _last_lane(builder: Any, vector: Any) -> Any:
    return _shuffle(builder, vector, vector, [vector.type.count - 1] * vector.type.count)


def _reverse(builder: Any, vector: Any) -> Any:
    return _shuffle(builder, vector, vector, list(range(vector.type.count))[::-1])


def _shift_in(builder: Any, before: Any, vector: Any) -> Any:
    count = vector.type.count
    return _shuffle(builder, before, vector, list(range(count - 1, 2 * count - 1)))


def _scan_steps(count: int) -> list[tuple[int, list[int]]]:
    """The steps of Sklansky's parallel prefix scan over `count` lanes.

    Each step cuts the lanes into blocks, and every lane in the upper half of a block reads the last
    lane of the lower half. A step is returned as the size of a half and, for each lane, the lane
    that it reads (itself, in a lower half).
    """
    halves = [1 << step for step in range(count.bit_length() - 1)]
    return [(h, [k // h * h - 1 if k & h else k for k in range(count)]) for h in halves]


def _running_maximum(builder: Any, vector: Any) -> Any:
    for _, order in _scan_steps(vector.type.count):
        vector = _larger(builder, vector, _shuffle(builder, vector, vector, order))
    return vector


def _running_sum(builder: Any, vector: Any) -> Any:
    count = vector.type.count
    zero = ir.Constant(vector.type, None)
    for half, order in _scan_steps(count):
        carried = [source if lane & half else count + lane for lane, source in enumerate(order)]
        vector = builder.fadd(vector, _shuffle(builder, vector, zero, carried))
    return vector


def _bits_to_exponent(builder: Any, vector: Any) -> Any:
    bits, mantissa = (32, 23) if isinstance(vector.type.element, ir.FloatType) else (64, 52)
    integers = ir.VectorType(ir.IntType(bits), vector.type.count)
    shifted = builder.shl(builder.bitcast(vector, integers), integers([mantissa] * integers.count))
    return builder.bitcast(shifted, vector.type)


def _bits_as_number(builder: Any, vector: Any) -> Any:
    integers = ir.VectorType(ir.IntType(32), vector.type.count)
    return builder.sitofp(builder.bitcast(vector, integers), vector.type)


def _lanes_above(builder: Any, vector: Any, bounds: Any) -> Any:
    mask = builder.bitcast(_above(builder, vector, bounds), ir.IntType(vector.type.count))
    return builder.zext(mask, ir.IntType(64))


def _reduction(combine: Emitter) -> Emitter:
    def emit(builder: Any, vector: Any) -> Any:
        count = vector.type.count
        for half, _ in _scan_steps(count):
            partner = _shuffle(builder, vector, vector, [k ^ half for k in range(count)])
            vector = combine(builder, vector, partner)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return emit


def teach_numba() -> None:
    """Register every function of `vector`, and arithmetic on vectors, with Numba."""
    register(
        names.load,
        lambda array, _, count=None: _vector_of(array, count) if array.layout == "C" else None,
        _load,
    )
    register(
        names.store,
        lambda a, _, vector: types.none if a.layout == "C" and a.dtype == vector.dtype else None,
        _store,
    )
    register(names.store_converted, lambda array, index, vector: types.none, _store)
    register(names.lanes, lambda array: types.intp, _lanes)
    register(
        names.splat,
        lambda array, value, count=None: _vector_of(array, count),
        lambda context, builder, s, args: _broadcast(
            context, builder, args[1], s.args[1], s.return_type
        ),
    )

    _register_lanewise(operator.add, ir.IRBuilder.add, _fusable(ir.IRBuilder.fadd))
    _register_lanewise(operator.sub, ir.IRBuilder.sub, _fusable(ir.IRBuilder.fsub))
    _register_lanewise(operator.mul, ir.IRBuilder.mul, _fusable(ir.IRBuilder.fmul))
    _register_lanewise(operator.and_, ir.IRBuilder.and_)
    _register_lanewise(operator.or_, ir.IRBuilder.or_)
    _register_lanewise(operator.xor, ir.IRBuilder.xor)
    _register_lanewise(operator.rshift, ir.IRBuilder.lshr)
    _register_lanewise(names.maximum, _larger, _larger)
    _register_lanewise(names.minimum, None, _smaller)

    plain: list[tuple[Any, Callable[..., Any], Emitter]] = [
        (names.last_lane, lambda a: a, _last_lane),
        (names.reverse, lambda a: a, _reverse),
        (names.shift_in, lambda a, b: a, _shift_in),
        (names.running_maximum, lambda a: a, _running_maximum),
        (names.running_sum, lambda a: a, _running_sum),
        (names.bits_to_exponent, lambda a: a, _bits_to_exponent),
        (names.bits_as_number, lambda a: a, _bits_as_number),
        (names.largest, lambda a: a.dtype, _reduction(_larger)),
        (names.lane_sum, lambda a: a.dtype, _reduction(ir.IRBuilder.fadd)),
        (names.lanes_above, lambda a, b: types.int64, _lanes_above),
        (names.count_bits, lambda word: types.int64, ir.IRBuilder.ctpop),
    ]
    for function, result_type, emit in plain:
        register(
            function, result_type, lambda _, builder, __, args, emit=emit: emit(builder, *args)
        )
