"""The blade support's deck, and generated flights and fatigue tests, from the constants below.

support.frd is what CalculiX makes of the deck: `ccx support`.
"""

import itertools

import numpy as np

from ssi._types import Array, floats

# In mm. A strap of steel, clamped at its foot, with a shoulder above the foot and a waist below its head.
LENGTH, THICKNESS, FOOT, SHANK, FILLET = 150.0, 8.0, 44.0, 28.0, 14.0
SHOULDER, WAIST_AT, WAIST_DEPTH, WAIST_LENGTH = 18.0, 108.0, 5.0, 9.0
# Along the strap: where each stretch ends, and its number of elements.
STRETCHES = ((16, 3), (38, 11), (92, 9), (124, 16), (150, 4))
ACROSS = (-1, -0.86, -0.6, -0.22, 0.22, 0.6, 0.86, 1)
# Each step's force on the head, in N: its direction and its size.
STEPS = {"pull": (1, 1000.0), "drag": (2, 1000.0), "lift": (3, 1000.0), "the spring's preload": (1, 6000.0)}
FLIGHTS, SECONDS, RATE = 12, 40, 100
SLOPE, SCATTER, STRENGTH = 6.0, 0.11, 800.0
LABEL = "Generated data, not measurements."
_HEXAHEDRON = [
    *((0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)),
    *((1, 0, 0), (2, 1, 0), (1, 2, 0), (0, 1, 0), (1, 0, 2), (2, 1, 2), (1, 2, 2), (0, 1, 2)),
    *((0, 0, 1), (2, 0, 1), (2, 2, 1), (0, 2, 1)),
]


def files() -> dict[str, str]:
    rng = np.random.default_rng(0)
    return {
        "support.inp": _deck(),
        "coupons.csv": _tests(rng),
        **{f"flights/flight-{i:02}.csv": _flight(rng) for i in range(1, FLIGHTS + 1)},
    }


def _half_width(x: float) -> float:
    along = min(max((x - SHOULDER) / FILLET, 0), 1)
    shoulder = (FOOT - SHANK) / 2 * (1 - along) ** 2 * (1 + 2 * along)
    return float(SHANK / 2 + shoulder - WAIST_DEPTH * np.exp(-(((x - WAIST_AT) / WAIST_LENGTH) ** 2)))


def _with_middles(corners: Array) -> list[float]:
    return list(floats(np.interp(np.arange(2 * corners.size - 1) / 2, np.arange(corners.size), corners)))


def _deck() -> str:
    ends, counts = np.array([(0, 0), *STRETCHES]).T
    along = _with_middles(floats(np.interp(np.arange(counts.sum() + 1), counts.cumsum(), ends)))
    across = _with_middles(floats(ACROSS))
    numbers: dict[tuple[int, int, int], int] = {}
    elements = [
        [numbers.setdefault((i + a, j + b, c), len(numbers) + 1) for a, b, c in _HEXAHEDRON]
        for i, j in itertools.product(range(0, len(along) - 1, 2), range(0, len(across) - 1, 2))
    ]
    lines = [f"** A blade support, in N and mm. {LABEL}", "*NODE, NSET=ALL"]
    for (i, j, k), number in numbers.items():
        y, z = across[j] * _half_width(along[i]), (k - 1) * THICKNESS / 2
        lines.append(f"{number}, {along[i]:.4f}, {y:.4f}, {z:.4f}")
    lines.append("*ELEMENT, TYPE=C3D20, ELSET=STRAP")
    for number, nodes in enumerate(elements, 1):
        lines += [", ".join(map(str, [number, *nodes[:12]])) + ",", ", ".join(map(str, nodes[12:]))]
    last = len(along) - 1
    rows = {"CLAMP": [0], "AT_CLAMP": [0, 1, 2], "HEAD": [last], "AT_HEAD": [last - 2, last - 1, last]}
    sets = {
        name: [number for place, number in numbers.items() if place[0] in own] for name, own in rows.items()
    }
    for name, members in sets.items():
        lines += [f"*NSET, NSET={name}", *map(str, members)]
    lines += [
        "*MATERIAL, NAME=STEEL",
        "*ELASTIC",
        "200000, 0.3",
        "*SOLID SECTION, ELSET=STRAP, MATERIAL=STEEL",
    ]
    lines += ["*BOUNDARY", "CLAMP, 1, 3"]
    for case, (name, (direction, force)) in enumerate(STEPS.items(), 1):
        lines += [f"** Case {case}: {name}, {force:g} N", "*STEP", "*STATIC", "*CLOAD, OP=NEW"]
        lines += [
            f"HEAD, {direction}, {force / len(sets['HEAD']):.8f}",
            "*ELEMENT OUTPUT",
            "S, NOE",
            "*END STEP",
        ]
    return "\n".join(lines) + "\n"


def _band(rng: np.random.Generator, centre: float, width: float) -> Array:
    """Noise of unit variance around a frequency."""
    shape = np.exp(-(((np.fft.rfftfreq(SECONDS * RATE, 1 / RATE) - centre) / width) ** 2))
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(SECONDS * RATE)) * shape)
    return floats(noise / noise.std())


def _flight(rng: np.random.Generator) -> str:
    time = np.arange(SECONDS * RATE) / RATE
    buffet = rng.lognormal(0, 0.04) * (0.6 + 0.4 * np.exp(-(((time - 18) / 9) ** 2)))
    pull = 5.4 * buffet * rng.lognormal(0, 0.03) * _band(rng, 4, 1)
    drag = 0.4 * buffet * rng.lognormal(0, 0.03) * _band(rng, 5, 1)
    lift = 0.085 * buffet * _band(rng, 3, 1) + 0.06 * drag
    rows = np.column_stack([time, pull, drag, lift]).tolist()
    header = f"# {LABEL}\ntime [s],pull [kN],drag [kN],lift [kN]\n"
    return header + "".join(f"{t:.2f},{x:.4f},{y:.5f},{z:.5f}\n" for t, x, y, z in rows)


def _tests(rng: np.random.Generator) -> str:
    ranges = np.repeat([330, 450, 600, 780, 950], 6)
    lives = 1e4 * (STRENGTH / ranges) ** SLOPE * 10 ** rng.normal(0, SCATTER, ranges.size)
    rows = "".join(f"{level},{life:.0f}\n" for level, life in zip(ranges, lives, strict=True))
    return f"# {LABEL}\nrange [MPa],cycles\n{rows}"
