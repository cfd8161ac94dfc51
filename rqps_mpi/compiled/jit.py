"""How kernels are compiled. docs/architecture.md says which decorator is for what."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.ma  # Numba would import it in a kernel's first call, where a fork does not wait for it
from numpy.typing import NDArray

from .cache_folder import PACKAGE, writable_folder
from .compiling import compiling
from .fingerprint import digest

Array = NDArray[Any]
wide = cast(Callable[[Any], int], np.int64)  # in compiled code, int() would not widen an int32
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_KERNEL: dict[str, Any] = {}
_STEP: dict[str, Any] = {}
try:
    from numba.core.cpu import CPUTargetOptions

    from .kernel_cache import KernelCache
    from .linking import KERNEL_PIPELINE, STEP_PIPELINE

    # Kernels never allocate, so they run without Numba's reference counting, which would otherwise
    # touch every array of a state tuple at every call.
    for _option in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"):
        getattr(CPUTargetOptions, _option)
    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}
    _KERNEL = {"pipeline_class": KERNEL_PIPELINE}
    _STEP = {"pipeline_class": STEP_PIPELINE, "no_cpython_wrapper": True}
except (ImportError, AttributeError):  # another Numba: its public ways are slower, but right
    pass
USES_PRIVATE_PARTS = bool(_KERNEL)
STEP_OPTIONS = _OPTIONS | _STEP | {"forceinline": True}  # those of `inline`, for an overload


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk."""
    return cast(Function, _cached(function, _KERNEL))


def apart(function: Function) -> Function:
    """Compile a large step once, as a cached kernel that other kernels reach by `call_at`."""
    return cast(Function, _cached(function, _STEP | _KERNEL))


def generated(function: Function) -> Function:
    """Compile a function that has no file, as `apart` does. Its name must identify its code."""
    return apart(function) if USES_PRIVATE_PARTS else step(function)


def step(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, _dispatcher(function, _STEP))


def inline(function: Function) -> Function:
    """Compile a step that is so small or so hot that a call would cost more than its body."""
    return cast(Function, _dispatcher(function, _STEP | {"forceinline": True}))


def paste(function: Function) -> Function:
    """Inline a step before its types are inferred, so that it may return an array."""
    return cast(Function, _dispatcher(function, _KERNEL | {"inline": "always"}))


def compile_for(function: Any, *arguments: Any) -> int:
    """Compile a kernel for such arguments, without running it. Return its address."""
    types = tuple(map(numba.typeof, arguments))
    if types not in function.overloads:
        function.compile(types)
    result = function.overloads[types]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def is_cold(function: Any) -> bool:
    """Tell whether a kernel is known to be neither loaded nor on disk."""
    return USES_PRIVATE_PARTS and not function.overloads and function._cache.is_cold()


def _dispatcher(function: Any, options: dict[str, Any], cache: Any = None) -> Any:
    with compiling():
        dispatcher = numba.njit(**_OPTIONS, **options)(function)
    build = dispatcher.compile

    def compile_once(types: Any) -> Any:
        types = tuple(map(numba.types.unliteral, types))  # or Numba would, for each constant
        with compiling():
            is_new = cache and types not in dispatcher.overloads
            return cache.load_or_compile(types, build) if is_new else build(types)

    dispatcher.compile = compile_once
    if cache:
        dispatcher._cache = cache
    return dispatcher


def _cached(function: Any, options: dict[str, Any]) -> Any:
    if USES_PRIVATE_PARTS:
        return _dispatcher(function, options, KernelCache(function))
    if (folder := writable_folder()) is None:
        return _dispatcher(function, options)
    # Numba reads its setting when it decorates. The folder's name stands for all the steps.
    dates = digest([file.stat().st_mtime for file in sorted(PACKAGE.rglob("*.py"))])
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / dates)
    try:
        return _dispatcher(function, options | {"cache": True})
    finally:
        numba.config.CACHE_DIR = users_folder
