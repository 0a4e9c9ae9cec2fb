import subprocess
import sys

import numpy as np
import pytest

LEVELS = np.repeat([100.0, 150, 220], 5)
LIVES = 1e15 / LEVELS**4 * 10 ** np.random.default_rng(0).normal(0, 0.1, 15)


def table(**columns):
    return (
        ",".join(columns)
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True))
    )


def test_help_imports_no_numerics():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ssi_app", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "pydantic"}


def test_values_that_do_not_exist_are_null(ssi_cli):
    found = ssi_cli("interference", "--stress", 1, "--strength", "uniform(lower=2, upper=3)", "--json").json
    assert (found["pf"], found["beta"], found["pf_upper"]) == (0, None, None)
    flags = [
        "abaque",
        "--pf",
        1e-6,
        "--confidence",
        0.9,
        "--tests",
        15,
        "--stress-cv",
        0.1,
        "--json",
        "--strength-cv",
    ]
    assert ssi_cli(*flags, 0.17).json["m_star_required"] is None
    assert ssi_cli(*flags, 0.08, "--alpha", 2.37).json["m_star_required"] == pytest.approx(
        1.8273 * 1.23263 / 1.237, abs=1e-4
    )


def test_count_writes_its_table_but_never_over_a_file(ssi_cli, write, tmp_path):
    record, out = write("a.csv", "0\n3\n1\n4\n"), tmp_path / "cycles.csv"
    assert ssi_cli("count", record, "--out", out).status == 0
    assert out.read_text() == "range,mean,count\n2.0,2.0,1.0\n4.0,2.0,0.5\n"
    assert ssi_cli("count", record, "--out", out).status == 2
    assert ssi_cli("count", record, "--out", out, "--force", "--matrix", "--classes", 2).status == 0
    assert np.loadtxt(out, delimiter=",", skiprows=1)[[0, 2]].tolist() == [3, 1.5]
    assert ssi_cli("count", record, "--out", record, "--force").status == 2
    assert record.read_text() == "0\n3\n1\n4\n"


def test_equivalent_with_a_mean_stress_correction(ssi_cli, write):
    flags = ["--slope", 3, "--cycles", 1, "--scale", 100, "--mean-stress", "swt", "--json"]
    found = ssi_cli("equivalent", write("a.csv", "1\n3\n1\n"), *flags).json
    assert found["flights"][0]["equivalent_range"] == pytest.approx(2 * np.sqrt(300 * 100))


def test_a_files_text_cannot_drive_the_terminal(ssi_cli, write):
    shown = ssi_cli("channels", write("a.csv", "[/red]x,\x1b[2Jy\n1,2\n3,4\n")).out
    assert "[/red]x" in shown
    assert "\x1b" not in shown


@pytest.mark.parametrize(
    ("failed", "runout", "flags"),
    [
        ("Failed", "Censored", []),
        ("FAILURE", "Run-Out", []),
        ("exact", "Right", []),
        (1, 0, ["--runout-status", 0]),
        (0, 1, ["--runout-status", 1]),
    ],
)
def test_status_spellings(ssi_cli, write, failed, runout, flags):
    path = write("a.csv", table(s=LEVELS, n=LIVES, state=[runout] * 2 + [failed] * 13))
    fit = ["fit", path, "--level", "s", "--life", "n", "--json"]
    assert ssi_cli(*fit, "--status", "state", *flags).json["runouts"] == 2
    if flags:
        assert "--runout-status" in ssi_cli(*fit, "--status", "state").err
    else:
        assert "taken as the status" in ssi_cli(*fit).json["warnings"][0]


def test_an_unknown_status_is_named_by_line(ssi_cli, write):
    path = write("a.csv", table(s=LEVELS, n=LIVES, state=["Failed"] * 14 + ["grip"]))
    assert (
        'line 16, column "state": "grip"'
        in ssi_cli("fit", path, "--level", 1, "--life", 2, "--status", 3).err
    )


@pytest.mark.parametrize("measure", ["range", "amplitude", "maximum"])
def test_several_load_ratios_need_a_correction_and_then_line_up(ssi_cli, write, measure):
    ratios = np.resize([-1, 0, 0.5], 15)
    amplitudes = LEVELS * np.sqrt((1 - ratios) / 2)
    given = {"amplitude": amplitudes, "range": 2 * amplitudes, "maximum": 2 * amplitudes / (1 - ratios)}[
        measure
    ]
    path = write("a.csv", table(s=given, n=LIVES, R=ratios, m=amplitudes * (1 + ratios) / (1 - ratios)))
    slope, intercept = np.polyfit(np.log10(LEVELS * (2 if measure == "range" else 1)), np.log10(LIVES), 1)
    for column in (["--ratio-column", "R"], ["--mean-column", "m"]):
        flags = ["fit", path, "--level", 1, "--life", 2, *column, "--measure", measure, "--json"]
        assert "several load ratios" in ssi_cli(*flags).err
        fit = ssi_cli(*flags, "--mean-stress", "swt").json
        assert (fit["slope"], fit["log10_intercept"]) == pytest.approx((-slope, intercept))


def test_groups_in_one_file_are_pooled_about_the_part(ssi_cli, write, tmp_path):
    groups = np.resize(["bar", "part"], 15)
    path = write("a.csv", table(s=LEVELS, n=LIVES * np.where(groups == "bar", 3, 1), kind=groups))
    flags = [
        "--group",
        "kind",
        "--part",
        "PART",
        "--slope",
        4,
        "--cycles",
        1e6,
        "--measure",
        "amplitude",
        "--report",
        tmp_path / "a.html",
    ]
    fit = ssi_cli("fit", path, "--level", 1, "--life", 2, *flags, "--json").json
    assert fit["strength"]["mean"] == pytest.approx(
        np.mean((2 * LEVELS * (LIVES / 1e6) ** 0.25)[groups == "part"])
    )
    assert fit["strength"]["scatter_dof"] == 13
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count("<svg") == 3


def test_strain_life_from_a_file(ssi_cli, write, tmp_path):
    reversals = np.geomspace(1e2, 1e5, 8)
    elastic, plastic = 0.006 * reversals**-0.09, 0.5 * reversals**-0.6
    path = write("a.csv", table(strain=2 * (elastic + plastic), stress=4e5 * elastic, reversals=reversals))
    flags = (
        "--level 1 --stress 2 --life 3 --life-unit 0.5 --modulus 2e5 --measure range "
        "--model strain-life --json"
    )
    fit = ssi_cli("fit", path, *flags.split(), "--report", tmp_path / "a.html").json
    assert [fit[key] for key in ("elastic", "b", "plastic", "c")] == pytest.approx([0.006, -0.09, 0.5, -0.6])


def test_a_flag_that_the_model_would_ignore_is_refused(ssi_cli, write):
    done = ssi_cli(
        "fit",
        write("a.csv", table(s=LEVELS, n=LIVES)),
        "--level",
        1,
        "--life",
        2,
        "--model",
        "strain-life",
        "--slope",
        3,
    )
    assert (done.status, done.err) == (2, "error: the strain-life model does not use --slope.\n")
