import numpy as np
import pytest
from scipy import integrate, optimize

import ssi
from ssi.strength import Chaboche, LoadTable, MeanStress, Notch, RambergOsgood

E, K, N = 200_000, 1200, 0.15
STEEL = RambergOsgood(E, K, N)
NICKEL = Chaboche(E, 400, [(60_000, 300), (4000, 0)])


def strain(stress):
    return stress / E + (stress / K) ** (1 / N)


def neuber(elastic):
    return optimize.brentq(lambda s: s * strain(s) - elastic**2 / E, 0, elastic + 1, xtol=1e-12)


@pytest.mark.parametrize("curve", [STEEL, NICKEL])
def test_fully_reversed_neuber_swt_is_the_elastic_stress(curve):
    loads = np.array([1e-9, 1, 150, 400])
    assert Notch(curve, kt=3).swt(loads, -loads) == pytest.approx(3 * loads, rel=1e-9)


@pytest.mark.parametrize(("high", "low"), [(300, 30), (300, -100), (100, -300), (0, -400)])
def test_local_stress_and_strain_at_other_load_ratios(high, low):
    amplitude = neuber(3 * (high - low) / 2)
    peak = neuber(3 * high) if high >= -low else 2 * amplitude - neuber(-3 * low)
    stresses, strains = Notch(STEEL, kt=3).history([high, low, high, low])
    assert (stresses[2], stresses[3]) == pytest.approx((peak, peak - 2 * amplitude))
    assert strains[2] - strains[3] == pytest.approx(2 * strain(amplitude))
    assert Notch(STEEL, kt=3).swt(high, low) == pytest.approx(np.sqrt(peak * strain(amplitude) * E))


def test_a_cycle_that_never_reaches_tension_does_no_damage():
    assert Notch(STEEL).swt(-100, -150) == 0


def test_memory_matches_a_bundle_of_elastic_plastic_springs():
    """Iwan's model obeys Masing's rule and memory by construction."""
    limits = np.linspace(0.001, 0.008, 8)
    grid = np.append(limits, 0.02)
    table = LoadTable(grid, [np.minimum(e, limits).mean() * E for e in grid], grid, modulus=E)
    for seed in range(20):
        history = np.random.default_rng(seed).uniform(-0.012, 0.012, 200)
        springs, expected = np.zeros(8), []
        for step in np.diff(history, prepend=0):
            springs = np.clip(springs + step, -limits, limits)
            expected.append(springs.mean() * E)
        stresses, strains = table.history(history)
        assert stresses == pytest.approx(expected, abs=1e-7)
        assert strains == pytest.approx(history, abs=1e-12)


@pytest.mark.parametrize("curve", [STEEL, NICKEL])
def test_glinka_equates_the_strain_energy(curve):
    stress, total = Notch(curve, kt=3, rule="glinka").local(300.0)
    work = integrate.quad(curve.stress, 0, total - stress / E, epsabs=1e-12)[0]
    assert stress**2 / (2 * E) + work == pytest.approx(900**2 / (2 * E), rel=1e-7)


def test_the_chaboche_loop_is_its_law_integrated_to_a_stable_cycle():
    back, amplitude = 0.0, 0.004
    for direction in [1, -1] * 10 + [1]:
        back = integrate.solve_ivp(
            lambda p, x, d=direction: 60_000 * d - 300 * x, (0, 2 * amplitude), [back], rtol=1e-10
        ).y[0, -1]
    assert NICKEL.stress(amplitude) == pytest.approx(400 + back + 4000 * amplitude, rel=1e-7)


def test_smooth_specimens_follow_the_curve():
    assert Notch(STEEL, rule="stress").local(500.0)[1] == pytest.approx(strain(500))
    assert Notch(STEEL, rule="strain").local(strain(500))[0] == pytest.approx(500)


def test_loads_beyond_the_data_are_refused():
    with pytest.raises(ssi.InputError, match="beyond the notch table"):
        LoadTable([1, 2], [200, 300], [0.001, 0.003], modulus=E).swt(3, -3)
    with pytest.raises(ssi.InputError, match="units"):
        Notch(STEEL).local(3e8)
    with pytest.raises(ssi.InputError, match="fraction"):
        LoadTable([1, 2], [200, 300], [0.1, 0.3], modulus=E)


@pytest.mark.parametrize(
    ("correction", "tension", "compression"),
    [
        (MeanStress("goodman", ultimate=500), 200 / 0.6, 200),
        (MeanStress("gerber", ultimate=500), 200 / 0.84, 200),
        (MeanStress("swt"), 2 * np.sqrt(300 * 100), 0),
        (MeanStress("walker", gamma=0.7), 2 * 300**0.3 * 100**0.7, 0),
    ],
)
def test_mean_stress_corrections(correction, tension, compression):
    assert correction.equivalent([200, 200, 200], [200, 0, -200]) == pytest.approx(
        [tension, 200, compression]
    )
    at_its_own_ratio = MeanStress(correction.method, correction.ultimate, correction.gamma, ratio=0.1)
    assert at_its_own_ratio.equivalent(270, 165) == pytest.approx(270)


def test_a_mean_at_the_ultimate_strength_is_refused():
    with pytest.raises(ssi.InputError, match="reaches the ultimate"):
        MeanStress("gerber", ultimate=500).equivalent(10, 500)
    with pytest.raises(ssi.InputError, match="needs `ultimate`"):
        MeanStress("goodman")
