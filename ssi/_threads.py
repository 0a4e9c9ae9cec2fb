"""Independent pieces of numerical work, on all cores."""

import os
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
# Beyond this many, threads mostly wait for the interpreter.
_MOST = 4
_LARGE_BLOCK = 33_000_000


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def keep_freed_memory() -> None:
    """For work that makes and drops arrays of a few MB, where page faults can take a third of the time.

    glibc gives such blocks back to the system, until it has once seen a larger one freed.
    """
    np.empty(_LARGE_BLOCK, dtype=np.uint8)


def in_threads(function: Callable[[_Item], _Answer], items: Collection[_Item]) -> Iterator[_Answer]:
    """The answers, in the order of the items."""
    if len(items) < 2:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(min(cores(), _MOST))
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)
