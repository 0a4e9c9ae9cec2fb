import itertools
import math

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import integrate, special, stats

import ssi
from ssi.distributions.families import FAMILIES
from ssi.distributions.joint import Joint
from ssi.models.model import as_model
from ssi.surrogates import polynomial
from ssi.surrogates.designs import Space, enrich, latin_hypercube
from ssi.surrogates.polynomial import basis_values, orthonormal
from ssi.surrogates.saved import dump_surrogate, read_surrogate
from ssi.surrogates.stepwise import CRITERIA, _select, fit_stepwise
from ssi.surrogates.training import Recipe, train

ISHIGAMI = "sin(a) + 7*sin(b)**2 + 0.1*c**4*sin(a)"
ANGLES = dict.fromkeys("abc", f"uniform(lower={-math.pi}, upper={math.pi})")
FIRST, TOTAL = {"a": 0.313905, "b": 0.442411, "c": 0}, {"a": 0.557589, "b": 0.442411, "c": 0.243684}
NORMALS = dict.fromkeys("abc", "normal(mean=0, std=1)")


def is_latin(unit):
    return (np.arange(len(unit)) == np.sort((unit * len(unit)).astype(int), axis=0).T).all()


@pytest.mark.parametrize("dimension", [1, 3, 40])
def test_hypercubes_are_latin_and_stay_so_when_doubled(dimension):
    rng = np.random.default_rng(0)
    unit = latin_hypercube(100, dimension, rng)
    assert is_latin(unit)
    assert np.abs(np.atleast_2d(np.corrcoef(unit.T)) - np.eye(dimension)).max() < 0.12
    outside = np.full((1, dimension), 1.5)
    assert is_latin(np.vstack([unit, enrich(np.vstack([unit, outside]), 100, rng)]))


def test_stepwise_selection_reaches_the_best_subset_and_its_least_squares():
    rng = np.random.default_rng(1)
    z = rng.uniform(-1, 1, (40, 7))
    y = 2 + z @ [3, 0, -1, 0.15, 0, 0.08, 0] + rng.normal(0, 0.2, 40)

    def fit(subset):
        coefficients, (rss,), *_ = np.linalg.lstsq(np.column_stack([np.ones(40), z[:, list(subset)]]), y)
        return coefficients, rss

    constants, coefficients = _select(z.T, y)
    subsets = [s for k in range(1, 8) for s in itertools.combinations(range(7), k)]
    for criterion, price in (("BIC", math.log(40)), ("AIC", 2)):
        best = min(subsets, key=lambda s, price=price: 40 * math.log(fit(s)[1]) + price * len(s))
        row = CRITERIA.index(criterion)
        assert np.flatnonzero(coefficients[row]).tolist() == list(best)
        assert [constants[row], *coefficients[row, best]] == pytest.approx(fit(best)[0])


def test_cross_validation_is_not_flattered_by_the_selection():
    rng = np.random.default_rng(2)
    fitted = fit_stepwise(
        [f"x{i}" for i in range(25)], rng.uniform(-1, 1, (40, 25)), {"y": rng.normal(size=40)}
    )
    assert fitted.validations["y"].q2 < 0.1


@pytest.mark.parametrize("kind", ["stepwise", "chaos", "kriging"])
def test_a_surrogate_predicts_new_points_and_is_the_same_after_saving(kind, write):
    joint = Joint({"a": "normal(mean=2e11, cv=0.1)", "b": "uniform(lower=0.5, upper=0.7)", "k": 3})
    model = as_model({"y": "a*b/1e11 + k*b**2", "flat": "k"}, joint.laws)
    surrogate = train(model, None, Space(joint.laws, joint.names), Recipe(kind), runs=40, max_runs=40, seed=0)
    fresh = joint.sample(200, np.random.default_rng(0))
    assert surrogate(fresh)["y"] == pytest.approx(model(fresh)["y"], rel=2e-3)
    assert surrogate(fresh)["flat"] == pytest.approx(3)
    loaded = read_surrogate(write("s.json", dump_surrogate(surrogate)))
    assert loaded(fresh)["y"] == pytest.approx(surrogate(fresh)["y"], rel=1e-9)
    assert (loaded.held, len(loaded.outside({"a": 4e11, "b": 0.6}))) == ({"k": 3}, 1)
    for spoilt, cause in ((b'"format": 1', b'"format": 2'), (b'"lower": [', b'"lower": [1, ')):
        with pytest.raises(ssi.InputError, match=r"format 2|not a whole"):
            read_surrogate(write("s.json", dump_surrogate(surrogate).replace(spoilt, cause)))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_chaos_is_orthonormal_for_every_family(family):
    law, scores = ssi.distribution(f"{family}(mean=1, cv=0.2)"), np.linspace(-30, 30, 3001)
    recurrence = orthonormal(law.from_normal(scores), stats.norm.pdf(scores) * 0.02, 4)

    def product(x):
        values = np.ravel(basis_values(np.array([x]), recurrence, 4))
        return np.outer(values, values) * law.pdf(x)

    assert integrate.quad_vec(product, *law.from_normal([-11, 13]))[0] == pytest.approx(np.eye(5), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_ishigami_from_200_calls(seed):
    calls = []

    def model(a, b, c):
        calls.append(a.size)
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    found = ssi.sobol(model, ANGLES, seed=seed)
    assert sum(calls) == found.calls == 200
    assert (found.first, found.total) == (pytest.approx(FIRST, abs=1e-3), pytest.approx(TOTAL, abs=1e-3))
    assert found.second["a", "c"] == pytest.approx(0.243684, abs=1e-3)


def test_sampled_indices_lie_in_their_intervals():
    found = ssi.sobol(ISHIGAMI, ANGLES, "sampling", runs=40_000)
    for order, truth in (
        ("first", FIRST),
        ("total", TOTAL),
        ("second", {("a", "b"): 0, ("a", "c"): 0.243684}),
    ):
        assert all(
            low < truth[key] < high < low + 0.15
            for key in truth
            for low, high in [found.intervals[order][key]]
        )


def test_indices_are_of_the_real_laws_when_the_design_is_widened():
    found = ssi.sobol("a + b**2 + a*c", NORMALS, runs=60, widen=4)
    assert (found.first, found.total) == (
        pytest.approx({"a": 0.25, "b": 0.5, "c": 0}),
        pytest.approx({"a": 0.5, "b": 0.5, "c": 0.25}),
    )


@pytest.mark.parametrize("method", ["chaos", "sampling"])
@pytest.mark.slow
def test_sobol_gives_a_message_rather_than_zeros(method):
    for model, cause in (("sqrt(a)", "NaN"), ("1 + 0*a", "constant")):
        with pytest.raises(ssi.AnalysisError, match=cause):
            ssi.sobol(model, NORMALS, method)
    with pytest.raises(ssi.InputError, match="correlated"):
        ssi.sobol("a + b", NORMALS, method, correlation={("a", "b"): 0.5})
    with pytest.raises(ssi.AnalysisError, match="fails its validation"):
        ssi.sobol("sin(50*a*b)", NORMALS)


def test_morris_on_normal_inputs_and_several_outputs():
    variables = {**NORMALS, "d": "lognormal(mean=1, cv=0.5)"}
    found = ssi.morris({"plane": "2*a - b", "bowl": "c**2 + 0.01*d"}, variables, trajectories=30)
    plane, bowl = found.outputs.values()
    assert found.calls == 150
    assert plane.mu == pytest.approx(dict(zip("abcd", math.sqrt(12) * np.array([2, -1, 0, 0]), strict=True)))
    assert max(plane.sigma.values()) < 1e-12
    assert abs(bowl.mu["c"]) < 1e-9 < bowl.mu_star["c"] < bowl.sigma["c"]
    assert found.selected() == ["a", "b", "c"]
    with pytest.raises(ssi.InputError, match="several outputs"):
        _ = found.mu


def test_screening_from_gradients():
    found = ssi.morris(None, NORMALS, 400, gradient=lambda a, b, c: {"a": 2, "b": c, "c": b})
    assert found.mu_star == pytest.approx(
        dict(zip("abc", math.sqrt(12) * np.array([2, 0.7979, 0.7979]), strict=True)), rel=0.01
    )


FOUR_BRANCH = "min(3 + 0.1*(a - b)**2 - abs(a + b)/sqrt(2), 7/sqrt(2) - abs(a - b))"


@pytest.mark.parametrize(
    ("method", "limit_state", "count", "pf", "most"),
    [
        ("kriging", FOUR_BRANCH, 2, 2.2228e-3, 105),
        ("kriging", "exp(5.2/3) - exp((a + b + c)/sqrt(27))", 3, stats.norm.sf(5.2), 80),
        ("response-surface", "exp(4/5) - exp((a + b + c)/sqrt(75))", 3, stats.norm.sf(4), 80),
    ],
    ids=["four branches", "kriging at 1e-7", "response surface"],
)
def test_adaptive_methods(method, limit_state, count, pf, most):
    found = ssi.failure_probability(limit_state, dict(list(NORMALS.items())[:count]), method, batch=2, seed=1)
    assert found.pf == pytest.approx(pf, rel=0.1)
    assert found.interval[0] < pf < found.interval[1]
    assert (found.calls <= most, found.method) == (True, method)


def test_response_surfaces_refine_only_the_critical_limit_states():
    system = {"one": "3 - a", "near it": "3.1 - a - 0.1*b", "kinked": "3.2 - abs(c)", "safe": "9 - abs(b)"}
    found = ssi.failure_probability(system, NORMALS, "response-surface")
    assert "1 of 4 limit states needed refining" in found.steps[0]
    assert found.pf == pytest.approx(ssi.failure_probability(system, NORMALS, precision=0.02).pf, rel=0.06)


def test_response_surfaces_follow_two_regions():
    # The product of two standard normal variables has the density K0(|x|) / pi.
    truth = integrate.quad(lambda x: special.k0(x) / math.pi, 3, 40)[0]
    found = ssi.failure_probability("3 - a*b", NORMALS, "response-surface")
    assert (found.pf, found.doubts) == (pytest.approx(truth, rel=0.06), ())


def test_a_gradient_written_for_one_point_screens_as_one_written_for_arrays():
    laws = dict.fromkeys("ab", "normal(mean=0, std=1)")
    for_arrays = ssi.morris(None, laws, gradient=lambda a, b: {"a": np.maximum(a, b), "b": np.ones(len(b))})
    for_a_point = ssi.morris(None, laws, gradient=lambda a, b: {"a": np.max([a, b]), "b": 1.0})
    assert for_a_point.sigma == pytest.approx(for_arrays.sigma)
    assert for_a_point.mu["b"] == pytest.approx(12**0.5)


def test_a_polynomial_in_bulk_is_its_sum_of_legendre_products(monkeypatch):
    monkeypatch.setattr(polynomial, "_WORTH_COMPILING", 0)
    recurrence = polynomial.orthonormal(
        *(side / k for side, k in zip(legendre.leggauss(9), (1, 2), strict=True)), 3
    )
    expansions = {
        "y": {(): 1.0, ((0, 1),): 2.0, ((0, 3),): 3.0, ((0, 1), (2, 2)): -4.0},
        "w": {((0, 1), (2, 2)): 5.0},
    }
    ones = np.ones(3)
    surface = polynomial.Polynomial("chaos", list("abc"), -ones, ones, {}, [recurrence] * 3, expansions)
    a, b, c = np.random.default_rng(0).uniform(-1, 1, (3, 700))
    a1, a3, c2 = (legendre.Legendre.basis(k)(x) * (2 * k + 1) ** 0.5 for x, k in ((a, 1), (a, 3), (c, 2)))
    found = surface({"a": a, "b": b, "c": c})
    assert found["y"] == pytest.approx(1 + 2 * a1 + 3 * a3 - 4 * a1 * c2, abs=1e-11)
    assert found["w"] == pytest.approx(5 * a1 * c2, abs=1e-11)
