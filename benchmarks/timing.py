"""Timing that is fair to both sides."""

import os
import subprocess
import sys
import time


def best_times(*functions, repeats=7, clock=time.perf_counter):
    """The shortest time of each function, taking turns so that a busy moment hits them alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for i, function in enumerate(functions):
            start = clock()
            function()
            best[i] = min(best[i], clock() - start)
    return best


def whole_process(*arguments, python=sys.executable):
    """Seconds, peak memory in GB and standard output of `python arguments...`. It needs Linux."""
    start = time.perf_counter()
    with subprocess.Popen([python, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as child:
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1e6, printed
