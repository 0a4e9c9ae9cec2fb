"""A fatigue study with [mesh], from its files to its results."""

import json
import shutil
import subprocess

import meshio
import numpy as np
import pandas as pd
import pytest
import rainflow
from meshes import TENSION, equivalent, field, frames, noisy_flights, on_plane, stress_table, write_vtu

import ssi_app
from flightdata.mesh import read_unit_stresses
from ssi_app.examples import install

STUDY = """kind = "fatigue"
reference_cycles = 100
law = "normal"
[flights]
files = "flight-*.csv"
[mesh]
results = "model.vtu"
unit_loads = { a = 1, "2 * b" = 2 }
measure = "critical-plane"
hot_spots = 2
[strength]
distribution = "normal(mean=60, std=3)"
slope = 5
tests = 20
[target]
pf = 1e-6
"""


@pytest.fixture
def study(tmp_path, write):
    """Writes the study with one change. It has the `tensors` and the `flights`."""
    rng = np.random.default_rng(0)
    tensors, positions, quads = field(rng, 2, side=30)
    write_vtu(tmp_path / "model.vtu", tensors, positions, quads)
    flights = noisy_flights(rng, 2)
    for i, frame in enumerate(frames(flights)):
        frame.to_csv(tmp_path / f"flight-{i}.csv", index=False)

    def written(old="", new=""):
        return write("study.toml", STUDY.replace(old, new, 1))

    written.tensors, written.flights = tensors, [loads * [[1], [2]] for loads in flights]
    return written


@pytest.mark.slow
def test_a_study_against_a_plain_calculation(study, ssi_cli, tmp_path):
    run = ssi_cli("run", study(), "--json")
    assert run.status == 0, run.err
    spots, out = run.json["hot_spots"], tmp_path / "study-results"
    assert spots[0]["pf_upper"] >= spots[1]["pf_upper"]
    total = sum(spot["pf_upper"] for spot in spots) + run.json["mesh"]["unlisted_pf_upper"]
    assert run.json["pf_upper"] == pytest.approx(total, rel=1e-9, abs=0)
    damage = meshio.vtu.read(str(out / "map.vtu"))
    for rank, spot in enumerate(spots, 1):
        stresses = [on_plane(study.tensors[spot["node"]], loads, spot["plane"]) for loads in study.flights]
        ranges = [equivalent(stress, 5, 100) for stress in stresses]
        assert spot["equivalent_range"] == pytest.approx(np.mean(ranges))
        assert spot["position"] == damage.points[spot["node"]].tolist()
        assert damage.point_data["hot_spot"][spot["node"]] == rank
        again = ssi_cli(
            "equivalent",
            out / spot["history"],
            "--channel",
            "stress",
            "--where",
            "flight=3",
            "--slope",
            5,
            "--cycles",
            100,
            "--json",
        )
        assert again.json["flights"][0]["equivalent_range"] == pytest.approx(ranges[2])
    highest = np.nanmax(damage.point_data["equivalent_range"])
    assert highest == pytest.approx(max(spot["highest_range"] for spot in spots), rel=2e-3)
    assert np.nanmax(damage.point_data["damage"]) == pytest.approx((highest / 60) ** 5)
    assert (out / "report.html").read_text(encoding="utf-8").count("data:image/png") >= 2


@pytest.mark.slow
def test_a_cluster_gives_the_same_result_and_shows_its_progress(study, needs, tmp_path):
    distributed, steps = needs("distributed"), []
    local = ssi_app.run_study(
        study(), tmp_path / "local", workers=1, progress=lambda *step: steps.append(step)
    )
    assert [step[1:] for step in steps if step[0] == "Counting the model"] == [(512, 900), (900, 900)]
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        remote = ssi_app.run_study(study(), tmp_path / "remote", scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 2
    assert remote["hot_spots"] == local["hot_spots"]
    assert remote["outputs"]["map.vtu"] == local["outputs"]["map.vtu"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("a = 1", "c = 1", 'flight-0.csv: there is no column "c"'),
        ("a = 1", "a = 3", 'model.vtu, for "a": there are no stresses for the case "3"'),
        ("a = 1", "a = { case = 1, lod = 2 }", '"lod"'),
        ("model.vtu", "other.vtu", "other.vtu"),
        ('{ a = 1, "2 * b" = 2 }', "{}", "`unit_loads` is empty"),
        ("critical-plane", "mises", 'the measure "mises" is not known'),
        ("hot_spots = 2", "floor = 0.9", "`floor` must lie between"),
        ("[mesh]", 'load = "a"\n[mesh]', "leave `load` out"),
        ("[mesh]", "offset = 3\n[mesh]", "a steady load is a `preload`"),
        ('[flights]\nfiles = "flight-*.csv"', "", "[mesh] needs [flights]"),
        ("[mesh]", '[[events]]\nname = "x"\nrecord = "flight-0.csv"\n[mesh]', "[mesh] takes no [[events]]"),
        ("[mesh]", "[notch]\nmodulus = 2e5\nkt = 1\nk = 900\nn = 0.1\n[mesh]", "[mesh] takes no [notch]"),
        ("flight-*", "flight-1", "at least 2 different ones"),
    ],
)
def test_what_is_missing_or_cannot_go_with_a_mesh_is_refused_by_name(study, ssi_cli, old, new, cause):
    run = ssi_cli("check", study(old, new))
    assert run.status == 2 and cause in " ".join(run.err.split())


def test_the_stresses_must_be_in_the_unit_of_the_tests(study, ssi_cli, write):
    write("tests.csv", "range [MPa],cycles\n50,9e4\n50,11e4\n100,3.0e3\n100,3.4e3\n")
    text = STUDY.replace(
        'distribution = "normal(mean=60, std=3)"\nslope = 5\ntests = 20', 'tests = "tests.csv"'
    )
    text = text.replace("[target]", "level = 1\nlife = 2\n[target]")

    def checked(keys):
        return ssi_cli("check", write("study.toml", text.replace("[mesh]", f"[mesh]\n{keys}")))

    assert "state no unit" in checked("").err
    assert checked('unit = "Pa"').status == 2 and "1 Pa is 1e-06 MPa" in checked('unit = "Pa"').err
    assert "unit" not in checked('unit = "MPa"\nscale = 1e-6').err


@pytest.mark.slow
def test_dataframes_stand_for_files_and_a_users_text_stays_text(tmp_path):
    name = "=<b>x</b>"
    flights = [
        frame.rename(columns={"a": name}) for frame in frames(noisy_flights(np.random.default_rng(0), 1))
    ]
    keys = {
        "kind": "fatigue",
        "reference_cycles": 100,
        "flights": {"files": flights},
        "mesh": {"results": stress_table([[TENSION], [2 * TENSION]]), "unit_loads": {name: 1}},
        "strength": {"distribution": "normal(mean=3, std=0.1)", "slope": 5, "tests": 20},
        "target": {"pf": 1e-6},
    }
    result = ssi_app.run_study(keys, tmp_path)
    assert (result["verdict"], result["hot_spots"][0]["node"]) == ("not met", 2)
    assert pd.read_csv(tmp_path / "map.csv")["node"].tolist() == [1, 2]
    assert "<b>x" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ",=" not in (tmp_path / "hot_spots.csv").read_text(encoding="utf-8")
    json.dumps(result, allow_nan=False)


@pytest.mark.slow
def test_the_demo_against_a_plain_calculation(demo_run):
    demo = demo_run("mesh")
    spot = demo.result["hot_spots"][0]
    assert demo.result["verdict"] == "met" and len(demo.result["hot_spots"]) == 4
    model = read_unit_stresses(demo.folder / "support.frd", {"a": 1, "b": 2, "c": 3}, preload=4)
    tensors = model._tensors[model._points.nodes.tolist().index(spot["node"])]
    for file, expected in list(spot["records"].items())[:3]:
        loads = pd.read_csv(demo.folder / file, comment="#").to_numpy()[:, 1:].T
        stress = on_plane(tensors, np.vstack([loads, np.ones(loads.shape[1])]), spot["plane"])
        ranges, means, counts, _, _ = np.array(list(rainflow.extract_cycles(np.tile(stress, 100)))).T
        damage = counts @ (ranges / (1 - np.maximum(means, 0) / 1100)) ** demo.result["slope"]
        assert (damage / 1e4) ** (1 / demo.result["slope"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_the_demos_stored_stresses_are_those_of_its_deck_and_of_a_beam(ccx, tmp_path):
    install("mesh", tmp_path)
    shutil.copy(tmp_path / "support.inp", tmp_path / "fresh.inp")
    subprocess.run(["ccx", "fresh"], cwd=tmp_path, check=True, capture_output=True)
    stored, fresh = (
        read_unit_stresses(tmp_path / f"{name}.frd", {"a": 1, "b": 2, "c": 3}, preload=4)
        for name in ("support", "fresh")
    )
    assert stored._tensors == pytest.approx(fresh._tensors, abs=1e-3)
    # On the edge of the 28 by 8 shank, 82 mm below the head.
    corner = np.linalg.norm(stored._points.positions - [68, 14, 4], axis=1).argmin()
    beam = [1000 / 224, -82e3 * 6 / (8 * 28**2), -82e3 * 6 / (28 * 8**2), 6000 / 224]
    assert stored._tensors[corner, :, 0] == pytest.approx(beam, rel=0.03)
