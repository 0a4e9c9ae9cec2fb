"""The life, satellite and launcher examples. The last two rest on stored runs of CalculiX."""

import csv
import math
import shutil
import tomllib

import numpy as np
import pytest
from scipy import stats

import ssi
from ssi.solvers.campaign import Campaign
from ssi.solvers.executor import Executor
from ssi.solvers.outputs import Output
from ssi.solvers.program import Program
from ssi_app.examples import install


def solve(folder, deck, inputs, **output):
    ending = "frd" if output["quantity"] == "von_mises" else "dat"
    outputs = {"y": Output(file=f"{deck}.{ending}", **output)}
    solver = Program(
        ["ccx", "-i", deck], outputs, list(inputs), folder=folder, templates=[folder / f"{deck}.inp"]
    )
    return Campaign(solver, folder / "fresh", Executor())(inputs)["y"]


def require_confirmed(result, first_design):
    """Another processor's rounding may move a design point enough to want a run or two more."""
    assert 0 < result["confirmation"]["runs"] <= first_design / 2
    assert result["confirmation"]["runs_wanted"] <= 3
    assert {doubt["code"] for doubt in result["doubts"]} <= {"unconfirmed"}


@pytest.mark.xdist_group("life")
@pytest.mark.slow
def test_the_life_demo_orders_its_lives(demo_run):
    result = demo_run("life").result
    assert result["safe_life"] == pytest.approx(result["nominal_life"] / result["life_factor"])
    assert (result["standard_factor"]["pf"] > 4.3e-6) == (result["life_factor"] > 4)


@pytest.mark.xdist_group("satellite")
@pytest.mark.slow
def test_the_satellite_and_its_surfaces_against_fresh_runs(demo_run, tmp_path, request):
    result = demo_run("satellite").result
    shutil.copytree(demo_run("satellite").folder, tmp_path, dirs_exist_ok=True)
    variables = tomllib.loads((tmp_path / "study.toml").read_text(encoding="utf-8"))["variables"]
    assert len(variables) >= 80 and len(result["surrogate"]["outputs"]) >= 60 and len(result["cases"]) == 8
    worst = max(result["cases"].values(), key=lambda case: case["pf"])
    assert sum(worst["first_failure_shares"].values()) == pytest.approx(1)
    assert result["variants"]["skins within 5%"]["pf"] < result["variants"]["skins within 20%"]["pf"]
    assert result["surrogate"]["outputs"]["stress_pz_400"]["validated"]
    require_confirmed(result, first_design=280)
    assert "stress_base_100" in " ".join(result["warnings"])

    request.getfixturevalue("ccx")
    surface = ssi.load_surrogate(next(tmp_path.rglob("surrogate.json")))
    found = ssi.failure_probability(
        lambda **x: x["pz_yield"] - surface(x)["stress_pz_400"], variables, "form"
    )
    point = {name: np.array([value]) for name, value in found.design_points[0].values.items()}
    fresh = solve(tmp_path, "satellite", point, quantity="von_mises", set="pz", case=4)
    assert fresh == pytest.approx(point["pz_yield"], rel=0.02)


@pytest.mark.xdist_group("launcher")
@pytest.mark.slow
def test_the_launcher_loses_mass_and_its_estimates_agree(demo_run):
    result = demo_run("launcher").result
    assert len(result["importance"]) == 47
    assert [one["q2"] > 0.92 < one["test_q2"] for one in result["surrogate"]["outputs"].values()] == [
        True
    ] * 3
    for method in ("form", "importance"):
        assert result["methods"][method]["pf"] == pytest.approx(
            result["methods"]["monte-carlo"]["pf"], rel=0.12
        )
    assert result["deterministic"]["objective"] < result["objective"] < result["initial"]["objective"]
    require_confirmed(result, first_design=500)
    assert 0.6e-3 < result["pf"] < result["interval"][1] <= 1e-3


@pytest.mark.parametrize(
    ("name", "deck", "column", "output"),
    [
        ("satellite", "satellite", "shear_s2_400", {"quantity": "fyz", "set": "s2", "case": 4}),
        ("launcher", "bay", "stress_upper", {"quantity": "von_mises", "set": "upper"}),
    ],
)
def test_the_stored_runs_are_those_of_the_deck(ccx, tmp_path, name, deck, column, output):
    install(name, tmp_path)
    rows = list(csv.DictReader((tmp_path / "calculix-runs.csv").read_text().splitlines()[1:]))[-1:]
    values = {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}
    assert solve(tmp_path, deck, values, **output) == pytest.approx(values[column], rel=1e-4)


@pytest.mark.parametrize("limit", [60, 5])
def test_a_poor_surface_is_refined_where_it_matters(ssi_cli, write, limit):
    x = np.random.default_rng(0).uniform(-5, 5, 60)
    write("runs.csv", "x,plane,wave\n" + "".join(f"{v},{v},{math.sin(3 * v)}\n" for v in x))
    text = f"""kind = "reliability"
        model = {{ table = "runs.csv", outputs = ["plane", "wave"] }}
        variables = {{ x = "normal(mean=0, std=1)", r = "normal(mean={limit}, std={limit / 8 + 1})" }}
        limit_states = {{ near = "3 - plane", far = "r - wave" }}"""
    run = ssi_cli("run", write("study.toml", text), "--json")
    assert "wave" in run.err and "validation" in run.err
    far = stats.norm.expect(lambda v: stats.norm.cdf(math.sin(3 * v), limit, limit / 8 + 1), ub=3)
    assert run.json["pf"] == pytest.approx(stats.norm.sf(3) + far, rel=0.1)
