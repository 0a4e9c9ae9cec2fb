"""What a fatigue verdict rests on. Each alternative is held against a study that takes it as its base."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import flightdata
import ssi
from flightdata.flight import read_flight
from flightdata.passes import average_flight
from flightdata.readers.selection import Selection
from ssi.strength import Campaign, MeanStress, Notch, RambergOsgood, fit_sn, pool_groups
from ssi.units import Stated, conversion

SIZES = 100 * np.random.default_rng(0).lognormal(0, 0.05, 8)
WAVE = np.resize([0.5, -0.5], 201)
FLIGHTS = [size * WAVE for size in SIZES]


def fatigue_tests(strength, scatter=0.04, count=15, seed=0):
    """`strength` is the range at 100 cycles, which is a flight's number."""
    levels = np.resize([60.0, 110, 200], count)
    return levels, 100 * (strength * np.random.default_rng(seed).lognormal(0, scatter, count) / levels) ** 5


def verdict(flights=FLIGHTS, strength=160, **options):
    fit = fit_sn(*fatigue_tests(strength), slope=5) if isinstance(strength, int) else strength
    return flightdata.fatigue_verdict(flights, fit, **{"reference_cycles": 100, "pf": 1e-6} | options)


def doubts(found):
    return {doubt.code: doubt for doubt in found.doubts}


def test_a_sound_study_with_room_to_spare_has_no_doubt():
    found = verdict(strength=260, strict=True)
    assert (found.met, found.doubts) == (True, ())
    assert {"gumbel-tail", "outlying-flight", "outlying-test"} <= {a.code for a in found.verdict.alternatives}


def test_a_gumbel_tail_is_a_doubt_a_law_and_under_strict_a_block():
    found, heavy = verdict(), verdict(law="gumbel")
    assert found.met
    assert doubts(found)["gumbel-tail"].pf == pytest.approx(heavy.pf_upper)
    assert not verdict(strict=True).met
    scale = SIZES.std(ddof=1) * 6**0.5 / np.pi
    stress, strength = (
        stats.gumbel_r(SIZES.mean() - np.euler_gamma * scale, scale),
        stats.norm(heavy.strength_mean, heavy.strength_std),
    )
    exact = integrate.quad(lambda x: strength.pdf(x) * stress.sf(x), 100, 230, epsabs=0)[0]
    assert heavy.pf == pytest.approx(exact, rel=1e-4)


def test_the_parts_own_scatter():
    part = fatigue_tests(160, 0.05, count=6, seed=3)
    groups = Campaign.joined(
        [Campaign.of(*part, name="part"), Campaign.of(*fatigue_tests(300, 0.03, 60), name="bars")]
    )
    found = verdict(strength=pool_groups(groups, slope=5, pool=True))
    assert found.met
    assert doubts(found)["own-scatter"].pf == pytest.approx(verdict(strength=fit_sn(*part, slope=5)).pf_upper)


@pytest.mark.parametrize("ratio", [None, -1])
def test_flights_that_ride_on_a_mean(ratio):
    riding = [flight + 250 for flight in FLIGHTS]
    corrected = verdict(riding, 260, mean_stress=MeanStress("swt"), ratio=-1)
    assert corrected.stress_mean == pytest.approx(np.mean(2 * np.sqrt((250 + SIZES / 2) * SIZES / 2)))
    assert doubts(verdict(riding, 260, ratio=ratio))["mean-stress"].pf == pytest.approx(corrected.pf_upper)
    assert not verdict(riding, 260, ratio=2 / 3).doubts


def test_compression_that_helped_the_tests():
    levels, lives = fatigue_tests(170)
    ratios = (-250 - levels / 2) / (-250 + levels / 2)
    found = verdict(
        strength=fit_sn(levels, lives, slope=5), mean_stress=MeanStress("goodman", 900), ratio=ratios
    )
    credited = verdict(strength=fit_sn(levels / (1 + 250 / 900), lives, slope=5))
    assert doubts(found)["compression-in-tests"].pf == pytest.approx(credited.pf_upper)


def test_a_gate_that_hides_the_damage():
    flights = [np.append([0, 1.1 * size, 0], flight) for size, flight in zip(SIZES, FLIGHTS, strict=True)]
    flights = [
        flight * 100 / size * (1 + i / 1e3)
        for i, (size, flight) in enumerate(zip(SIZES, flights, strict=True))
    ]
    assert doubts(verdict(flights, 120, gate=105))["gate"].pf == pytest.approx(verdict(flights, 120).pf_upper)


def test_the_outlier_that_carries_the_verdict_is_named():
    found = verdict({**dict(enumerate(FLIGHTS)), "cut": FLIGHTS[0][:6]}, 200)
    assert "(cut) left out" in doubts(found)["outlying-flight"].text
    assert doubts(found)["outlying-flight"].pf == pytest.approx(verdict(strength=200).pf_upper)
    assert any("cut is only 3% as long" in warning for warning in found.warnings)
    levels, lives = fatigue_tests(200)
    found = verdict(strength=fit_sn([*levels, 110], [*lives, 30], slope=5))
    assert "test 16" in doubts(found)["outlying-test"].text


def test_a_given_slope_that_the_tests_contradict():
    flights = [0.3 * flight for flight in FLIGHTS]
    found = verdict(flights, fit_sn(*fatigue_tests(175), slope=7), repeats=1500, law="lognormal")
    assert "fitted-curve" in [other.code for other in found.verdict.alternatives]


def test_peaks_against_the_ultimate_strength():
    options = {"mean_stress": MeanStress("goodman", 450), "ratio": -1}
    found = verdict([np.append(flight, [0, 520, 0]) for flight in FLIGHTS], 3000, **options)
    assert (found.pf_upper < 1e-6, found.met, doubts(found)["peak-above-ultimate"].blocks) == (
        True,
        False,
        True,
    )
    near = verdict(
        [np.append(flight, [0, 4 * size, 0]) for size, flight in zip(SIZES, FLIGHTS, strict=True)],
        3000,
        **options,
    )
    assert "peak-near-ultimate" in doubts(near)


def test_specimens_count_in_the_tested_span_only_after_scaling():
    levels, lives = fatigue_tests(400)
    groups = Campaign.joined(
        [Campaign.of(levels / 4, lives, name="part"), Campaign.of(levels * 2, lives, name="bars")]
    )
    assert "15 to 50" in doubts(verdict(strength=pool_groups(groups, slope=5)))["above-tested-levels"].text


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("ksi", "MPa", 6.894757),
        ("N/mm2", "MPa", 1),
        ("N/mm²", "mpa", 1),
        ("kN·m", "Nm", 1000),
        ("g", "m/s^2", 9.80665),
        ("µε", "%", 1e-4),
        ("lb", "N", 4.448222),
        ("mPa", "MPa", 1e-9),
        ("Counts", "counts", 1),
        ("-", "MPa", 1),
        ("kN", "MPa", None),
        ("ticks", "MPa", None),
        ("9**9**9**9", "MPa", None),
    ],
)
def test_units_are_compared_by_their_meaning(source, target, factor):
    assert conversion(Stated("", source), Stated("", target)) == pytest.approx(factor)


def in_units(flights_unit, **options):
    flights = [pd.Series(flight, name=f"load [{flights_unit}]") for flight in FLIGHTS]
    levels, lives = fatigue_tests(2000)
    return verdict(
        flights, fit_sn(pd.Series(levels * 8, name="range [MPa]"), lives / 8**5, slope=5), **options
    )


@pytest.mark.parametrize(
    ("unit", "options", "cause"),
    [
        ("ksi", {}, "Set `scale` to 6.89476"),
        ("ksi", {"scale": -1}, "Set `scale` to -6.89476"),
        ("ksi", {"unit": "MPa"}, "Set `scale` to 6.89476"),
        ("kN", {"scale": 2, "unit": "ksi"}, "Set `scale` to 13.7895"),
        ("ticks", {}, 'the flights in "ticks", and the tests in "MPa"'),
    ],
)
def test_units_that_differ_are_refused_with_the_factor(unit, options, cause):
    with pytest.raises(ssi.InputError, match=cause):
        in_units(unit, **options)


@pytest.mark.parametrize(
    ("unit", "options", "doubted"),
    [
        ("N/mm2", {}, False),
        ("ksi", {"scale": 6.895}, False),
        ("kN", {"scale": 5}, False),
        ("kN", {"unit": "MPa"}, False),
        ("ksi", {"scale": 1.5}, True),
        ("ksi", {"notch": Notch(RambergOsgood(2e5, 1600, 0.1)), "ratio": -1}, True),
    ],
)
def test_a_study_that_converts_keeps_working(unit, options, doubted):
    assert ("units" in doubts(in_units(unit, **options))) == doubted


def test_means_that_cancel_on_average_still_do_damage():
    long = np.resize([0.5, -0.5], 4001)
    flights = [np.concatenate([0.5 * size * long + 75, 0.5 * size * long - 75]) for size in SIZES]
    found = verdict(flights, 220, ratio=-1)
    corrected = verdict(flights, 220, ratio=-1, mean_stress=MeanStress("swt"))
    assert (found.met, corrected.met) == (True, False)
    assert doubts(found)["mean-stress"].pf == pytest.approx(corrected.pf_upper)


def test_a_fit_with_weibull_life_gives_a_weibull_strength():
    found = verdict(strength=fit_sn(*fatigue_tests(170), slope=5, life_law="weibull"), law="normal")
    logs = np.log(170 * np.random.default_rng(0).lognormal(0, 0.04, 15))
    shape = np.pi / 6**0.5 / logs.std(ddof=1)
    strength = stats.weibull_min(shape, scale=np.exp(logs.mean() + np.euler_gamma / shape))
    exact = integrate.quad(
        lambda x: strength.cdf(x) * stats.norm.pdf(x, SIZES.mean(), SIZES.std(ddof=1)), 60, 170, epsabs=0
    )[0]
    assert found.pf == pytest.approx(exact, rel=1e-3)


def test_the_names_of_series_survive_pooling():
    def group(strength, level, seed):
        levels, lives = fatigue_tests(strength, seed=seed)
        return Campaign.of(pd.Series(levels, name=level), lives, name=level)

    pooled = pool_groups([group(260, "max stress [MPa]", 0), group(300, "range [MPa]", 1)], slope=5)
    assert "level-measure" in doubts(verdict(strength=pooled))
    with pytest.raises(ssi.InputError, match="1 ksi is"):
        verdict([pd.Series(flight, name="load [ksi]") for flight in FLIGHTS], pooled)


def test_an_alternative_that_cannot_be_computed_is_a_doubt(monkeypatch):
    def fail(*_):
        raise ssi.AnalysisError("the search did not converge.")

    monkeypatch.setattr("flightdata.fatigue.alternatives.worst_pf", fail)
    found = verdict(strength=260, strict=True)
    assert not found.met
    for code in ("gumbel-tail", "outlying-flight", "outlying-test"):
        assert "did not converge" in doubts(found)[code].text


def ringing(size, ring):
    """100 cycles of range `size` at 25 Hz if they `ring`, or else a ripple, on a slow cycle of range 100."""
    time = np.arange(4001) / 1000
    fast = (size if ring else size / 1000) * np.sin(2 * np.pi * 25 * time)
    return pd.DataFrame({"time [s]": time, "load": (fast + size * np.sin(np.pi * time / 2) / 10) / 2})


def test_a_filter_that_takes_out_the_damage_is_a_doubt():
    options = {"load": "load", "cleaning": flightdata.Cleaning(low_pass=5)}
    flights = [ringing(size, ring=True) for size in SIZES]
    found = verdict(flights, 120, **options)
    assert found.met
    assert doubts(found)["filter"].pf == pytest.approx(verdict(flights, 120, load="load").pf_upper)
    assert "filter" not in doubts(verdict([ringing(size, ring=False) for size in SIZES], 120, **options))


def test_a_life_tries_its_pass_without_the_filter(tmp_path):
    ringing(100, ring=True).to_csv(tmp_path / "flight.csv", index=False)
    selection = Selection(channel="load", cleaning=flightdata.Cleaning(low_pass=5))
    cycles, (other,) = average_flight([read_flight(tmp_path / "flight.csv", selection)], None, 0, 0)
    assert (other.code, cycles.ranges.max() < 20) == ("filter", True)
    assert other.cycles.counts[other.cycles.ranges > 90].sum() == pytest.approx(100, abs=1)


@pytest.mark.parametrize("at_peaks", [True, False])
def test_gaps_that_swallow_the_peaks_are_a_doubt_and_others_are_not(at_peaks):
    rng, flights = np.random.default_rng(1), []
    for size in SIZES:
        load = size * np.convolve(rng.normal(size=4000), np.hanning(30), "same") / 20
        beyond = np.abs(load) > np.quantile(np.abs(load), 0.97)
        flights.append(np.where(beyond if at_peaks else np.roll(beyond, 500), np.nan, load))
    assert ("record-peaks-missing" in doubts(verdict(flights, 260))) == at_peaks


@pytest.mark.parametrize(("labels", "mixed"), [(["Peak", "Valley"], False), (["left", "right"], True)])
def test_a_labelled_list_of_reversals_is_one_sensor(labels, mixed):
    flights = [pd.DataFrame({"type": np.resize(labels, load.size), "load": load}) for load in FLIGHTS]
    assert ("record-interleaved" in doubts(verdict(flights, 260, load="load"))) == mixed
