"""Studies that run a program. The stand-in solver logs each start, so that repeats can be counted."""

import json
import math
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from scipy import stats

import ssi
import ssi_app

SOLVE = """
import json, os, subprocess, sys, time
a, b = map(float, open("deck.txt").read().split()[:2])
with open(os.environ["STARTS"], "a") as log:
    print(a, b, file=log)
{extra}
json.dump({{"y": 3 * a + 4 * b, "z": a}}, open("out.json", "w"))
"""
STUDY = """
kind = "reliability"
[variables]
a = "normal(mean=0, std=1)"
b = "normal(mean=0, std=1)"
limit = 15
[limit_states]
g = "limit - y"
[analysis]
method = "form"
[model]
command = [{python}, "-S", "solve.py"]
templates = ["deck.txt"]
environment = {{ STARTS = {starts} }}
retries = 0
{model}
[model.outputs]
y = {{ file = "out.json", key = "y" }}
[surrogate]
runs = 20
"""


@pytest.fixture
def study(write, tmp_path):
    def study(extra="", model="", change=("", ""), deck="{{ a }} {{ b }}"):
        write("solve.py", SOLVE.format(extra=extra))
        write("deck.txt", deck)
        text = STUDY.format(
            python=json.dumps(sys.executable), starts=json.dumps(str(tmp_path / "starts")), model=model
        )
        return write("study.toml", text.replace(*change))

    return study


def starts(folder):
    return (folder / "starts").read_text().splitlines() if (folder / "starts").exists() else []


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def command(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "ssi_app", *map(str, arguments), "--json"], stdout=subprocess.PIPE, text=True
    )


@pytest.mark.slow
def test_running_again_repeats_only_what_changed(study, ssi_cli):
    def runs(**changes):
        path = study(**changes)
        ahead, result = ssi_cli("check", path, "--json").json, ssi_app.run_study(path)
        made, in_tail = result["solver_runs"], result["confirmation"]["runs"]
        assert ahead["least_runs"] <= made["new"] <= ahead["most_runs"]
        assert made["new"] + made["reused"] == 20 + in_tail
        # Of the runs in the tail, only those that lie elsewhere than before are new.
        assert 0 <= made["new"] - ahead["solver_runs"] <= in_tail
        return result["beta"], ahead["solver_runs"], bool(made["new"])

    assert runs() == pytest.approx((3, 20, True))
    assert runs() == pytest.approx((3, 0, False))
    assert runs(change=('"limit - y"', '"limit - 5 - y"')) == pytest.approx((2, 0, True))
    assert runs(change=("limit = 15", 'limit = "normal(mean=26, std=12)"'))[:2] == pytest.approx((2, 0))
    assert runs(deck="{{a}} {{ 1*b }}")[1] == 0
    assert runs(deck="{{ a }} {{ b }} changed")[1] == 20
    assert runs(change=('key = "y"', 'key = "z"')) == pytest.approx((15, 20, True))
    assert runs()[1:] == (0, False)


def test_failed_runs_are_counted_keep_their_logs_and_are_never_zeros(study):
    path = study('if a > 1.8: print("*ERROR in e_c3d: nonpositive jacobian")')
    result = ssi_app.run_study(path)
    folders = list((path.parent / "study-results/runs").iterdir())
    assert result["solver_runs"]["failed"] == len(folders) > 0
    assert "jacobian" in (folders[0] / "stdout.log").read_text()
    assert result["beta"] == pytest.approx(3)
    assert "failed-runs" in [doubt["code"] for doubt in result["doubts"]]
    direct = study("if a > 1.5: sys.exit(3)", change=("[surrogate]\nruns = 20", ""))
    with pytest.raises(ssi.AnalysisError, match=r"NaN.*status 3"):
        ssi_app.run_study(direct)


def test_a_campaign_whose_first_runs_fail_stops_early(study, ssi_cli, tmp_path):
    done = ssi_cli("run", study("sys.exit(0)"), "--workers", 2)
    assert done.status == 4
    assert "wrote no out.json" in done.err
    assert len(starts(tmp_path)) <= 7
    assert not (tmp_path / "study-results/result.json").exists()


def test_retries_and_the_limit_on_parallel_runs(study, tmp_path):
    flaky = 'if open(os.environ["STARTS"]).read().splitlines().count(f"{a} {b}") == 1: sys.exit(1)\n'
    alone = 'os.mkdir(lock := os.environ["STARTS"] + ".lock"); time.sleep(0.02); os.rmdir(lock)'
    result = ssi_app.run_study(
        study(flaky + alone, "parallel = 1", ("retries = 0", "retries = 1")), workers=4
    )
    runs = 20 + result["confirmation"]["runs"]
    assert (result["solver_runs"], len(starts(tmp_path))) == (
        {"new": runs, "reused": 0, "failed": 0},
        2 * runs,
    )


def test_a_timeout_ends_the_whole_process_tree(study, tmp_path):
    daemon = (
        "import subprocess, sys; print(subprocess.Popen([sys.executable, '-c', 'import time; "
        "time.sleep(60)'], start_new_session=True).pid)"
    )
    spawn = (
        f'subprocess.run([sys.executable, "-S", "-c", {daemon!r}], '
        'stdout=open(os.environ["STARTS"] + ".pids", "a")); time.sleep(60)'
    )
    with pytest.raises(ssi.AnalysisError, match="timeout"):
        ssi_app.run_study(study(spawn, "timeout = 1.5"), workers=5)
    pids = list(map(int, (tmp_path / "starts.pids").read_text().split()))
    assert pids
    wait_until(
        lambda: (
            not any(p.pid in pids and p.info["status"] != "zombie" for p in psutil.process_iter(["status"]))
        ),
        10,
    )


def test_screening_takes_the_gradients_that_the_solver_gives(study):
    outputs = "".join(f'dy_{v} = {{ file = "slopes.json", key = "{v}" }}\n' for v in "ab")
    screening = '[screening]\ntrajectories = 2\ngradients = "d{output}_{variable}"\n'
    path = study(
        'json.dump({"a": 3, "b": 4}, open("slopes.json", "w"))',
        change=("[surrogate]", f"{outputs}{screening}[surrogate]"),
    )
    result = ssi_app.run_study(path)
    effects = result["screening"]["outputs"]["y"]["mu_star"]
    assert (
        effects["b"] / effects["a"],
        result["solver_runs"]["new"] - result["confirmation"]["runs"],
    ) == pytest.approx((4 / 3, 22))


def test_no_shell_sees_the_command(study, tmp_path):
    result = ssi_app.run_study(
        study("assert sys.argv[1] == '$(echo x); *'", change=('"solve.py"]', '"solve.py", "$(echo x); *"]'))
    )
    assert len(starts(tmp_path)) == result["solver_runs"]["new"] > 20


@pytest.mark.slow
def test_after_a_kill_only_what_was_in_flight_is_repeated(study, tmp_path):
    path = study("time.sleep(0.1)")
    with command("run", path, "--workers", 2) as first:
        wait_until(lambda: len(starts(tmp_path)) >= 9)
        first.kill()
    result = ssi_app.run_study(path, workers=2)
    assert result["solver_runs"]["reused"] >= 7
    runs = 20 + result["confirmation"]["runs"]
    assert (len(set(starts(tmp_path))), max(Counter(starts(tmp_path)).values()) <= 2) == (runs, True)
    assert len(starts(tmp_path)) <= runs + 2
    assert result["pf"] == ssi_app.run_study(path, tmp_path / "fresh", workers=2)["pf"]


@pytest.mark.slow
def test_two_campaigns_share_one_store(study, tmp_path):
    path = study("time.sleep(0.05)", change=("runs = 20", "runs = 60"))
    with command("run", path) as one, command("run", path) as other:
        results = [json.loads(process.communicate()[0]) for process in (one, other)]
    assert results[0]["pf"] == results[1]["pf"]
    with closing(sqlite3.connect(tmp_path / "study-results/runs.sqlite")) as store:
        assert store.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert store.execute("SELECT count(*) FROM runs").fetchone() == (
            60 + results[0]["confirmation"]["runs"],
        )


def test_a_foreign_or_newer_store_is_left_alone(study, write, ssi_cli):
    path, mine = study(), write("study-results/runs.sqlite", "my notes " * 200)
    assert (ssi_cli("run", path).status, mine.read_text()) == (2, "my notes " * 200)
    mine.unlink()
    ssi_app.run_study(path)
    with closing(sqlite3.connect(mine)) as store:
        store.execute("PRAGMA user_version = 2")
    assert "format 2" in ssi_cli("run", path).err


@pytest.fixture
def cluster(needs, tmp_path_factory):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    # Without a dashboard, scheduler and workers still serve a health page, which must stay on loopback too.
    pages = {
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "worker_dashboard_address": None,
    }
    with needs("distributed").LocalCluster(
        **options, **pages, local_directory=tmp_path_factory.mktemp("dask")
    ) as local:
        yield local


@pytest.mark.slow
def test_a_dask_cluster_survives_a_killed_worker_and_needs_no_shared_disk(study, cluster, write, tmp_path):
    elsewhere = (
        f'assert not os.getcwd().startswith({str(tmp_path)!r})\nif a > 2.4: sys.exit("out of licences")\n'
        "time.sleep(0.15)"
    )
    path = study(elsewhere)
    with command("run", path, "--scheduler", cluster.scheduler_address) as running:
        wait_until(lambda: len(starts(tmp_path)) >= 6)
        psutil.Process(next(iter(cluster.workers.values())).pid).kill()
        result = json.loads(running.communicate()[0])
    assert result["beta"] == pytest.approx(3)
    assert len(set(starts(tmp_path))) == 20 + result["confirmation"]["runs"] >= len(starts(tmp_path)) - 2
    assert "out of licences" in next((tmp_path / "study-results/runs").glob("*/stderr.log")).read_text()

    for i in range(3):
        write(f"flights/{i}.csv", f"0\n{10 + i}\n0\n")
    text = (
        'kind = "fatigue"\nreference_cycles = 1\n[flights]\nfiles = "flights/*"\n[target]\npf = 1e-3\n'
        "[strength]\n"
    )
    fatigue = write(
        "fatigue.toml", text + 'distribution = "normal(mean=40, cv=0.05)"\ntests = 9\nslope = 4\n'
    )
    records = ssi_app.run_study(fatigue, scheduler=cluster.scheduler_address)["records"]
    assert [(r["file"], r["equivalent_range"]) for r in records] == [
        (f"flights/{i}.csv", pytest.approx(10 + i)) for i in range(3)
    ]


def cantilever(length=200, elements=40):
    """A strip 10 wide, loaded at its tip. With no Poisson effect, beam theory is exact away from the tip."""
    nodes = {}
    for i in range(2 * elements + 1):
        for j in range(3):
            nodes[i, j] = 3 * i + j + 1
    lines = [
        "*NODE",
        *(f"{n}, {length * i / 2 / elements}, {5 * j}, 0" for (i, j), n in nodes.items()),
        "*ELEMENT, TYPE=S8, ELSET=BEAM",
    ]
    order = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))
    lines += [
        ", ".join(map(str, [e + 1, *(nodes[2 * e + di, j] for di, j in order)])) for e in range(elements)
    ]
    lines += [
        "*MATERIAL, NAME=M",
        "*ELASTIC",
        "70000., 0.",
        "*SHELL SECTION, ELSET=BEAM, MATERIAL=M",
        "{{ t }}",
        "*BOUNDARY",
    ]
    lines += [f"{n}, 1, 6" for n in (1, 2, 3)] + ["*STEP", "*STATIC", "*CLOAD"]
    lines += [f"{nodes[2 * elements, j]}, 3, {{{{ load*{share}/6 }}}}" for j, share in enumerate((1, 4, 1))]
    return "\n".join([*lines, "*EL PRINT, ELSET=BEAM", "S", "*END STEP", ""])


BEAM = """
kind = "reliability"
[variables]
load = "lognormal(log_mean=3.4, log_std=0.1)"
t = "lognormal(log_mean=1.4, log_std=0.03)"
yield_stress = "lognormal(log_mean=5.8, log_std=0.06)"
[model]
command = ["ccx", "-i", "beam"]
templates = ["beam.inp"]
retries = 0
[model.outputs]
stress = { file = "beam.dat", quantity = "von_mises", set = "beam", case = 1 }
[limit_states]
# The outer integration points lie at the root of 0.6 of the half thickness.
root = "yield_stress - stress/sqrt(0.6)"
[analysis]
"""


@pytest.mark.parametrize(
    "how",
    [
        'method = "form"\nstarts = 1',
        'method = "kriging"\nbatch = 2',
        'method = "response-surface"',
        "[surrogate]\nchecks = 3",
    ],
)
@pytest.mark.slow
def test_a_calculix_cantilever_gives_the_closed_form(ccx, write, how):
    write("beam.inp", cantilever())
    result = ssi_app.run_study(write("study.toml", BEAM + how))
    beta = (5.8 - math.log(6 * 200 / 10) - 3.4 + 2 * 1.4) / math.hypot(0.06, 0.1, 2 * 0.03)
    # The first integration point is 0.3% of the length from the root, which is 0.02 in beta.
    assert result["beta"] == pytest.approx(beta + 0.02, abs=0.04)
    assert result["pf"] == pytest.approx(stats.norm.sf(beta), rel=0.2)
    assert all(abs(check["largest_error"]) < 0.1 for check in result.get("surrogate", {}).get("checks", []))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("*CLOAD", "*CLAOD", "Card image"),
        ("*END STEP", "*END STEP\n*STEP\n*STATIC\n*CLOAD, OP=NEW\nNOSUCHSET, 1, 1.\n*END STEP", "ERROR"),
        ('"-i", "beam"', '"-i", "other"', "ERROR"),
        ("load*", "0*load*", "is zero"),
    ],
    ids=["misspelt keyword", "error in a late step", "missing deck", "no load"],
)
def test_calculix_failures_that_exit_with_zero_are_caught(ccx, write, ssi_cli, old, new, cause):
    write("beam.inp", cantilever(elements=4).replace(old, new))
    done = ssi_cli("run", write("study.toml", BEAM.replace(old, new) + 'method = "form"'))
    assert done.status == 4
    assert cause in done.err


def test_points_and_decks_for_a_solver_elsewhere_and_its_results_back(study, ssi_cli, write, tmp_path):
    text = study().read_text()
    elsewhere = write(
        "study.toml",
        text[: text.index("command")] + 'table = "runs.csv"\noutputs = ["y"]\ntemplates = ["deck.txt"]\n',
    )
    assert ssi_cli("design", elsewhere, "--out", tmp_path / "runs.csv", "--json").json["runs"] == 30
    assert "is empty" in ssi_cli("run", elsewhere).err
    header, *rows = (tmp_path / "runs.csv").read_text().splitlines()
    decks = [
        map(float, Path(tmp_path, f"runs-decks/run-{i:04}/deck.txt").read_text().split())
        for i in range(1, 31)
    ]
    write(
        "runs.csv",
        "\n".join([header, *(f"{row}{3 * a + 4 * b}" for row, (a, b) in zip(rows, decks, strict=True))]),
    )
    assert ssi_cli("design", elsewhere, "--out", tmp_path / "runs.csv").status == 2
    assert ssi_app.run_study(elsewhere)["beta"] == pytest.approx(3)


def test_more_runs_than_kriging_can_fit_are_refused_before_the_first(study, ssi_cli):
    done = ssi_cli("check", study(change=("runs = 20", 'kind = "kriging"\nruns = 2001')))
    assert (done.status, "limited to 2000 runs" in done.err) == (2, True)
