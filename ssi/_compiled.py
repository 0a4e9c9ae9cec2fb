"""Compiling a loop with numba. Importing this module takes half a second, so do it late."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    return _compile(function, nogil=True, error_model="numpy")


def compiled_fused(function: _Function) -> _Function:
    """A product and its sum may be one instruction, so the last digit depends on the processor."""
    return _compile(function, nogil=True, error_model="numpy", fastmath={"contract"})


def _compile(function: _Function, **options: object) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # A read-only installation has nowhere to cache.
        return cast(_Function, numba.njit(**options)(function))
