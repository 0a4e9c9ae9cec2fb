"""Generated flights and fatigue tests for the blade support, from the constants below."""

import numpy as np

from ssi._types import Array, floats
from ssi.strength.cyclic import RambergOsgood
from ssi.strength.notch import Notch

CURVE = RambergOsgood(modulus=200_000, k=1600, n=0.10)
PART = Notch(CURVE, kt=900)
SLOPE, SCATTER = 5.0, 0.12
# Twice the SWT parameter at 1e4 cycles, MPa. The part's surface makes it the weaker.
SPECIMEN_STRENGTH, PART_STRENGTH = 2000.0, 1800.0
RUNOUT = 2e6
FLIGHTS, SECONDS, RATE = 14, 100, 100
# Max and min displacement in mm, and count.
SPECTRUM = np.array([[1.2, -1.0, 5], [0.9, -0.6, 45], [0.6, -0.4, 450]])
LABEL = "# Generated data, not measurements.\n"


def files() -> dict[str, str]:
    rng = np.random.default_rng(0)
    spectrum = "".join(f"{high:g},{low:g},{count:g}\n" for high, low, count in SPECTRUM)
    return {
        "part.csv": _part(rng),
        "specimens.csv": _specimens(rng),
        "spectrum.csv": f"{LABEL}max,min,count\n{spectrum}",
        **{f"flights/flight-{i:02}.csv": _flight(rng) for i in range(1, FLIGHTS + 1)},
    }


def _band(rng: np.random.Generator, centre: float, width: float) -> Array:
    """Noise of unit variance around a frequency."""
    frequencies = np.fft.rfftfreq(SECONDS * RATE, 1 / RATE)
    spectrum = np.fft.rfft(rng.standard_normal(SECONDS * RATE)) * np.exp(
        -(((frequencies - centre) / width) ** 2)
    )
    noise = np.fft.irfft(spectrum)
    return floats(noise / noise.std())


def _flight(rng: np.random.Generator) -> str:
    time = np.arange(SECONDS * RATE) / RATE
    mach = 0.25 + rng.uniform(2.25, 2.4) * (time / SECONDS) ** 1.5
    yaw, incidence = (1.6 * _band(rng, 0.1, 0.08) for _ in range(2))
    buffet = 0.6 + 0.4 * np.exp(-(((mach - 1.0) / 0.5) ** 2))
    strength = 0.31 * rng.lognormal(0, 0.06) * buffet * (1 + 0.12 * np.hypot(yaw, incidence))
    displacement = 0.03 * incidence + strength * _band(rng, 9, 1.5)
    rows = np.column_stack([time, mach, yaw, incidence, displacement]).tolist()
    header = "time [s],mach,yaw [deg],incidence [deg],displacement [mm]\n"
    return LABEL + header + "".join(f"{t:.2f},{m:.5f},{y:.4f},{i:.4f},{d:.4f}\n" for t, m, y, i, d in rows)


def _outcome(swt_range: float, strength: float, rng: np.random.Generator) -> str:
    life = 1e4 * (strength / swt_range) ** SLOPE * 10 ** rng.normal(0, SCATTER)
    return f"{life:.0f},Failed" if life < RUNOUT else f"{RUNOUT:.0f},RunOut"


def _swt_range(notch: Notch, amplitude: float, ratio: float) -> float:
    highest = 2 * amplitude / (1 - ratio)
    return 2 * float(notch.swt(highest, ratio * highest))


def _part(rng: np.random.Generator) -> str:
    tests = [(a, -1.0) for a in (0.5, 0.7, 1.0, 1.3)] * 2 + [(a, 0.1) for a in (0.35, 0.5, 0.7, 0.9)]
    rows = [
        f"{a},{ratio:g},,{_outcome(_swt_range(PART, a, ratio), PART_STRENGTH, rng)}\n" for a, ratio in tests
    ]
    ranges = PART.block_swt_ranges(SPECTRUM[:, 0], SPECTRUM[:, 1])
    equivalent = float(np.average(ranges**SLOPE, weights=SPECTRUM[:, 2]) ** (1 / SLOPE))
    rows += [f",,spectrum.csv,{_outcome(equivalent, PART_STRENGTH, rng)}\n" for _ in range(3)]
    return LABEL + "displacement [mm],ratio,spectrum,cycles,status\n" + "".join(rows)


def _specimens(rng: np.random.Generator) -> str:
    smooth = Notch(CURVE, rule="strain")
    tests = [(a, -1.0) for a in (0.0018, 0.0022, 0.003, 0.004, 0.005, 0.007, 0.009, 0.012)]
    tests += [(a, 0.0) for a in (0.0015, 0.002, 0.003, 0.005, 0.008)]
    rows = [
        f"{a},{r:g},{_outcome(_swt_range(smooth, a, r), SPECIMEN_STRENGTH, rng)}\n"
        for a, r in tests
        for _ in range(5)
    ]
    return LABEL + "strain,ratio,cycles,status\n" + "".join(rows)
