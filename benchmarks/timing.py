"""Timing that is fair to both sides."""

import time


def best_times(*functions, repeats=7):
    """The shortest time of each function, taking turns so that a busy moment hits them alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for i, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[i] = min(best[i], time.perf_counter() - start)
    return best
