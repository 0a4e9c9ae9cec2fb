import csv
import itertools
import math

import numpy as np
import pytest
from interference import normal_pf
from python_calamine import CalamineWorkbook
from scipy import integrate, optimize, stats

import factors
import ssi
from factors import Basis, Curve, DesignCase, Scatter, Side
from ssi.tables import open_table

# Fig. 2.3 of Esnault and Klein, by the cv of the load.
STRENGTH_CVS = [0.08, 0.15, 0.14, 0.10, 0.08, 0.12, 0.16, 0.10, 0.08, 0.16]
FIGURE = {
    0.05: "1.29 2.24 1.98 1.42 1.29 1.64 2.60 1.42 1.29 2.60",
    0.30: "1.45 1.98 1.82 1.51 1.45 1.62 2.21 1.51 1.45 2.21",
    0.50: "1.59 2.00 1.87 1.62 1.59 1.71 2.19 1.62 1.59 2.19",
    0.075: "1.29 2.17 1.93 1.41 1.29 1.61 2.51 1.41 1.29 2.51",
    0.10: "1.29 2.11 1.89 1.41 1.29 1.58 2.45 1.41 1.29 2.45",
    0.02: "1.31 2.34 2.07 1.48 1.31 1.71 2.73 1.48 1.31 2.73",
    0.40: "1.53 1.98 1.84 1.57 1.53 1.67 2.19 1.57 1.53 2.19",
    0.20: "1.37 2.01 1.82 1.45 1.37 1.59 2.28 1.45 1.37 2.28",
}
Z99, BETA = stats.norm.isf([0.01, 1e-6])
HEADER = "item,stress,allowable,material,load type,failure mode,fitting factor,fos\n"


def test_all_80_cells_of_the_published_figure(ssi_cli):
    k1 = {
        (row["load_cv"], row["strength_cv"]): row["k1"]
        for row in ssi_cli("factors", "table", "--json").json["rows"]
    }
    for load_cv, line in FIGURE.items():
        assert [k1[load_cv, cv] for cv in STRENGTH_CVS] == pytest.approx(
            [float(x) for x in line.split()], abs=0.011
        )
    assert k1[0.3, 0.3] is None


@pytest.mark.parametrize(("load_cv", "strength_cv"), [(0.3, 0.08), (0.6, 0.21), (0, 0.1)])
def test_the_closed_form_for_normal_laws(load_cv, strength_cv):
    r, a = 1 - (BETA * strength_cv) ** 2, 1 - (BETA * load_cv) ** 2
    k1 = (1 + math.sqrt(1 - r * a)) / r * (1 - 3 * strength_cv) / (1 + load_cv)
    assert factors.central_factor(load_cv, strength_cv, load_sigmas=1, strength_sigmas=3) == pytest.approx(
        k1, rel=1e-9
    )
    assert factors.central_factor(load_cv, 1.001 / BETA) is None


@pytest.mark.parametrize(
    ("load", "strength"), list(itertools.product(["normal", "lognormal", "weibull", "gumbel"], repeat=2))
)
def test_zero_margin_gives_the_target_for_any_laws(load, strength):
    k1 = factors.central_factor(
        0.2, 0.1, 1e-6, load_fractile=0.99, strength_fractile="B", load_law=load, strength_law=strength
    )
    stress, unit = (
        ssi.distribution(f"{load}(mean=100, cv=0.2)"),
        ssi.distribution(f"{strength}(mean=1, cv=0.1)"),
    )
    mean = k1 * stress.ppf(0.99) / unit.ppf(0.1)
    pf = integrate.quad(
        lambda x: stress.pdf(x) * unit.cdf(x / mean), 0, 1000, points=[100, 200, 300], epsabs=0
    )[0]
    assert pf == pytest.approx(1e-6, rel=1e-4)
    assert factors.factor_pf(
        0.2, 0.1, k1, basis=Basis(Side(fractile=0.99, law=load), Side(fractile="B", law=strength))
    ) == pytest.approx(1e-6)


@pytest.mark.parametrize(
    ("cv", "risk", "expected"), [(0.08, 0.1, 1.157), (0.05, 0.1, 1.085), (0.08, 0.01, 1.235)]
)
def test_the_reference_test_factors(cv, risk, expected):
    assert factors.k_test(cv, risk=risk, items=1000) == pytest.approx(expected, abs=5e-4)


def test_the_project_table_and_what_qualification_proves(ssi_cli):
    found = ssi_cli("factors", "project", "--json").json
    assert [
        found[s][key] for s in ("standard", "reduced") for key in ("proven", "proven_at_95")
    ] == pytest.approx([0.86, 0.06, 0.37, 0], abs=0.005)
    for row in found["standard"]["rows"]:
        assert row["k_add"] == pytest.approx(max(row["k1"] / (1.4 * row["k_test"]), 1))
        assert (row["limit"], row["qualification"]) == pytest.approx(
            row["k_test"] * row["k_add"] * np.array([1.4, 1])
        )
        assert max(
            normal_pf(row["k1"], cv, row["strength_cv"]) for cv in (0.3, 0.2, 0.075, 0.1, 0.02, 0.05)
        ) == pytest.approx(1e-6)
    metal = found["standard"]["rows"][1]
    assert (metal["reference_limit"], metal["difference_limit"]) == pytest.approx((1.9, metal["limit"] - 1.9))
    assert ssi_cli("factors", "project", "--proven", found["standard"]["proven"], "--json").json["standard"][
        "k_q"
    ] == pytest.approx(1.4)


@pytest.mark.parametrize("confidence", [None, 0.5, 0.95])
def test_the_qualification_factor_proves_its_reliability_at_the_confidence(ssi_cli, write, confidence):
    parts = write("parts.csv", "item,load,material,count\na,vibration,metallic,100\n")
    classes = write("classes.csv", "class,mode,material\nshell,ultimate,metallic\n")
    flags = ["--parts", parts, "--classes", classes, *(["--confidence", confidence] if confidence else [])]
    found = ssi_cli("factors", "project", "--proven", 0.9, "--json", *flags).json
    mean = found["standard"]["k_q"] * (1 + Z99 * 0.2) / (1 + stats.norm.ppf(confidence or 0.5) * 0.08)
    assert stats.norm.cdf((mean - 1) / math.hypot(0.2, 0.08 * mean)) ** 100 == pytest.approx(0.9)
    assert found["confidence"] == (confidence or 0.5)
    assert any("ask for 95%" in text for text in found["warnings"]) == (confidence is None)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"confidence": 0.95}, "goes with `proven`"),
        ({"proven": 0.9, "confidence": 95}, "write 0.95"),
        ({"proven": 0.9, "confidence": 0.05}, "at least 0.5"),
    ],
)
def test_a_confidence_that_cannot_be_meant_is_refused(options, cause):
    with pytest.raises(ssi.InputError, match=cause):
        factors.project_factors(**options)


def test_philosophies_and_a_users_own_standard(ssi_cli, write):
    def rows(*flags):
        return ssi_cli("factors", "project", "--items", 1000, "--json", *flags).json["standard"]["rows"]

    assert rows("--philosophy", "protoflight")[1]["k_test"] == pytest.approx(1.235, abs=5e-4)
    may_yield = rows("--philosophy", "qualification")[0]
    assert (may_yield["k_test"], may_yield["limit"]) == (None, may_yield["k1"])
    own = rows("--standard", write("own.csv", "class;mode;limit\nConventional Metallic;ultimate;1,25\n"))
    assert [row["reference_limit"] for row in own[:2]] == [None, 1.25]


def test_the_part_count_and_the_system_budget(ssi_cli, write):
    assert [
        sum(items.count for items in factors.part_count(testing=testing))
        for testing in ("system", "subsystem")
    ] == [1091, 1086]
    assert ssi_cli("factors", "system", "--items", 1000, "--json").json["allocated_pf"] == pytest.approx(
        1e-6, rel=1e-3
    )
    parts = write(
        "parts.csv", "item,load,material,count,pf\na,thrust,metallic,100,\nb,vibration,bonding,3,1e-3\n"
    )
    done = ssi_cli("factors", "system", "--parts", parts, "--factor", 1.2, "--json")
    assert done.json["reliability"] == pytest.approx(
        (1 - normal_pf(1.2, 0.05, 0.08)) ** 100 * 0.999**3, rel=1e-12
    )
    assert (done.status, done.json["rows"][0]["item"]) == (3, "b")


def test_users_add_and_override_entries(ssi_cli, write):
    own = write("own.csv", 'kind,name,cv,law\nmaterial,Metallic,5%,\nload,gust,,"gumbel(mean=7, cv=0.25)"\n')
    flags = [
        "--catalogue",
        own,
        "--sample",
        f"new={write('t.csv', 'x 90 100 110 '.replace(' ', chr(10)))}#x",
        "--load",
        "gust",
    ]
    found = ssi_cli("factors", "table", *flags, "--material", "metallic", "--material", "new", "--json").json
    assert [row["k1"] for row in found["rows"]] == pytest.approx(
        [factors.central_factor(0.25, cv, load_law="gumbel") for cv in (0.05, 0.1)]
    )
    assert "3 values" in found["warnings"][0]


def test_margins_flag_a_positive_margin_with_a_poor_reliability(ssi_cli, write):
    rows = (
        "safe,100,300,metallic,thrust,ultimate,1.15,1.25\nweak,100,150,metallic,thrust,yield,,1.1\n"
        "bad,100,140,Fastener,thrust,ultimate,1.2,1.25\n"
    )
    done = ssi_cli("factors", "margins", write("m.csv", HEADER + rows), "--json")
    items = {item["item"]: item for item in done.json["items"]}
    assert (done.status, list(items)) == (3, ["weak", "bad", "safe"])
    assert [item["status"] for item in items.values()] == ["reliability short", "negative margin", "ok"]
    assert [item["margin"] for item in items.values()] == pytest.approx(
        [1.5 / 1.1 - 1, 1.4 / 1.5 - 1, 3 / 1.4375 - 1]
    )
    expected = [normal_pf(1.5, 0.05, 0.15), normal_pf(1.4 / 1.2, 0.05, 0.08), normal_pf(3 / 1.15, 0.05, 0.08)]
    assert [item["pf"] for item in items.values()] == pytest.approx(expected, rel=1e-9, abs=0)
    assert ssi_cli("factors", "margins", write("ok.csv", HEADER + rows.splitlines()[0])).status == 0


def test_a_long_sheet_under_other_laws_agrees_with_the_integral(write):
    stresses = np.random.default_rng(0).uniform(50, 250, 3000).tolist()
    sheet = open_table(
        write("m.csv", HEADER + "".join(f"i,{s},300,metallic,vibration,ultimate,,\n" for s in stresses))
    )
    basis = Basis(Side(fractile=0.99, law="gumbel"), Side(fractile="A", law="weibull"))
    for item in factors.margin_summary(sheet, basis=basis).items[::150]:
        assert item.pf == pytest.approx(
            factors.factor_pf(0.2, 0.08, 300 / item.stress, basis=basis), rel=1e-5, abs=0
        )
        assert (item.margin >= 0) == (item.pf <= 1e-6)


def test_every_bad_row_is_named_at_once(ssi_cli, write):
    rows = (
        "a,100,300,metalic,thrust,ultimate,,\nb,x,300,metallic,thrust,ultimate,,\n"
        "c,1,-3,metallic,thrust,melt,,\nd,1,3,metallic,thrust,yield,,\n"
    )
    problems = ssi_cli("factors", "margins", write("m.csv", HEADER + rows), "--json").json["problems"]
    expected = [
        'line 2, column "material"',
        'line 3, column "stress"',
        'line 4, column "failure mode"',
        'line 4, column "allowable"',
    ]
    assert all(place in problem for place, problem in zip(expected, problems, strict=True))
    assert 'Did you mean "metallic"' in problems[0]


def test_names_stay_text_in_every_export_and_assumptions_come_along(ssi_cli, write, tmp_path):
    names = ["=1+1", "<b>", r"\input{x}|_a_"]
    sheet = write(
        "m.csv",
        HEADER
        + "".join(f"{name},{100 - i},300,metallic,thrust,ultimate,,2\n" for i, name in enumerate(names)),
    )
    texts = {}
    for suffix in ("csv", "xlsx", "md", "tex", "html"):
        assert ssi_cli("factors", "margins", sheet, "--out", tmp_path / f"out.{suffix}").status == 0
        texts[suffix] = (tmp_path / f"out.{suffix}").read_text(encoding="utf-8", errors="replace")
    book = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    assert [row[0] for row in book.get_sheet_by_index(0).to_python()[1:]] == names
    assert [row[0] for row in csv.reader(texts["csv"].splitlines())][1:4] == ["'=1+1", *names[1:]]
    assert all("<b>" not in texts[suffix] for suffix in ("md", "tex", "html"))
    assert r"\textbackslash{}input\{x\}\textbar{}\_a\_" in texts["tex"]
    assert r"\\input{x}\|\_a\_" in texts["md"]
    texts["xlsx"] = str(book.get_sheet_by_name("assumptions").to_python())
    assert all("The limit load is" in text for text in texts.values())


def test_non_linear_bias_against_a_closed_form():
    """With lognormal laws and a power curve, stress is lognormal too."""
    pair = Basis(Side(fractile=0.99, law="lognormal"), Side(fractile="A", law="lognormal")).pair(
        Scatter("a", 0.2), Scatter("b", 0.1)
    )
    a, r = np.sqrt(np.log1p([0.04, 0.01]))
    for power in (0.7, 1, 1.5):
        bias, spread = (
            factors.nonlinear_bias(pair, Curve(lambda x, p=power: 7 * x**p)),
            math.hypot(power * a, r),
        )
        assert bias.pf == pytest.approx(
            stats.norm.sf((math.log(bias.factor) + Z99 * (power * a + r)) / spread), rel=1e-6, abs=0
        )
        assert bias.restoring_factor == pytest.approx(math.exp(BETA * spread - Z99 * (power * a + r)))
    assert (
        factors.nonlinear_bias(pair, Curve.bilinear(1.1, 0.3)).pf
        < 1e-6
        < factors.nonlinear_bias(pair, Curve.bilinear(1.1, 2)).pf
    )
    with pytest.raises(ssi.InputError, match="beyond the curve's end"):
        factors.nonlinear_bias(pair, Curve.through([1, 1.2], [1, 1.3]))


def test_partial_factors_of_one_case_are_those_of_its_design_point(ssi_cli):
    flags = [
        "--limit-state",
        "z*R - S",
        "--variable",
        "R=lognormal(log_mean=5, log_std=0.09)",
        "--variable",
        "S=lognormal(log_mean=8, log_std=0.12)",
    ]
    found = ssi_cli(
        "factors",
        "partial",
        *flags,
        "--design",
        "z=1:500",
        "--characteristic",
        "R=0.01",
        "--characteristic",
        "S=0.5",
        "--json",
    ).json
    assert [factor["role"] for factor in found["factors"]] == ["resistance", "load"]
    assert [factor["factor"] for factor in found["factors"]] == pytest.approx(
        np.exp([0.09 * (0.6 * BETA - Z99), 0.12 * 0.8 * BETA]), rel=1e-3
    )


def test_partial_factors_over_cases_meet_the_target_in_each():
    mixes = [(30, 10), (20, 20), (5, 35)]
    cases = [
        DesignCase(str(g), {"G": f"normal(mean={g}, cv=0.05)", "Q": f"normal(mean={q}, cv=0.3)"})
        for g, q in mixes
    ]
    found = factors.partial_factors(
        "z*R - G - Q", {"R": "normal(mean=1, cv=0.07)"}, design="z", bounds=(1, 500), pf=1e-5, cases=cases
    )
    k = {factor.variable: factor.factor for factor in found.factors}
    betas = []
    for (g, q), case in zip(mixes, found.cases, strict=True):
        z = optimize.brentq(lambda z, g=g, q=q: z / k["R"] - k["G"] * g - k["Q"] * q, 1, 500)
        betas.append((z - g - q) / np.linalg.norm([0.07 * z, 0.05 * g, 0.3 * q]))
        assert (case.design, case.reliability.beta) == pytest.approx((z, betas[-1]), abs=0.01)
    assert found.met
    assert min(betas) == pytest.approx(stats.norm.isf(1e-5), abs=0.01)
    assert max(betas) < min(betas) + 0.3


@pytest.mark.slow
@pytest.mark.xdist_group("factors")
def test_the_demo_shows_its_weak_items(demo_run):
    result = demo_run("factors").result
    assert result["margins"]["reliability_short"] > 0
    assert (result["verdict"], result["partial"]["verdict"], result["doubts"]) == ("not met", "met", [])
    assert {"tables.md", "tables.tex", "tables.xlsx", "factors.csv"} <= set(result["outputs"])


def test_a_study_that_is_not_met_sets_the_exit_status(ssi_cli, write):
    assert ssi_cli("run", write("study.toml", 'kind = "factors"\nsystem.factor = 1.1')).status == 3
