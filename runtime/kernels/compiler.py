"""The decorators for numba kernels. A kernel is loaded, or compiled, when it is first called.

Kernels allocate nothing: they work on arrays that the caller owns, and return scalars.
That lets them run without reference counting, which would dominate short functions that
take named tuples of arrays.
"""

import copy
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.compiler import Compiler

from ..clock import work_time
from ..compilation import compiling
from ..errors import InputError
from .cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,  # kernels run in several threads at once
    "_nrt": False,  # no reference counting
    "error_model": "numpy",  # no test for zero before each division
    "no_cfunc_wrapper": True,  # nothing calls them from C
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    compiled = numba.njit(pipeline_class=_WithoutUnrolling, **_OPTIONS)(function)
    compiled._cache = Cache(function)
    load = compiled._compile_for_args  # numba calls this when it first meets some argument types

    def load_off_the_clock(*arguments: Any) -> Any:
        cache = compiled._cache
        with work_time.stopped():
            types = tuple(map(compiled.typeof_pyval, arguments))
            if cache.holds(types):
                return load(*arguments)
            with compiling(function.__name__), cache.claimed(types):
                return load(*arguments)

    compiled._compile_for_args = load_off_the_clock
    return cast(Function, compiled)


def _refuse(*_: object) -> None:
    """Stand in for every kernel where numba's compiler has been switched off."""
    raise InputError("NUMBA_DISABLE_JIT is set, but our kernels only run compiled. Unset it.")


def helper(function: Function, **options: object) -> Function:
    """Compile a function that only kernels call."""
    if numba.config.DISABLE_JIT:
        return function  # it is never called, as the kernels refuse to run
    options |= {"no_cpython_wrapper": True}
    compiled = numba.njit(pipeline_class=_ForLinking, **options, **_OPTIONS)(function)
    typed_call = compiled.get_call_template

    def without_literals(arguments: tuple[Any, ...], keywords: Any) -> Any:
        """Take a constant as any other number. numba would compile a copy for each constant."""
        return typed_call(tuple(map(numba.types.unliteral, arguments)), keywords)

    compiled.get_call_template = without_literals
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into its callers: a call would cost as much as its work."""
    return helper(function, forceinline=True)


def unordered(function: Function) -> Function:
    """Compile a helper whose sums in floating point may be taken in any order, as vectors need."""
    return helper(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


class _WithoutUnrolling(Compiler):  # type: ignore[misc]
    """A compiler that leaves loops rolled, but still turns them into vector instructions.

    Most loops in the kernels run over a few docks or products. Unrolling them gains no speed, and
    is about a third of the time that LLVM takes. numba has no setting for this, so we replace the
    method with which it sets up LLVM's optimiser. A version of numba without that method, such as
    0.60, unrolls as usual.
    """

    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        codegen = copy.copy(target.codegen())

        def optimiser(**asked: Any) -> Any:
            options = llvmlite.binding.create_pipeline_tuning_options()
            options.speed_level = asked.get("opt", numba.config.OPT)
            options.loop_vectorization = asked.get("loop_vectorize", numba.config.LOOP_VECTORIZE)
            options.loop_unrolling = False
            options.loop_interleaving = False  # the unrolling of vector loops
            return llvmlite.binding.create_pass_builder(codegen._tm, options)

        codegen._pass_builder = optimiser
        library = codegen.create_library("kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


class _ForLinking(Compiler):  # type: ignore[misc]
    """A compiler that stops at LLVM's intermediate code, which each kernel then links in.

    A kernel is optimised together with its helpers. numba would also optimise each helper by
    itself, and make machine code that nothing runs. So the steps that do this are replaced by empty
    ones. As there is no machine code, there is no variable in it for `set_env` to set, and the
    helper's address is given as 0.
    """

    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        def finish() -> None:
            library._finalized = True

        def no_address(_name: str) -> int:
            library._ensure_finalized()
            return 0

        library = target.codegen().create_library("helper")
        library._codegen = copy.copy(library._codegen)
        library._codegen.set_env = lambda *_: None
        library._optimize_final_module = lambda *_: None
        library._finalize_final_module = finish
        library.get_pointer_to_function = no_address
        super().__init__(typing, target, library, *others)
