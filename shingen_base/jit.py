"""The one way that kernels are compiled."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

from shingen_base import intrinsics

Function = TypeVar("Function", bound=Callable[..., Any])

_source_digests: dict[str, str] = {}


def _source_digest(function: Callable[..., Any]) -> str:
    """A digest of the function's file and of the files of the kernels which that imports."""
    module = function.__module__
    if module not in _source_digests:
        imported = {getattr(value, "__module__", "") for value in function.__globals__.values()}
        files = (__file__, intrinsics.__file__, inspect.getfile(function))
        digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files))
        for name in sorted(imported & _source_digests.keys()):
            digest.update(_source_digests[name].encode())
        _source_digests[module] = digest.hexdigest()[:8]
    return _source_digests[module]


def _compile(function: Function, **options: Any) -> Function:
    # Numba notices edits to a kernel's own file only. The digest enters the cache file's name,
    # so machine code that holds an outdated kernel from another file is never loaded.
    function.__qualname__ += "_" + _source_digest(function)
    # Without Numba's runtime there are no reference counts, whose atomic updates are slow
    # between threads. The price is that callers allocate every array.
    # There is no fast math: with it, freshly compiled and cached code round differently, and a
    # run that is taken up again would not end as an unbroken one.
    compile_function = numba.njit(nogil=True, error_model="numpy", _nrt=False, **options)
    return compile_function(function)


class _QuickCache(FunctionCache):
    """Loads machine code without first importing Numba's whole compiler, which takes 0.5 s."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        return self._load_overload(signature, target_context)


def kernel(function: Function) -> Function:
    """Compile an entry point that Python calls, and cache its machine code on disk.

    A kernel fills the arrays that it is given. It can neither allocate nor return one.
    """
    compiled: Any = _compile(function, cache=True)
    # The short cut leans on Numba's internals, so it is taken only where it has been tested.
    if numba.version_info.short == (0, 68):
        compiled._cache = _QuickCache(function)
    return compiled


def uncached_kernel(function: Function) -> Function:
    """A kernel that is compiled anew by each process."""
    return _compile(function)


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a small subkernel into its callers, whose loops can then be vectorised."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
