"""What stands against a reliability verdict, on limit states whose pf is known in closed form."""

import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssi
import ssi_app

tail = stats.norm.sf
X = {"x": "normal(mean=0, std=1)"}
XY = {**X, "y": X["x"]}


def doubts(result):
    assert {doubt.text for doubt in result.doubts} <= set(result.warnings)
    return {doubt.code: doubt.blocks for doubt in result.doubts}


def fitted(reach, laws=X, accept=False, **outputs):
    x = np.linspace(-reach, reach, 41)
    frame = pd.DataFrame({"x": x, **{name: function(x) for name, function in outputs.items()}})
    return ssi.fit_surrogate(frame, laws, list(outputs), accept_unvalidated=accept)


@pytest.fixture
def study(tmp_path):
    def study(limit_state, target, strict=False, **analysis):
        keys = {"kind": "reliability", "variables": XY, "limit_states": {"g": limit_state}}
        result = ssi_app.run_study(
            {**keys, "target": {"pf": target}, "analysis": analysis}, tmp_path, strict=strict
        )
        return result["verdict"], {doubt["code"]: doubt["blocks"] for doubt in result["doubts"]}

    return study


def test_the_verdict_is_on_the_upper_end_of_the_interval():
    free = ssi.failure_probability("3 - x", X)
    assert (free.met, free.verdict.pf, free.doubts) == (None, free.interval[1], ())
    assert ssi.failure_probability("3 - x", X, pf=free.pf).met is False
    assert ssi.failure_probability("3 - x", X, pf=1.2 * tail(3), strict=True).met is True


def test_form_is_in_doubt_until_sampling_bears_it_out(study):
    unchecked = {"method": "form", "max_calls": 1500}
    assert study("3 - x", 1e-2, **unchecked) == ("met", {"approximation": False})
    assert study("3 - x", 1e-2, strict=True, **unchecked) == ("not met", {"approximation": True})
    assert study("3 - x", 1e-2, compare=["importance"], **unchecked) == ("met", {})
    assert study("3 - x", 1e-2, method="form") == ("met", {})


def test_form_says_how_far_off_it_is_unless_the_model_is_slow():
    laws = {f"x{i}": X["x"] for i in range(31)}
    bowl = "5.5 - x0 - 0.06*(" + " + ".join(f"x{i}**2" for i in range(1, 31)) + ")"
    truth = stats.chi2(30).expect(lambda squares: tail(5.5 - 0.06 * squares))
    result = ssi.failure_probability(bowl, laws, "form", pf=1e-5)
    assert (result.pf, result.met) == (pytest.approx(tail(5.5), rel=1e-3), False)
    assert doubts(result).items() >= {"estimates-disagree": True, "approximation-off": False}.items()
    assert result.doubts[-1].pf == pytest.approx(truth, rel=0.3)

    def slow(x):
        time.sleep(1e-3 * np.size(x))
        return 3 - x

    assert ssi.failure_probability(slow, X, "form").calls < 500


def test_a_method_that_misses_the_target_is_a_doubt_and_a_whole_interval_blocks(study):
    # FORM gives 1.35e-3 for both. By integration, the first has 8.2e-4 and the second 2.0e-3.
    assert study("3 - x + 0.25*y**2", 1e-3, compare=["form"]) == ("met", {"compared-form": False})
    verdict, against = study("3 - x - 0.09*y**2", 1.5e-3, method="form", starts=1, compare=["auto"])
    assert (verdict, against) == ("not met", {"estimates-disagree": True, "approximation-off": False})


def test_regions_that_form_leaves_out_block():
    result = ssi.failure_probability("16 - x**2 - y**2", XY, "form", starts=2, pf=1e-4)
    assert result.pf < 1e-4 < np.exp(-8)
    assert (result.met, doubts(result)["missed-region"]) == (False, True)


def test_kriging_that_has_not_settled_blocks():
    result = ssi.failure_probability("2 - x", X, "kriging", max_calls=13, pf=0.5)
    assert (result.verdict.holds, result.met, doubts(result)) == (True, False, {"not-converged": True})


def test_extrapolation_is_a_doubt_unless_the_runs_reach_past_the_target():
    def judged(target):
        return ssi.failure_probability("5 - s", X, model=fitted(3, s=lambda x: x), pf=target)

    assert doubts(judged(1e-5)) == doubts(judged(None)) == {"unconfirmed": False, "extrapolated": False}
    spare = judged(tail(2))
    assert (doubts(spare), "outside the sampled domain" in spare.warnings[1]) == (
        {"unconfirmed": False},
        True,
    )


def test_a_poor_surface_is_refused_accepted_or_excused():
    def wave(x):
        return np.random.default_rng(0).uniform(-1, 1, x.size)

    poor = fitted(5, plane=lambda x: x, wave=wave)
    assert (poor.validated, doubts(poor)) == (False, {"unvalidated-surrogate": True})
    for call in (lambda: ssi.failure_probability("3 - x - wave", X, model=poor), lambda: ssi.sobol(poor, X)):
        with pytest.raises(ssi.AnalysisError, match="fails its validation"):
            call()
    accepted = ssi.failure_probability("3 - x - wave", X, model=fitted(5, accept=True, wave=wave))
    assert doubts(accepted) == {"unconfirmed": False, "unvalidated-surrogate": False}
    states = {"near": "3 - plane", "far": "60 - 8*y - wave"}
    far = ssi.failure_probability(states, XY, model=poor)
    assert (far.pf, doubts(far)) == (pytest.approx(tail(3), rel=0.08), {})
    # These runs stop short of the probes, so nothing bears the excuse out.
    short = ssi.failure_probability(states, XY, model=fitted(3, plane=lambda x: x, wave=wave))
    assert doubts(short) == {"unconfirmed": False, "excused-surface": False}


def test_a_fresh_run_that_contradicts_the_confirmed_surface_blocks():
    seen = []

    def drifting(x):
        seen.extend(np.atleast_1d(x))
        return x + 0.5 * (len(seen) > drifts_after)

    drifts_after = np.inf
    assert ssi.failure_probability("4.5 - s", X, model=drifting, runs=10, pf=1e-4).met
    unchecked = len(seen)
    drifts_after = 2 * unchecked
    result = ssi.failure_probability("4.5 - s", X, model=drifting, runs=10, checks=1, pf=1e-4)
    assert len(seen) > 2 * unchecked
    assert (result.verdict.holds, result.met, doubts(result)["fresh-runs-disagree"]) == (True, False, True)
    assert result.doubts[0].pf == pytest.approx(tail(4), rel=0.12)


def test_a_variable_that_the_surrogate_holds_is_a_doubt_and_blocks_an_optimum():
    x = np.linspace(-5, 5, 20)
    surface = ssi.fit_surrogate(pd.DataFrame({"x": x, "t": 2.0, "s": x}), ["x", "t"], ["s"])
    result = ssi.failure_probability("3 - s", {**X, "t": "normal(mean=2, std=0.1)"}, "form", model=surface)
    assert doubts(result) == {"held-variable": False, "unconfirmed": False}
    best = ssi.minimize("t", "3 - s", X, {"t": (1, 3)}, pf=1e-2, model=surface)
    assert (best.met, doubts(best)["held-variable"]) == (False, True)
