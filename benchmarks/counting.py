"""Rainflow counting of 1e7 samples, against pyLife's FourPointDetector in the same run."""

import numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy import signal
from timing import best_times

import flightdata

SAMPLES = 10_000_000


def signals():
    noise = np.random.default_rng(0).standard_normal(SAMPLES)
    # A resonator with 20 samples a cycle and 2% damping, driven by that noise.
    angle = 2 * np.pi / 20
    radius = np.exp(-0.02 * angle)
    resonance = signal.lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], noise)
    return {"white noise": noise, "resonance": resonance}


def pylife(samples):
    return FourPointDetector(recorder=LoopValueRecorder()).process(samples)


if __name__ == "__main__":
    for name, samples in signals().items():
        closed = np.count_nonzero(flightdata.count_cycles(samples).counts == 1)
        assert closed == len(pylife(samples).recorder.values_from)
        ours, theirs = best_times(lambda s=samples: flightdata.count_cycles(s), lambda s=samples: pylife(s))
        print(
            f"{name}: {ours:.3f} s against {theirs:.3f} s, "
            f"{theirs / ours:.1f} times as fast ({closed} cycles)"
        )
