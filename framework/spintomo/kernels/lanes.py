"""A numba type for a few doubles that stay in vector registers; `processor` says how many.

The Legendre recurrence is one long chain of dependent steps. It only runs at the processor's
limit when several vectors of axes advance together without touching memory, which the loop
vectoriser does not arrange. LLVM splits this type into the vectors that the machine has.
Nothing here checks bounds; offsets count doubles from the start of a contiguous array.

An intrinsic returns its signature and a function that generates its LLVM code. Its first parameter
is numba's typing context, which callers do not pass.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .processor import WIDTH

LANES = WIDTH.lanes
FOLDED = WIDTH.register  # width of the running sums that `accumulate` keeps in memory
LANE_TERMS_IN_A_STEP = 16  # terms of a sum in lanes that take about as long as one scalar step

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_CONTRACT = ("contract",)  # lets LLVM fuse a product and a sum, and allows no other reordering
DOUBLE_BYTES = 8  # the only alignment that an array is sure to have


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _pick(builder: Any, vector: Any, indices: list[int]) -> Any:
    """``vector[indices]``."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices)
    return builder.shuffle_vector(vector, vector, mask)


def _spread(builder: Any, value: Any) -> Any:
    """A vector as it is, or a number in every lane."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, ir.IntType(32)(0))
    return _pick(builder, first, [0] * LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, width: int = LANES) -> Any:
    """A pointer to ``width`` doubles, from the first two arguments: an array and an offset."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    vector = ir.VectorType(ir.DoubleType(), width)
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


def _exceeds(builder: Any, vector: Any, limit: Any) -> Any:
    """``abs(vector) > limit``, as one bit for each lane."""
    fabs_type = ir.FunctionType(_VECTOR, [_VECTOR])
    fabs = cgutils.get_or_insert_function(builder.module, fabs_type, f"llvm.fabs.v{LANES}f64")
    return builder.fcmp_ordered(">", builder.call(fabs, [vector]), _spread(builder, limit))


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(builder, args[0])

    return _lanes(types.float64), generate


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """``array.flat[offset : offset + LANES]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=DOUBLE_BYTES)

    return _lanes(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """``array.flat[offset : offset + LANES] = value``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=DOUBLE_BYTES)

    return types.void(array, types.intp, _lanes), generate


@intrinsic
def accumulate(_: Any, array: Any, offset: Any, left: Any, right: Any) -> Any:
    """Add the products ``left * right``, folded to FOLDED partial sums, to the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, FOLDED)
        total = builder.load(address, align=DOUBLE_BYTES)
        for start in range(0, LANES, FOLDED):
            part = list(range(start, start + FOLDED))
            a, b = _pick(builder, args[2], part), _pick(builder, args[3], part)
            total = builder.fadd(total, builder.fmul(a, b, flags=_CONTRACT), flags=_CONTRACT)
        builder.store(total, address, align=DOUBLE_BYTES)

    return types.void(array, types.intp, _lanes, _lanes), generate


@intrinsic
def drain(_: Any, array: Any, offset: Any, out: Any, place: Any) -> Any:
    """Write the totals of FOLDED neighbouring sums of `accumulate` to ``out`` at ``place``, and zero those sums."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = _address(context, builder, signature, args, FOLDED)
        sums = []
        for index in range(FOLDED):
            address = builder.gep(first, [ir.IntType(32)(index)])
            sums.append(builder.load(address, align=DOUBLE_BYTES))
            builder.store(ir.Constant(sums[0].type, None), address, align=DOUBLE_BYTES)
        mask = ir.VectorType(ir.IntType(32), FOLDED)
        even, odd = (ir.Constant(mask, list(range(start, 2 * FOLDED, 2))) for start in (0, 1))
        while len(sums) > 1:  # adding neighbours packs two vectors into one
            pairs = zip(sums[::2], sums[1::2])
            sums = [
                builder.fadd(builder.shuffle_vector(*two, even), builder.shuffle_vector(*two, odd)) for two in pairs
            ]
        data = context.make_array(signature.args[2])(context, builder, args[2]).data
        builder.store(sums[0], builder.bitcast(builder.gep(data, [args[3]]), first.type), align=DOUBLE_BYTES)

    return types.void(array, types.intp, out, types.intp), generate


@intrinsic
def where_above(_: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """``np.where(abs(value) > limit, then, otherwise)`` for two numbers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_above = _exceeds(builder, args[0], args[1])
        return builder.select(is_above, _spread(builder, args[2]), _spread(builder, args[3]))

    return _lanes(_lanes, types.float64, types.float64, types.float64), generate


@intrinsic
def any_above(_: Any, value: Any, limit: Any) -> Any:
    """``np.any(abs(value) > limit)``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(_exceeds(builder, *args), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_lanes, types.float64), generate


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    """Let an operator act between two sets of lanes, or lanes and a number, by one LLVM instruction."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            emit = getattr(builder, instruction)
            return emit(_spread(builder, args[0]), _spread(builder, args[1]), flags=_CONTRACT)

        return _lanes(left, right), generate

    @overload(python_operator, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        if _lanes in (left, right) and {left, right} <= {_lanes, types.float64}:
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
