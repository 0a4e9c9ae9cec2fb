"""No-data codes, spikes and clipping; cleaning; formulas; and cycles with their times."""

import re

import numpy as np
import pandas as pd
import pytest
import rainflow
from scipy import signal

import ssi
from flightdata import Cleaning, Cycles, count_cycles, read_channels, read_signal, review
from flightdata.counting.tagged import count_tagged
from flightdata.readers import filters
from flightdata.readers.suspects import SuspectMonitor

TIME = np.arange(3000) / 1000
SMOOTH = 100 * signal.sosfilt(
    signal.butter(4, 0.04, output="sos"), np.random.default_rng(0).normal(size=3000)
)


def record(load, **more):
    return pd.DataFrame({"time [s]": TIME[: len(load)], "load": load, **more})


def damage(values, slope=4):
    return sum(count * size**slope for size, _, count, _, _ in rainflow.extract_cycles(values))


def suspects(values, cuts=()):
    monitor = SuspectMonitor()
    for lines in np.split(np.arange(values.size), cuts):
        if lines.size:
            monitor.update(values[lines], lines, values[lines].min(), values[lines].max())
    return monitor.finish(np.sum(np.diff(values) == 0))


def test_spikes_codes_and_rails_are_found_wherever_the_blocks_are_cut():
    values = SMOOTH.clip(None, 35)
    spikes = [0, 500, 501, 1200, 1210, 1700, 1701, 1702, 2999]
    values[spikes], values[[40, 2000, 2001]] = 400, -9999
    rng = np.random.default_rng(1)
    for cuts in [(), (501, 520, 521, 1701, 1720, 1721), *np.sort(rng.integers(0, 3000, (20, 12)))]:
        found = suspects(values, cuts)
        assert found.spikes.tolist() == spikes
        assert [(code.value, code.count) for code in found.codes] == [(-9999, 3)]
        assert [(rail.value, rail.count) for rail in found.rails] == [(35, np.sum(values == 35))]


@pytest.mark.parametrize("samples_per_period", [5.3, 7, 30, 300])
def test_a_spike_of_three_times_the_amplitude_is_found_at_any_rate(samples_per_period):
    for at in range(100, 110):
        values = np.sin(2 * np.pi * np.arange(600) / samples_per_period)
        values[at] = 3.2
        assert suspects(values).spikes.tolist() == [at]


def test_sound_signals_raise_no_suspicion():
    rng, steps = np.random.default_rng(2), np.arange(3000)
    after = np.maximum(steps - 1500, 0) * (steps >= 1500)
    noise, struck = rng.normal(size=3000), steps >= 1500
    sound = {
        "white noise": rng.normal(size=300_000),
        "heavy tails": rng.laplace(size=3000),
        "rounded": (SMOOTH / 8).round(),
        "rounded sine": (50.49 * np.sin(steps / 37.3)).round(),
        "periodic": np.tile(np.sin(2 * np.pi * (np.arange(20) + 0.5) / 20).round(6), 100),
        "held": np.repeat(SMOOTH, rng.integers(1, 4, 3000)),
        "square": 100.0 * (steps // 50 % 2),
        "at rest at zero": SMOOTH.clip(0),
        "step": noise + 500 * struck,
        "ringing shock": noise + 500 * struck * np.exp(-after / 6) * np.cos(after * 1.5),
        "decaying shock": noise + 500 * struck * np.exp(-after / 2),
        "half sine": noise + 500 * np.sin(np.pi * after / 4) * (after < 4),
        "peaks with an overload": np.where(steps == 700, 900, 100.0 * (-1) ** steps + noise),
        "reaching 999": (999 * np.sin(steps / 37.3)).round(),
    }
    assert {name: found for name, x in sound.items() if (found := suspects(x).problems("line"))} == {}


@pytest.mark.slow
def test_measured_shocks_and_flights_have_no_spikes(data):
    shock = read_signal(data / "vibration/impacts.csv").values
    assert [suspects(shock[::step]).problems("line") for step in (1, 2, 4)] == [{}] * 3
    for path in [*data.glob("flights/*.csv"), data / "records/sea.dat", data / "vibration/sine-dwell.csv"]:
        assert not re.search("spike|no-data|clipping", " ".join(read_channels(path)[-1].problems)), path


def share_in(warnings, word):
    (text,) = (text for text in warnings if word in text)
    return int(re.search(r"(\d+)% of the damage", text)[1])


def test_the_share_of_the_damage_that_hangs_on_suspect_samples():
    spiky = SMOOTH.copy()
    spiky[900] = 110
    expected = 1 - damage(np.delete(spiky, 900)) / damage(spiky)
    assert share_in(read_signal(record(spiky)).warnings, "spikes") == round(100 * expected) < 95
    clipped = SMOOTH.clip(None, 40)
    cycles = list(rainflow.extract_cycles(clipped))
    on_rail = sum(n * size**4 for size, _, n, i, j in cycles if 40 in (clipped[i], clipped[j]))
    assert share_in(read_signal(record(clipped)).warnings, "clipping") == round(
        100 * on_rail / damage(clipped)
    )


def test_merging_the_cycles_of_a_long_record_keeps_their_damage(monkeypatch):
    monkeypatch.setattr(review, "_MOST_CYCLES", 500)
    values = np.random.default_rng(3).normal(size=30_000)
    merged = review._merged(count_cycles(part) for part in np.split(values, 3))
    assert np.sum(merged.counts * merged.ranges**5) == pytest.approx(
        sum(damage(part, 5) for part in np.split(values, 3)), rel=1e-4
    )


def test_cleaning_acts_only_when_asked_and_reports_the_damage_before_and_after():
    dirty = SMOOTH.copy()
    dirty[[900, 2000]] = 700, -9999
    assert read_signal(record(dirty)).values.tolist() == dirty.tolist()
    cleaned = read_signal(record(dirty), cleaning=Cleaning(no_data=[-9999], despike=True))
    expected = SMOOTH.copy()
    expected[[900, 2000]] = (SMOOTH[899] + SMOOTH[901]) / 2, np.nan
    np.testing.assert_allclose(cleaned.values, expected)
    before, after = map(float, re.findall(r"equivalent range of (\S+)", cleaned.warnings[-1]))
    assert (before**4, after**4) == pytest.approx(
        (damage(dirty), damage(np.delete(expected, 2000))), rel=1e-4
    )


@pytest.mark.parametrize("hertz", [20, 50, 100])
def test_the_low_pass_has_butterworths_gain_twice_and_no_phase(hertz):
    sine = np.sin(2 * np.pi * hertz * TIME)
    gain = 1 / (1 + (np.tan(np.pi * hertz / 1000) / np.tan(np.pi * 50 / 1000)) ** 8)
    frame = pd.DataFrame({"time [ms]": 1000 * TIME, "load": 7 + sine})
    found = read_signal(frame, cleaning=Cleaning(low_pass=50)).values
    np.testing.assert_allclose(found[300:-300], 7 + gain * sine[300:-300], atol=1e-8)


@pytest.mark.parametrize(("drift", "tolerance"), [("linear", 1e-3), (4.0, 0.02)])
def test_drift_is_removed_and_the_first_level_kept(drift, tolerance):
    load = 300 + np.cos(2 * np.pi * 50 * (TIME - TIME.mean()))
    found = read_signal(record(load + 0.5 * TIME), cleaning=Cleaning(drift=drift)).values
    np.testing.assert_allclose(found[500:-500], load[500:-500], atol=2 * tolerance)


def test_coarse_sampling_is_warned_of_and_resampling_recovers_the_peaks():
    def load(time):
        return 1e4 + np.sin(2 * np.pi * 203.7 * time)

    (warning,) = read_signal(record(load(TIME))).warnings
    samples, lost = map(float, re.search(r"about (\S+) samples.* some (\d+)%", warning).groups())
    true = damage(load(np.arange(300_000) / 1e5)[::5])
    assert samples == pytest.approx(1000 / 203.7, rel=0.06)
    assert lost == pytest.approx(100 * (1 - damage(load(TIME)) / true), abs=3)
    fine = read_signal(record(load(TIME)), cleaning=Cleaning(resample=10))
    np.testing.assert_allclose(fine.values[300:-300], load(fine.time)[300:-300], atol=1e-3, rtol=0)
    assert len(fine.warnings) == 1 and "resampled" in fine.warnings[0]


@pytest.mark.parametrize(
    "step",
    [
        lambda x: filters.low_passed(x, 0.1),
        lambda x: filters.without_slow_drift(x, 0.05),
        lambda x: filters.resampled(x, 3),
    ],
)
def test_filters_give_the_same_in_pieces_as_whole(monkeypatch, step):
    whole = filters.Piece(np.where(TIME == 1, np.nan, SMOOTH), TIME, [TIME], np.arange(3000))
    (expected,) = step([whole])
    monkeypatch.setattr(filters, "_PIECE", 256)
    pieces = list(step(whole.cut(slice(at, at + 170)) for at in range(0, 3000, 170)))
    found = filters.Piece.joined(pieces)
    assert len(pieces) > 5 and found.lines.tolist() == expected.lines.tolist()
    np.testing.assert_allclose([found.load, found.time], [expected.load, expected.time], atol=1e-7)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame({"load": SMOOTH}), "needs a time in seconds"),
        (pd.DataFrame({"row": np.arange(3000), "load": SMOOTH}), '"row" is not known to be one'),
        (pd.DataFrame({"time": np.arange(3000) // 2, "load": SMOOTH}), "time repeats"),
        (pd.DataFrame({"time": np.arange(3000) / 50, "load": SMOOTH}), "below half the rate"),
    ],
)
def test_a_filter_needs_a_rate_that_it_can_trust(frame, cause):
    with pytest.raises(ssi.InputError, match=cause):
        read_signal(frame, "load", cleaning=Cleaning(low_pass=30))


def test_a_load_may_be_a_formula_over_channels():
    frame = record(SMOOTH, **{"My [Nm]": TIME, "a[0]": -TIME, "a-b": 2 * TIME})
    assert read_signal(frame, "0.8*load + 12*my - `a[0]`").values == pytest.approx(0.8 * SMOOTH + 13 * TIME)
    assert read_signal(frame, "a-b").values == pytest.approx(2 * TIME)
    for formula, cause in [
        ("2*laod", 'Did you mean "load"'),
        ("sqrt(my - 1)", "row 1: the formula"),
        ("my^2 + 1", r"\*\*"),
    ]:
        with pytest.raises(ssi.InputError, match=cause):
            read_signal(frame, formula)


@pytest.mark.parametrize("spacing", [45, 60])
def test_rosettes_recover_the_strain_tensor(spacing):
    tensors = np.random.default_rng(4).normal(size=(10, 2, 2))
    tensors += tensors.transpose(0, 2, 1)

    def along(tensors, degrees):
        direction = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        return tensors @ direction @ direction

    frame = pd.DataFrame({name: along(tensors, i * spacing) for i, name in enumerate("abc")})
    minor, major = np.linalg.eigvalsh(tensors).T
    stresses = 200 / 1.3 * (tensors + 0.3 / 0.7 * (minor + major)[:, None, None] * np.eye(2))
    for name, more, expected in [
        ("strain", ", 20", along(tensors, 20)),
        ("stress", ", 20, 200, 0.3", along(stresses, 20)),
        ("major", "", major),
        ("minor", "", minor),
        ("shear", "", major - minor),
        ("principal", "", np.where(abs(major) > abs(minor), major, minor)),
    ]:
        assert read_signal(frame, f"{name}{spacing}(a, b, c{more})").values == pytest.approx(expected)


def test_cycles_carry_the_times_of_their_reversals_however_the_signal_is_cut():
    values = np.random.default_rng(5).normal(size=3000)
    expected = sorted((TIME[i], TIME[j], size, n) for size, _, n, i, j in rainflow.extract_cycles(values))
    in_pieces = count_tagged(zip(np.array_split(values, 41), np.array_split(TIME, 41), strict=True))
    for cycles in (count_cycles(values, time=TIME), Cycles.joined(in_pieces)):
        assert (
            sorted(cycles.to_frame()[["start", "end", "range", "count"]].itertuples(False, None)) == expected
        )
