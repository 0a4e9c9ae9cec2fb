"""PSDs, sweeps and envelopes against closed forms, published values and simulation."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal
from vibrating import GEVS, density, gain, noise, table

import flightdata
from flightdata.vibration import (
    Dwell,
    Event,
    Psd,
    Sweep,
    damage_rates,
    envelope,
    read_psd,
    read_sweep,
    spectrum,
)
from flightdata.vibration.spectra import Spectrum
from ssi.errors import InputError

QUALIFICATION = Psd(*GEVS, unit="g")
TWO_BANDS = Psd([20, 40, 40, 280, 280, 320], [10, 10, 0, 0, 2.5, 2.5])
MOMENTS = {"P1": QUALIFICATION.moments(100, 10), "P2": QUALIFICATION.moments(), "P3": TWO_BANDS.moments()}
METHODS = ("narrow-band", "dirlik", "tovo-benasciutti")


@pytest.mark.parametrize(
    ("frequencies", "densities", "rms"),
    [
        (*GEVS, 14.135614),
        (GEVS[0], np.divide(GEVS[1], 2), 9.995388),
        ([20, 50, 700, 800, 925, 2000], [0.01, 0.015, 0.015, 0.03, 0.03, 0.00644], 5.567823),
        ([100, 1000], [0.1, 0.01], 23.025851**0.5),
        ([20, 50], [0.026, 0.16], 2.507476**0.5),
        ([800, 2000], [0.16, 0.026], 77.308099**0.5),
    ],
)
def test_breakpoints_are_joined_on_log_axes(frequencies, densities, rms):
    assert Psd(frequencies, densities).rms == approx(rms, rel=2e-7)


def test_lines_are_joined_on_linear_axes():
    assert Psd(*GEVS, lines=True).rms == approx(15.31, abs=0.005)


@pytest.mark.parametrize(
    ("natural", "miles", "absolute", "rms", "rate", "extreme", "damages"),
    [
        (20, 2.85800, 2.11607, 2.09906, 25.517, 8.0390, (2.37776e5, 2.21567e8)),
        (100, 15.85331, 15.73807, 15.65857, 100.896, 65.3487, (2.91155e9, 8.40182e15)),
        (500, 35.44908, 35.48749, 35.31586, 493.550, 160.2575, (3.68512e11, 2.75152e19)),
        (2000, 28.57996, 26.86309, 26.78095, 1567.57, 128.1665, (3.87055e11, 9.55693e18)),
    ],
)
def test_one_oscillator_under_gevs(ssi_cli, write, natural, miles, absolute, rms, rate, extreme, damages):
    file = write("gevs.csv", table(*GEVS))
    for slope, damage in zip((4, 8), damages, strict=True):
        how = ("--q", 10, "--slope", slope, "--duration", 60, "--json")
        found = ssi_cli("vibration", "psd", file, "--frequency", natural, "--cycles", 1e6, *how).json
        figures = [found[key] for key in ("miles", "absolute_rms", "rms", "crossing_rate", "extreme")]
        assert figures == approx([miles, absolute, rms, rate, extreme], rel=2e-5)
        assert found["equivalent_range"]["narrow-band"] == approx(2 * (damage / 1e6) ** (1 / slope), rel=1e-5)
        assert (found["unit"], found["warnings"]) == ("g", [])
        rows = ssi_cli("vibration", "spectrum", file, "--kind", "fds", "--at", natural, *how).json["rows"]
        assert rows == [{"frequency": natural, "value": approx(damage, rel=1e-5)}]
    assert spectrum(QUALIFICATION, "ers", natural, duration=60).values == approx([extreme], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("P1", (15.65857, 100.896, 134.470, 0.97959, 0.75033)),
        ("P2", (14.13561, 870.131, 1333.166, 0.83776, 0.65268)),
        ("P3", (17.32051, 175.119, 298.074, 0.68525, 0.58750)),
    ],
)
def test_moments(name, figures):
    one = MOMENTS[name]
    assert [one.rms, one.crossing_rate, one.peak_rate, one.alpha1, one.irregularity] == approx(
        figures, rel=1e-5
    )


@pytest.mark.parametrize(
    ("name", "slope", "rates"),
    [
        ("P1", 4, (4.85258e7, 4.72564e7, 4.69754e7)),
        ("P1", 8, (1.40030e14, 1.35481e14, 1.33321e14)),
        ("P2", 4, (2.77929e8, 2.16403e8, 2.10710e8)),
        ("P2", 8, (5.32640e14, 4.08809e14, 3.63208e14)),
        ("P3", 4, (1.26086e8, 5.54026e7, 6.00097e7)),
        ("P3", 8, (5.44690e14, 1.90856e14, 1.95285e14)),
    ],
)
def test_damage_by_each_method_and_by_its_cycles(name, slope, rates):
    for method, rate in zip(METHODS, rates, strict=True):
        assert MOMENTS[name].damage_rate(slope, method) == approx(rate, rel=1e-5)
        cycles = MOMENTS[name].cycles(60, method)
        assert cycles.counts @ (cycles.ranges / 2) ** slope == approx(60 * rate, rel=2e-5)


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("P1", {4: (3.86579e7, 5.17182e7), 8: (9.27007e13, 1.29145e14)}),
        ("P2", {4: (2.20866e8, 2.96213e8), 8: (3.52607e14, 4.91236e14)}),
        ("P3", {4: (1.00145e8, 1.34381e8), 8: (3.60585e14, 5.02349e14)}),
    ],
)
def test_the_moments_give_wirsching_light_and_steinberg_too(name, others):
    one = MOMENTS[name]
    for k, expected in others.items():
        a, c = 0.926 - 0.033 * k, 1.587 * k - 2.323
        wirsching = (a + (1 - a) * (1 - math.sqrt(1 - one.irregularity**2)) ** c) * one.damage_rate(k)
        steinberg = one.crossing_rate * one.rms**k * (0.683 + 0.271 * 2**k + 0.0433 * 3**k)
        assert [wirsching, steinberg] == approx(expected, rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "densities", "rate", "counted"),
    [
        ("P1", lambda f: density(GEVS, f) * gain(f, 100, 10) ** 2, 16384, (4.745e7, 1.317e14)),
        ("P2", lambda f: density(GEVS, f), 65536, (2.295e8, 4.254e14)),
        ("P3", TWO_BANDS.at, 16384, (6.371e7, 2.721e14)),
    ],
)
def test_the_narrow_band_is_never_below_rainflow(name, densities, rate, counted):
    records = [flightdata.count_cycles(noise(densities, rate, 2**21, seed)) for seed in range(12)]
    for slope, expected, tolerance in zip((4, 8), counted, (0.015, 0.08), strict=True):
        mean = np.mean([one.counts @ (one.ranges / 2) ** slope for one in records]) * rate / 2**21
        assert mean == approx(expected, rel=tolerance)
        assert MOMENTS[name].damage_rate(slope) > expected


@pytest.mark.slow
def test_a_minutes_peak_and_damage_scatter_as_the_manual_says():
    event, peaks, damages = Event("test", QUALIFICATION, duration=60, frequency=100, q=10), [], []
    for seed in range(100):
        four = noise(lambda f: density(GEVS, f) * gain(f, 100, 10) ** 2, 8192, 240 * 8192, seed)
        for minute in four.reshape(4, -1):
            cycles = flightdata.count_cycles(minute, engine="compiled")
            peaks.append(np.abs(minute).max())
            damages.append([cycles.counts @ cycles.ranges**slope for slope in (4, 8)])
    assert np.mean(np.array(peaks) > 65.3487) == approx(0.75, abs=0.12)
    assert min(peaks) > 3.4 * 15.65857
    assert np.std(damages, axis=0) / np.mean(damages, axis=0) == approx([0.05, 0.15], rel=0.2)
    assert [event.damage_cv(4), event.damage_cv(8)] == approx([0.05, 0.15], rel=0.05)


@pytest.mark.parametrize("width", [1e-9, 1e-5, 1e-3, 3e-3, 1e-2])
def test_every_method_tends_to_the_narrow_band_at_one_frequency(width):
    moments = Psd([100, 100 * (1 + width)], [1, 1]).moments()
    expected = 100 * (1 + width / 2) * (200 * width) ** 2 * 2
    assert [moments.damage_rate(4, method) for method in METHODS] == approx([expected] * 3, rel=1e-3)


def test_many_psds_at_once():
    hertz = np.arange(0, 2001, 0.25)
    rows = np.array([density(GEVS, hertz) * gain(hertz, 100, 10) ** 2, 0 * hertz, density(GEVS, hertz)])
    assert damage_rates(hertz, rows, slope=4, method="dirlik") == approx([4.72564e7, 0, 2.16403e8], rel=1e-4)
    rows[2, 7] = -1
    with pytest.raises(InputError, match=r"\[2, 7\] is -1"):
        damage_rates(hertz, rows, slope=4)


def test_a_dwell():
    assert spectrum(Dwell(50, 1, 60), "fds", 50).values == approx([3e7])
    assert spectrum(Dwell(50, 1, 60), "srs", 50).values == approx([math.sqrt(101)])


def test_a_sweep():
    sweep = Sweep([5, 100], [1, 1], octaves_per_minute=2)
    assert sweep.duration == approx(129.658, rel=1e-5)
    assert Event("sweep", sweep).cycles().counts.sum() == approx(4111.68, rel=1e-6)
    in_band = Sweep([47.5, 52.5], [1, 1], octaves_per_minute=2)
    assert Event("band", in_band).cycles().counts.sum() == approx(216.40, abs=0.005)
    for slope, damage in ((4, 1.716406e6), (8, 1.075126e10)):
        assert spectrum(sweep, "fds", 50, slope=slope).values == approx([damage], rel=1e-6)
        cycles = Event("sweep", sweep, frequency=50, q=10).cycles()
        assert cycles.counts @ (cycles.ranges / 2) ** slope == approx(damage, rel=1e-6)
    assert spectrum(sweep, "ers", 50).values == approx([10 / math.sqrt(1 - 1 / 400)], rel=1e-6)


def test_a_linear_sweep():
    f = np.linspace(5, 100, 200001)
    expected = np.trapezoid(f * (2 * gain(f, 50, 10)) ** 4, f) / 0.5
    sweep = Sweep([5, 100], [2, 2], hertz_per_second=0.5)
    assert (sweep.duration, *spectrum(sweep, "fds", 50).values) == approx((190, expected), rel=1e-7)


@pytest.mark.parametrize("q", [10, 50])
def test_a_fast_sweep_builds_up_as_a_simulation_does(q):
    speed, time = 4 * math.log(2) / 60, np.arange(0, 30, 1e-3)
    base = np.sin(2 * np.pi * 10 * np.expm1(speed * time) / speed)
    omega = 2 * np.pi * 20
    numerator, denominator, _ = signal.cont2discrete(([omega**2], [1, omega / q, omega**2]), 1e-3, "foh")
    reached = np.abs(signal.lfilter(numerator.ravel(), denominator, base)).max() / q
    sweep = Sweep([10, 40], [1, 1], octaves_per_minute=4)
    assert sweep._build_up(np.array([20.0]), q) == approx([reached], rel=0.04)


@pytest.mark.parametrize("at", [33.3, 50, 101, 1500])
def test_splitting_a_psd_or_a_sweep_changes_nothing(at):
    points = sorted({*GEVS[0], at})
    levels, natural = density(GEVS, np.array(points, dtype=float)), [20, 49, 100, 1999]
    cut = points.index(at)
    for make, more in ((Psd, {"duration": 60}), (lambda *both: Sweep(*both, octaves_per_minute=2), {})):
        for kind in ("fds", "ers", "srs"):
            whole = spectrum(make(*GEVS), kind, natural, slope=8, **more).values
            assert spectrum(make(points, levels), kind, natural, slope=8, **more).values == approx(
                whole, rel=1e-6
            )
    parts = [(points[part], levels[part]) for part in (slice(cut + 1), slice(cut, None))]
    assert sum(Psd(*part).rms ** 2 for part in parts) == approx(14.135614**2)
    damages = [spectrum(Sweep(*one, octaves_per_minute=2), "fds", natural).values for one in (GEVS, *parts)]
    assert damages[1] + damages[2] == approx(damages[0], rel=1e-9)


@pytest.mark.parametrize(
    ("content", "rms", "unit"),
    [
        ("Hz,g²/Hz\n20,0.026\n50,0.16\n800,0.16\n2000,0.026\n", 14.135614, "g"),
        ("frequency_hz;psd_g2_per_hz\n20;0,026\n50;0,16\n800;0,16\n2000;0,026\n", 14.135614, "g"),
        ("f,psd\nHz,(m/s2)^2/Hz\n10,4\n110,4\n", 20, "m/s²"),
        ("f [Hz],psd [(m/s^2)^2/Hz]\n10,4\n110,4\n", 20, "m/s²"),
        ("f,psd [MPa^2/Hz]\n10,4\n110,4\n", 20, "MPa"),
        ("10,4\n110,4\n", 20, None),
        (
            "Frequency (Hz),ASD (g2/Hz)\n20,0.026\n20-50,+6 dB/oct\n50-800,0.16\n800-2000,-6 dB/oct\n"
            "2000,0.026\nOverall,14.1 Grms\n",
            14.135614,
            "g",
        ),
        # 3.0103 dB an octave is a straight line: an area of 1.5 under it, and then 4.
        ("f,psd [g^2/Hz],slope [dB/oct]\n1,,3.0103\n2,2,\n4,2,\n", 5.5**0.5, "g"),
        ("f,psd [g^2/Hz],slope [dB/oct]\n1,1,\n2,,3.0103\n4,,0\n", 5.5**0.5, "g"),
        ("Frequency,g^2/Hz\n1-2,+3.0103 dB/oct\n2-4,2\n", 5.5**0.5, "g"),
        ("Frequency,g^2/Hz\n1-2,2\n2-5,0\n5-6,7\n", 3, "g"),
        ("Frequency,g^2/Hz\n1-2,2\n2,2\n3,2\n4,2\n", 6**0.5, "g"),
        ("Frequency,g^2/Hz\n1,2\n2,2\n3,2\n3-6,+3.0103 dB/oct\n", 13**0.5, "g"),
    ],
)
def test_a_psd_as_people_write_it(write, content, rms, unit):
    psd = read_psd(write("psd.csv", content))
    assert (psd.rms, psd.unit) == (approx(rms, rel=1e-6), unit)


def test_many_even_rows_are_lines_unless_the_user_says():
    frame = pd.DataFrame({"frequency": np.arange(1.0, 41), "psd": [1, 100] * 20})
    assert read_psd(frame).rms ** 2 == approx(39 * 50.5)
    assert read_psd(frame, lines=False).rms ** 2 == approx(39 * 99 / math.log(100), rel=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("f,psd\n20,1\n800,1\n50,1\n", "line 4: the frequencies are out of order: 50 follows 800"),
        ("f,psd\n20,1\n50,-6\n", "line 3: the level -6 is negative"),
        ("f,psd\n-20,1\n50,1\n", "one-sided"),
        ("f,psd\n20,0\n50,0\n", "no level above zero"),
        ("f,psd\n20,1\n50,\n80,1\n", "line 3"),
        ("f,psd\n20-50,1\n100-200,4\n", "line 3: no level is given from 50 to 100 Hz"),
        ("f,psd [g]\n20,1\n50,1\n", '"g" is not clearly the unit of a PSD'),
        ("f,psd [m/s^2/Hz]\n20,1\n50,1\n", "not clearly the unit of a PSD"),
        ("f,asd [g/sqrt(Hz)]\n20,1\n50,1\n", "not clearly the unit of a PSD"),
        ("f,psd [dB]\n20,1\n50,1\n", "not clearly the unit of a PSD"),
        ("f [kHz],psd\n1,1\n2,1\n", "must be in Hz"),
        ("f,x,y\n1,1,1\n2,1,2\n", "--channel"),
        ("f,psd,dB/oct\n20,0.026,3\n50,0.16,\n", "the slope from 0.026 at 20 Hz reaches 0.06"),
        ("f,psd,dB/oct\n20,1,\n50,,\n80,1,\n", "no slope leads to one"),
    ],
)
def test_a_faulty_psd_is_refused(ssi_cli, write, content, message):
    run = ssi_cli("vibration", "psd", write("psd.csv", content))
    assert run.status == 2 and message in run.err and "psd.csv" in run.err


def test_a_unit_is_never_guessed_or_converted(ssi_cli, write):
    silent, stated = write("a.csv", table(*GEVS, "psd")), write("b.csv", table(GEVS[0], [1, 2, 2, 1]))
    assert "states no unit" in ssi_cli("vibration", "psd", silent).err
    assert ssi_cli("vibration", "psd", silent, "--unit", "g^2/Hz", "--json").json["warnings"] == []
    assert "1 g is 9.80665 m/s²" in ssi_cli("vibration", "psd", stated, "--unit", "(m/s2)^2/Hz").err
    run = ssi_cli("vibration", "envelope", silent, stated, "--probability", 0.95, "--confidence", 0.5)
    assert run.status == 2 and "a.csv is unclear" in run.err


def test_a_sweeps_slope_is_of_amplitude_and_its_level_is_a_peak(write):
    file = write("sine.csv", "f,amplitude [g],slope [dB/oct]\n5,,12.0412\n20,8,\n100,8,\n")
    assert read_sweep(file, octaves_per_minute=2).amplitudes == approx([0.5, 8, 8], rel=1e-5)
    for name in ("level [g rms]", "g pk-pk", "psd [g^2/Hz]"):
        with pytest.raises(InputError, match="amplitude"):
            read_sweep(write("other.csv", table([5, 100], [1, 1], name)), octaves_per_minute=2)


def flat(levels):
    return [Psd([20, 2000], [level, level], unit="g") for level in levels]


@pytest.mark.parametrize(
    ("count", "factors"),
    [
        (2, (2.3387, 18.5001)),
        (3, (1.9384, 7.3404)),
        (5, (1.7793, 4.6660)),
        (10, (1.7016, 3.5317)),
        (20, (1.6712, 3.0515)),
    ],
)
def test_tolerance_factors(count, factors):
    flights = flat(range(1, count + 1))
    found = [envelope(flights, probability=p, confidence=c).factor for p, c in ((0.95, 0.5), (0.99, 0.9))]
    assert found == approx(factors, abs=6e-5)


@pytest.mark.parametrize(
    ("count", "decibels"), [(1, 10.824), (2, 9.698), (3, 9.199), (5, 8.698), (12, 8.089)]
)
def test_a_known_scatter_of_three_decibels(count, decibels):
    flights = flat(1 + 1e-9 * np.arange(count))
    found = [
        envelope(flights, probability=p, confidence=c, scatter_db=3) for p, c in ((0.95, 0.5), (0.99, 0.9))
    ]
    assert [10 * math.log10(one.values[0]) for one in found] == approx([4.935, decibels], abs=6e-4)


@pytest.mark.parametrize(
    ("flags", "limit"),
    [
        ((0.95, 0.5), 0.10779),
        ((0.99, 0.9), 0.72890),
        ((0.95, 0.5, "--scatter-db", 3), 0.16911),
        ((0.99, 0.9, "--scatter-db", 3), 0.45142),
    ],
)
def test_the_envelope_of_three_flights_is_an_input_again(ssi_cli, write, tmp_path, flags, limit):
    files = [write(f"{i}.csv", table([20, 2000], [x, x])) for i, x in enumerate((0.04, 0.08, 0.05, 0.05))]
    how = ("--probability", flags[0], "--confidence", *flags[1:], "--out", tmp_path / "limit.csv")
    found = ssi_cli("vibration", "envelope", *files, *how, "--json").json
    assert [row["value"] for row in found["rows"]] == approx([limit] * 2, rel=5e-5)
    assert found["flights"] == 3 and "3.csv holds the same levels" in found["warnings"][0]
    again = read_psd(tmp_path / "limit.csv")
    assert (again.rms, again.unit) == (approx(math.sqrt(1980 * limit), rel=5e-5), "g")


def test_shock_spectra_scatter_in_decibels_of_amplitude():
    shock = Spectrum("srs", np.array([100.0, 1000]), np.array([10.0, 100]), "g")
    limit = envelope([shock], probability=0.95, confidence=0.5, scatter_db=3)
    assert limit.values == approx(shock.values * 10 ** (4.935 / 20), rel=1e-4)


def test_an_envelope_says_what_it_cannot_know():
    with pytest.raises(InputError, match="one flight shows no scatter"):
        envelope(flat([1]), probability=0.95, confidence=0.5)
    flights = [*flat([0.01, 1]), Psd([50, 500], [0.1, 0.1], unit="g")]
    found = envelope(flights, probability=0.95, confidence=0.5, scatter_db=3)
    assert "only 50 to 500 Hz" in found.warnings[0] and "scatter by 10 dB" in found.warnings[1]


def test_a_shakers_control_psd(ssi_cli, data, needs):
    needs("pyuff")
    file = data / "vibration/shaker-control-psd.uff"
    found = ssi_cli("vibration", "psd", file, "--slope", 4, "--duration", 1, "--json").json
    assert [found[key] for key in ("rms", "crossing_rate")] == approx([0.55953, 1147.23], rel=1e-5)
    assert (found["irregularity"], found["unit"]) == (approx(0.7882, abs=5e-5), "g")
    assert list(found["damage"].values()) == approx([899.542, 714.583, 691.605], rel=1e-6)
    assert read_psd(file).frequencies.tolist() == list(range(3201))


def test_four_measured_channels(data):
    psds = [read_psd(data / "vibration/four-channel-psd.csv", column) for column in (2, 3, 4, 5)]
    assert [psd.rms for psd in psds] == approx([9.82765, 5.84592, 7.53397, 5.90611], rel=1e-6)
    rates = damage_rates(psds[0].frequencies, [psd.densities for psd in psds], slope=4, method="dirlik")
    assert rates == approx([5.41361e7, 3.59480e6, 1.21903e7, 3.86356e6], rel=5e-6)
