"""Several channels at the command line, suspect records in studies, and `ssi new`. The data are generated."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rainflow

TIME = np.arange(400) / 20
TESTS = "id,Amplitude [MPa],kilocycles,flag\n1,200,9.4,1\n2,200,12.8,1\n3,130,71,1\n4,130,96,1\n"
TESTS += "5,90,455,1\n6,90,900,0\n"


def load(seed):
    return (40 + seed) * np.sin(4 * TIME) + 10 * np.sin(1.3 * TIME + seed)


@pytest.fixture
def folder(tmp_path, write, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("tests.csv", TESTS)
    (tmp_path / "flights").mkdir()
    for seed in range(4):
        columns = {
            "Time [s]": TIME,
            "T [degC]": 20 + TIME,
            "root [ksi]": load(seed) / 6.894757293,
            "tip": load(seed) / 10,
        }
        pd.DataFrame(columns).to_csv(tmp_path / f"flights/{seed}.csv", index=False)
    return tmp_path


def equivalent(values, slope, cycles):
    return (sum(n * size**slope for size, _, n, _, _ in rainflow.extract_cycles(values)) / cycles) ** (
        1 / slope
    )


def test_channels_and_slopes_repeat_and_the_load_may_be_per_hour(folder, ssi_cli):
    flags = ["--channel", "tip", "--channel", "10*tip", "--slope", 3, "--slope", 8, "--cycles", 100]
    run = ssi_cli("equivalent", "flights/0.csv", *flags, "--per", "hour", "--out", "loads.csv", "--json")
    expected = [
        (name, slope, pytest.approx(equivalent(factor * load(0), slope, 100 * 19.95 / 3600)))
        for name, factor in (("tip", 0.1), ("10*tip", 1))
        for slope in (3, 8)
    ]
    assert [
        (one["channel"], one["slope"], one["equivalent_range"]) for one in run.json["flights"]
    ] == expected
    written = pd.read_csv("loads.csv", comment="#")
    assert list(written[["channel", "slope", "equivalent range"]].itertuples(False, None)) == expected
    assert set(written["time"]) == {"Time [s]"}
    assert ssi_cli("equivalent", "flights/0.csv", *flags, "--out", "flights/0.csv", "--force").status == 2
    assert (
        len(
            ssi_cli("damage", "flights/0.csv", *flags[:2], *flags[4:], "--strength", 9, "--json").json[
                "flights"
            ]
        )
        == 2
    )
    assert [
        one["channel"] for one in ssi_cli("count", "flights/0.csv", *flags[:4], "--json").json["channels"]
    ] == ["tip", "10*tip"]


def test_no_choice_is_lost_in_silence(folder, ssi_cli):
    pd.read_csv("flights/1.csv").iloc[:, [0, 1, 3, 2]].to_csv("swapped.csv", index=False)
    run = ssi_cli(
        "equivalent",
        "flights/0.csv",
        "swapped.csv",
        "--channel",
        4,
        "--slope",
        5,
        "--cycles",
        1,
        "--cycles=2",
    )
    assert '"tip" in flights/0.csv, "root [ksi]" in swapped.csv' in run.err
    assert "--cycles is given 2 times" in run.err


def test_written_cycles_have_their_times(folder, ssi_cli):
    ssi_cli("count", "flights/0.csv", "--channel", "tip", "--out", "cycles.csv")
    expected = sorted((TIME[i], TIME[j]) for *_, i, j in rainflow.extract_cycles(load(0)))
    assert sorted(pd.read_csv("cycles.csv")[["start", "end"]].itertuples(False, None)) == expected


@pytest.mark.slow
def test_the_plot_marks_each_problem_and_names_stay_text(folder, ssi_cli):
    values = load(0).clip(None, 30)
    values[[50, 90, 130]] = 900, -9999, np.nan
    pd.DataFrame({"time": TIME, "<b>$x$": values}).to_csv("a.csv", index=False)
    assert ssi_cli("channels", "a.csv", "--plot", "a.svg").status == 0
    picture = (folder / "a.svg").read_text(encoding="utf-8")
    assert all(
        f">{word}<" in picture for word in ("spike", "no data? -9999", "clipping", "gap", "&lt;b&gt;$x$")
    )
    assert "exists" in ssi_cli("channels", "a.csv", "--plot", "a.svg").err


def draft(ssi_cli, out="studies/a.toml"):
    assert (
        ssi_cli("new", "fatigue", "--flights", "flights/*.csv", "--tests", "tests.csv", "--out", out).status
        == 0
    )
    return tomllib.loads(Path(out).read_text(encoding="utf-8"))


def test_a_draft_has_the_columns_units_and_status_of_the_files(folder, ssi_cli):
    study = draft(ssi_cli)
    assert study["flights"] == {
        "files": "../flights/*.csv",
        "load": "root",
        "scale": pytest.approx(6.894757),
        "unit": "MPa",
        "time": "Time",
    }
    assert study["strength"] == {
        "tests": "../tests.csv",
        "level": "Amplitude",
        "life": "kilocycles",
        "life_unit": 1000,
        "measure": "amplitude",
        "status": "flag",
        "runout_status": "0",
    }
    assert ssi_cli("check", "studies/a.toml").status == 0
    assert "exists" in ssi_cli("new", "life", "--out", "studies/a.toml").err


def test_a_draft_keeps_the_options_that_its_files_need(folder, ssi_cli, write):
    write("tests.csv", "S;N\n200;9.400\n130;71.000\n90;455.000\n")
    assert "--decimal" in ssi_cli("new", "fatigue", "--tests", "tests.csv", "--out", "a.toml").err
    ssi_cli("new", "fatigue", "--tests", "tests.csv", "--out", "a.toml", "--decimal", "comma")
    study = tomllib.loads((folder / "a.toml").read_text())
    assert (study["strength"]["decimal"], study["reference_cycles"]) == ("comma", 1e5)


def test_a_users_text_cannot_add_keys_to_a_draft(folder, ssi_cli):
    name = 'stress"\\\x7f # \u2028[target]'
    for seed in range(4):
        pd.DataFrame({"time": TIME, name: load(seed), "b\x0c": 0}).to_csv(f"flights/{seed}.csv", index=False)
    assert draft(ssi_cli)["flights"]["load"] == 'stress"\\\x7f #'


def test_suspect_samples_are_a_doubt_until_they_are_cleaned(folder, ssi_cli):
    draft(ssi_cli, "a.toml")
    frame = pd.read_csv("flights/2.csv")
    frame.iloc[200, 2] = 90
    frame.to_csv("flights/2.csv", index=False)
    assert 'flights/2.csv, "root [ksi]": spikes' in ssi_cli("check", "a.toml").err
    (folder / "a.toml").write_text((folder / "a.toml").read_text().replace("# despike", "despike"))
    warnings = ssi_cli("check", "a.toml").err
    assert "spikes:" not in warnings and "1 sample of spikes bridged" in warnings


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["fatigue", "life"])
def test_two_commands_lead_to_a_report_that_points_at_the_worst_cycle(folder, ssi_cli, kind):
    frame = pd.read_csv("flights/2.csv")
    frame.iloc[200, 2] = 30
    frame.to_csv("flights/2.csv", index=False)
    tests = ["--tests", "tests.csv"] if kind == "fatigue" else []
    ssi_cli("new", kind, "--flights", *(f"flights/{i}.csv" for i in range(4)), *tests, "--out", "a.toml")
    result = ssi_cli("run", "a.toml", "--json").json
    worst = result["worst_cycles"][0]
    assert worst["file"] == "flights/2.csv" and TIME[200] in (worst["start"], worst["end"])
    assert "record-spikes" in [doubt["code"] for doubt in result["doubts"]]
    page = (folder / "a-results/report.html").read_text(encoding="utf-8")
    assert "A draft" in page and "The most damaging cycles" in page


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["factors", "reliability", "optimization"])
def test_the_other_drafts_run_as_they_stand(folder, ssi_cli, kind):
    assert ssi_cli("new", kind, "--out", "a.toml", "--json").json["decisions"]
    assert ssi_cli("run", "a.toml").status in (0, 3)


def test_a_formula_does_not_hide_its_channels_units(folder, ssi_cli):
    draft(ssi_cli, "a.toml")
    text = (
        (folder / "a.toml").read_text().replace('"root"', '"root + 0*tip"').replace("\nunit =", "\n# unit =")
    )
    (folder / "a.toml").write_text(text)
    assert 'formula over "root [ksi]" in "ksi", against the tests in "MPa"' in ssi_cli("check", "a.toml").err
