"""Spectra and PSDs of records, against an ODE solver, scipy's filters, the rainflow package and real data."""

import math

import numpy as np
import pytest
import rainflow
from pytest import approx
from scipy import signal, stats
from vibrating import GEVS, density, gain, noise, random_damage, record_text

import flightdata
from flightdata.vibration import Event, Record, bank, estimate_psd, read_record, record, spectrum
from ssi.errors import InputError


def half_sine(rate, silence=0):
    return np.append(100 * np.sin(np.linspace(0, np.pi, round(0.011 * rate) + 1)), np.zeros(silence))


def gevs_noise(rate, size, seed=0):
    return noise(lambda f: density(GEVS, f), rate, size, seed)


@pytest.mark.parametrize("silence", [0, 3000])
def test_the_shock_spectrum_of_a_half_sine(silence):
    found = spectrum(Record(half_sine(100_000, silence), 100_000), "srs", [10, 30, 73, 100, 300, 1000])
    assert found.values == approx([40.518, 110.881, 165.115, 159.140, 110.986, 100.756], rel=2e-5)


@pytest.mark.parametrize(("q", "peak", "frequency"), [(10, 165.16, 74.8), (math.inf, 176.85, 73.6)])
def test_the_peak_of_that_spectrum(q, peak, frequency):
    found = spectrum(Record(half_sine(100_000), 100_000), "srs", np.arange(70, 80, 0.05), q=q)
    assert found.values.max() == approx(peak, abs=0.006)
    assert found.frequencies[found.values.argmax()] == approx(frequency, abs=0.06)


def test_unresampled_spectra_are_those_of_scipys_filter_and_the_rainflow_package():
    values, natural = gevs_noise(8192, 3001), [25, 140, 900]
    own = {
        k: spectrum(Record(values, 8192, offset=0), k, natural, resample=False) for k in ("srs", "ers", "fds")
    }
    for i, omega in enumerate(2 * np.pi * np.array(natural)):
        responses = []
        for top in ([omega / 10, omega**2], [omega**2]):
            b, a, _ = signal.cont2discrete((top, [1, omega / 10, omega**2]), 1 / 8192, "foh")
            responses.append(signal.lfilter(b.ravel(), a, np.pad(values, (1, 8192))))
        damage = sum(count * (span / 2) ** 4 for span, count in rainflow.count_cycles(responses[1]))
        expected = [np.abs(responses[0]).max(), np.abs(responses[1]).max(), damage]
        assert [one.values[i] for one in own.values()] == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("per_period", "unresampled"),
    [(5, (0.46, 0.22)), (10, (0.82, 0.68)), (20, (0.95, 0.91)), (40, (0.99, 0.98))],
)
def test_resampling_recovers_the_damage_that_coarse_samples_lose(per_period, unresampled):
    fine = noise(lambda f: density(GEVS, f) * (f < 200), 20_000, 400_000, 1) * signal.windows.tukey(
        400_000, 0.1
    )
    hertz = np.fft.rfftfreq(fine.size, 1 / 20_000)
    exact = flightdata.count_cycles(
        np.fft.irfft(np.fft.rfft(fine) / (1 - (hertz / 100) ** 2 + 1j * hertz / 1000))
    )
    coarse = Record(fine[:: 200 // per_period], 100 * per_period)
    for slope, share in zip((4, 8), unresampled, strict=True):
        true = exact.counts @ (exact.ranges / 2) ** slope
        assert spectrum(coarse, "fds", 100, slope=slope).values / true == approx([1], abs=0.005)
        assert spectrum(coarse, "fds", 100, slope=slope, resample=False).values / true == approx(
            [share], abs=0.02
        )


def test_an_oscillator_at_the_top_of_the_usable_band_is_right():
    values = np.sin(2 * np.pi * 0.399 * np.arange(20_000)) * signal.windows.tukey(20_000)
    assert spectrum(Record(values, 1000), "ers", 399).values == approx([10], rel=0.005)


def test_a_simulated_sweep_does_the_damage_of_its_table():
    speed, time = 2 * math.log(2) / 60, np.arange(0, 129.658, 1 / 2000)
    swept = Record(np.sin(2 * np.pi * 5 * np.expm1(speed * time) / speed), 2000)
    found = [spectrum(swept, "fds", 50, slope=slope).values[0] for slope in (4, 8)]
    # Between the steady response, and a simulation that does not look between its samples.
    assert 1.7122e6 < found[0] < 1.716406e6 and 1.0676e10 < found[1] < 1.075126e10


def test_a_long_record_and_its_psd_give_one_damage_spectrum():
    long, natural = Record(gevs_noise(8192, 2**20), 8192), np.array([60, 100, 300, 700, 1500])
    psd = estimate_psd(long)
    assert psd.doubts == () and psd.rms == approx(14.1356, rel=0.003)
    expected = np.array([random_damage(GEVS, one, 128) for one in natural])
    assert spectrum(psd, "fds", natural, duration=128).values == approx(expected, rel=0.02)
    # Three standard errors of so many cycles, and the 3% by which the narrow band is high.
    errors = np.sqrt(4.5 * 10 / (np.pi * natural * 128))
    assert (np.abs(spectrum(long, "fds", natural).values / expected - 0.98) < 3 * errors + 0.02).all()


def test_pieces_cores_and_neighbours_change_nothing(monkeypatch, write):
    file = write("record.csv", record_text(gevs_noise(8192, 5003), 8192))
    natural = np.geomspace(20, 3000, 60)
    whole = [spectrum(read_record(file), kind, natural, workers=1).values for kind in ("srs", "fds")]
    assert spectrum(read_record(file), "fds", natural[41]).values == approx(whole[1][41], rel=1e-5)
    monkeypatch.setattr(bank, "_PIECE", 334)
    monkeypatch.setattr(record, "_HELD", 0)
    for kind, expected in zip(("srs", "fds"), whole, strict=True):
        assert spectrum(read_record(file), kind, natural, workers=3).values == approx(expected, rel=1e-5)


def test_an_event_from_a_record_has_the_oscillators_cycles():
    values = 3 + np.sin(2 * np.pi * 40 * np.arange(40_000) / 1000) * signal.windows.tukey(40_000, 0.02)
    cycles = Event("run", Record(values, 1000), frequency=50, q=10, scale=2, duration=400, count=3).cycles()
    assert cycles.counts @ (cycles.ranges / 2) ** 4 == approx(48_000 * (2 * gain(40, 50, 10)) ** 4, rel=0.02)
    assert np.abs(cycles.means).max() < 1


def test_welchs_method_is_scipys():
    values = gevs_noise(8192, 600_000)
    psd = estimate_psd(Record(values, 8192), resolution=4)
    hertz, expected = signal.welch(values - values.mean(), 8192, nperseg=2048, detrend=False)
    assert psd.frequencies == approx(hertz) and psd.densities == approx(expected, rel=1e-9)


def test_a_record_that_is_no_stationary_noise_is_doubted():
    size = 2**16
    steady, time = gevs_noise(8192, size), np.arange(size) / 8192
    for values, cause in (
        (steady * np.linspace(0.5, 1.5, size), "its rms goes from"),
        (steady**3, "its kurtosis is"),
        (steady + 15 * np.sin(2 * np.pi * 97.3 * time), "steady tones"),
    ):
        (doubt,) = estimate_psd(Record(values, 8192)).doubts
        assert doubt.code == "not-gaussian" and cause in doubt.text
    for seed in range(10):
        narrow = noise(lambda f: density(GEVS, f) * gain(f, 60, 25) ** 2, 1024, size, seed)[: size // 4]
        assert estimate_psd(Record(narrow, 1024)).doubts == ()


def test_what_a_record_cannot_show_is_refused(ssi_cli, write):
    values = gevs_noise(8192, 400)
    text = record_text(values, 1000)
    rows = text.splitlines(keepends=True)
    for content, flags, message in (
        (text, ("--at", 450), "shows oscillators up to 400 Hz, and not one at 450 Hz"),
        (text, ("--duration", 60), "only a PSD takes a duration"),
        (text, ("--q", 0.05), "For a damping ratio of 0.05, Q is 10"),
        (text, ("--rate", 2000), "its times give 1000 samples/s"),
        ("".join(rows[:100] + rows[150:]), (), "time jumps"),
        ("".join([*rows[:100], "0.099,\n", *rows[101:]]), (), "sample 100 has no usable value"),
        ("g\n" + "\n".join(map(str, values)), (), "--rate"),
        ("".join(rows[1:]), (), "--holds record"),
    ):
        run = ssi_cli("vibration", "spectrum", write("record.csv", content), "--kind", "srs", *flags)
        assert run.status == 2 and message in run.err
    with pytest.raises(InputError, match="up to 400 Hz"):
        Event("launch", Record(values, 1000), frequency=500, q=10)


def test_time_in_milliseconds_gives_frequencies_in_hertz(ssi_cli, write, tmp_path):
    text = "time [ms],accel_g\n" + "".join(f"{i / 20},{x}\n" for i, x in enumerate(half_sine(20_000, 200)))
    flags = ("--kind", "srs", "--at", 73, "--report", tmp_path / "srs.html", "--json")
    found = ssi_cli("vibration", "spectrum", write("pulse.csv", text), *flags).json
    assert (found["rows"][0]["value"], found["unit"]) == (approx(165.115, rel=1e-4), "g")
    assert "<svg" in (tmp_path / "srs.html").read_text(encoding="utf-8")
    assert ssi_cli("vibration", "spectrum", tmp_path / "pulse.csv", *flags).status == 2


def test_a_measured_sine_dwell(data):
    file = data / "vibration/sine-dwell.csv"
    dwell, values = read_record(file), flightdata.read_signal(file).values
    assert (dwell.samples, dwell.rate, values.std()) == approx((37361, 3071.843, 5.01929), rel=1e-6)
    assert stats.kurtosis(values, fisher=False) == approx(3.02, abs=0.005)
    cycles = Event("dwell", dwell).cycles()
    assert cycles.counts @ (cycles.ranges / 2) ** 4 == approx(6.295427e6, rel=1e-6)
    shock = spectrum(dwell, "srs", [50, 100, 200], resample=False)
    assert shock.values == approx([3.5128, 102.2027, 14.3969], rel=2e-5)
    assert spectrum(dwell, "fds", 100, resample=False).values == approx([6.01031e10], rel=1e-5)
    assert spectrum(dwell, "srs", 100).values == approx([102.2027], rel=0.01)
    (doubt,) = estimate_psd(dwell).doubts
    assert "its rms goes" in doubt.text and "kurtosis" not in doubt.text
    steady = estimate_psd(read_record(file, start=4, end=9), resolution=2)
    assert "steady tones" in steady.doubts[-1].text
    assert (steady.frequencies[steady.densities.argmax()], steady.rms * 2**0.5) == approx(
        (99.99, 10.198), rel=0.003
    )


def test_measured_impacts(data):
    impacts = read_record(data / "vibration/impacts.csv")
    assert (impacts.samples, impacts.rate) == approx((20000, 20000.1), rel=3e-6)
    assert np.abs(flightdata.read_signal(data / "vibration/impacts.csv").values).max() == approx(
        135.625, abs=5e-4
    )
    shock = spectrum(impacts, "srs", [100, 300, 1000], resample=False)
    assert shock.values == approx([41.980, 121.281, 239.676], rel=2e-5)
    assert "kurtosis is 575" in estimate_psd(impacts).doubts[-1].text
