"""Factors of safety from data in memory: results, doubts and pages."""

import math

import numpy as np
import pandas as pd
import pytest
from interference import normal_pf
from scipy import stats

import factors
import ssi
import ssi_app
from factors import Basis, Curve, Scatter

TESTS = [95.0, 100.0, 105.0]
CV_UPPER = 0.05 * math.sqrt(2 / stats.chi2.ppf(0.1, 2))
SAMPLED = factors.published_catalogue().with_entries("material", [Scatter.of_sample("new", TESTS)])


def sheet(allowable=300, material="metallic", **columns):
    row = {"item": "ring", "stress [MPa]": 100, "allowable [MPa]": allowable, "material": material}
    return pd.DataFrame([{**row, "load": "thrust", "mode": "ultimate", "fos": 1.25, **columns}])


def parts(material="metallic", **columns):
    return pd.DataFrame([{"item": "a", "load": "thrust", "material": material, "count": 100, **columns}])


def codes(result):
    return [doubt.code for doubt in result.doubts]


def test_a_sound_sheet_is_met_with_no_doubt_even_when_strict():
    margins = factors.margin_summary(sheet(), strict=True)
    assert (margins.met, margins.doubts, margins.warnings, margins.unit) == (True, (), (), "MPa")
    row = margins.to_frame().iloc[0]
    assert (row["margin"], row["pf"]) == pytest.approx(
        (3 / 1.25 - 1, normal_pf(3, 0.05, 0.08)), rel=1e-9, abs=0
    )
    page = ssi_app.make_report(margins).html
    assert "Of 1 item, 0 have a negative margin" in page and "stress [MPa]" in page


def test_a_negative_margin_is_not_met_however_small_its_pf():
    margins = factors.margin_summary(sheet(fos=4))
    assert margins.verdict.pf < 1e-6 and margins.met is False
    assert "1 has a negative margin" in ssi_app.make_report(margins).html


def test_an_item_sized_exactly_to_the_target_is_met():
    k1 = factors.central_factor(0.05, 0.08, load_fractile=0.99, strength_fractile="A")
    met = [factors.margin_summary(sheet(100 * k1 * x, fos=1)).met for x in (1 - 1e-9, 1 - 1e-4)]
    assert met == [True, False]


@pytest.mark.parametrize(
    "check",
    [
        lambda **options: factors.margin_summary(sheet(knockdown=0.4), **options),
        lambda **options: factors.system_budget(parts(fos=1.1), factor=2, **options),
    ],
    ids=["margins", "system"],
)
def test_an_ignored_column_is_a_doubt_that_blocks_when_strict(check):
    result = check()
    assert (result.met, codes(result), result.warnings) == (True, ["unused-column"], (result.doubts[0].text,))
    assert check(strict=True).met is False
    assert factors.factor_review(result, strict=True).met is False


def test_a_cv_from_few_tests_is_a_doubt_only_if_its_bound_changes_the_verdict():
    tight, roomy = (factors.margin_summary(sheet(x, "new"), catalogue=SAMPLED) for x in (150, 400))
    assert (tight.met, codes(tight), roomy.met, codes(roomy)) == (True, ["few-tests"], True, [])
    assert tight.doubts[0].pf == pytest.approx(normal_pf(1.5, 0.05, CV_UPPER))
    assert roomy.verdict.alternatives[0].pf == pytest.approx(normal_pf(4, 0.05, CV_UPPER), rel=1e-9, abs=0)
    assert factors.margin_summary(sheet(150), catalogue=SAMPLED).verdict.alternatives == ()
    budget = factors.system_budget(parts("new"), factor=1.5, catalogue=SAMPLED)
    assert (budget.met, codes(budget)) == (True, ["few-tests"])
    assert budget.doubts[0].pf == pytest.approx(1 - (1 - normal_pf(1.5, 0.05, CV_UPPER)) ** 100)


def test_a_bound_that_leaves_no_allowable_is_a_doubt_and_no_error():
    wide = factors.published_catalogue().with_entries("material", [Scatter.of_sample("new", [85, 100, 115])])
    margins = factors.margin_summary(sheet(2000, "new"), catalogue=wide)
    assert (margins.met, codes(margins), margins.doubts[0].pf) == (True, ["few-tests"], 1)


def test_a_number_that_could_be_read_two_ways_is_a_doubt(write):
    text = "item\tstress\tallowable\tmaterial\tload\tmode\nring\t1.250\t300\tmetallic\tthrust\tultimate\n"
    assert codes(factors.margin_summary(write("m.txt", text))) == ["ambiguous-number"]


def test_doubts_reach_the_terminal_the_json_and_the_exit_status(ssi_cli, tmp_path):
    frame, path = sheet(knockdown=0.4), tmp_path / "m.csv"
    frame.to_csv(path, index=False)
    lenient, strict = (ssi_cli("factors", "margins", path, *flags) for flags in ([], ["--strict", "--json"]))
    assert lenient.status == 0 and lenient.out.splitlines()[1].startswith("DOUBT (unused-column)")
    assert (strict.status, strict.json["verdict"], strict.json["doubts"][0]["blocks"]) == (3, "not met", True)
    assert ssi_cli("factors", "catalogue", "--json").json["doubts"] == []
    study = {"kind": "factors", "margins": {"file": frame}, "system": {"items": 10}}
    for is_strict, word in ((False, "met"), (True, "not met")):
        result = ssi_app.run_study(study, tmp_path / word, strict=is_strict)
        assert (result["verdict"], result["margins"]["verdict"]) == (word, word)
        assert [doubt["code"] for doubt in result["doubts"]] == ["unused-column"]


def test_a_review_is_met_only_if_each_check_is():
    good, bad = (factors.system_budget(parts(), factor=factor) for factor in (2, 1.1))
    allocation, margins = factors.system_budget(items=10), factors.margin_summary(sheet())
    reviews = [(margins, good, allocation), (margins, bad), (allocation,)]
    assert [factors.factor_review(*results).met for results in reviews] == [True, False, None]
    with pytest.raises(ssi.InputError, match="takes results on factors of safety"):
        factors.factor_review(ssi.failure_probability("x", {"x": "normal(mean=1, std=1)"}, "form"))


def test_the_project_beside_a_standard_in_a_frame():
    standard = pd.DataFrame({"class": ["shell", "wood"], "mode": "ultimate", "limit": [1.25, 3]})
    classes = pd.DataFrame([{"class": "shell", "mode": "ultimate", "material": "metallic"}])
    project = factors.project_factors(parts(), items=1000, classes=classes, standard=standard)
    row = project.to_frame().iloc[0]
    assert (row["k_test"], row["difference_limit"]) == pytest.approx((1.157, 1.4 * 1.157 - 1.25), abs=1e-3)
    assert len(project.warnings) == 1 and "wood" in project.warnings[0]


def calibration(limit_state="z*R - S", **options):
    laws = pd.Series({"R": "lognormal(log_mean=0, log_std=0.3)", "S": 1.0})
    cases = pd.DataFrame([{"name": "only", "S": "lognormal(log_mean=0, log_std=0.4)"}])
    return factors.partial_factors(
        limit_state, laws, design="z", bounds=(0.5, 20), pf=1e-2, cases=cases, **options
    )


def test_partial_factors_from_frames_a_matrix_and_a_function_of_one_point():
    result = calibration(lambda z, R, S: z * R - np.max([S, S]), correlation=np.array([[1, 0.5], [0.5, 1]]))
    covariance = math.log1p(0.5 * math.sqrt(math.expm1(0.09) * math.expm1(0.16)))
    exact = math.exp(stats.norm.isf(1e-2) * math.sqrt(0.25 - 2 * covariance))
    assert (result.met, result.doubts) == (True, ())
    assert result.cases[0].design == pytest.approx(exact, rel=0.01)


def test_a_check_that_is_too_loose_does_not_confirm_partial_factors(monkeypatch):
    from ssi.reliability.analysis import BUDGETS

    monkeypatch.setitem(BUDGETS, "auto", 2500)
    result = calibration()
    low, high = result.cases[0].reliability.interval
    assert low < 1e-2 < 1.05e-2 < high
    assert result.met is False and "not-converged" in codes(result)


@pytest.mark.parametrize(
    ("make", "shown"),
    [
        (factors.published_catalogue, "Scatter catalogue"),
        (lambda: factors.factor_table(["thrust", 0.3], "metallic"), "K1 by material and load"),
        (lambda: factors.project_factors(parts()), "reduced scatter, K_Q = 1.25"),
        (lambda: factors.project_table(factors.part_count(parts()), 1.3), "standard scatter, K_Q = 1.3"),
        (lambda: factors.system_budget(items=1), "over 1 item allows it"),
        (lambda: factors.system_budget(parts()), "factor needed"),
        (lambda: factors.system_reliability(factors.part_count(parts()), factor=1.3), "largest contribution"),
        (lambda: factors.factor_review(factors.margin_summary(sheet())), "Every check is met"),
        (calibration, "Check by simulation"),
        (
            lambda: factors.nonlinear_bias(
                Basis().pair(Scatter("a", 0.2), Scatter("b", 0.1)),
                Curve.of_table(pd.DataFrame({"load": [1, 9], "stress": [1, 12]}), limit_load=1),
            ),
            "Load cv 0.2, strength cv 0.1",
        ),
    ],
    ids=range(10),
)
def test_every_result_shows_itself_and_has_a_page(make, shown):
    result = make()
    assert len(repr(result)) < 120 and not result.to_frame().empty and "<table" in result._repr_html_()
    assert shown in ssi_app.make_report(result).html
