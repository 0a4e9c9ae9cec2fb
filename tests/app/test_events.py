"""Events in fatigue and life studies, against closed forms and plain quadrature."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, special, stats
from vibrating import GEVS, random_damage, random_response, sweep_damage, table

import factors
import flightdata
import ssi_app
from factors.life.case import Choices, life_case
from factors.life.spectra import read_pass
from flightdata import Cycles
from flightdata.vibration import Dwell, Event, Psd, Sweep
from ssi.errors import InputError
from ssi.strength import MeanStress, fit_sn

NEPERS = math.log(10) / 20
BRACKET = {"frequency": 100, "q": 10, "scale": 1.5}
RANGES = np.array([92.0, 100, 104, 111, 97, 108])
FLIGHTS = [np.tile([-span / 2, span / 2], 500) for span in RANGES]
STRENGTH = {"reference_cycles": 1e5, "pf": 1e-4, "slope": 4, "tests": 15}


def shaken(name="test", seconds=120, **more):
    return Event(name, Psd(*GEVS, unit="g"), duration=seconds, **{**BRACKET, **more})


def block(span, cycles, name="block", **more):
    return Event(name, Cycles(np.array([float(span)]), np.zeros(1), np.array([float(cycles)])), **more)


def scores(count=81):
    z = np.linspace(-7, 7, count)
    return z, special.softmax(-(z**2) / 2)


def codes(result):
    return {doubt.code: doubt.blocks for doubt in result.doubts}


def test_events_alone_give_the_noncentral_t_bound():
    sweep = Event("sine", Sweep([5, 200], [2, 2], octaves_per_minute=2, unit="g"), count=3, **BRACKET)
    found = flightdata.fatigue_verdict(
        [], "normal(mean=100, std=8)", events=[shaken(level_db=3), sweep], law="normal", **STRENGTH
    )
    damages = np.array(
        [random_damage(GEVS, 100, 120) * 10**0.6, 3 * sweep_damage(([5, 200], [2, 2]), 100, 2)]
    )
    stress = 2 * 1.5 * (damages.sum() / 1e5) ** 0.25
    beta = (100 - stress) / 8
    assert (found.stress_mean, found.beta) == approx((stress, beta), rel=1e-4)
    # The noncentral t law as an integral, since scipy 1.15 gives NaN far out in it.
    spreads = np.sqrt(stats.chi2.ppf((np.arange(200_000) + 0.5) / 200_000, 14) / 14)
    lower = optimize.brentq(lambda b: stats.norm.cdf((beta * spreads - b) * 15**0.5).mean() - 0.9, -5, 9)
    assert found.pf_upper == approx(special.ndtr(-lower), rel=5e-3)
    assert [event.share for event in found.events] == approx(damages / damages.sum(), rel=1e-4)
    methods = found.events[0].methods
    assert (methods["dirlik"] / methods["narrow-band"]) ** 4 == approx(4.72564 / 4.85258, rel=1e-4)


def test_an_uncertain_level_scatters_the_amplitude():
    law = "lognormal(log_mean=5.3, log_std=0.1)"
    found = flightdata.fatigue_verdict([], law, events=[shaken(scatter_db=3, count=2)], **STRENGTH)
    stress = 3 * (random_damage(GEVS, 100, 240) / 1e5) ** 0.25
    assert found.beta == approx((5.3 - math.log(stress)) / math.hypot(0.1, 3 * NEPERS), rel=1e-3)
    assert found.pf < found.pf_upper < 3 * found.pf and found.law == "lognormal"


def lives_at(ranges, strength, knee):
    """On a slope of 4 through `strength` at 1e5 cycles, and of 7 beyond any knee."""
    line = 1e5 * (strength / ranges) ** 4
    return line if knee is None else np.where(line > knee, knee * (line / knee) ** (7 / 4), line)


@pytest.mark.parametrize(
    ("knee", "scatter", "miner_cv"), [(None, 0, 0), (None, 2, 0), (2e5, 1.5, 0), (None, 1, 0.3)]
)
def test_flights_and_events_make_one_life(knee, scatter, miner_cv):
    events = [block(150, 4000, scatter_db=scatter), block(60, 1e5, "transport", count=2, scatter_db=scatter)]
    bend = {"knee": knee, "second_slope": 7} if knee else {}
    miner_sum = f"lognormal(log_mean=0, log_std={miner_cv})" if miner_cv else 1.0
    strength = "lognormal(log_mean=5.1, log_std=0.08)"
    found = flightdata.fatigue_verdict(
        FLIGHTS,
        strength,
        events=events,
        repeats=100,
        law="lognormal",
        miner_sum=miner_sum,
        **bend,
        **STRENGTH,
    )
    # The strength at which Miner's sum fails, by bisection, over the flight, the two levels and that sum.
    z, weights = scores(25)
    one, two, three, four = np.meshgrid(z, z, z, z if miner_cv else [0.0], indexing="ij", sparse=True)
    flight = np.exp(np.log(RANGES).mean() + np.log(RANGES).std(ddof=1) * one)
    loads = (
        (flight, 49999.5),
        (150 * np.exp(NEPERS * scatter * two), 4000),
        (60 * np.exp(NEPERS * scatter * three), 2e5),
    )
    low, high = 3.0, 8.0
    for _ in range(25):
        middle = (low + high) / 2
        fails = sum(n / lives_at(span, np.exp(middle), knee) for span, n in loads) > np.exp(miner_cv * four)
        low, high = np.where(fails, middle, low), np.where(fails, high, middle)
    pf = (
        special.ndtr((low - 5.1) / 0.08) @ (weights if miner_cv else np.ones(1)) @ weights @ weights @ weights
    )
    assert found.beta == approx(-special.ndtri(pf), abs=0.03)
    assert found.pf_upper > pf


@pytest.mark.parametrize("scatter", [0, 1.5])
def test_the_bound_on_flights_and_events_is_the_generalised_pivots(scatter):
    law, event = "lognormal(log_mean=5.3, log_std=0.08)", block(150, 2e4, scatter_db=scatter)
    found = flightdata.fatigue_verdict(FLIGHTS, law, events=[event], repeats=100, law="lognormal", **STRENGTH)
    rng, (z, weights) = np.random.default_rng(0), scores(21)

    def plausible(mean, std, n):
        stds = std * np.sqrt((n - 1) / rng.chisquare(n - 1, (5000, 1, 1)))
        return mean + stds * rng.standard_normal(stds.shape) / math.sqrt(n), stds

    flight, strength = (
        plausible(np.log(RANGES).mean(), np.log(RANGES).std(ddof=1), 6),
        plausible(5.3, 0.08, 15),
    )
    damage = (
        5e4 * np.exp(4 * (flight[0] + flight[1] * z))
        + 2e4 * (150 * np.exp(NEPERS * scatter * z[:, None])) ** 4
    )
    pfs = special.ndtr((np.log(damage / 1e5) / 4 - strength[0]) / strength[1]) @ weights @ weights
    assert special.ndtri(found.pf_upper) == approx(special.ndtri(np.quantile(pfs, 0.9)), abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("bend", [{}, {"knee": 3e5, "second_slope": "fitted"}])
def test_the_bound_with_events_tends_to_that_of_either_part_alone(bend):
    levels = np.repeat([300.0, 220, 160, 120], 6)
    fit = fit_sn(
        levels, 1e5 * (200 / levels) ** 4 * np.exp(0.2 * np.random.default_rng(0).standard_normal(24)), **bend
    )
    how = {"reference_cycles": 1e5, "pf": 1e-4, "law": "lognormal"}
    weak = [flight / 30 for flight in FLIGHTS]

    def index(flights, events, **more):
        return -special.ndtri(flightdata.fatigue_verdict(flights, fit, events=events, **how, **more).pf_upper)

    alone = index(FLIGHTS, [], repeats=500)
    assert index(FLIGHTS, [block(5, 10, scatter_db=1)], repeats=500) == approx(alone, rel=0.03)
    assert index(FLIGHTS, [block(100, 1e6)], repeats=500) < alone - 0.3
    for scatter in (0, 1):
        transport = [block(60, 3e6, scatter_db=scatter)]
        assert index(weak, transport) == approx(index([], transport), rel=0.04)


def test_a_random_event_on_a_curve_with_a_knee():
    found = flightdata.fatigue_verdict(
        [], "normal(mean=150, std=10)", events=[shaken(seconds=6000)], knee=1e6, second_slope=7, **STRENGTH
    )
    rms, rate = random_response(GEVS, 100)
    amplitudes = np.linspace(1e-3, 9 * rms, 20001)
    per_amplitude = 6000 * rate * stats.rayleigh.pdf(amplitudes, scale=rms)
    damage = integrate.trapezoid(per_amplitude / lives_at(3 * amplitudes, found.stress_mean, 1e6), amplitudes)
    assert damage == approx(1, rel=1e-3)


def test_a_steady_mean_goes_through_the_correction_and_a_peak_may_break_the_part():
    def verdict(event, ultimate):
        goodman = MeanStress("goodman", ultimate)
        return flightdata.fatigue_verdict(
            [], "normal(mean=300, std=10)", events=[event], mean_stress=goodman, **STRENGTH
        )

    dwell = Event("dwell", Dwell(100, 2, 1000, unit="g"), mean=100, **BRACKET)
    assert verdict(dwell, 400).stress_mean == approx(60 / (1 - 100 / 400))
    rms, rate = random_response(GEVS, 100)
    broken = verdict(shaken(), 5.5 * 1.5 * rms)
    assert broken.pf_upper < 1e-4 and not broken.met and codes(broken)["peak-above-ultimate"]
    assert broken.doubts[0].pf == approx(120 * rate * math.exp(-(5.5**2) / 2), rel=0.15)


def test_a_kinder_method_and_chance_are_doubts_when_they_decide():
    two_bands = Psd([20, 40, 40, 280, 280, 320], [10, 10, 0, 0, 2.5, 2.5])
    how = {**STRENGTH, "law": "normal"}
    event = Event("test", two_bands, duration=600, method="dirlik")
    found = flightdata.fatigue_verdict([], "normal(mean=68, std=3)", events=[event], **how)
    assert found.stress_mean == approx(2 * (600 * 5.54026e7 / 1e5) ** 0.25, rel=1e-5)
    assert found.met and codes(found) == {"spectral-method": False}
    brief = flightdata.fatigue_verdict([], "normal(mean=18.5, std=0.4)", events=[shaken(seconds=1)], **how)
    assert brief.met and codes(brief) == {"event-chance": False}


def test_units_that_differ_are_refused():
    def verdict(*events):
        return flightdata.fatigue_verdict([], "normal(mean=300, std=10)", events=events, **STRENGTH)

    metric, silent = (Event("other", Psd(*GEVS, unit=unit), duration=1, **BRACKET) for unit in ("m/s2", None))
    with pytest.raises(InputError, match="One `scale` cannot serve both"):
        verdict(shaken(), metric)
    with pytest.raises(InputError, match="is unclear"):
        verdict(shaken(), silent)
    with pytest.raises(InputError, match="the units differ"):
        verdict(shaken(unit="MPa"), shaken("other", unit="ksi"))
    with pytest.raises(InputError, match="two events are named"):
        verdict(shaken(), shaken())
    with pytest.raises(InputError, match="or events, or both"):
        verdict()


def test_a_forgotten_scale_is_not_met():
    def verdict(flights, *events, **more):
        law = "normal(mean=3000, std=100)"
        return flightdata.fatigue_verdict(flights, law, events=events, law="normal", **STRENGTH, **more)

    def flown(unit):
        return [pd.Series(flight, name=f"load [{unit}]") for flight in FLIGHTS]

    forgotten = shaken("launch", scale=1)
    for found in (verdict([], shaken(), forgotten), verdict(flown("m/s2"), forgotten, scale=2)):
        assert found.pf_upper < 1e-4 and not found.met and codes(found) == {"event-scale": True}
    assert verdict([], forgotten).met and verdict([], shaken(), shaken("launch", scale=1, unit="MPa")).met
    stress = Event("stress", Dwell(50, 10, 60, unit="MPa"))
    assert codes(verdict(flown("MPa"), stress, scale=2)) == {"event-scale": False}
    assert codes(verdict(flown("ksi"), stress, scale=6.895, unit="MPa")) == {}
    case = life_case(None, Choices(model="miner"), MINER, None, [shaken(), forgotten], 1e-5)
    assert codes(case) == {"event-scale": True}


PASS = pd.DataFrame({"max": [100.0], "min": [0.0], "count": [100.0]})
MINER = {"A": "normal(mean=14, std=0.1)", "B": 4, "P": 1}
PARIS = {"a0": 1e-3, "C": "lognormal(mean=1e-11, cv=0.3)", "n": 3, "Kc": 40}
CRACK = Choices(model="crack", geometry="centre", length_unit="m", stress_unit="MPa")


def life_of(choices, variables, events, load=PASS, last=False, **values):
    case = life_case(None if load is None else read_pass(load), choices, variables, None, events, 1e-5)
    case.model.events_last = last
    inputs = case.joint.means() | {name: np.array([float(value)]) for name, value in values.items()}
    return case.model(inputs)["life"][0]


def test_events_use_the_life_once_and_the_passes_the_rest():
    miner, used = Choices(model="miner"), 3**4 * random_damage(GEVS, 100, 120) / 1e14
    assert life_of(miner, MINER, [shaken(count=50)]) == approx((1 - 50 * used) * 1e4, rel=1e-4)
    assert life_of(miner, MINER, [shaken(count=500)]) == 0
    assert life_of(miner, MINER, [shaken(scatter_db=3)], None, event_1_db=5) == approx(0.1 / used, rel=1e-4)
    # The level raises the swing and not the mean, which a negative scale turns over with it.
    swt, event = {**MINER, "P": 0.5, "scale": -1}, block(100, 1000, mean=-200, scatter_db=3)
    assert life_of(miner, swt, [event], None, event_1_db=20) == approx(1e14 / (700 * 1000) ** 2 / 1000)


def paris_work(start, end):
    """The Σ n · range³ that grows a centre crack so far."""
    return 2 * (start**-0.5 - end**-0.5) / (1e-11 * math.pi**1.5)


@pytest.mark.slow
def test_a_crack_grows_through_the_events_by_pariss_law():
    event, critical = block(200, 5e4, mean=100), [(40 / peak) ** 2 / math.pi for peak in (100, 200)]
    work = 5e4 * 200**3
    assert life_of(CRACK, PARIS, [event]) == approx((paris_work(1e-3, critical[0]) - work) / 1e8, rel=1e-5)
    assert life_of(CRACK, PARIS, [event], last=True) == approx(
        (paris_work(1e-3, critical[1]) - work) / 1e8, rel=1e-5
    )
    assert life_of(CRACK, PARIS, [event], None) == approx(paris_work(1e-3, critical[1]) / work, rel=1e-5)
    for last in (False, True):
        assert life_of(CRACK, PARIS, [block(200, 2e5, mean=100)], last=last) == 0

    rms, rate = random_response(GEVS, 100)
    peak = 1.5 * rms * math.sqrt(2 * math.log(120 * rate / 1e-6))
    expected = paris_work(1e-3, (40 / peak) ** 2 / math.pi) / (
        1.5**3 * random_damage(GEVS, 100, 120, slope=3)
    )
    assert life_of(CRACK, PARIS, [shaken()], None) == approx(expected, rel=3e-3)


@pytest.mark.slow
def test_an_event_can_carry_a_crack_past_its_threshold():
    dormant, event = {**PARIS, "dKth": 6}, block(200, 5e4, mean=100)
    assert life_of(CRACK, dormant, []) == math.inf
    assert life_of(CRACK, dormant, [event]) == approx(life_of(CRACK, PARIS, [event]))


@pytest.mark.slow
def test_a_life_study_with_an_uncertain_event():
    event, used = shaken(count=10, scatter_db=1), 10 * 3**4 * random_damage(GEVS, 100, 120) / 1e14
    found = factors.life_factor(PASS, MINER, pf=1e-4, design_life=1500, events=[event])

    def pf(passes):
        z, weights = scores()
        return weights @ special.ndtr(np.log10(passes / 1e4 + used * 10 ** (z / 5)) / 0.1)

    assert found.nominal_life == approx((1 - used) * 1e4, rel=1e-3)
    assert pf(found.safe_life) == approx(1e-4, rel=0.1)
    assert found.met and found.events[0].share == approx(used / (used + 0.15), rel=1e-3)
    on = {one.variable: one.factor for one in found._life.partial_factors}
    assert 10 ** (14 / on["A"]) / 1e10 - used * 1e4 * on["event_1"] ** 4 == approx(found.safe_life, rel=0.05)
    assert not factors.life_factor(
        PASS, MINER, pf=1e-4, design_life=1.2 * found.safe_life, events=[event]
    ).met
    assert "Which event uses the life" in ssi_app.make_report(found).html


@pytest.mark.slow
def test_a_crack_study_with_an_uncertain_event():
    laws = {**PARIS, "C": "lognormal(log_mean=-25.3, log_std=0.3)"}
    how = {"model": "crack", "geometry": "centre", "length_unit": "m", "stress_unit": "MPa"}
    event = block(100, 5e4, mean=50, scatter_db=1)
    found = factors.life_factor(PASS, laws, pf=1e-4, design_life=2000, events=[event], **how)

    def pf(passes):
        z, weights = scores()
        level = 10 ** (z / 20)
        # Only the tensile part of a cycle grows the crack.
        work = passes * 1e8 + 5e4 * np.minimum(100 * level, 50 + 50 * level) ** 3
        breaking = np.log(1e-11 * paris_work(1e-3, (40 / 100) ** 2 / math.pi) / work)
        return weights @ special.ndtr((-25.3 - breaking) / 0.3)

    assert pf(found.safe_life) == approx(1e-4, rel=0.1)
    assert pf(2000) < found.verdict.pf < 1.15 * pf(2000) and found.met


@pytest.mark.slow
def test_events_in_study_files(ssi_cli, write):
    write("gevs.csv", table(*GEVS))
    write("blocks.csv", "range [MPa],mean [MPa],count\n80,0,1e4\n")
    write("strain.csv", "other,stress [MPa]\n" + "1,-30\n2,30\n" * 100)
    for i, flight in enumerate(FLIGHTS):
        write(f"flights/{i}.csv", "stress [MPa]\n" + "\n".join(map(str, flight)))
    events = (
        '[[events]]\nname = "qualification, x"\npsd = "gevs.csv"\nduration = 120\nlevel_db = 3\ncount = 1\n'
        "frequency = 100\nq = 10\nscale = 1.5\n"
        '[[events]]\nspectrum = "blocks.csv"\nlevel_db = 6\n'
        '[[events]]\nrecord = "strain.csv"\nload = "stress"\ncount = 1000\n'
        "[[events]]\ndwell = 50\namplitude = 20\nduration = 100\n"
    )
    damages = np.array(
        [81 * 10**0.6 * random_damage(GEVS, 100, 120), 1e4 * 80**4 * 10**1.2, 99999.5 * 60**4, 5000 * 40**4]
    )
    fatigue = (
        'kind = "fatigue"\nreference_cycles = 1e5\n[target]\npf = 1e-4\n'
        f'[strength]\ndistribution = "normal(mean=250, std=15)"\ntests = 20\nslope = 4\n{events}'
    )
    alone = ssi_cli("run", write("alone.toml", fatigue), "--json").json
    assert (alone["verdict"], alone["flights"]) == ("met", 0)
    assert alone["stress"]["mean"] == approx((damages.sum() / 1e5) ** 0.25, rel=1e-5)
    flown = f'{fatigue}[flights]\nfiles = "flights/*.csv"\n[mission]\nrepeats = 100\n'
    both = ssi_cli("run", write("both.toml", flown), "--json").json
    total = damages.sum() + 49999.5 * np.mean(RANGES**4)
    assert [event["share"] for event in both["events"]] == approx(damages / total, rel=1e-4)
    assert both["stress"]["mean"] == approx((total / 1e5) ** 0.25, rel=2e-3)
    assert "there are none" in ssi_cli("check", write("odd.toml", f"{fatigue}[mission]\nrepeats = 5\n")).err

    life = (
        'kind = "life"\n[life]\nmodel = "miner"\ndesign_life = 1\n[target]\npf = 1e-4\n'
        f'[variables]\nA = "normal(mean=14, std=0.1)"\nB = 4\nP = 1\n{events}'
    )
    found = ssi_cli("run", write("life.toml", life), "--json").json
    assert found["nominal_life"] == approx(1e14 / damages.sum(), rel=3e-3)
    assert (found["verdict"], found["life_factor"]) == ("met", approx(10**0.3719, rel=0.01))
