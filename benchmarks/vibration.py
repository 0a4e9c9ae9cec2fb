"""Shock spectra and damage spectra against pyyeti's, and Dirlik's method against FLife's, in the same run.

Both sides use one thread. Each resamples as it does by default, and the results are compared too.
With --cpu the times are those of the processor, for a machine that is busy.
"""

import os
import sys
import time

# FLife imports Qt.
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import FLife
import numpy as np
from pyyeti import fdepsd, srs
from threadpoolctl import threadpool_limits
from timing import best_times

from flightdata import vibration

RATE, Q, SLOPE = 8192, 10, 4
FREQUENCIES = np.geomspace(20, 2000, 81)
GEVS = vibration.Psd([20, 50, 800, 2000], [0.026, 0.16, 0.16, 0.026])
CLOCK = time.process_time if "--cpu" in sys.argv else time.perf_counter


def noise(seconds):
    size = RATE * seconds
    densities = GEVS.at(np.fft.rfftfreq(size, 1 / RATE))
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(densities.size))
    return np.fft.irfft(np.sqrt(densities * RATE * size / 2) * phases)


def compare(name, ours, theirs, target):
    ratios = theirs() / ours()
    own, peer = best_times(ours, theirs, repeats=5, clock=CLOCK)
    print(
        f"{name}: {own:.4f} s against {peer:.3f} s, {peer / own:.1f} times as fast (target {target}); "
        f"their results are {ratios.min():.4f} to {ratios.max():.4f} times ours"
    )


def of_a_record(values, kind, workers=1):
    record = vibration.Record(values, RATE)
    return vibration.spectrum(record, kind, FREQUENCIES, q=Q, slope=SLOPE, workers=workers).values


def pyyeti_damage(values):
    found = fdepsd.fdepsd(
        values, RATE, FREQUENCIES, Q, resp="pvelo", detrend=False, winends=None, hpfilter=None, parallel="no"
    )
    return found.di_sig["b=4"].to_numpy() * (2 * np.pi * FREQUENCIES) ** SLOPE


def stress_psds(count):
    """Two modes each, as at the nodes of a mesh."""
    rng, hertz = np.random.default_rng(1), np.arange(2001.0)
    ratios = hertz / rng.uniform([40, 400], [300, 1500], (count, 2))[:, :, None]
    return hertz, GEVS.at(hertz) * (1 / ((1 - ratios**2) ** 2 + (ratios / Q) ** 2)).sum(axis=1)


def flife_dirlik(hertz, densities):
    data = (FLife.SpectralData(input={"PSD": row, "f": hertz}) for row in densities)
    return np.array([1 / FLife.Dirlik(one).get_life(C=1, k=SLOPE) for one in data])


if __name__ == "__main__":
    minute, (hertz, densities) = noise(60), stress_psds(2000)
    with threadpool_limits(1):
        compare(
            f"shock spectrum of {minute.size} samples at {FREQUENCIES.size} frequencies",
            lambda: of_a_record(minute, "srs"),
            lambda: srs.srs(minute, RATE, FREQUENCIES, Q, parallel="no"),
            5,
        )
        compare("damage spectrum", lambda: of_a_record(minute, "fds"), lambda: pyyeti_damage(minute), 15)
        compare(
            f"Dirlik on {len(densities)} PSDs of {hertz.size} lines",
            lambda: vibration.damage_rates(hertz, densities, slope=SLOPE, method="dirlik"),
            lambda: flife_dirlik(hertz, densities),
            100,
        )
    alone, together = best_times(lambda: of_a_record(minute, "fds"), lambda: of_a_record(minute, "fds", None))
    print(
        f"damage spectrum on all {os.cpu_count()} cores: {together:.4f} s, "
        f"{alone / together:.2f} times as fast"
    )
