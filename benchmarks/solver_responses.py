"""Generated responses that mislead a surrogate, each as a solver's outputs and limit states of them.

`python benchmarks/solver_responses.py` prints each pf again, by the auto method to 1% on the formulas.
"""


def normals(prefix, count, mean=1, cv=0.05):
    return {f"{prefix}{i}": f"normal(mean={mean}, cv={cv})" for i in range(1, count + 1)}


def weighted(prefix, count, decay, start=1):
    """A mean of the variables, with weights that fall by `decay` from the one at `start`."""
    weights = [decay**k for k in range(count)]
    terms = (f"{w / sum(weights):.5f}*{prefix}{(start - 1 + k) % count + 1}" for k, w in enumerate(weights))
    return f"({' + '.join(terms)})"


def response(name, pf, strength, stress, **variables):
    variables["R"] = f"normal(mean={strength[0]}, cv={strength[1]})"
    return {
        "name": name,
        "pf": pf,
        "variables": variables,
        "outputs": {"s": stress},
        "limit_states": {"g": "R - s"},
    }


LOAD = "normal(mean=100, cv=0.08)"
UNIT = "normal(mean=0, std=1)"
# Deterministic, as a mesh's noise is, and far too quick to fit.
NOISE = "sin(9173*F + 7919*t)"

RESPONSES = [
    response(
        "contact-closes", 6.14e-6, (190, 0.04), "F/t + 9*max(F/k - 100*gap, 0)",
        F=LOAD, t="normal(mean=1, cv=0.02)", k="lognormal(mean=1, cv=0.05)", gap="normal(mean=1.45, cv=0.04)",
    ),
    response(
        "two-sided", 1.12e-6, (170, 0.05), "F + 14*abs(e) + 0.4*e*e",
        F="normal(mean=80, cv=0.06)", e=UNIT,
    ),
    response(
        "three-hot-spots", 1.14e-5, (175, 0.04), "max(F/t, 1.5*M/t**2, 40 + 2.1*T)",
        F=LOAD, M="gumbel(mean=50, cv=0.13)", T="normal(mean=25, std=8.5)", t="normal(mean=1, cv=0.025)",
    ),
    response(
        "asleep-on-a-diagonal", 2.54e-5, (170, 0.04), "max(F/t, 170 + 45*((a - b + c)/sqrt(3) - 4.1))",
        F=LOAD, t="normal(mean=1, cv=0.02)", a=UNIT, b=UNIT, c=UNIT,
    ),
    response(
        "both-must-be-large", 5.15e-5, (165, 0.04), "F + 22*max(a - 1, 0)*max(b - 1, 0)",
        F=LOAD, a=UNIT, b=UNIT,
    ),
    response(
        "step", 1.245e-5, (170, 0.04), "F/t*where(mu < 0.135, 1.7, 1)",
        F=LOAD, t="normal(mean=1, cv=0.02)", mu="lognormal(mean=0.25, cv=0.15)",
    ),
    response(
        "yielding", 6.68e-6, (1.45, 0.08), "F/E/500 + 0.2*(F/Y)**9",
        F=LOAD, E="normal(mean=1, cv=0.03)", Y="lognormal(mean=120, cv=0.05)",
    ),
    response(
        "noisy-product", 1.345e-6, (165, 0.04), f"F*K/t*(1 + 0.012*{NOISE})",
        F=LOAD, K="lognormal(mean=1, cv=0.06)", t="normal(mean=1, cv=0.03)",
    ),
    response(
        "noisy-kink", 7.74e-6, (165, 0.04), f"max(F/t, 2*G/t)*(1 + 0.008*{NOISE})",
        F=LOAD, G="gumbel(mean=35, cv=0.15)", t="normal(mean=1, cv=0.02)",
    ),
    response(
        "mode-near-excitation", 7.53e-6, (60, 0.06), "F/10/sqrt((1 - (f/fn)**2)**2 + (2*z*f/fn)**2)",
        F=LOAD, f="normal(mean=70, cv=0.04)", fn="normal(mean=100, cv=0.045)",
        z="uniform(lower=0.02, upper=0.05)",
    ),
    response(
        "von-mises-8", 1.56e-6, (215, 0.05), "sqrt((F*x1/x2 + 30*a)**2 + 3*(25*x3*x4/x5 + 12*b)**2)*0.8",
        F=LOAD, a=UNIT, b=UNIT, **normals("x", 5),
    ),
    response(
        "twelve-with-a-gap", 1.38e-5, (150, 0.04),
        f"max(F*{weighted('x', 10, 0.8)}*0.9, 150 + 900*(gap - 1.42))",
        F=LOAD, gap="normal(mean=1, std=0.1)", **normals("x", 10),
    ),
    response(
        "twenty-two-load-paths", 1.73e-5, (135, 0.03),
        f"max(100*{weighted('x', 20, 0.7)}, 135 + 800*({weighted('x', 20, 0.5, 11)} - 1.24))",
        **normals("x", 20, cv=0.1),
    ),
    response(
        "forty-with-buckling", 2.87e-6, (260, 0.05),
        f"100*{weighted('x', 38, 0.9)}*(0.5 + 0.3/max(1 - P/Pe, 0.03))",
        P="lognormal(mean=40, cv=0.15)", Pe="lognormal(mean=100, cv=0.08)", **normals("x", 38, cv=0.1),
    ),
    response(
        "eighty-one-asleep", 2.185e-5, (135, 0.04),
        f"max(100*{weighted('x', 78, 0.9)}**2, 135 + 700*(gap - 1.41))",
        gap="normal(mean=1, std=0.1)", **normals("x", 78, cv=0.08),
    ),
    {
        "name": "eighty-by-a-hundred",
        "pf": 2.71e-5,
        "variables": {**normals("x", 78, cv=0.08), "F": LOAD, "R": "normal(mean=185, cv=0.05)"},
        "outputs": {
            **{f"s{k}": f"F*{1 - k / 150:.3f}*x{k % 78 + 1}/x{(7 * k + 3) % 78 + 1}**0.5" for k in range(99)},
            "s99": "max(0.5*F*x9, 185 + 800*(x30 - x61 - 0.46))",
        },
        "limit_states": {f"g{k}": f"R - s{k}" for k in range(100)},
    },
]  # fmt: skip

if __name__ == "__main__":
    import ssi

    for one in RESPONSES:
        margins = [f"R - ({text})" for text in one["outputs"].values()]
        system = margins[0] if len(margins) == 1 else f"min({', '.join(margins)})"
        found = ssi.failure_probability(system, one["variables"], precision=0.01)
        print(f"{one['name']:26} {found.pf:.3e} {found.doubts}", flush=True)
