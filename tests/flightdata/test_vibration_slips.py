"""Inputs that an engineer may well give, and that must not end in a quiet `met`."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from vibrating import GEVS

import factors
import flightdata
from flightdata.vibration import Dwell, Event, Psd, Record, read_sweep, spectrum, vibration_verdict
from ssi.errors import InputError
from ssi.strength import MeanStress

G = 9.80665
IN_G = Psd(*GEVS, unit="g")
IN_SI = Psd(GEVS[0], np.array(GEVS[1]) * G**2, unit="m/s^2")


def cover(events, tests):
    return vibration_verdict(events, tests, slope=4, q=10, band=(100, 110))


def codes(result):
    return {doubt.code for doubt in result.doubts}


@pytest.mark.parametrize("scale", [9.81, 10, 96.2, 1 / 96.2])
def test_a_conversion_upside_down_or_squared_is_refused(scale):
    life = [Event("flight", IN_G, duration=60)]
    with pytest.raises(InputError, match=r"of the conversion.*`scale` to 0\.101972"):
        cover(life, [Event("test", IN_SI, duration=120, scale=scale, unit="g")])
    assert cover(life, [Event("test", IN_SI, duration=120, scale=1 / G, unit="g")]).cover == approx(0.5)


def test_a_double_amplitude_is_no_amplitude():
    table = pd.DataFrame({"frequency [Hz]": [5, 100], "double amplitude [g]": [2, 2]})
    with pytest.raises(InputError, match="zero to peak"):
        read_sweep(table, octaves_per_minute=2)


def fatigue(event, **options):
    law = "lognormal(mean=400, cv=0.08)"
    return flightdata.fatigue_verdict(
        [], law, events=[event], reference_cycles=1e5, pf=1e-6, slope=5, tests=15, **options
    )


@pytest.mark.parametrize(("unit", "expected"), [("mm", {"units"}), ("in/s", {"units"}), ("m/s^2", set())])
def test_a_displacement_is_no_acceleration_of_the_base(unit, expected):
    dwell = Dwell(105, 1, 60, unit=unit)
    assert codes(fatigue(Event("sine", dwell, frequency=20, q=10, scale=2))) == expected
    assert codes(cover([Event("life", dwell)], [Event("test", dwell, level_db=6)])) == expected
    assert len(spectrum(dwell, "ers", [20]).warnings) == len(expected)


@pytest.mark.parametrize(
    ("names", "expected"),
    [(["qual, x", "qual_Y", "Z axis"], {"several-axes"}), (["qual, x", "proxy", "retest x"], set())],
)
def test_the_tests_of_three_axes_do_not_add_up_quietly(names, expected):
    found = cover([Event("flight", IN_G, duration=60)], [Event(name, IN_G, duration=120) for name in names])
    assert (found.cover, codes(found)) == (approx(1.5), expected)


def steady(offset=None, scale=50):
    """1 g at 10 Hz on a steady 10 g, which a stiff part follows."""
    record = Record(10 + np.sin(2 * np.pi * np.arange(2000) / 100), 1000, unit="g", offset=offset)
    return Event("boost", record, duration=1e4, frequency=200, q=10, scale=scale)


def test_a_steady_acceleration_is_not_dropped_quietly():
    # The peak is 550, and SWT makes a range of 2·√(550·50) = 332 of one of 100.
    assert codes(fatigue(steady())) == {"event-offset"}
    assert "peak-near-ultimate" in codes(fatigue(steady(), mean_stress=MeanStress("goodman", ultimate=520)))
    assert codes(fatigue(steady(offset=10))) == codes(fatigue(steady(scale=5))) == set()


@pytest.mark.slow
def test_a_life_tries_the_steady_acceleration_too():
    # 1e5 cycles, against lives of 1e17/100^5 = 1e7 without the mean and 1e17/332^5 = 2.5e4 with it.
    curve = {"A": "normal(mean=17, std=0.1)", "B": 5, "C": 0, "P": 0.5}
    found = factors.life_factor(None, curve, events=[steady()], pf=1e-4, model="miner", design_life=1)
    assert (found.met, codes(found)) == (True, {"event-offset"})


def test_a_short_sample_of_a_random_load_has_not_shown_its_peak():
    phase = 2 * np.pi * np.arange(4000) / 40
    amplitudes = 40 * np.sqrt(-2 * np.log((np.arange(100) + 0.5) / 100))
    options = {"mean_stress": MeanStress("goodman", ultimate=220)}
    random = Record(np.repeat(amplitudes, 40) * np.sin(phase), 4000)
    found = fatigue(Event("random", random, duration=600), **options)
    (doubt,) = found.doubts
    # Rayleigh's law, for 60,000 cycles.
    assert math.log(doubt.pf) == approx(math.log(60_000) - (220 / 40) ** 2 / 2, abs=0.5)
    assert any("stands for a longer time" in text for text in found.warnings)
    assert not fatigue(Event("sine", Record(120 * np.sin(phase), 4000), duration=6), **options).doubts


def test_a_coarse_record_that_drives_no_oscillator_is_said_to_be_so():
    record = Record(np.sin(2 * np.pi * np.arange(2000) / 4.3), 1000)
    assert "about 4.3 samples each" in Event("stress", record, duration=2).warnings[0]
