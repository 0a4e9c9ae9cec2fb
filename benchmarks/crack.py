"""1e5 sampled crack lives by Forman's law, against numpy stepping through every cycle."""

import numpy as np
from timing import best_times

from factors.life.crack import Crack
from factors.life.model import Spectrum

SAMPLES, HIGH, LOW, WIDTH, EXPONENT = 100_000, 120.0, 12.0, 0.2, 2.7

rng = np.random.default_rng(0)
initial, toughness = 1.6e-3 + rng.exponential(4e-4, SAMPLES), rng.normal(71.3, 3, SAMPLES)
constant = 7.13e-9 * rng.lognormal(0, 0.1, SAMPLES)
model = Crack(Spectrum.of([HIGH], [LOW], [1]), "forman", "centre", ())


def ours(slowing=1.0):
    fixed = {"n": np.full(SAMPLES, EXPONENT), "width": np.full(SAMPLES, WIDTH)}
    return model({"a0": initial, "C": constant / slowing, "Kc": toughness, **fixed})["life"]


def cycle_by_cycle(lives):
    """Broken samples are dropped as it goes, which is in numpy's favour."""
    a, c, k_c, left, cycles = initial, constant, toughness, np.arange(SAMPLES), 0
    while left.size:
        peak = HIGH * np.sqrt(np.pi * a / np.cos(np.pi * np.minimum(a / WIDTH, 0.499)))
        if (broken := peak >= k_c).any():
            lives[left[broken]] = cycles
            a, c, k_c, left, peak = (values[~broken] for values in (a, c, k_c, left, peak))
        share = 1 - LOW / HIGH
        a, cycles = a + c * (share * peak) ** EXPONENT / (share * (k_c - peak)), cycles + 1


if __name__ == "__main__":
    stepped = np.empty(SAMPLES)
    (theirs,) = best_times(lambda: cycle_by_cycle(stepped), repeats=1)
    short, long = best_times(ours, lambda: ours(slowing=1e4), repeats=3)
    difference = np.abs(ours() / stepped - 1).max()
    print(f"median life {np.median(stepped):.0f} cycles, largest relative difference {difference:.1e}")
    print(f"{short:.2f} s against {theirs:.1f} s: {theirs / short:.0f} times as fast")
    print(f"lives 10,000 times as long cost {long / short:.2f} times as much")
