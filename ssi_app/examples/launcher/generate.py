"""The equipment bay's deck and its two study files. Units: mm, tonne, s, N, MPa.

A cylinder of 5 rings and 4 sectors, each with its own thickness, is pinned along its lower interface.
It carries the upper stage, four fins, four boxes, its own inertia and an inner pressure.
"""

import itertools
import math

RADIUS, HEIGHT = 550, 1000
AROUND, RINGS, ROWS = 32, 5, 2
PITCH = 2 * math.pi * RADIUS / AROUND
# The starting thickness of each ring, from the bottom up.
RING_THICKNESS = (4.0, 4.0, 5.0, 5.0, 3.0)
LOADS = {
    **{"top_fx": 30e3, "top_fy": 12e3, "top_fz": -220e3, "top_mx": -15e6, "top_my": 60e6, "top_mz": 8e6},
    **{
        f"fin{i}_{way}": share * size
        for i, share in enumerate((1, 0.5, 0.7, 0.4), 1)
        for way, size in (("radial", 5e3), ("side", 30e3), ("axial", -22e3))
    },
    **{f"box{i}": -6e3 for i in range(1, 5)},
    **{"g_x": 2.0, "g_y": 1.0, "g_z": -6.0, "pressure": 0.03},
}
LIMITS = {"lower": 97, "upper": 70, "flux": 372}


def files() -> dict[str, str]:
    solved = 'command = ["ccx", "-i", "bay"]\ntemplates = ["bay.inp"]\ntimeout = 300'
    return {
        "bay.inp": _deck(),
        "study.toml": _study(
            'table = "calculix-runs.csv"\ntemplates = ["bay.inp"]',
            'table = "calculix-screening.csv"',
            "The runs are stored ones that CalculiX 2.20 made.",
        ),
        "study-solver.toml": _study(solved, "trajectories = 15", "This study runs CalculiX."),
    }


def _node(column: int, row: int) -> int:
    return row * AROUND + column % AROUND + 1


def _direction(column: int) -> tuple[float, float]:
    angle = 2 * math.pi * column / AROUND
    return round(math.cos(angle), 9), round(math.sin(angle), 9)


def _forces() -> list[str]:
    """The upper interface's forces and moments are spread over its ring as beam theory has it."""
    terms: dict[tuple[int, int], list[str]] = {}

    def add(node: int, name: str, *shares: float) -> None:
        for axis, share in enumerate(shares, 1):
            if abs(share) > 1e-12:
                terms.setdefault((node, axis), []).append(f"{share:.9g}*{name}")

    for column in range(AROUND):
        (c, s), node = _direction(column), _node(column, RINGS * ROWS)
        add(node, "top_fx", 2 * s * s / AROUND, -2 * s * c / AROUND, 0)
        add(node, "top_fy", -2 * s * c / AROUND, 2 * c * c / AROUND, 0)
        add(node, "top_fz", 0, 0, 1 / AROUND)
        add(node, "top_mx", 0, 0, 2 * s / AROUND / RADIUS)
        add(node, "top_my", 0, 0, -2 * c / AROUND / RADIUS)
        add(node, "top_mz", -s / AROUND / RADIUS, c / AROUND / RADIUS, 0)
    for i in range(1, 5):
        middle = (2 * i - 1) * AROUND // 8
        for column, row in ((middle + dc, 3 * ROWS + dr) for dc in (-1, 0, 1) for dr in (-1, 0, 1)):
            (c, s), node = _direction(column), _node(column, row)
            add(node, f"fin{i}_radial", c / 9, s / 9, 0)
            add(node, f"fin{i}_side", -s / 9, c / 9, 0)
            add(node, f"fin{i}_axial", 0, 0, 1 / 9)
        add(_node(middle, ROWS), f"box{i}", 0, 0, 1)
    return [f"{node}, {axis}, {{{{ {' + '.join(parts)} }}}}" for (node, axis), parts in terms.items()]


def _deck() -> str:
    lines = ["** A generated equipment bay. Units: mm, tonne, s, N, MPa.", "*NODE"]
    for row in range(RINGS * ROWS + 1):
        for column in range(AROUND):
            c, s = _direction(column)
            lines.append(
                f"{_node(column, row)}, {RADIUS * c:.5f}, {RADIUS * s:.5f}, {HEIGHT * row / RINGS / ROWS:g}"
            )
    lines += ["*MATERIAL, NAME=alloy", "*ELASTIC", "{{ modulus }}, 0.33", "*DENSITY", "2.8e-9"]
    lines.append("*ELEMENT, TYPE=S4, ELSET=all")
    for row, column in itertools.product(range(RINGS * ROWS), range(AROUND)):
        corners = (_node(column + dc, row + dr) for dc, dr in ((0, 0), (1, 0), (1, 1), (0, 1)))
        lines.append(", ".join(map(str, [_node(column, row), *corners])))
    # Panels meet at their mean thickness: a step would make CalculiX insert rigid knots.
    lines += ["*SHELL SECTION, ELSET=all, MATERIAL=alloy, NODAL THICKNESS", "1.0", "*NODAL THICKNESS"]
    for row, column in itertools.product(range(RINGS * ROWS + 1), range(AROUND)):
        touching = itertools.product(
            {max(row - 1, 0), min(row, RINGS * ROWS - 1)}, ((column - 1) % AROUND, column)
        )
        panels = sorted({f"t{r // ROWS + 1}{'abcd'[4 * c // AROUND]}" for r, c in touching})
        lines.append(f"{_node(column, row)}, {{{{ ({' + '.join(panels)})/{len(panels)} }}}}")
    for name, first, last in (("lower", 0, 2), ("upper", 2, RINGS)):
        lines += [
            f"*ELSET, ELSET={name}, GENERATE",
            f"{_node(0, first * ROWS)}, {_node(-1, last * ROWS - 1)}",
        ]
    lines += [
        "*NSET, NSET=interface, GENERATE",
        f"1, {AROUND}",
        "*BOUNDARY",
        "interface, 1, 3",
        "*STEP",
        "*STATIC",
        "*CLOAD",
        *_forces(),
    ]
    size = "hypot(g_x, g_y, g_z)"
    lines += [
        "*DLOAD",
        f"all, GRAV, {{{{ 9810*{size} }}}}, " + ", ".join(f"{{{{ g_{axis}/{size} }}}}" for axis in "xyz"),
        "all, P, {{ pressure }}",
    ]
    lines += [
        "*NODE PRINT, NSET=interface",
        "RF",
        "*EL FILE",
        "S, NOE",
        "*END STEP",
        "",
    ]
    return "\n".join(lines)


def _study(model: str, screening: str, origin: str) -> str:
    design = "\n".join(
        f"ring{i} = {{ lower = {0.75 * t:g}, upper = {1.2 * t:g}, initial = {t:g} }}"
        for i, t in enumerate(RING_THICKNESS, 1)
    )
    laws = [
        f't{ring}{sector} = "normal(mean=ring{ring}, cv=0.03)"'
        for ring in range(1, RINGS + 1)
        for sector in "abcd"
    ]
    laws += [
        f'{name} = "normal(mean={mean:g}, cv=0.05)"' for name, mean in {"modulus": 71000, **LOADS}.items()
    ]
    variables, rings = "\n".join(laws), " + ".join(f"ring{i}" for i in range(1, RINGS + 1))
    return f"""kind = "optimization"
format = 1
title = "Equipment bay: least mass at a pf of 1e-3"
note = "A generated model of our own, of the kind and size of Braydi et al. {origin}"
minimize = "{2.8e-6 * 2 * math.pi * RADIUS * HEIGHT / RINGS:.4f}*({rings})"   # kg

# The mean thickness of each ring, in mm. Its four panels keep their own tolerance.
[design]
{design}

[target]
pf = 1e-3
scope = "system"

[optimizer]
curve = [1e-4, 1e-2]

[model]
{model}

[model.outputs]
stress_lower = {{ file = "bay.frd", quantity = "von_mises", set = "lower" }}
stress_upper = {{ file = "bay.frd", quantity = "von_mises", set = "upper" }}
bolt_load = {{ file = "bay.dat", quantity = "fz", set = "interface", reduce = "max-abs" }}

[screening]
{screening}

[surrogate]
kind = "chaos"
runs = 500

[analysis]
compare = ["monte-carlo", "form", "importance"]

[limit_states]
lower = "{LIMITS["lower"]} - stress_lower"
upper = "{LIMITS["upper"]} - stress_upper"
flux = "{LIMITS["flux"]} - bolt_load/{PITCH:.2f}"   # N/mm along the interface

[variables]
{variables}
"""
