"""Surrogates confirmed in the tail, on responses whose pf is a closed form or one integral."""

import csv
import io
import math
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssi
import ssi_app
from ssi.surrogates.likelihood import Likelihood, scales_for

tail = stats.norm.sf
UNIT = "normal(mean=0, std=1)"
LAWS = {"a": UNIT, "b": UNIT, "c": UNIT, "R": "normal(mean=6, std=0.5)"}
# Either of two planes may fail, and the second sleeps until b is near 4. They hardly ever fail together.
TRUTH = tail(6 / math.hypot(1, 0.5)) + tail(4 / math.hypot(1, 0.05))
ROUTES = {
    "stepwise": {"surrogate": "stepwise"},
    "chaos": {"surrogate": "chaos"},
    "response-surface": {"method": "response-surface"},
}


def stress(a, b, c):
    return np.maximum(a + 0 * c, 6 + 10 * (b - 4))


def codes(result):
    return {doubt.code: doubt.blocks for doubt in result.doubts}


def bulk_runs():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(-3, 3, (30, 3)), columns=["a", "b", "c"])
    return frame.assign(s=stress(frame.a, frame.b, frame.c))


@pytest.mark.parametrize("route", ROUTES)
def test_a_mode_that_sleeps_near_the_means_is_found(route):
    result = ssi.failure_probability("R - s", LAWS, model=stress, pf=TRUTH / 2, **ROUTES[route])
    assert result.pf == pytest.approx(TRUTH, rel=0.15)
    assert result.interval[0] < TRUTH < result.interval[1] == result.verdict.pf
    assert (result.met, result.doubts, result.confirming_runs.empty) == (False, (), True)


@pytest.mark.slow
def test_one_sleeping_response_of_a_hundred_in_eighty_variables():
    names = [f"x{i}" for i in range(80)]

    def responses(**x):
        plain = {f"s{k}": x[names[k % 80]] + 0.3 * x[names[(k + 7) % 80]] - k / 50 for k in range(99)}
        return {**plain, "s99": np.maximum(0.2 * x["x3"], 6 + 10 * ((x["x40"] - x["x61"]) / 2**0.5 - 4))}

    states = {f"g{k}": f"6 - s{k}" for k in range(100)}
    truth = tail(4) + sum(tail((6 + k / 50) / math.hypot(1, 0.3)) for k in range(99))
    result = ssi.failure_probability(
        states, dict.fromkeys(names, UNIT), "monte-carlo", model=responses, runs=243, samples=3_000_000
    )
    assert result.interval[0] < truth < result.interval[1] < 1.6 * truth
    assert (result.ranked()[0], result.doubts) == ("g99", ())


@pytest.mark.parametrize(
    ("response", "truth"),
    [
        # Beyond the jump, the stress is the mean strength.
        (lambda a, b, c: a + 6 * (b > 4), tail(4) / 2 + tail(6 / math.hypot(1, 0.5))),
        (lambda a, b, c: 0.5 * a + 20 * (b - c > 4 * 2**0.5), tail(4)),
    ],
    ids=["up to the strength", "on a diagonal"],
)
def test_a_jump_is_not_spread_into_a_ramp(response, truth):
    result = ssi.failure_probability("R - s", LAWS, model=response, surrogate="stepwise", pf=0.8 * truth)
    assert result.pf == pytest.approx(truth, rel=0.15)
    assert result.interval[0] < truth < result.interval[1]
    assert (result.met, result.doubts) == (False, ())


@pytest.mark.parametrize("unit", [1, 100])
def test_an_output_that_is_zero_near_the_means_is_followed_in_any_unit(unit):
    def gap(a, b):
        return unit * np.maximum(0, 0.7 * (a + b) - 3.2)

    laws = {"a": UNIT, "b": UNIT}
    result = ssi.failure_probability(f"{0.3 * unit} - gap", laws, model=gap, surrogate="stepwise", seed=5)
    assert result.pf == pytest.approx(tail(3.5 / (0.7 * 2**0.5)), rel=0.15)


@pytest.mark.parametrize("seed", [0, 3])
def test_a_resonance_between_the_first_runs_is_found(seed):
    def gain(f):
        return 1 + 1 / np.hypot(1, (f - 93) / 0.6)

    def response(f, a):
        return a * gain(f)

    laws = {"f": "uniform(lower=80, upper=120)", "a": "normal(mean=100, std=8)"}
    truth = tail((210 / gain(np.linspace(80, 120, 100_001)) - 100) / 8).mean()
    result = ssi.failure_probability("210 - s", laws, "response-surface", model=response, pf=1e-4, seed=seed)
    assert (result.pf, result.met) == (pytest.approx(truth, rel=0.25), False)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 5])
def test_a_mode_that_few_runs_wake_is_traced_to_four_of_its_25_inputs(seed):
    def response(**x):
        usual = 100 + 10 * sum(x[f"x{i}"] for i in range(5, 25)) / 20**0.5
        return np.maximum(usual, 145 + 60 * ((x["x0"] - x["x1"] + x["x2"] - x["x3"]) / 2 - 3.9))

    laws, truth = {f"x{i}": UNIT for i in range(25)}, tail(4.5) + tail(3.9)
    result = ssi.failure_probability(
        "145 - s", laws, model=response, surrogate="stepwise", pf=truth / 2, seed=seed
    )
    assert (result.pf, result.met) == (pytest.approx(truth, rel=0.45), False)


def test_confirming_runs_entered_as_zero_are_doubted():
    def judged(runs):
        return ssi.failure_probability("R - s", LAWS, model=ssi.fit_surrogate(runs, LAWS, ["s"]), pf=1e-5)

    asked = judged(bulk_runs()).confirming_runs
    true = stress(asked.a, asked.b, asked.c)
    assert "zero-runs" in codes(judged(pd.concat([bulk_runs(), asked.assign(s=np.where(true > 6, 0, true))])))


def test_kriging_that_cannot_be_factored_gives_no_number(monkeypatch):
    monkeypatch.setattr("ssi.surrogates.local.correlations", lambda a, b: -1e12 * np.eye(len(a), len(b)))
    with pytest.raises(ssi.AnalysisError, match="kriging could not be fitted"):
        ssi.failure_probability("R - s", LAWS, model=stress, surrogate="stepwise")


def test_the_likelihood_has_the_gradient_of_its_own_cost():
    x = np.random.default_rng(0).uniform(1, 2, (25, 3))
    y = np.maximum(x[:, 0] * x[:, 1], 3 * x[:, 2] - 2)
    for scale in scales_for(x, y, 3.0):
        likelihood = Likelihood(x, y, scale, np.arange(25))
        at, steps = likelihood.parameters, 1e-5 * np.eye(7)
        differences = [(likelihood._cost(at + h)[0] - likelihood._cost(at - h)[0]) / 2e-5 for h in steps]
        assert likelihood._cost(at)[1] == pytest.approx(differences, abs=1e-4)


@pytest.mark.parametrize("numbered", [True, False])
def test_runs_added_to_a_table_count(numbered):
    runs, hopes = bulk_runs(), []
    for _ in range(5):
        result = ssi.failure_probability("R - s", LAWS, model=ssi.fit_surrogate(runs, LAWS, ["s"]), pf=1e-4)
        hopes.append((result.pf, codes(result)))
        if (more := result.confirming_runs).empty:
            break
        more = more.assign(s=stress(more.a, more.b, more.c))
        runs = pd.concat([runs, more if numbered else more.drop(columns="run")])
    assert hopes[0][0] < TRUTH / 100 and "unconfirmed" in hopes[0][1]
    assert (result.pf, result.met, result.doubts) == (pytest.approx(TRUTH, rel=0.15), True, ())


@pytest.mark.slow
def test_runs_that_confirm_one_thickness_do_not_confirm_another():
    def made(runs):
        return runs.assign(s=np.maximum(runs.a, 6 + 10 * (runs.b - 4) - 100 * (runs.t - 1)))

    def judged(runs, t):
        laws = {"a": UNIT, "b": UNIT, "t": t, "R": LAWS["R"]}
        surface = ssi.fit_surrogate(runs, laws, outputs=["s"])
        return ssi.failure_probability("R - s", laws, model=surface, pf=TRUTH / 2)

    def confirmed(runs, t):
        while len((result := judged(runs, t)).confirming_runs):
            runs = pd.concat([runs, made(result.confirming_runs)])
        return runs, result

    points = np.random.default_rng(0).uniform([0, -2, 1], [3, 2, 2], (30, 3))
    runs, thick = confirmed(made(pd.DataFrame(points, columns=["a", "b", "t"])), 2.0)
    assert (thick.met, thick.doubts, judged(runs, 1.99).doubts) == (True, (), ())
    assert "unconfirmed" in codes(judged(runs, 1.0))
    assert confirmed(runs, 1.0)[1].pf == pytest.approx(TRUTH, rel=0.15)


def test_a_wide_table_does_not_let_a_thinner_wall_pass_as_confirmed():
    def made(runs):
        return runs.assign(s=runs.a + runs.t)

    def at_thickness(runs, t):
        laws = {"a": UNIT, "t": t, "R": "normal(mean=7, std=0.5)"}
        return ssi.failure_probability("R - s", laws, model=ssi.fit_surrogate(runs, laws, ["s"]), pf=1e-4)

    runs = made(pd.DataFrame(np.random.default_rng(0).uniform([-3, 1], [3, 9], (30, 2)), columns=["a", "t"]))
    while len(more := at_thickness(runs, 2.0).confirming_runs):
        runs = pd.concat([runs, made(more)])
    assert at_thickness(runs, 1.98).doubts == ()
    assert "unconfirmed" in [doubt.code for doubt in at_thickness(runs, 1.8).doubts]


def test_a_surface_that_fails_at_the_medians_by_less_than_its_error_is_refined():
    """The damage spans decades over the table, and a polynomial of it is far too high where it is small."""

    def made(runs):
        return runs.assign(damage=(10 * np.exp(0.1 * runs.a) / runs.t) ** 6)

    laws = {"a": UNIT, "t": 14.0}
    runs = made(pd.DataFrame(np.random.default_rng(0).uniform([-4, 2], [4, 20], (60, 2)), columns=["a", "t"]))
    for _ in range(8):
        surface = ssi.fit_surrogate(runs, laws, ["damage"], kind="chaos", accept_unvalidated=True)
        result = ssi.failure_probability("1 - damage", laws, model=surface)
        if result.confirming_runs.empty:
            break
        runs = pd.concat([runs, made(result.confirming_runs)])
    assert surface.predict({"a": [0.0], "t": [14.0]})["damage"][0] > 1
    assert result.pf == pytest.approx(tail(10 * math.log(1.4)), rel=0.2)


def test_confirming_runs_are_known_by_their_numbers_in_any_letter_case():
    def judged(runs):
        return ssi.failure_probability("R - s", LAWS, model=ssi.fit_surrogate(runs, LAWS, ["s"]), pf=1e-5)

    runs = pd.concat([bulk_runs(), judged(bulk_runs()).confirming_runs]).rename(columns={"run": "RUN"})
    assert codes(judged(runs))["failed-runs"]


def test_confirming_runs_that_were_never_made_confirm_nothing():
    def judged(runs):
        return ssi.failure_probability("R - s", LAWS, model=ssi.fit_surrogate(runs, LAWS, ["s"]), pf=1e-5)

    result = judged(pd.concat([bulk_runs(), judged(bulk_runs()).confirming_runs]))
    assert (result.verdict.holds, result.met, codes(result)["failed-runs"]) == (True, False, True)


def test_a_solver_that_fails_where_the_structure_does_blocks():
    def diverges(a, b, c):
        return np.where(b > 4, np.nan, a + 0 * c)

    result = ssi.failure_probability("R - s", LAWS, model=diverges, surrogate="stepwise", pf=1e-6)
    assert (result.verdict.holds, result.met, result.doubts[0].code) == (True, False, "failed-runs")


def test_a_saved_surrogate_keeps_what_the_tail_showed_and_is_unconfirmed(tmp_path):
    first = ssi.failure_probability("R - s", LAWS, model=stress, surrogate="stepwise")
    saved = ssi.load_surrogate(first.surrogate.save(tmp_path / "surrogate.json"))
    again = ssi.failure_probability("R - s", LAWS, model=saved)
    assert (again.pf, codes(again)) == (pytest.approx(TRUTH, rel=0.15), {"unconfirmed": False})


def test_no_pf_is_claimed_below_where_the_runs_have_looked():
    result = ssi.failure_probability("9 - s", {"a": UNIT}, model=lambda a: a, surrogate="stepwise", pf=1e-6)
    assert (result.pf, result.interval[1]) == pytest.approx((tail(9), tail(6)), rel=0.1)
    assert (result.met, result.doubts) == (True, ())


@pytest.mark.slow
def test_an_optimum_is_confirmed_where_it_would_fail():
    def thin(t, b):
        return np.maximum(4 / t, (6 + 10 * (b - 3.5)) / t)

    laws = {"t": "normal(mean=wall, std=0.02)", "b": UNIT}
    best = ssi.minimize("wall", "5 - s", laws, {"wall": (0.9, 3)}, pf=1e-4, model=thin, surrogate="chaos")
    # The second mode fails when 10 b - 5 t > 29, and the first hardly ever does.
    true_pf = tail((29 + 5 * best.objective) / math.hypot(10, 0.1))
    assert (best.met, best.doubts) == (True, ())
    assert 0.6e-4 < true_pf < 1e-4


def study(model, **surrogate):
    keys = {"kind": "reliability", "variables": LAWS, "limit_states": {"g": "R - s"}, "target": {"pf": 1e-4}}
    return {**keys, "model": model, "surrogate": surrogate}


def solver():
    script = "import sys; a, b, c = map(float, sys.argv[1:]); print(max(a, 6 + 10 * (b - 4)))"
    command = [sys.executable, "-S", "-c", script, "{{ a }}", "{{ b }}", "{{ c }}"]
    return {"command": command, "outputs": {"s": {"file": "stdout.log", "pattern": "(.+)"}}}


def test_a_budget_that_ends_before_pf_settles_blocks(tmp_path):
    result = ssi_app.run_study(study(solver(), runs=12, max_runs=15), tmp_path)
    assert (result["solver_runs"]["new"], result["verdict"]) == (15, "not met")
    assert (result["doubts"][0]["code"], result["confirmation"]["confirmed"]) == ("not-converged", False)


@pytest.mark.slow
def test_a_variable_that_screening_fixes_is_still_tried_in_the_tail(tmp_path):
    result = ssi_app.run_study({**study(solver()), "screening": {"fix": True, "trajectories": 3}}, tmp_path)
    assert (result["screening"]["selected"], result["doubts"]) == (["a"], [])
    assert result["pf"] == pytest.approx(TRUTH, rel=0.15)
    table = ssi_app.run_study(
        study({"table": str(tmp_path / "runs.csv"), "outputs": ["s"]}), tmp_path / "again"
    )
    assert (table["pf"], table["confirmation"]["confirmed"]) == (pytest.approx(TRUTH, rel=0.15), True)


def test_a_study_on_a_table_writes_the_runs_to_add_and_their_decks(write, tmp_path):
    runs = bulk_runs().assign(run=range(1, 31), remark="")[["run", "s", "c", "remark", "b", "a"]]
    table, deck = write("runs.csv", runs.to_csv(index=False)), write("deck.txt", "{{ a }} {{ b }} {{ c }}")
    model = {"table": str(table), "templates": [str(deck)], "outputs": ["s"]}
    result = ssi_app.run_study(study(model), tmp_path / "out")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out/confirming_runs.csv").read_text("utf-8-sig"))))
    assert (list(rows[0]), len(rows)) == (list(runs.columns), result["confirmation"]["runs_wanted"])
    assert (rows[0]["run"], rows[0]["s"], result["confirmation"]["confirmed"]) == ("100001", "", False)
    filled = zipfile.ZipFile(tmp_path / "out/confirming_decks.zip").read("run-100002/deck.txt").split()
    assert list(map(float, filled)) == pytest.approx([float(rows[1][name]) for name in "abc"])


CHECKED = """kind = "reliability"
variables = {{ {variables} }}
limit_states = {{ g = "3 - s" }}
[model]
command = [{python!r}, "-S", "-c", "print(sum([{terms}]))"]
outputs = {{ s = {{ file = "stdout.log", pattern = "(.+)" }} }}
{more}
"""


def checked_study(write, count, more):
    names = [f"x{i}" for i in range(count)]
    variables = ", ".join(f'{name} = "{UNIT}"' for name in names)
    terms = ", ".join(f"{{{{ {name} }}}}" for name in names)
    return write(
        "study.toml", CHECKED.format(variables=variables, python=sys.executable, terms=terms, more=more)
    )


def test_check_brackets_the_runs_that_are_then_made(write, ssi_cli):
    path = checked_study(write, 4, "[surrogate]\nruns = 10\nmax_runs = 60\nchecks = 2")
    ahead = ssi_cli("check", path, "--json").json
    assert 12 == ahead["solver_runs"] < ahead["least_runs"] <= ssi_app.run_study(path)["solver_runs"]["new"]
    assert (ahead["most_runs"], ssi_cli("check", path, "--json").json["least_runs"]) == (62, 0)


@pytest.mark.parametrize(
    ("count", "more", "cause"),
    [
        (31, '[analysis]\nmethod = "kriging"', "limited to 30"),
        (5, '[analysis]\nmethod = "response-surface"\nmax_calls = 20', "at least 28 calls"),
        (2, "[surrogate]\nruns = 40\nmax_runs = 20", "`max_runs` is below"),
    ],
)
def test_check_refuses_what_a_run_would(write, ssi_cli, count, more, cause):
    done = ssi_cli("check", checked_study(write, count, more))
    assert done.status and cause in done.err


def test_check_refuses_a_table_with_too_few_runs(write, ssi_cli):
    write("runs.csv", bulk_runs()[:6].to_csv(index=False))
    laws = ", ".join(f'{name} = "{law}"' for name, law in LAWS.items())
    text = f'kind = "reliability"\nvariables = {{ {laws} }}\nlimit_states.g = "R - s"\n'
    done = ssi_cli("check", write("study.toml", text + 'model = { table = "runs.csv", outputs = ["s"] }'))
    assert done.status and "6 different runs" in done.err


def test_sobol_indices_say_when_rare_outputs_defeat_the_chaos():
    laws = {"a": UNIT, "b": UNIT}
    # The step holds 0.80 of the variance.
    assert "rare large outputs" in ssi.sobol("where(a > 2.8, 40, 0) + b", laws).warnings[0]
    assert ssi.sobol("a**3 + b", laws).warnings == ()
