"""Teaches numba to take an `Evaluator` as an argument, and to call it."""

from typing import Any

from numba.core import cgutils, errors, imputils, types, typing
from numba.extending import NativeValue, make_attribute_wrapper, models, register_model, unbox

from ....runtime.arrays import Array
from ....runtime.errors import InputError
from ...meter import SpentError
from .scoring import SCORED, SPENT, score_rows


class EvaluatorType(types.Callable):  # type: ignore[misc]
    def __init__(self, scales: Any) -> None:
        self.scales = scales
        super().__init__(f"Evaluator({scales})")

    def get_call_type(self, _context: Any, arguments: Any, keywords: Any) -> Any:
        rows = [a for a in arguments if isinstance(a, types.Array) and a.ndim == 1]
        whole = [row for row in rows if isinstance(row.dtype, types.Integer)]
        if keywords or not len(whole) == len(arguments) == 2:
            raise errors.TypingError("In numba, an evaluator takes two 1-D arrays of integers.")
        return typing.signature(types.int64, *arguments, recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, _signature: Any) -> Any:
        return EvaluatorType


class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: EvaluatorType) -> None:
        super().__init__(manager, kind, [("scales", kind.scales)])


def _unbox(kind: EvaluatorType, evaluator: Any, c: Any) -> Any:
    scales = c.pyapi.object_getattr_string(evaluator, "_scales")
    native, struct = c.unbox(kind.scales, scales), cgutils.create_struct_proxy(kind)
    c.pyapi.decref(scales)
    value = struct(c.context, c.builder)
    value.scales = native.value
    return NativeValue(value._getvalue(), is_error=native.is_error, cleanup=native.cleanup)


def _call(evaluator: Any, inbound: Array, outbound: Array) -> int:
    scales = evaluator.scales
    if len(inbound) != scales.inbound.shape[1] or len(outbound) != scales.outbound.shape[1]:
        raise InputError("A sequence must hold each truck of its side, but has another length.")
    for position in range(len(inbound)):
        scales.inbound[0, position] = inbound[position]
    for position in range(len(outbound)):
        scales.outbound[0, position] = outbound[position]
    outcome = score_rows(scales, scales.inbound, scales.outbound, scales.value)
    if outcome == SPENT:
        raise SpentError
    if outcome != SCORED:
        raise InputError("A sequence must hold each position of its side once, from 0.")
    return int(scales.value[0])


def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.compile_internal(builder, _call, signature, arguments)


def _refuse_constant(*_: object) -> None:
    raise errors.TypingError("Pass the evaluator to a numba function as an argument.")


register_model(EvaluatorType)(_Model)
make_attribute_wrapper(EvaluatorType, "scales", "scales")
unbox(EvaluatorType)(_unbox)
imputils.lower_builtin(EvaluatorType, EvaluatorType, types.Array, types.Array)(_lower)
imputils.lower_constant(EvaluatorType)(_refuse_constant)
