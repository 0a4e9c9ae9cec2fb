"""The satellite's deck and its two study files. Units: mm, tonne, s, N, MPa.

Six sandwich panels, each in two bays, form a box that stands on four screws. X is the launch axis.
"""

import itertools
import json

SIZE = (800, 600, 600)
# Elements along each edge. Coarse, to keep a run short: this is an example, not a design.
DIVISIONS = 4
# Each panel: the axis of its normal, its end of that axis, and its equipment in kg for each bay.
PANELS = {
    "base": (0, 0, (12, 12)),
    "top": (0, 1, (76, 60)),
    "my": (1, 0, (40, 34)),
    "py": (1, 1, (24, 30)),
    "mz": (2, 0, (30, 22)),
    "pz": (2, 1, (62, 48)),
}
SCREWS = {f"s{i}": corner for i, corner in enumerate(itertools.product((0, 1), repeat=2), 1)}
# Table 1 of Roussouly et al.: the lateral acceleration in g. The axial one is -9.75 in all.
CASES = {
    100: (5.2, 0),
    200: (3.68, 3.68),
    300: (0, 5.2),
    400: (-3.68, 3.68),
    500: (-5.2, 0),
    600: (-3.68, -3.68),
    700: (0, -5.2),
    800: (3.68, -3.68),
}
YIELD, PRELOAD = 480, 115_000
_CORNERS_THEN_MIDDLES = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))
_SKINS = [f"{panel}_{bay}_{side}" for panel in PANELS for bay in "ab" for side in ("in", "out")]


def files() -> dict[str, str]:
    stored = 'table = "calculix-runs.csv"\ntemplates = ["satellite.inp"]'
    solved = 'command = ["ccx", "-i", "satellite"]\ntemplates = ["satellite.inp"]\ntimeout = 300'
    return {
        "satellite.inp": _deck(),
        "study.toml": _study(
            stored, 'table = "calculix-screening.csv"', "The runs are stored ones that CalculiX 2.20 made."
        ),
        "study-solver.toml": _study(solved, "trajectories = 2", "This study runs CalculiX."),
    }


def _deck() -> str:
    nodes: dict[tuple[int, ...], int] = {}
    last, lines, numbers = 2 * DIVISIONS, [], itertools.count(1)
    for panel, (normal, end, _) in PANELS.items():
        along, across = (axis for axis in range(3) if axis != normal)
        for bay, rows in zip("ab", (range(0, DIVISIONS, 2), range(DIVISIONS, last, 2)), strict=True):
            lines.append(f"*ELEMENT, TYPE=S8R, ELSET={panel}_{bay}")
            for i, j in itertools.product(rows, range(0, last, 2)):
                places = [
                    {normal: end * last, along: i + di, across: j + dj} for di, dj in _CORNERS_THEN_MIDDLES
                ]
                own = [nodes.setdefault((p[0], p[1], p[2]), len(nodes) + 1) for p in places]
                lines.append(", ".join(map(str, [next(numbers), *own])))
            lines += _section(panel, bay, SIZE[along] * SIZE[across] / 2)
        lines += [f"*ELSET, ELSET={panel}", f"{panel}_a, {panel}_b"]
    lines += ["*ELSET, ELSET=all", ", ".join(PANELS)]
    for screw, (y, z) in SCREWS.items():
        lines += [f"*NSET, NSET={screw}", str(nodes[0, y * last, z * last]), "*BOUNDARY", f"{screw}, 1, 3"]
    for case, (g_y, g_z) in CASES.items():
        lines += [f"** Load case {case}", "*STEP", "*STATIC", "*DLOAD, OP=NEW"]
        size = "hypot(9.75*axial, 5.2*lateral)"
        direction = ", ".join(
            f"{{{{ {g}*{name}/{size} }}}}"
            for g, name in ((-9.75, "axial"), (g_y, "lateral"), (g_z, "lateral"))
        )
        lines.append(f"all, GRAV, {{{{ 9810*{size} }}}}, {direction}")
        lines += [f"*NODE PRINT, NSET={screw}\nRF" for screw in SCREWS]
        lines += ["*EL FILE", "S, NOE", "*END STEP"]
    points = [
        f"{n}, " + ", ".join(f"{size * at / last:g}" for size, at in zip(SIZE, place, strict=True))
        for place, n in nodes.items()
    ]
    return "\n".join(
        ["** A generated box satellite. Units: mm, tonne, s, N, MPa.", "*NODE", *points, *lines, ""]
    )


def _section(panel: str, bay: str, area: float) -> list[str]:
    """The bay's equipment is smeared into the density of its core."""
    name = f"{panel}_{bay}"
    return [
        f"*MATERIAL, NAME={name}_skin\n*ELASTIC\n{{{{ {panel}_modulus }}}}, {{{{ {panel}_poisson }}}}\n"
        "*DENSITY\n2.8e-9",
        f"*MATERIAL, NAME={name}_core\n*ELASTIC\n{{{{ 2.6*{panel}_core_shear }}}}, 0.3\n*DENSITY",
        f"{{{{ 1e-12*{panel}_core_density + 1e-3*{name}_mass/({area:g}*{panel}_core) }}}}",
        f"*SHELL SECTION, ELSET={name}, COMPOSITE",
        f"{{{{ {name}_in }}}},, {name}_skin\n{{{{ {panel}_core }}}},, {name}_core\n{{{{ {name}_out }}}},, "
        f"{name}_skin",
    ]


def _variables() -> str:
    laws = {"axial": "normal(mean=1, cv=0.05)", "lateral": "normal(mean=1, cv=0.05)"}
    laws |= dict.fromkeys(_SKINS, "uniform(lower=0.5, upper=0.7)")
    for panel, (_, _, masses) in PANELS.items():
        means = {
            "modulus": 70000,
            "poisson": 0.33,
            "core_shear": 220,
            "core_density": 50,
            "a_mass": masses[0],
            "b_mass": masses[1],
        }
        laws |= {f"{panel}_{name}": f"normal(mean={mean}, cv=0.05)" for name, mean in means.items()}
        laws |= {
            f"{panel}_core": "uniform(lower=14.5, upper=15.5)",
            f"{panel}_yield": f"normal(mean={YIELD}, cv=0.1)",
        }
    for screw in SCREWS:
        laws |= {
            f"{screw}_friction": "normal(mean=0.23, cv=0.1)",
            f"{screw}_preload": f"normal(mean={PRELOAD}, cv=0.1)",
        }
    return "\n".join(f'{name} = "{law}"' for name, law in laws.items())


def _study(model: str, screening: str, origin: str) -> str:
    cases = "{ " + ", ".join(f"{case} = {step}" for step, case in enumerate(CASES, 1)) + " }"
    outputs = "\n".join(
        f'{name} = {{ file = "satellite.{ending}", quantity = "{quantity}", reduce = "max", '
        f"sets = {json.dumps(list(sets))}, cases = {cases} }}"
        for name, ending, quantity, sets in (
            ("stress", "frd", "von_mises", PANELS),
            ("support", "dat", "fx", SCREWS),
            ("shear", "dat", "fyz", SCREWS),
        )
    )
    states = [f'panel_{p} = "{p}_yield - stress_{p}_{{case}}"' for p in PANELS]
    states += [
        f'screw_{s} = "{s}_friction*({s}_preload + min(support_{s}_{{case}}, 0)) - shear_{s}_{{case}}"'
        for s in SCREWS
    ]
    fractiles = [f"{p}_yield = 0.01" for p in PANELS] + [
        f"{s}_{name} = 0.1" for s in SCREWS for name in ("friction", "preload")
    ]
    variants = "\n".join(
        f'[[variants]]\nname = "skins within {share:.0%}"\n[variants.variables]\n'
        + "".join(
            f'{skin} = "uniform(lower={0.6 * (1 - share):.4g}, upper={0.6 * (1 + share):.4g})"\n'
            for skin in _SKINS
        )
        for share in (0.05, 0.2)
    )
    listed, margins = "\n".join(states), "\n".join(fractiles)
    return f"""kind = "reliability"
format = 1
title = "Box satellite: reliability by component"
note = "A generated model of our own, of the kind and size of Roussouly et al. {origin}"
cases = {list(CASES)}

[model]
{model}

# One entry gives an output for each set and case, such as stress_top_100.
[model.outputs]
{outputs}

[screening]
{screening}

[surrogate]
kind = "stepwise"
design = "box"                 # every input within 20% of its mean
runs = 280                     # the first design; runs where the structure fails then confirm it

[analysis]
method = "monte-carlo"
samples = 1e6

# A screw slips when friction on what is left of its preload no longer holds the shear.
[limit_states]
{listed}

# The deterministic margin: A-basis yield, B-basis friction and preload, all else at its mean.
[margins]
factor = 1.25
[margins.fractiles]
{margins}

[variables]
{_variables()}

# Two ways to make the skins, compared on the same surfaces with no new run.
{variants}"""
