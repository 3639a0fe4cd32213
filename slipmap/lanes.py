"""Let a kernel work on several neighbouring values of an array at once, in one vector register.

    for k in spans(depth, count):
        stress[k] = where(depth[k] > 0.0, 19.0 * depth[k], 0.0)

Indexing by a span gives lanes: 8 values of a float32 array, or 4 of a float64 one. A plain number that meets lanes
takes their precision, so one source serves both. The compiler's own vectoriser gives up on loops over many arrays,
and would do all arithmetic in double precision. No index is checked, unless NUMBA_BOUNDSCHECK=1 is set, as a test does.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_builtin, lower_cast
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, models, register_model

_BITS = 256
#: The most values in one span. An array that is read to the end of its last span needs this much more room.
MOST_LANES = _BITS // 32
_INT32 = ir.IntType(32)


class _OfPrecision(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = _BITS // dtype.bitwidth
        super().__init__(f"{type(self).__name__}({dtype})")


class _Lanes(_OfPrecision):
    """Some floats. A variable that starts as a number, such as a sum, may go on as lanes."""

    def unify(self, _: Any, other: Any) -> Any:
        return self if isinstance(other, types.Float) else None

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None


class _Mask(_OfPrecision):
    """A comparison's outcome in each lane."""


class _Span(_OfPrecision):
    """The index of the first of some lanes."""


class _Spans(types.SimpleIteratorType):
    def __init__(self, span: Any) -> None:
        super().__init__(f"spans({span})", span)


@register_model(_Lanes)
@register_model(_Mask)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        lane = ir.IntType(1) if isinstance(kind, _Mask) else manager[kind.dtype].get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, kind.count))


@register_model(_Span)
class _SpanModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, cgutils.intp_t)


@register_model(_Spans)
class _SpansModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)])


def _shuffle(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    picks = list(order)
    return builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(picks))(picks))


@lower_cast(types.Float, _Lanes)
def _as_kind(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    """Convert a value. A number is copied into every lane."""
    if given == wanted:
        return value
    if not isinstance(wanted, _Lanes):
        return context.cast(builder, value, given, wanted)
    empty = context.get_value_type(wanted)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.dtype), _INT32(0))
    return _shuffle(builder, first, empty, [0] * wanted.count)


def _call(builder: Any, name: str, lanes: Any) -> Any:
    """Call one of LLVM's own functions of one vector."""
    full_name = f"llvm.{name}.v{lanes.type.count}{lanes.type.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(lanes.type, [lanes.type]), full_name
    )
    return builder.call(function, [lanes])


def _define(
    function: Any, result_of: Callable[..., Any], patterns: list[tuple[Any, ...]], generate: Any
) -> None:
    """Teach numba a function, for arguments whose classes of type match a pattern."""

    class Template(AbstractTemplate):
        def generic(self, given: Any, _: Any) -> Any:
            fits = any(len(each) == len(given) and all(map(isinstance, given, each)) for each in patterns)
            return result_of(*given)(*map(types.unliteral, given)) if fits else None

    infer_global(function)(Template)
    for pattern in patterns:
        lower_builtin(function, *pattern)(generate)


def _vector_among(*kinds: Any) -> Any:
    return next(kind for kind in kinds if isinstance(kind, _OfPrecision))


def _define_operator(
    function: Any, emit: Callable[..., Any], patterns: list[Any], result: Any = _Lanes
) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _vector_among(*signature.args)
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_kind(context, builder, given, kind, value) for given, value in pairs))

    _define(function, lambda *kinds: result(_vector_among(*kinds).dtype), patterns, generate)


def _define_operators() -> None:
    pairs = [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define_operator(function, getattr(ir.IRBuilder, instruction), pairs)
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define_operator(
            getattr(operator, name), lambda ins, a, b, sign=sign: ins.fcmp_ordered(sign, a, b), pairs, _Mask
        )
    for name in ("and_", "or_"):
        _define_operator(getattr(operator, name), getattr(ir.IRBuilder, name), [(_Mask, _Mask)], _Mask)
    _define_operator(operator.neg, ir.IRBuilder.fneg, [(_Lanes,)])
    for function, name in ((abs, "fabs"), (math.sqrt, "sqrt"), (math.floor, "floor")):
        _define_operator(function, lambda ins, lanes, name=name: _call(ins, name, lanes), [(_Lanes,)])


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int) -> Any:
    """Return a pointer to so many values of a contiguous array, from an index on."""
    values = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, index.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, values.nitems)
    start = builder.gep(values.data, [index], inbounds=True)
    return builder.bitcast(start, ir.VectorType(context.get_data_type(kind.dtype), count).as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, span = signature.args
    return builder.load(_address(context, builder, kind, values[0], values[1], span.count), align=1)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, span, given = signature.args
    lanes = _as_kind(context, builder, given, _Lanes(kind.dtype), values[2])
    builder.store(lanes, _address(context, builder, kind, values[0], values[1], span.count), align=1)
    return context.get_dummy_value()


def _lanes_of(array: Any, span: _Span) -> _Lanes:
    if (array.dtype, array.ndim, array.layout) != (span.dtype, 1, "C"):
        raise TypeError(f"{span} cannot index {array}.")
    return _Lanes(span.dtype)


_define_operators()
_define(operator.getitem, _lanes_of, [(types.Array, _Span)], _load)
_define(
    operator.setitem,
    lambda array, span, _: _lanes_of(array, span) and types.none,
    [(types.Array, _Span, _Lanes), (types.Array, _Span, types.Number)],
    _store,
)


@lower_builtin("iternext", _Spans)
@iternext_impl(RefType.UNTRACKED)
def _next_span(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    state = context.make_helper(builder, signature.args[0], values[0])
    first = builder.load(state.next)
    result.set_valid(builder.icmp_signed("<", first, state.stop))
    result.yield_(first)
    step = getattr(signature.args[0].yield_type, "count", 1)
    builder.store(builder.add(first, first.type(step), flags=["nsw"]), state.next)


def _kernel_function(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function for kernels alone, from one that gives its signature and the generator of its code."""
    return cast(Callable[..., Any], intrinsic(typer))


@_kernel_function
def spans(_: Any, array: Any, count: Any) -> Any:
    """Iterate over the spans that hold an array's first `count` values. The last may reach beyond them.

    A strided view has no lanes, so it gives plain indices.
    """
    kind = _Spans(_Span(array.dtype) if array.layout == "C" else types.intp)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        state = context.make_helper(builder, kind)
        state.next = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
        state.stop = values[1]
        return state._getvalue()

    return kind(array, types.intp), generate


@_kernel_function
def moved(_: Any, span: Any, offset: Any) -> Any:
    """Return the span that starts so many values further on."""
    return span(span, types.intp), lambda context, builder, _, values: builder.add(*values)


@_kernel_function
def positions(_: Any, span: Any) -> Any:
    """Return the index of each lane of a span, as floats."""
    kind = _Lanes(span.dtype)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        offsets = context.get_value_type(kind)([float(lane) for lane in range(kind.count)])
        return builder.fadd(_as_kind(context, builder, types.intp, kind, values[0]), offsets)

    return kind(span), generate


@_kernel_function
def where(typing: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """Return `chosen` where a condition holds, and else `other`; for lanes, or for two numbers."""
    is_vector = isinstance(condition, _Mask)
    kind = _Lanes(condition.dtype) if is_vector else typing.unify_types(chosen, other)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args[1:], values[1:], strict=True)
        return builder.select(
            values[0], *(_as_kind(context, builder, given, kind, value) for given, value in pairs)
        )

    return kind(condition, chosen, other), generate


@_kernel_function
def like(_: Any, example: Any, number: Any) -> Any:
    """Return a number in the precision of an example, which is a float, lanes or an array."""
    kind = example.dtype if isinstance(example, types.Array) else example

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_kind(context, builder, signature.args[1], kind, values[1])

    return kind(example, number), generate


def _bit_layout(kind: Any, value: Any) -> tuple[Any, int, int]:
    """Return the integer type as large as a float or lanes, the bits of a mantissa, and the exponent's bias."""
    width = getattr(kind, "dtype", kind).bitwidth
    whole = (
        ir.VectorType(ir.IntType(width), value.type.count) if isinstance(kind, _Lanes) else ir.IntType(width)
    )
    return (whole, 23, 127) if width == 32 else (whole, 52, 1023)


@_kernel_function
def binary_exponent(_: Any, number: Any) -> Any:
    """Return the base-2 logarithm of a positive number or lanes, rounded down."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole, mantissa, bias = _bit_layout(number, values[0])
        biased = builder.lshr(builder.bitcast(values[0], whole), whole(mantissa))
        return builder.sitofp(builder.sub(biased, whole(bias)), values[0].type)

    return number(number), generate


@_kernel_function
def two_to_the(_: Any, exponent: Any) -> Any:
    """Return two to the power of a float or of lanes, which must be whole and within the precision's range."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole, mantissa, bias = _bit_layout(exponent, values[0])
        biased = builder.add(builder.fptosi(values[0], whole), whole(bias))
        return builder.bitcast(builder.shl(biased, whole(mantissa)), values[0].type)

    return exponent(exponent), generate


def _reduction(lanes: Any, combine: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        left = values[0]
        while (half := left.type.count // 2) >= 1:
            low, high = (_shuffle(builder, left, left, range(first, first + half)) for first in (0, half))
            left = combine(builder, low, high)
        return context.cast(builder, builder.extract_element(left, _INT32(0)), lanes.dtype, types.float64)

    if isinstance(lanes, types.Float):
        return lanes(lanes), lambda context, builder, _, values: values[0]
    return (types.float64(lanes), generate) if isinstance(lanes, _Lanes) else None


@_kernel_function
def lane_sum(_: Any, lanes: Any) -> Any:
    """Return the sum of some lanes, as one number."""
    return _reduction(lanes, ir.IRBuilder.fadd)


@_kernel_function
def lane_max(_: Any, lanes: Any) -> Any:
    """Return the greatest of some lanes."""
    return _reduction(lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@_kernel_function
def at_lane_max(_: Any, lanes: Any, others: Any) -> Any:
    """Return the value of `others` in a lane in which `lanes` are greatest."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        best, chosen = (builder.extract_element(each, _INT32(0)) for each in values)
        for lane in range(1, lanes.count):
            value, other = (builder.extract_element(each, _INT32(lane)) for each in values)
            greater = builder.fcmp_ordered(">", value, best)
            best, chosen = builder.select(greater, value, best), builder.select(greater, other, chosen)
        return context.cast(builder, chosen, lanes.dtype, types.float64)

    if isinstance(lanes, types.Float):
        return others(lanes, others), lambda context, builder, _, values: values[1]
    return types.float64(lanes, others), generate


@_kernel_function
def bits_at(_: Any, mask: Any, span: Any) -> Any:
    """Return a mask as the bits of an integer, each at the index of its lane. The span must end by 63."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.count))
        return builder.shl(builder.zext(bits, cgutils.intp_t), values[1])

    return types.intp(mask, span), generate


def _gathered(context: Any, builder: Any, kind: Any, values: Any, width: int) -> Any:
    """Return, end to end, so many values of an array from each of some indices, which are floats."""
    array, at = values
    indices = builder.fptosi(at, ir.VectorType(_INT32, at.type.count))
    parts = []
    for lane in range(at.type.count):
        index = builder.zext(builder.extract_element(indices, _INT32(lane)), cgutils.intp_t)
        parts.append(builder.load(_address(context, builder, kind, array, index, width), align=1))
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffle(builder, first, second, range(2 * first.type.count)) for first, second in pairs]
    return parts[0]


@_kernel_function
def gather_pairs(_: Any, array: Any, at: Any) -> Any:
    """Return an array's values at some indices, and those that follow them. The indices are lanes of floats."""
    kind = types.UniTuple(_lanes_of(array, at), 2)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        both = _gathered(context, builder, array, values, 2)
        return context.make_tuple(
            builder, kind, [_shuffle(builder, both, both, range(first, 2 * at.count, 2)) for first in (0, 1)]
        )

    return kind(array, at), generate


@_kernel_function
def gather_flags(_: Any, flags: Any, at: Any) -> Any:
    """Return where an array of integers is not zero, at indices that are lanes of floats."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = _gathered(context, builder, flags, values, 1)
        return builder.icmp_unsigned("!=", found, found.type(None))

    return _Mask(at.dtype)(flags, at), generate
