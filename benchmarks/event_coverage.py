"""How often the 90% fatigue bound holds the true pf of a life with events, on generated flights and tests.

The truth is worked out here without the product: each life's failing strength by bisection on Miner's sum.
"""

import argparse
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

import flightdata
from flightdata.vibration import Event
from ssi.strength import fit_sn

SLOPE, CYCLES, KNEE, SECOND_SLOPE = 5.0, 1e5, 1e6, 9.0
FLOWN, FLIGHT_SCATTER, STRENGTH_SCATTER, TRUE_PF = 40, 0.12, 0.06, 1e-4
# The range and count of a brief severe event and of a long gentle one, beside flights whose range is about 1.
BLOCKS = ((2.2, 2e3), (0.7, 1e6))


@dataclass(frozen=True)
class Design:
    name: str
    flights: int = 8
    tests: int = 16
    scatter_db: float = 0.0
    fitted_slope: bool = True
    knee: bool = False
    repeats: int = 2000


DESIGNS = [
    Design("events alone, slope fitted", flights=0),
    Design("the same, levels scattered by 1.5 dB", flights=0, scatter_db=1.5),
    Design("events and flights, slope given", fitted_slope=False),
    Design("events and flights, slope fitted"),
    Design("the same, levels scattered by 1.5 dB", scatter_db=1.5),
    Design("the same, with a given knee", scatter_db=1.5, knee=True, tests=24),
]


def life_at(levels, bends):
    """On the curve of a part of unit strength."""
    line = CYCLES * levels**-SLOPE
    return line * np.maximum(line / KNEE, 1) ** (SECOND_SLOPE / SLOPE - 1) if bends else line


def median_strength(design):
    """The one that gives the true pf."""
    z = np.linspace(-7, 7, 57)
    weights = special.softmax(-(z**2) / 2)
    flight, *levels = np.meshgrid(z, z, z, indexing="ij", sparse=True)
    loads = [(np.exp(FLIGHT_SCATTER * flight), FLOWN * design.repeats if design.flights else 0)]
    loads += [
        (span * 10 ** (design.scatter_db * u / 20), n) for (span, n), u in zip(BLOCKS, levels, strict=True)
    ]
    low, high = -3.0, 4.0
    for _ in range(25):
        middle = (low + high) / 2
        fails = sum(n / life_at(span / np.exp(middle), design.knee) for span, n in loads) > 1
        low, high = np.where(fails, middle, low), np.where(fails, high, middle)

    def excess(median):
        return special.ndtr((low - median) / STRENGTH_SCATTER) @ weights @ weights @ weights - TRUE_PF

    return float(np.exp(optimize.brentq(excess, -1, 3)))


def bound(design, strength, seed):
    rng = np.random.default_rng(seed)
    levels = strength * np.resize([2.5, 1.6, 1.0, 0.6], design.tests)
    lives = life_at(levels / (strength * rng.lognormal(0, STRENGTH_SCATTER, design.tests)), design.knee)
    bend = {"knee": KNEE, "second_slope": SECOND_SLOPE} if design.knee else {}
    fit = fit_sn(levels, lives, slope=None if design.fitted_slope else SLOPE, **bend)
    flights = [[0, *[span, 0] * FLOWN] for span in rng.lognormal(0, FLIGHT_SCATTER, design.flights)]
    events = [
        Event(f"{span}", flightdata.Cycles(*np.array([[span], [0], [n]])), scatter_db=design.scatter_db)
        for span, n in BLOCKS
    ]
    how = {"reference_cycles": CYCLES, "pf": 1e-6, "law": "lognormal", "seed": seed}
    repeats = design.repeats if flights else 1
    return flightdata.fatigue_verdict(flights, fit, events=events, repeats=repeats, **how).pf_upper


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campaigns", type=int, default=500)
    campaigns = parser.parse_args().campaigns
    for design in DESIGNS:
        strength = median_strength(design)
        held = np.mean([bound(design, strength, seed) >= TRUE_PF for seed in range(campaigns)])
        print(
            f"{design.name}: {design.flights} flights, {design.tests} tests, holds in {held:.1%}", flush=True
        )
