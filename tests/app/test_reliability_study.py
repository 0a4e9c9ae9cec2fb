import math

import numpy as np
import pytest
from scipy import stats

import ssi_app

tail = stats.norm.sf
STUDY = """
kind = "reliability"
[variables]
load = "normal(mean=100, std=12)"
strength = "normal(mean=160, std=16)"
[limit_states]
bar = "strength - load"
"""
TABLE = STUDY.replace("- load", "- stress") + '[model]\ntable = "runs.csv"\noutputs = ["stress"]\n'


@pytest.fixture
def run(write):
    return lambda text: ssi_app.run_study(write("study.toml", text))


def runs(function, low=40, high=160):
    return "load,stress\n" + "".join(f"{x},{function(x)}\n" for x in np.linspace(low, high, 31).tolist())


def test_a_correlated_study_with_a_target_margins_and_other_methods(write, ssi_cli):
    extra = (
        "[correlation]\nload.strength = 0.25\n[target]\npf = 1e-4\n[margins]\nfactor = 1.25\n"
        "fractiles = { strength = 0.01 }\n"
    )
    done = ssi_cli(
        "run", write("study.toml", STUDY + extra + '[analysis]\ncompare = ["form", "subset"]'), "--json"
    )
    pf = tail(60 / math.sqrt(400 - 96))
    assert (done.status, done.json["verdict"]) == (3, "not met")
    assert [done.json["pf"], done.json["methods"]["subset"]["pf"]] == pytest.approx([pf, pf], rel=0.1)
    assert done.json["methods"]["form"]["pf"] == pytest.approx(pf, rel=1e-5)
    assert done.json["margins"]["bar"] == pytest.approx((160 - 2.326348 * 16) / 125 - 1, abs=1e-6)
    assert done.json["limit_states"]["bar"]["first_failure_share"] == 1


def test_load_cases_screening_and_sobol_indices(run):
    text = "cases = [10, 12]\n" + STUDY.replace("- load", "- load*{case}/10")
    result = run(text + '[analysis]\nmethod = "form"\n[screening]\n[sobol]\nruns = 40')
    assert {case: one["beta"] for case, one in result["cases"].items()} == pytest.approx(
        {"10": 3, "12": 40 / math.hypot(16, 14.4)}
    )
    assert result["sobol"]["bar_10"]["first"] == pytest.approx({"load": 0.36, "strength": 0.64})
    assert result["screening"]["selected"] == ["strength", "load"]


def test_no_trustworthy_answer_is_exit_status_4_and_no_file(write, ssi_cli, tmp_path):
    done = ssi_cli("run", write("study.toml", STUDY.replace("- load", "- 10*sqrt(load - 90)")), "--json")
    assert (done.status, "pf" in done.json, (tmp_path / "study-results").exists()) == (4, False, False)


@pytest.mark.slow
def test_a_saved_surface_serves_other_laws_and_flags_its_domain(run, write, tmp_path):
    write("runs.csv", runs(lambda x: x))
    first = run(TABLE + '[[variants]]\nname = "calm"\nvariables = { load = "normal(mean=100, std=1e-3)" }')
    assert (first["pf"], first["variants"]["calm"]["pf"]) == pytest.approx((tail(3), tail(3.75)), rel=0.1)
    assert first["output_statistics"]["stress"]["std"] == pytest.approx(12, rel=0.02)
    assert first["warnings"] == ["No run confirms a variant, and its interval is of the sampling alone."]
    (tmp_path / "runs.csv").unlink()
    saved = STUDY.replace("- load", "- stress") + '[surrogate]\nfile = "study-results/surrogate.json"\n'
    other = ssi_app.run_study(write("other.toml", saved.replace("std=12", "std=30").replace("160", "230")))
    assert other["pf"] == pytest.approx(tail(130 / 34), rel=0.1)
    assert [doubt["code"] for doubt in other["doubts"]] == ["unconfirmed", "extrapolated"]


def test_a_surface_that_fails_validation_is_never_used_silently(run, write, ssi_cli):
    write("runs.csv", runs(lambda x: x + 30 * math.sin(x)))
    done = ssi_cli("run", write("study.toml", TABLE))
    assert done.status == 4
    assert "fails its validation" in done.err
    result = run(TABLE + "[surrogate]\naccept_unvalidated = true")
    assert any("as asked" in warning for warning in result["warnings"])
    assert result["surrogate_pf_range"][1] > 1.5 * result["pf"]


def test_more_runs_are_made_until_the_surrogate_passes(run):
    text = (
        STUDY.replace("- load", "- load - 9*sin(load/6)")
        + '[surrogate]\nkind = "kriging"\nruns = 10\nmax_runs = 160\ntolerance = 0.01'
    )
    surrogate = run(text)["surrogate"]["outputs"]["bar"]
    assert (surrogate["validated"], surrogate["runs"] in (20, 40, 80, 160)) == (True, True)


def test_screening_can_fix_what_does_not_matter(run):
    text = STUDY.replace("- load", "- load + 1e-3*(idle - 5)").replace(
        "[limit", 'idle = "normal(mean=5, std=1)"\n[limit'
    )
    result = run(text + '[screening]\nfix = true\n[surrogate]\n[analysis]\nmethod = "form"')
    assert (result["beta"], result["can_be_fixed"]) == (pytest.approx(3), ["idle"])
    assert "Screening fixed 1 variable at its mean" in result["warnings"][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STUDY.replace("- load", "- laod"), 'Did you mean "load"'),
        (STUDY.replace("- load", "- load.real"), "not allowed"),
        (STUDY + '[analysis]\nmethod = "monte carlo"', 'Did you mean "monte-carlo"'),
        (STUDY + "[analysis]\nsamples = 100", "`samples` is for"),
        (STUDY + "[correlation]\nload.stress = 0.5", "not a random variable"),
        (TABLE.replace("[limit", 'thick = "normal(mean=1, std=1)"\n[limit'), "scatter would be lost"),
        (TABLE + '[analysis]\nmethod = "kriging"', "chooses its own runs"),
        (TABLE.replace("- stress", "- load"), "no formula uses an output"),
    ],
    ids=range(8),
)
def test_bad_studies_name_their_cause(write, ssi_cli, text, cause):
    write("runs.csv", runs(lambda x: x))
    done = ssi_cli("check", write("study.toml", text))
    assert done.status == 2
    assert cause in done.err
