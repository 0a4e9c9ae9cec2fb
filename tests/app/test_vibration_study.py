"""Whole vibration studies, against plain quadrature and the equivalences of the standards."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from vibrating import GEVS, gain, random_damage, random_response, record_text, sweep_damage, table

import ssi_app
from flightdata.vibration import Dwell, Event, Psd, Record, Sweep, vibration_verdict
from ssi.errors import InputError

BAND = ([50, 200], [0.04, 0.04])


def random(name, seconds, decibels=0.0, points=BAND, **more):
    return Event(name, Psd(*points, unit="g"), duration=seconds, level_db=decibels, **more)


def judged(events, tests, **more):
    return vibration_verdict(events, tests, **{"slope": 4, "q": 10, **more})


@pytest.mark.parametrize(("slope", "cover"), [(4, 1.5924), (8, 6.3396)])
def test_two_minutes_at_three_decibels(slope, cover):
    found = judged([random("acceptance", 60), random("flight", 15)], [random("test", 120, 3)], slope=slope)
    assert (found.cover, found.met, found.doubts) == (approx(cover, rel=3e-5), True, ())
    assert found.shares == approx({"acceptance": 0.8, "flight": 0.2})
    assert found.duration_factor == approx(1 / cover, rel=3e-5)
    assert list(found.methods.values()) == approx([cover] * 3, rel=3e-5)


def test_the_duration_of_smc_s_016():
    found = judged([random("flight", 15, 6), random("acceptance", 60, count=8)], [random("test", 60, 6)])
    assert not found.met and 60 * found.duration_factor == approx(181.1, abs=0.05)
    assert judged([random("flight", 15, 6), random("acceptance", 480)], [random("test", 181.2, 6)]).met


@pytest.mark.parametrize(("decibels", "minutes"), [(3, 1.0), (4, 1.6), (4.5, 2.0), (5, 2.5), (6, 4.0)])
def test_the_acceptance_minutes_that_a_minute_covers(decibels, minutes):
    found = judged([random("acceptance", 60)], [random("test", 60, decibels)], band=(100, 100))
    assert found.cover == approx(minutes, abs=0.05) and found.cover == approx(10 ** (decibels / 5) / 4)


def test_a_test_that_is_the_life_just_covers_it():
    assert judged([random("life", 60)], [random("test", 60)], life_factor=1).met
    assert not judged([random("life", 60)], [random("test", 59.99)], life_factor=1).met


def test_a_long_gentle_test_covers_the_damage_and_not_the_extreme():
    found = judged([random("launch", 10)], [random("test", 36000, -6)])
    assert found.cover == approx(900 / 10**1.2) and not found.met and found.duration_factor is None
    rate = random_response(BAND, found.frequency)[1]
    assert found.extreme_cover == approx(
        math.sqrt(math.log(36000 * rate) / math.log(10 * rate)) / 10**0.3, rel=1e-5
    )
    assert judged([random("launch", 10)], [random("test", 36000, -6 + found.level_db + 1e-6)]).met


def test_a_dwell_between_the_frequencies_of_the_grid_is_found():
    life = [Event("pump", Dwell(83.7, 3, 600, unit="g"))]
    found = judged(life, [random("test", 120, 6)], q=40)
    natural = np.linspace(83, 84.5, 151)
    ratios = [
        random_damage(BAND, f, 120, q=40) * 10**1.2 / (4 * 83.7 * 600 * (3 * gain(83.7, f, 40)) ** 4)
        for f in natural
    ]
    assert found.cover == approx(min(ratios), rel=1e-3)
    assert found.frequency == approx(natural[np.argmin(ratios)], abs=0.02)


def test_frequencies_that_no_test_reaches_are_checked():
    life, test = (
        [Event("sine", Sweep([5, 100], [1, 1], octaves_per_minute=4, unit="g"))],
        [random("test", 120, 10)],
    )
    found = judged(life, test)
    assert not found.met and found.frequency < 6 and found.doubts[0].code == "untested-band"
    narrowed = judged(life, test, band=(50, 200))
    assert (
        narrowed.met and not narrowed.doubts and "Only resonances from 50 to 200 Hz" in narrowed.warnings[0]
    )


def test_a_sweep_too_fast_to_build_up_covers_nothing():
    life = [Event("life", Dwell(10, 0.97, 1e-3 + 3, unit="g"))]
    test = [Event("test", Sweep([5, 20], [1, 1], octaves_per_minute=16, unit="g"), count=200)]
    found = judged(life, test, q=20)
    assert min(found.cover, found.extreme_cover) > 1
    assert not found.met and found.doubts[0].code == "fast-sweep"


def test_an_uncertain_level_is_taken_on_its_unfavourable_side():
    found = judged(
        [random("launch", 60, scatter_db=3)], [random("test", 240, 6, scatter_db=1)], band=(100, 100)
    )
    assert found.cover == approx(10 ** ((6 - 1.644854 * 4) / 5))


def test_the_psd_of_equal_damage_and_its_overstress():
    life = [random("transport", 36000, points=GEVS)]
    short = judged(life, [random("test", 60, points=GEVS)])
    equal = short.equal_damage
    assert equal.overstresses and "overstresses the part" in short.warnings[-1]
    assert equal.psd.at([30, 100, 1000]) / Psd(*GEVS).at([30, 100, 1000]) == approx([2400**0.5] * 3, rel=0.04)
    points = equal.psd.frequencies, equal.psd.densities
    for natural in (20, 47, 333, 2000):
        assert 0.9999 < random_damage(points, natural, 60) / random_damage(GEVS, natural, 144000) < 1.1
    assert not judged([random("life", 60)], [random("test", 60)], test_duration=120).equal_damage.overstresses


def test_a_record_is_covered_as_its_sine_is():
    values = 2 * np.sin(2 * np.pi * 80 * np.arange(20_000) / 1000) * np.minimum(np.arange(20_000) / 300, 1)
    recorded = judged(
        [Event("run", Record(values, 1000, unit="g"), duration=600)], [random("test", 120)], band=(60, 100)
    )
    stated = judged([Event("run", Dwell(80, 2, 600, unit="g"))], [random("test", 120)], band=(60, 100))
    assert (recorded.cover, recorded.extreme_cover) == approx((stated.cover, stated.extreme_cover), rel=0.02)
    with pytest.raises(InputError, match=r"unless `band` says less.*up to 400 Hz"):
        judged([Event("run", Record(values, 1000, unit="g"))], [random("test", 120, points=GEVS)])


@pytest.fixture
def study(write):
    write("band.csv", table(*BAND))
    write("metric.csv", table(BAND[0], np.multiply(BAND[1], 9.80665**2), "psd [(m/s^2)^2/Hz]"))
    write("silent.csv", table(BAND[0], [1, 2], "psd"))
    write("also.csv", table(BAND[0], [3, 2], "psd"))
    write("sine.csv", table([20, 100], [2, 2], "amplitude [g]"))
    write("cycles.csv", "max,min,count\n5,-5,100\n")
    write("slow.csv", record_text(np.sin(np.arange(99)), 100))
    head = 'kind = "vibration"\nslope = 4\nq = 10\n'
    return lambda event, test: write("study.toml", f"{head}[[events]]\n{event}\n[[tests]]\n{test}\n")


BANDED = 'psd = "band.csv"\nduration = 60'


def test_a_study_of_different_shapes(ssi_cli, study):
    event = f'name = "<b>=x"\n{BANDED}\n[[events]]\nsweep = "sine.csv"\noctaves_per_minute = 4\ncount = 2'
    test = f'{BANDED}\nlevel_db = 6\n[[tests]]\nsweep = "sine.csv"\noctaves_per_minute = 2\nlevel_db = 2'
    file = study(event, test)
    run = ssi_cli("run", file, "--json")
    sine = ([20, 100], [2, 2])

    def cover(f):
        life = random_damage(BAND, f, 60) + 2 * sweep_damage(sine, f, 4)
        return (random_damage(BAND, f, 60) * 10**1.2 + sweep_damage(sine, f, 2) * 10**0.4) / (4 * life)

    assert (run.status, run.json["verdict"]) == (3, "not met")
    assert run.json["cover"] == approx(cover(run.json["frequency"]), rel=1e-5)
    assert run.json["cover"] <= min(map(cover, np.geomspace(20, 200, 30))) * (1 + 1e-5)
    assert run.json["to_cover"]["level_db"] == approx(-5 * math.log10(run.json["cover"]))
    page = (file.parent / "study-results/report.html").read_text(encoding="utf-8")
    assert "<b>=x" not in page and "&lt;b&gt;=x" in page


@pytest.mark.parametrize(
    ("event", "test", "message"),
    [
        (BANDED, 'psd = "metric.csv"\nduration = 60', "1 m/s² is 0.101972 g"),
        (BANDED, 'psd = "silent.csv"\nduration = 60', 'the event "test 1" is unclear'),
        ('psd = "also.csv"\nduration = 1', 'psd = "silent.csv"\nduration = 60', "the units are unclear"),
        (BANDED, 'psd = "metric.csv"\nduration = 60\nunit = "g"', "Set `scale` to 0.101972"),
        (BANDED, f"{BANDED}\nscale = 2.5", "not all entries have the same"),
        (f"{BANDED}\nfrequency = 100\nq = 10", BANDED, "an oscillator at every frequency"),
        ('spectrum = "cycles.csv"', BANDED, "counted cycles have no frequencies"),
        ('record = "slow.csv"', BANDED, "shows oscillators up to 40 Hz"),
        ('psd = "band.csv"', BANDED, "a PSD needs its `duration`"),
        ('sweep = "sine.csv"', BANDED, "a sweep needs its speed"),
        ('sweep = "sine.csv"\noctaves_per_minute = 2\nduration = 5', BANDED, "leave `duration` out"),
        (f"{BANDED}\noctaves_per_minute = 2", BANDED, "a `psd` does not use `octaves_per_minute`"),
        (f'{BANDED}\nsweep = "sine.csv"', BANDED, "give one of"),
        ('record = "slow.csv"\nchannel = 2', BANDED, "A record's column is `load`"),
        ("dwell = 50", BANDED, "needs its `amplitude`"),
    ],
)
def test_a_study_that_could_mislead_is_refused(ssi_cli, study, event, test, message):
    run = ssi_cli("check", study(event, test))
    assert run.status == 2 and message in run.err


@pytest.mark.slow
def test_metric_input_is_converted_when_the_study_says_so(tmp_path):
    metric = pd.DataFrame({"frequency": BAND[0], "psd": np.multiply(BAND[1], 9.80665**2)})
    keys = {
        "kind": "vibration",
        "slope": 4,
        "q": 10,
        "events": [{"psd": metric, "input_unit": "m/s2", "scale": 1 / 9.80665, "unit": "g", "duration": 75}],
        "tests": [{"psd": Psd(*BAND, unit="g").to_frame(), "duration": 120, "level_db": 3}],
    }
    assert ssi_app.run_study(keys, tmp_path)["cover"] == approx(1.5924, rel=3e-5)


@pytest.mark.slow
def test_a_draft_runs_once_its_files_are_there(ssi_cli, write, tmp_path):
    assert ssi_cli("new", "vibration", "--out", tmp_path / "a.toml", "--json").json["decisions"]
    write("qualification.csv", table(*GEVS))
    for name in ("acceptance", "launch"):
        write(f"{name}.csv", table(GEVS[0], [density / 4 for density in GEVS[1]]))
    assert ssi_cli("run", tmp_path / "a.toml", "--json").json["cover"] == approx(120 * 4**2 / (4 * 120))


@pytest.mark.slow
def test_the_demo(demo_run, ssi_cli, tmp_path):
    demo = demo_run("vibration")
    assert (demo.result["verdict"], demo.result["warnings"]) == ("met", [])
    # Against acceptance alone, 3 dB and twice the time cover 1.99 times. The rest of the life takes a little.
    assert 1.5 < demo.result["cover"] < 1.99
    fatigue = ssi_cli("run", demo.folder / "fatigue.toml", "--out", tmp_path, "--json").json
    qualification = 2 * 1.8 * (random_damage(GEVS, 180, 120, slope=6) / 1e5) ** (1 / 6)
    assert fatigue["events"][0]["equivalent_range"] == approx(qualification, rel=1e-4)
    assert (fatigue["verdict"], fatigue["doubts"]) == ("met", [])
