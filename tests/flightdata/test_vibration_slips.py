"""Inputs that an engineer may well give, and that must not end in a quiet `met`."""


import numpy as np
import pandas as pd
import pytest
from pytest import approx
from vibrating import GEVS

import flightdata
from flightdata.vibration import Dwell, Event, Psd, read_sweep, vibration_verdict
from ssi.errors import InputError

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


@pytest.mark.parametrize(
    ("names", "expected"),
    [(["qual, x", "qual_Y", "Z axis"], {"several-axes"}), (["qual, x", "proxy", "retest x"], set())],
)
def test_the_tests_of_three_axes_do_not_add_up_quietly(names, expected):
    found = cover([Event("flight", IN_G, duration=60)], [Event(name, IN_G, duration=120) for name in names])
    assert (found.cover, codes(found)) == (approx(1.5), expected)
