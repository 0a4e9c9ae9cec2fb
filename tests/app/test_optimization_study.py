import json
import math
import sys

import numpy as np
import pytest
from scipy import optimize, stats

import ssi
import ssi_app

YOUN_CHOI = """
kind = "optimization"
minimize = "d1 + d2"
[design]
d1 = { lower = 2, upper = 5 }
d2 = { lower = 2, upper = 5 }
[variables]
x1 = "normal(mean=d1, std=0.3)"
x2 = "normal(mean=d2, std=0.3)"
[limit_states]
g1 = "x1**2*x2/20 - 1"
g2 = "(x1+x2-5)**2/30 + (x1-x2-12)**2/120 - 1"
g3 = "80/(x1**2+8*x2+5) - 1"
[target]
pf = 1.35e-3
scope = "each"
[optimizer]
curve = []
"""
BAR = """
kind = "optimization"
minimize = "7*mean_t"
[design]
mean_t = { lower = 1, upper = 6 }
[variables]
t = "normal(mean=mean_t, std=0.1)"
[limit_states]
g = "t - 2"
[target]
pf = 1e-4
[optimizer]
"""
Z = stats.norm.isf(1e-4)
GRID = np.linspace(-7, 7, 1401)


def grid_pf(margin):
    """Of a limit state that rises with its second standard variable, by bisection and the trapezoid rule."""
    low, high = np.full(GRID.size, -8.0), np.full(GRID.size, 4.0)
    for _ in range(50):
        fails = margin(GRID, middle := (low + high) / 2) <= 0
        low, high = np.where(fails, middle, low), np.where(fails, high, middle)
    return np.sum(stats.norm.pdf(GRID) * stats.norm.cdf(low)) * 0.01


@pytest.mark.parametrize("method", ["sora", "direct"])
@pytest.mark.slow
def test_youn_and_choi(write, method):
    result = ssi_app.run_study(write("study.toml", f'{YOUN_CHOI}method = "{method}"'))
    d1, d2 = result["design"].values()
    assert (result["objective"], result["active"]) == (pytest.approx(6.7289, rel=0.002), ["g1", "g2"])
    first = grid_pf(lambda a, b: (d1 + 0.3 * a) ** 2 * (d2 + 0.3 * b) - 20)
    second = grid_pf(
        lambda a, b: (d1 + d2 + 0.3 * (a + b) - 5) ** 2 / 30 + (d1 - d2 + 0.3 * (a - b) - 12) ** 2 / 120 - 1
    )
    assert 0.94 < min(first, second) / 1.35e-3 <= max(first, second) / 1.35e-3 <= 1
    assert result["limit_states"]["g1"]["pf"] == pytest.approx(first, rel=0.02)
    assert result["deterministic"]["pf"] > 0.5


@pytest.mark.slow
def test_the_cantilever_of_dakota():
    def margins(w, t, R, E, X, Y):
        return {
            "stress": R - 600 * Y / (w * t**2) - 600 * X / (w**2 * t),
            "tip": 2.2535 - 4e6 / (E * w * t) * np.hypot(Y / t**2, X / w**2),
        }

    moments = {"R": (40000, 2000), "E": (2.9e7, 1.45e6), "X": (500, 100), "Y": (1000, 100)}
    laws = {name: stats.norm(*pair) for name, pair in moments.items()}
    found = ssi.minimize("w*t", margins, laws, {"w": (1, 4), "t": (1, 4)}, pf=stats.norm.sf(3), scope="each")
    assert found.objective == pytest.approx(9.52, rel=0.002)
    rng = np.random.default_rng(0)
    sampled = margins(
        **found.design, **{name: rng.normal(*pair, 6_000_000) for name, pair in moments.items()}
    )
    assert max(np.mean(g <= 0) for g in sampled.values()) < 1.02 * stats.norm.sf(3)


@pytest.mark.slow
def test_a_system_target_is_shared_out_by_cost():
    laws = dict.fromkeys("ab", "normal(mean=0, std=1)")
    found = ssi.minimize(
        "p + 9*q", {"one": "p - a", "two": "q - b"}, laws, {"p": (0, 8), "q": (0, 8)}, pf=1e-4
    )
    best = optimize.minimize_scalar(
        lambda s: stats.norm.isf(s * 1e-4) + 9 * stats.norm.isf((1 - s) * 1e-4), bounds=(0.001, 0.999)
    )
    assert found.objective == pytest.approx(best.fun, rel=0.003)
    assert found.reliability.limit_states["one"].first_failure_share == pytest.approx(best.x, abs=0.02)


def test_the_global_search_finds_what_a_local_one_may_not():
    cost = "p/10 - exp(-20*(p - 7)**2)"
    found = ssi.minimize(
        cost, "p - a", {"a": "normal(mean=0, std=1)"}, {"p": (0, 10)}, pf=1e-3, method="direct"
    )
    assert found.design["p"] == pytest.approx(7, abs=0.01)


@pytest.mark.slow
def test_the_curve_ordinary_constraints_and_the_quantile_treatment(write):
    result = ssi_app.run_study(write("study.toml", BAR + "curve = [1e-2, 1e-6]"))
    assert [point["objective"] for point in result["curve"]] == pytest.approx(
        7 * (2 + 0.1 * stats.norm.isf([1e-6, 1e-4, 1e-2])), rel=0.003
    )
    held = ssi_app.run_study(write("study.toml", BAR + 'curve = []\n[constraints]\nstiff = "mean_t**3 - 27"'))
    assert (held["design"]["mean_t"], held["active"]) == (pytest.approx(3, rel=1e-4), ["stiff"])
    loaded = BAR.replace('"t - 2"', '"t - s"').replace("[limit", 's = "normal(mean=2, std=0.2)"\n[limit')
    fixed = ssi_app.run_study(write("study.toml", loaded + "curve = []\nquantile = 0.01"))
    assert fixed["design"]["mean_t"] == pytest.approx(2 + 0.2 * Z + 0.2326, rel=1e-3)
    assert fixed["pf"] == pytest.approx(
        stats.norm.sf((fixed["design"]["mean_t"] - 2) / math.hypot(0.1, 0.2)), rel=0.03
    )


def test_with_no_feasible_design_the_closest_is_named(write, ssi_cli):
    done = ssi_cli("run", write("study.toml", BAR.replace("upper = 6", "upper = 2.2")), "--json")
    assert (done.status, done.json["feasible"], done.json["design"]["mean_t"]) == (
        3,
        False,
        pytest.approx(2.2),
    )
    assert done.json["pf"] == pytest.approx(stats.norm.sf(2), rel=0.1)


@pytest.mark.slow
def test_fresh_solver_runs_correct_a_hopeful_surrogate(write):
    """A quadratic cannot follow this solver, and is too hopeful near the optimum."""
    write("solve.py", "import sys\nprint(float(sys.argv[1]) ** 3)")
    model = f'[model]\ncommand = [{json.dumps(sys.executable)}, "-S", "solve.py", "{{{{ t }}}}"]\n'
    model += (
        '[model.outputs]\ncube = { file = "stdout.log", pattern = "(.+)" }\n[surrogate]\nkind = "stepwise"\n'
        "tolerance = 0.1"
    )
    result = ssi_app.run_study(
        write("study.toml", BAR.replace('"t - 2"', '"cube - 64"') + "curve = []\n" + model)
    )
    assert result["design"]["mean_t"] == pytest.approx(4 + 0.1 * Z, abs=0.004)
    assert "design points: 0" not in result["steps"][-1]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sora", "direct"])
def test_a_small_feasible_region_is_found(method):
    laws = {"x1": "normal(mean=d1, std=0.1)", "x2": "normal(mean=d2, std=0.1)"}
    states = {"g1": "-x1*sin(4*x1) - 1.1*x2*sin(2*x2)", "g2": "x1 + x2 - 3"}
    bounds = {"d1": (0, 3.7), "d2": (0, 4)}
    best = ssi.minimize(
        "(d1 - 3.7)**2 + (d2 - 4)**2", states, laws, bounds, pf=0.02275, scope="each", method=method
    )
    x1, x2 = np.random.default_rng(0).normal(list(best.design.values()), 0.1, (2_000_000, 2)).T
    assert np.mean(x1 * np.sin(4 * x1) + 1.1 * x2 * np.sin(2 * x2) >= 0) < 0.02275
    # By quadrature, the least objective is 1.326.
    assert (best.met, best.objective) == (True, pytest.approx(1.326, rel=0.02))


@pytest.mark.parametrize("mean", ["10", "10 + 0*log(d)"], ids=["the model", "a law too"])
def test_the_search_steps_around_designs_that_are_undefined(mean):
    best = ssi.minimize(
        "d", "R - 10/sqrt(d - 1)", {"R": f"normal(mean={mean}, std=1)"}, {"d": (-4, 5)}, pf=1e-3
    )
    assert best.objective == pytest.approx(1 + (10 / stats.norm.ppf(1e-3, 10)) ** 2, rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_an_optimum_on_a_stress_that_jumps_is_not_left_heavy(seed):
    """The stress rises by 60% once the joint slips, which FORM sees at some designs only."""
    laws = {
        "F": "gumbel(mean=100, cv=0.12)",
        "grip": "normal(mean=210, std=28)",
        "R": "normal(mean=300, std=15)",
    }
    scale = 12 * math.sqrt(6) / math.pi
    force = np.linspace(40, 400, 20_001)
    density, slips = (
        stats.gumbel_r.pdf(force, 100 - np.euler_gamma * scale, scale),
        stats.norm.cdf(force, 210, 28),
    )

    def pf(h):
        held, slipped = (stats.norm.cdf(factor * 50 * force / h**2, 300, 15) for factor in (1, 1.6))
        return np.sum(density * (held + slips * (slipped - held))) * (force[1] - force[0])

    def margin(h, F, grip, R):
        return R - 50 * F / h**2 * np.where(grip < F, 1.6, 1)

    best = ssi.minimize("h", margin, laws, {"h": (3, 12)}, pf=1e-4, seed=seed)
    assert best.met
    assert 0.85e-4 < pf(best.objective) < 1e-4


def two_modes(bounds, seed=0):
    """Two frequencies that must lie above 35 Hz, and outside a band from 46 to 54 Hz."""
    laws = {"p": "lognormal(mean=6*a**1.5, cv=0.04)", "q": "lognormal(mean=8*b**1.5, cv=0.05)"}
    states = {
        "low": "min(p, q) - 35",
        "first": "abs(min(p, q) - 50) - 4",
        "second": "abs(max(p, q) - 50) - 4",
    }
    return ssi.minimize("a + b", states, laws, bounds, pf=1e-3, seed=seed)


def two_modes_pf(a, b):
    safe = 1
    for mean, cv in ((6 * a**1.5, 0.04), (8 * b**1.5, 0.05)):
        law = stats.lognorm(math.sqrt(math.log1p(cv**2)), scale=mean / math.hypot(1, cv))
        safe = safe * (law.cdf(46) - law.cdf(35) + law.sf(54))
    return 1 - safe


@pytest.mark.slow
def test_a_search_is_not_carried_into_a_forbidden_band():
    best = two_modes({"a": (2, 8), "b": (2, 8)})
    a, b = np.meshgrid(np.linspace(4, 6, 1000), np.linspace(3, 5, 1000))
    assert (best.met, best.warnings) == (True, ())
    assert two_modes_pf(**best.design) < 1e-3
    assert best.objective == pytest.approx((a + b)[two_modes_pf(a, b) < 1e-3].min(), rel=0.003)


@pytest.mark.slow
def test_the_closest_design_is_no_worse_than_the_initial_one():
    best = two_modes({"a": (2.6, 4.5), "b": (2.1, 3.8)})
    assert not best.feasible
    assert two_modes_pf(**best.design) < 1.1 * two_modes_pf(3.55, 2.95)


@pytest.mark.slow
def test_a_feasible_design_is_found_where_no_gradient_leads_to_it():
    def margin(h, x):
        return np.where(x < h, 1.0, -1.0)

    best = ssi.minimize("h", margin, {"x": "normal(mean=0, std=1)"}, {"h": (-1, 6)}, pf=1e-3)
    assert best.met
    assert 0.85e-3 < stats.norm.sf(best.objective) < 1e-3
    assert any("found by simulation" in text for text in best.warnings)


@pytest.mark.slow
def test_the_runs_lead_to_the_optimum_where_a_chaos_shows_none():
    """The damage spans many decades over the box, which no chaos follows."""
    laws = {
        "t": "normal(mean=h, cv=0.02)",
        "a": "lognormal(mean=1, cv=0.12)",
        "C": "lognormal(mean=1, cv=0.4)",
        "Dc": "lognormal(mean=1, cv=0.3)",
    }

    def damage(t, r, a, C):
        return {"D": (30 * a / t**2 * (1 + 1 / np.sqrt(r))) ** 4 / C}

    bounds = {"h": (2, 20), "r": (1, 10)}
    best = ssi.minimize("h*(1 + 0.03*r)", "Dc - D", laws, bounds, pf=1e-5, model=damage, surrogate="chaos")
    a, c, critical = np.log1p(np.square([0.12, 0.4, 0.3]))
    z, weights = np.polynomial.hermite_e.hermegauss(20)
    level = 4 * np.log(30 / (best.design["h"] * (1 + 0.02 * z)) ** 2 * (1 + best.design["r"] ** -0.5))
    chances = stats.norm.cdf((level + (c + critical - 4 * a) / 2) / math.sqrt(16 * a + c + critical))
    assert best.met
    assert 0.6e-5 < np.average(chances, weights=weights) < 1e-5


@pytest.mark.slow
def test_no_feasible_design_on_a_surface_that_fails_its_validation_is_a_doubt():
    def damage(h, x):
        return {"D": np.exp(x) * (9 / h) ** 12}

    laws = {"x": "normal(mean=0, std=1)"}
    best = ssi.minimize("h", "1 - D", laws, {"h": (1, 5)}, pf=1e-3, model=damage, surrogate="chaos")
    assert not best.feasible
    assert "unproven-infeasible" in [doubt.code for doubt in best.doubts]


def undefined_beyond(load):
    def margin(h, x):
        return np.where(x > load * h, np.nan, h - x)

    return ssi.minimize("h", margin, {"x": "normal(mean=0, std=1)"}, {"h": (0.5, 6)}, pf=1e-3)


def test_nan_far_out_counts_as_failure_and_is_a_doubt():
    best = undefined_beyond(1.5)
    assert (best.met, [doubt.code for doubt in best.doubts]) == (True, ["undefined-in-the-tail"])
    assert 0.85e-3 < stats.norm.sf(best.objective) < 1e-3


def test_nan_that_would_hold_the_optimum_is_an_error():
    with pytest.raises(ssi.AnalysisError, match="NaN"):
        undefined_beyond(0.8)
