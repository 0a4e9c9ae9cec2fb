"""A function, a solver and a surrogate as the `model` of an analysis. The stress is 3a + 4b, so N(0, 5)."""

import math
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssi
import ssi_app

tail = stats.norm.sf
LAWS = {"a": "normal(mean=0, std=1)", "b": "normal(mean=0, std=1)", "R": "normal(mean=39, std=12)"}
BAR = {"t": "normal(mean=wall, std=0.1)"}
BEST_WALL = 4 + 0.1 * stats.norm.isf(1e-3)


def runs(reach=5, count=40):
    frame = pd.DataFrame(np.random.default_rng(0).uniform(-reach, reach, (count, 2)), columns=["a", "b"])
    return frame.assign(stress=3 * frame.a + 4 * frame.b)


@pytest.fixture(scope="module")
def surface():
    return ssi.fit_surrogate(runs(), LAWS, outputs=["stress"])


@pytest.fixture
def solver(tmp_path):
    def solver(expression, *names):
        script = f"import sys; {', '.join(names)}, = map(float, sys.argv[1:]); print({expression})"
        command = [sys.executable, "-S", "-c", script, *(f"{{{{ {name} }}}}" for name in names)]
        return ssi.Solver(
            command, {"stress": {"file": "stdout.log", "pattern": "(.+)"}}, store=tmp_path / "store"
        )

    return solver


def test_a_surrogate_from_a_frame_gives_the_closed_form_and_is_unconfirmed(surface):
    result = ssi.failure_probability("R - stress", LAWS, model=surface, pf=1e-2, strict=True)
    assert result.pf == pytest.approx(tail(3), rel=0.08)
    assert (result.verdict.holds, result.met, [d.code for d in result.doubts]) == (
        True,
        False,
        ["unconfirmed"],
    )
    assert surface.to_frame().set_index("output").loc["stress", "q2"] == pytest.approx(1)
    assert pickle.loads(pickle.dumps(result)).pf == result.pf


def test_predictions_mark_what_lies_outside_the_runs(surface):
    predicted = surface.predict(pd.DataFrame({"b": [1, 1], "a": [2, 9]}, index=["in", "out"]))
    assert predicted.stress.tolist() == pytest.approx([10, 31])
    assert predicted.extrapolated.to_dict() == {"in": False, "out": True}


def test_a_saved_surrogate_keeps_its_doubts_and_serves_a_study(tmp_path):
    table = runs()
    table.loc[3, "stress"] = np.nan
    path = ssi.fit_surrogate(table, LAWS, ["stress"]).save(tmp_path / "surrogate.json")
    assert [doubt.code for doubt in ssi.load_surrogate(path).doubts] == ["failed-runs"]
    keys = {"kind": "reliability", "variables": LAWS, "limit_states": {"g": "R - stress"}}
    study = ssi_app.run_study(
        {**keys, "surrogate": {"file": path}, "analysis": {"method": "form"}}, tmp_path / "out"
    )
    assert (study["beta"], study["doubts"][0]["code"]) == (pytest.approx(3), "failed-runs")


def test_saving_never_replaces_another_file(surface, write):
    mine = write("notes.json", "{}")
    with pytest.raises(ssi.InputError, match="not a saved surrogate"):
        surface.save(mine)
    assert mine.read_text() == "{}"
    surface.save(surface.save(mine.with_name("surrogate.json")))


@pytest.mark.parametrize(
    "model",
    [
        lambda a, b: 3 * a + 4 * b,
        lambda a, b: {"stress": 3 * a + 4 * b, "other": a},
        lambda **x: 3 * x["a"] + 4 * x["b"],
        lambda x: math.fsum([3 * x[0], 4 * x[1]]),
    ],
    ids=["bare", "named", "any keyword", "one array"],
)
def test_a_function_is_a_model(model):
    assert ssi.failure_probability("R - stress", LAWS, "form", model=model).beta == pytest.approx(3)


def test_a_solver_pays_once_for_each_run(solver, tmp_path):
    def analysed():
        model = solver("3*a + 4*b", "a", "b")
        return ssi.failure_probability("R - stress", LAWS, "form", model=model, runs=10, checks=1)

    first, again = analysed(), analysed()
    assert (first.beta, again.beta) == pytest.approx((3, 3))
    assert [first._model.counts["new"], again._model.counts["new"]] == [
        11 + first._model.confirmation.runs,
        0,
    ]
    assert (tmp_path / "store/runs.sqlite").exists()
    assert first.surrogate.variables == ("a", "b")


def test_a_solver_fills_a_frame_and_a_failed_run_is_missing(solver):
    points = pd.DataFrame({"label": ["x", "y"], "a": [4, 0]}, index=[7, 7])
    assert solver("1/a", "a").run(points).stress.tolist() == pytest.approx([0.25, math.nan], nan_ok=True)


def test_sensitivity_takes_a_surrogate_and_a_solver(surface, solver):
    assert ssi.sobol(surface, LAWS, runs=30).first == pytest.approx({"a": 0.36, "b": 0.64, "R": 0})
    effects = ssi.morris(solver("3*a + 4*b", "a", "b"), LAWS, trajectories=2).to_frame()
    assert effects.mu.tolist() == pytest.approx([3 * math.sqrt(12), 4 * math.sqrt(12), 0])
    assert "extrapolated" in ssi.morris(surface, {**LAWS, "a": "normal(mean=0, std=9)"}).warnings[0]


def test_an_optimum_on_a_function_is_exact_and_on_a_table_is_unconfirmed():
    problem = "wall", "stress - 8", BAR, {"wall": (3, 6)}
    exact = ssi.minimize(*problem, pf=1e-3, model=lambda t: 2 * t)
    t = np.linspace(2.5, 6.5, 20)
    fitted = ssi.fit_surrogate(pd.DataFrame({"t": t, "stress": 2 * t}), ["t"], ["stress"])
    strict = ssi.minimize(*problem, pf=1e-3, model=fitted, strict=True)
    assert [exact.objective, strict.objective] == pytest.approx([BEST_WALL] * 2, abs=0.002)
    assert (exact.met, exact.doubts) == (True, ())
    assert (strict.feasible, strict.met, [d.code for d in strict.doubts]) == (True, False, ["unconfirmed"])
    assert 0.9e-3 < exact.verdict.pf <= 1e-3
    assert "because a doubt blocks it" in ssi_app.make_report(strict).html


def test_an_optimum_on_a_solver_is_confirmed_by_it(solver):
    model = solver("2*t", "t")
    best = ssi.minimize("wall", "stress - 8", BAR, {"wall": (3, 6)}, pf=1e-3, model=model, runs=14)
    assert (best.to_frame().value[0], best.doubts) == (pytest.approx(BEST_WALL, abs=0.002), ())
    assert best._model.confirmation.confirmed


def test_every_result_shows_itself(surface):
    results = {
        "Design points": ssi.failure_probability(
            {"x": "R - stress", "y": "4 - a"}, LAWS, "form", model=surface
        ),
        "Validation": surface,
        "Effects": ssi.morris("3*a + b", LAWS),
        "Variance decomposition": ssi.sobol("3*a + b", LAWS, runs=30),
    }
    for section, result in results.items():
        assert len(repr(result)) < 160
        assert "<table" in result._repr_html_()
        assert section in ssi_app.make_report(result).html
    frame = results["Design points"].to_frame().set_index("name")
    assert frame.pf[["x", "y"]].tolist() == pytest.approx([tail(3), tail(4)], rel=1e-4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: ssi.failure_probability(s, LAWS), "given as `model=`"),
        (lambda s: ssi.failure_probability("R - a", LAWS, model=s), "no formula uses an output"),
        (lambda s: ssi.failure_probability("R - stres", LAWS, model=s), 'Did you mean "stress"'),
        (lambda s: ssi.failure_probability(lambda R, stress: R, LAWS, model=s), "is a formula"),
        (lambda s: ssi.failure_probability("9 - stress", {"a": LAWS["a"]}, model=s), '"b" is missing'),
        (lambda s: ssi.failure_probability("9 - stress", LAWS, model=s), "scatter would be lost"),
        (lambda s: ssi.failure_probability("R - stress", LAWS, "kriging", model=s), "its own runs"),
        (lambda s: ssi.failure_probability("R - stress", LAWS, model=s, checks=3), "already fitted"),
        (lambda s: ssi.failure_probability("R - stress", LAWS, model="3*a"), "not a str"),
        (lambda s: ssi.failure_probability("r - stress", LAWS, model=lambda a: a), "several unknown"),
        (lambda s: ssi.failure_probability("R - a", LAWS, pf=5), "between 0 and 1"),
        (lambda s: ssi.fit_surrogate(runs().assign(b=0), LAWS, ["stress"]), "every run has b = 0"),
        (lambda s: ssi.fit_surrogate(runs(), ["a", "c"], ["stress"]), 'no column "c"'),
        (lambda s: ssi.fit_surrogate(runs(), LAWS, ["a"]), "already the name"),
        (lambda s: ssi.Solver("ccx -i rod", {"y": {"file": "o", "key": "y"}}, store="."), "must be a list"),
        (lambda s: ssi.Solver(["ccx"], {"y": {"file": "o", "kye": "y"}}, store="."), '"kye" is not known'),
    ],
    ids=range(16),
)
def test_bad_calls_name_their_cause(surface, call, cause):
    with pytest.raises(ssi.InputError, match=cause):
        call(surface)
