"""Problems of our own with exact probabilities, each built to mislead some method."""

import numpy as np
from scipy import integrate, stats

tail = stats.norm.sf


def normals(count):
    return {f"x{i}": "normal(mean=0, std=1)" for i in range(1, count + 1)}


def plane(first, last):
    """A standard normal variable, spread over several others."""
    return f"({' + '.join(f'x{i}' for i in range(first, last + 1))})/sqrt({last - first + 1})"


def squares(first, last):
    return f"({' + '.join(f'x{i}**2' for i in range(first, last + 1))})"


def either(*probabilities):
    return -np.expm1(np.sum(np.log1p(-np.array(probabilities))))


def paraboloid(beta, weight, dof):
    return integrate.quad(
        lambda q: stats.chi2.pdf(q, dof) * tail(beta + weight * q),
        0,
        20 * dof + 200,
        points=[dof, 3 * dof],
        epsabs=0,
    )[0]


_PROBLEMS = [
    ("plane in 100", 100, f"4.5 - {plane(1, 100)}", tail(4.5)),
    ("plane at 1e-12", 5, f"7 - {plane(1, 5)}", tail(7)),
    ("both sides in 50", 50, f"4 - abs({plane(1, 50)})", 2 * tail(4)),
    ("hidden by its unit", 2, "min(4.5 - x1, 1e9*(3.8 + x2))", either(tail(4.5), tail(3.8))),
    (
        "hidden by its unit in 100",
        100,
        f"min(4.2 - {plane(1, 50)}, 1e6*(4 + {plane(51, 100)}))",
        either(tail(4.2), tail(4)),
    ),
    (
        "three units in 30",
        30,
        f"min(1e-6*(5 - {plane(1, 10)}), 4.6 - {plane(11, 20)}, 1e6*(4.8 - {plane(21, 30)}))",
        either(tail(5), tail(4.6), tail(4.8)),
    ),
    (
        "late slope",
        2,
        "min(where(x1 <= 3.5, 0.85 - 0.1*x1, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - 0.1*x2))",
        either(tail(4), tail(5)),
    ),
    ("20 axes", 20, f"4.2 - max({', '.join(normals(20))})", either(*[tail(4.2)] * 20)),
    ("100 axes", 100, f"4.5 - max({', '.join(normals(100))})", either(*[tail(4.5)] * 100)),
    ("corner of 2", 2, "max(3 - x1, 2.5 - x2)", tail(3) * tail(2.5)),
    (
        "corner of 5 in 40",
        40,
        f"1.4 - min({', '.join(plane(8 * k + 1, 8 * k + 8) for k in range(5))})",
        tail(1.4) ** 5,
    ),
    (
        "corner beside a plane",
        20,
        f"min(4.4 - {plane(1, 10)}, 1e4*max(2.6 - x11, 2.6 - x12))",
        either(tail(4.4), tail(2.6) ** 2),
    ),
    ("outside a circle", 2, f"25 - {squares(1, 2)}", stats.chi2.sf(25, 2)),
    ("outside a sphere in 10", 10, f"45 - {squares(1, 10)}", stats.chi2.sf(45, 10)),
    ("outside a sphere in 100", 100, f"170 - {squares(1, 100)}", stats.chi2.sf(170, 100)),
    ("island", 2, "hypot(x1 - 3, x2 - 2) - 0.5", stats.ncx2.cdf(0.25, 2, 13)),
    ("thin slab", 6, f"abs({plane(1, 6)} - 3) - 0.05", tail(2.95) - tail(3.05)),
    ("convex in 30", 30, f"2.5 + 0.05*{squares(2, 30)} - x1", paraboloid(2.5, 0.05, 29)),
    ("concave in 20", 20, f"6 - 0.08*{squares(2, 20)} - x1", paraboloid(6, -0.08, 19)),
    ("pass or fail", 3, f"where({plane(1, 3)} > 3.7, -1, 1)", tail(3.7)),
    ("pass or fail in 30", 30, f"where({plane(1, 30)} > 4, -1, 1)", tail(4)),
    ("rippled", 10, f"(4 - {plane(1, 10)})*(1.5 + sin(40*x1))", tail(4)),
    ("exponential", 4, f"exp(3*(4.5 - {plane(1, 4)})) - 1", tail(4.5)),
]
PROBLEMS = [
    {"name": name, "variables": normals(d), "limit_state": text, "pf": float(pf)}
    for name, d, text, pf in _PROBLEMS
]
PROBLEMS.append(
    {
        "name": "sum of 40 exponentials",
        "variables": dict.fromkeys(normals(40), "exponential(scale=1)"),
        "limit_state": f"75 - ({' + '.join(normals(40))})",
        "pf": float(stats.gamma.sf(75, 40)),
    }
)
