import math
import tracemalloc

import numpy as np
import pytest
from scipy import integrate, stats

import ssi
from ssi import failure_probability
from ssi.distributions.joint import Joint
from ssi.reliability.planes import union_of_planes

tail = stats.norm.sf
SAMPLERS = ["auto", "monte-carlo", "importance", "subset"]
LOGNORMALS = dict.fromkeys("ab", "lognormal(mean=1, std=1)")


def normals(count):
    return {f"x{i}": "normal(mean=0, std=1)" for i in range(1, count + 1)}


def plane(first, last):
    return f"({' + '.join(f'x{i}' for i in range(first, last + 1))})/sqrt({last - first + 1})"


@pytest.mark.parametrize(("mean", "std", "limit"), [(2e-6, 1e-7, 1.7e-6), (2e11, 1e10, 1.7e11)])
def test_form_is_independent_of_units(mean, std, limit):
    found = failure_probability(f"x - {limit}", {"x": f"normal(mean={mean}, std={std})"}, method="form")
    assert (found.beta, found.design_points[0].values["x"] / limit) == pytest.approx((3, 1), rel=1e-7)
    assert (found.interval, found.warnings) == (None, ())


def test_sorm_on_a_ratio():
    found = failure_probability(
        "r/s - 1", {"r": "normal(mean=3e4, std=2e3)", "s": "normal(mean=2e4, std=2e3)"}, method="sorm"
    )
    assert found.pf == pytest.approx(2.0348e-4, rel=1e-4)


@pytest.mark.parametrize("side", [1, -1])
def test_sorm_on_a_paraboloid(side):
    exact = integrate.quad(lambda q: stats.chi2.pdf(q, 3) * tail(4 + 0.05 * q), 0, 100, epsabs=0)[0]
    found = failure_probability(f"{side}*(4 + 0.05*(x2**2 + x3**2 + x4**2) - x1)", normals(4), method="sorm")
    assert tail(side * found.beta) == pytest.approx(exact, rel=0.015)


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_beta_is_negative_when_the_median_fails(method):
    found = failure_probability(
        "r - s", {"r": "normal(mean=2, std=1)", "s": "normal(mean=4, std=1)"}, method=method
    )
    assert found.beta == pytest.approx(-1.41421, abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "subset"])
def test_with_no_failure_there_is_an_upper_bound_and_no_design_point(method):
    variables = {"r": "uniform(lower=5, upper=6)", "s": "uniform(lower=1, upper=2)"}
    found = failure_probability("r - s", variables, method=method, max_calls=400_000)
    assert found.upper_bound
    assert 0 < found.pf == found.interval[1] < 1e-4
    assert found.design_points == ()
    assert "No failure was found" in found.warnings[0]
    with pytest.raises(ssi.AnalysisError, match="did not converge"):
        failure_probability("r - s", variables, method="form")


@pytest.mark.parametrize("method", [*SAMPLERS, "form", "sorm"])
def test_nan_is_counted_and_never_safe(method):
    with pytest.raises(ssi.AnalysisError, match=r"NaN for .* at \d+ of \d+ points"):
        failure_probability("sqrt(x) - 0.5", {"x": "normal(mean=2, std=1)"}, method=method)


def test_nataf_on_lognormals_and_its_limit():
    assert failure_probability("20 - a*b", LOGNORMALS, "form", {("a", "b"): 0.999}).beta == pytest.approx(
        2.2158, abs=1e-4
    )
    with pytest.raises(ssi.InputError, match=r"only reach from -0\.5 to 1"):
        failure_probability("20 - a*b", LOGNORMALS, "form", {("a", "b"): -0.8})


def test_nataf_gives_the_correlation_asked_for():
    joint = Joint(
        {"a": "gumbel(mean=5, std=1)", "k": 3, "b": "uniform(lower=0, upper=1)"}, {("b", "a"): -0.7}
    )
    sample = joint.sample(400_000, np.random.default_rng(0))
    assert np.corrcoef(sample["a"], sample["b"])[0, 1] == pytest.approx(-0.7, abs=0.003)
    with pytest.raises(ssi.InputError, match="contradict"):
        Joint(normals(3), {("x1", "x2"): 0.9, ("x2", "x3"): 0.9, ("x1", "x3"): -0.9})


def test_importance_and_omission_factors_of_a_plane():
    (point,) = failure_probability("15 - 3*x1 + 4*x2", normals(3), method="form").design_points
    assert point.importance == pytest.approx({"x1": 0.36, "x2": 0.64, "x3": 0})
    assert point.omission == pytest.approx({"x1": 5 / 4, "x2": 5 / 3, "x3": 1})
    (point,) = failure_probability("9 - x1 - 2*x2", normals(2), "form", {("x1", "x2"): 0.5}).design_points
    assert point.omission == pytest.approx({"x1": 7**0.5 / 2, "x2": 7**0.5}, rel=1e-5)
    sampled = failure_probability("15 - abs(3*x1 - 4*x2)", normals(3)).importance
    assert sampled == pytest.approx({"x1": 0.36, "x2": 0.64, "x3": 0}, abs=0.04)


def test_form_finds_every_design_point_even_without_a_gradient_at_the_origin():
    found = failure_probability("12.5 - abs(x1*x2)", normals(2), method="form")
    assert [point.beta for point in found.design_points] == pytest.approx([5] * 4, abs=1e-5)
    assert found.pf == pytest.approx(4 * tail(5), rel=1e-3)


def test_form_says_when_its_point_is_a_corner():
    found = failure_probability("max(3 - x1, 4 - x2)", normals(2), method="form")
    assert found.beta == pytest.approx(5, abs=1e-3)
    assert "kink" in found.warnings[-1]


@pytest.mark.parametrize(
    ("beta", "count", "rho"), [(6, 2, 0.9), (6, 10, 0.8), (2, 5, 0.3), (6, 3, 1.0), (-0.5, 3, 0.5)]
)
def test_system_form_is_accurate_at_any_pf(beta, count, rho):
    alphas = np.column_stack([np.full(count, rho**0.5), np.eye(count) * (1 - rho) ** 0.5])

    def given(z):
        return stats.norm.pdf(z) * -np.expm1(
            count * stats.norm.logcdf((beta - rho**0.5 * z) / (1 - rho) ** 0.5)
        )

    exact = tail(beta) if rho == 1 else integrate.quad(given, -10, 12, points=[4, 6], epsabs=0)[0]
    pf, shares = union_of_planes(alphas, np.full(count, float(beta)))
    assert pf == pytest.approx(exact, rel=2e-3, abs=0)
    assert shares == pytest.approx(1 / count, abs=2e-3)


@pytest.mark.parametrize("method", [*SAMPLERS, "form"])
def test_a_system_in_different_units_by_limit_state_and_by_load_case(method):
    def system(x1, x2, x3):
        return {"a": 1e-6 * (2.5 - x1), "b": 1e9 * (3 - x2), "c": 1e9 * (3.1 - x2), "d": 2.5 + x3}

    found = failure_probability(system, normals(3), method, cases={"one": ["a", "b"], "two": ["c", "d"]})
    alone = dict(zip("abcd", tail([2.5, 3, 3.1, 2.5]), strict=True))
    total = 1 - (1 - alone["a"]) ** 2 * (1 - alone["b"])
    assert found.pf == pytest.approx(total, rel=0.08)
    assert {name: state.pf for name, state in found.limit_states.items()} == pytest.approx(alone, rel=0.25)
    shares = {name: state.first_failure_share for name, state in found.limit_states.items()}
    assert shares == pytest.approx({**{name: p / total for name, p in alone.items()}, "c": 0}, abs=0.04)
    assert found.cases["two"].pf == pytest.approx(alone["c"] + alone["d"], rel=0.15)
    assert found.cases["two"].first_failure_shares["c"] == pytest.approx(
        alone["c"] / (alone["c"] + alone["d"]), abs=0.04
    )


def test_auto_gives_a_remote_limit_state_its_own_probability():
    found = failure_probability({"near": "2 - x1", "far": "7 - x2", "never": "2 + sin(x1)"}, normals(2))
    assert found.limit_states["far"].pf == pytest.approx(tail(7), rel=0.15, abs=0)
    assert found.limit_states["never"].upper_bound


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.slow
def test_intervals_hold_the_truth_and_calls_are_counted(method):
    calls = []

    def model(x1, x2):
        calls.append(x1.size)
        return 2.7 + 0.1 * x2**2 - x1

    exact = integrate.quad(lambda x: stats.norm.pdf(x) * tail(2.7 + 0.1 * x**2), -9, 9)[0]
    runs = [failure_probability(model, normals(2), method, seed=seed, precision=0.1) for seed in range(40)]
    assert sum(run.interval[0] < exact < run.interval[1] for run in runs) >= 35
    assert max(run.interval[1] / run.pf for run in runs) < 1.13
    assert sum(run.calls for run in runs) == sum(calls)


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_budget_is_kept_and_a_short_one_is_said(method):
    found = failure_probability("3 - x1", normals(2), method, max_calls=5000, precision=0.01)
    assert found.calls <= 5000
    assert found.interval[0] < tail(3) < found.interval[1]
    assert any("ran out" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("count", "limit_state", "pf"),
    [
        (100, f"min(4.2 - {plane(1, 50)}, 1e6*(4 + {plane(51, 100)}))", tail(4.2) + tail(4)),
        (20, f"min(4.4 - {plane(1, 10)}, 1e4*max(2.6 - x11, 2.6 - x12))", tail(4.4) + tail(2.6) ** 2),
        (30, f"where({plane(1, 30)} > 4, -1, 1)", tail(4)),
        (2, "25 - x1**2 - x2**2", math.exp(-12.5)),
        (2, "hypot(x1 - 3, x2 - 2) - 0.5", stats.ncx2.cdf(0.25, 2, 13)),
        (3, f"12 - {plane(1, 3)}", tail(12)),
        (1, "x1 - 1", tail(-1)),
    ],
    ids=["hidden by its unit", "hidden corner", "pass or fail", "ring", "island", "remote", "likely"],
)
@pytest.mark.slow
def test_auto_on_hard_shapes(count, limit_state, pf):
    assert failure_probability(limit_state, normals(count)).pf == pytest.approx(pf, rel=0.1, abs=0)


def test_monte_carlo_ignores_the_number_of_workers_and_its_memory_is_flat():
    def run(samples, workers):
        tracemalloc.start()
        found = failure_probability("2 - x1", normals(20), "monte-carlo", samples=samples, workers=workers)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found, peak

    (one, _), (three, small), (_, large) = run(400_000, 1), run(400_000, 3), run(4_000_000, 3)
    assert one == three
    assert large < 2 * small


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("x1 - y", '"y" is not defined'),
        ("x1 > 2", "not a comparison"),
        (lambda x1, x2: x1 > x2, "real numbers"),
        (lambda x1, x2: [x1, x2], "one value"),
        (lambda x1: x1, "keyword argument for each variable"),
    ],
)
def test_what_is_no_limit_state_is_refused(model, cause):
    with pytest.raises(ssi.InputError, match=cause):
        failure_probability(model, normals(2))
