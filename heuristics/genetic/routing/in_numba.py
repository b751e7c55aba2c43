"""A numba extension type, so that a user's numba function can take an `Evaluator` and call it.

It follows the "Low-level extension API" of numba's manual. numba reads an evaluator's type from its
`_numba_type_`, unboxes it to a structure that holds its `EvaluatorState`, and compiles each call of
it as a call of `_evaluate`. Importing this module registers those steps.
"""

from typing import Any

from numba.core import cgutils, errors, imputils, types, typing
from numba.extending import NativeValue, make_attribute_wrapper, models, register_model, unbox

from ....runtime.arrays import Array
from ....runtime.errors import InputError
from ...meter import SpentError
from .scoring import SCORED, SPENT, score_rows


class EvaluatorType(types.Callable):  # type: ignore[misc]
    """The numba type of an evaluator whose state has the numba type `state_type`."""

    def __init__(self, state_type: Any) -> None:
        self.state_type = state_type
        super().__init__(f"Evaluator({state_type})")

    def get_call_type(self, _context: Any, arguments: Any, keywords: Any) -> Any:
        """Check the types of a call's arguments, and return the call's signature."""
        if keywords or len(arguments) != 2 or not all(map(_is_integer_vector, arguments)):
            raise errors.TypingError("In numba, an evaluator takes two 1-D arrays of integers.")
        return typing.signature(types.int64, *arguments, recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        """Tell numba that there is no fixed list of signatures."""
        return [], True

    def get_impl_key(self, _signature: Any) -> Any:
        """Return the key under which `_lower_call` is registered."""
        return EvaluatorType


def _is_integer_vector(numba_type: Any) -> bool:
    return (
        isinstance(numba_type, types.Array)
        and numba_type.ndim == 1
        and isinstance(numba_type.dtype, types.Integer)
    )


class _EvaluatorModel(models.StructModel):  # type: ignore[misc]
    """The layout of an evaluator in compiled code: a structure whose one member is its state."""

    def __init__(self, manager: Any, evaluator_type: EvaluatorType) -> None:
        super().__init__(manager, evaluator_type, [("state", evaluator_type.state_type)])


def _unbox(evaluator_type: EvaluatorType, evaluator: Any, unboxer: Any) -> Any:
    """Emit the code that converts a Python `Evaluator` to its structure."""
    python_state = unboxer.pyapi.object_getattr_string(evaluator, "_state")
    state = unboxer.unbox(evaluator_type.state_type, python_state)
    unboxer.pyapi.decref(python_state)
    structure = cgutils.create_struct_proxy(evaluator_type)(unboxer.context, unboxer.builder)
    structure.state = state.value
    return NativeValue(structure._getvalue(), is_error=state.is_error, cleanup=state.cleanup)


def _evaluate(evaluator: Any, inbound: Array, outbound: Array) -> int:
    """Return the value of two sequences. This is `Evaluator.__call__` for compiled callers."""
    state = evaluator.state
    if len(inbound) != state.inbound.shape[1] or len(outbound) != state.outbound.shape[1]:
        raise InputError("A sequence must hold each truck of its side, but has another length.")
    # Copying gives the kernel one type of array, whatever the caller's is.
    for position in range(len(inbound)):
        state.inbound[0, position] = inbound[position]
    for position in range(len(outbound)):
        state.outbound[0, position] = outbound[position]
    status = score_rows(state, state.inbound, state.outbound, state.value)
    if status == SPENT:
        raise SpentError
    if status != SCORED:
        raise InputError("A sequence must hold each position of its side once, from 0.")
    return int(state.value[0])


def _lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the code for a call of an evaluator."""
    return context.compile_internal(builder, _evaluate, signature, arguments)


def _refuse_constant(*_: object) -> None:
    """Refuse an evaluator that is a global or in a closure, as numba would freeze its arrays."""
    raise errors.TypingError("Pass the evaluator to a numba function as an argument.")


register_model(EvaluatorType)(_EvaluatorModel)
make_attribute_wrapper(EvaluatorType, "state", "state")
unbox(EvaluatorType)(_unbox)
imputils.lower_builtin(EvaluatorType, EvaluatorType, types.Array, types.Array)(_lower_call)
imputils.lower_constant(EvaluatorType)(_refuse_constant)
