"""Compiling a loop with numba. Importing this module takes half a second, so do it late."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        # A read-only installation has nowhere to cache.
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))
