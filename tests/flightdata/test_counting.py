from collections import Counter

import fatpack
import numpy as np
import pytest
import rainflow

import flightdata
import ssi
from flightdata import Cycles, count_cycles, count_stream
from flightdata.counting.count import pair
from flightdata.counting.residue import reversal_positions

EXACT = ("rainflow", "compiled")


def totals(cycles, *, means=True):
    found = Counter()
    for span, mean, count in zip(cycles.ranges, cycles.means, cycles.counts, strict=True):
        found[(span, mean) if means else span] += count
    return found


def signals(seed, count=150):
    """Few levels give ties and plateaus; long ones cross the kernel's stride."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        size = rng.choice([2, 3, 5, 12, 60, 9000], p=[0.05, 0.1, 0.2, 0.3, 0.3, 0.05])
        steps = rng.integers(-3, 4, size).astype(float)
        yield [
            steps,
            np.cumsum(steps),
            np.repeat(steps, rng.integers(1, 4, size)) * 0.1,
            rng.normal(size=size),
        ][rng.integers(4)]


@pytest.mark.parametrize("engine", EXACT)
@pytest.mark.parametrize(
    ("signal", "residue", "expected"),
    [
        ([-2, 1, -3, 5, -1, 3, -4, 4, -2], "half", {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}),
        ([-2, 1, -3, 5, -1, 3, -4, 4, -2], "repeat", {3: 1, 4: 1, 7: 1, 9: 1}),
        ([0, 3, 1, 4], "half", {2: 1, 4: 0.5}),
        ([0, 3, 1, 4], "drop", {2: 1}),
        ([0, 3], "half", {3: 0.5}),
        ([0, 1, 2, 3], "half", {3: 0.5}),
        ([2, 2, 2], "half", {}),
        ([2], "repeat", {}),
        ([], "half", {}),
        ([0, 5, 5, -5, -5, 5, 5, -5, -5, 0], "half", {5: 1, 10: 1.5}),
        ([0, 4, 1, 3], "half", {2: 0.5, 3: 0.5, 4: 0.5}),
        ([0, 4, 1, 3], "repeat", {2: 1, 4: 1}),
        ([0, 1] * 10, "drop", {1: 9}),
        ([0, 1] * 10, "repeat", {1: 10}),
        ([0, 3e-200, 1e-200, 4e-200], "half", {3e-200 - 1e-200: 1, 4e-200: 0.5}),
    ],
)
def test_reference_counts(signal, residue, expected, engine):
    assert totals(count_cycles(signal, residue, engine=engine), means=False) == expected


@pytest.mark.parametrize("engine", EXACT)
def test_a_peak_beside_a_gap_is_kept_and_the_gap_reported(engine):
    signal = [0, 5, np.nan, 1, 4, 0]
    for cycles in (count_cycles(signal, engine=engine), Cycles.joined(count_stream([signal], engine=engine))):
        assert totals(cycles, means=False) == {3: 1, 5: 1}
        assert "gap" in cycles.warnings[0]


def test_the_kernel_equals_the_rainflow_package():
    for signal in signals(0, 600):
        expected = Counter()
        for span, mean, count, *_ in rainflow.extract_cycles(signal):
            if span:
                expected[span, mean] += count
        assert totals(count_cycles(signal, engine="compiled")) == expected
        points = signal[reversal_positions(signal)]
        first, second, counts = pair(points, "half", compiled=True)
        assert totals(Cycles.between(points[first], points[second], counts)) == expected


@pytest.mark.parametrize("residue", ["half", "repeat", "drop"])
def test_any_chunking_gives_the_same_cycles(residue):
    rng = np.random.default_rng(1)
    for signal in signals(2):
        pieces = np.split(signal, np.sort(rng.integers(0, signal.size + 1, rng.integers(1, 12))))
        streamed = Cycles.joined(count_stream(pieces, residue, engine="compiled"))
        assert totals(streamed) == totals(count_cycles(signal, residue, engine="rainflow"))


def test_repeat_is_what_one_more_pass_adds():
    for signal in signals(3):
        twice, thrice = (totals(count_cycles(np.tile(signal, n))) for n in (2, 3))
        assert totals(count_cycles(signal, "repeat")) == thrice - twice


def test_classed_counting_is_fatpacks():
    signal = np.random.default_rng(4).normal(size=2000)
    classed = rainflow.count_cycles(fatpack.find_reversals(signal, k=32)[0], ndigits=9)
    ours = count_cycles(signal, engine="fatpack", classes=32)
    assert totals(Cycles(ours.ranges.round(9), ours.means, ours.counts), means=False) == dict(classed)
    assert count_cycles([2, 2, 2], engine="fatpack").counts.size == 0


def test_the_gate_takes_out_small_cycles_only():
    assert totals(count_cycles([0, 10, 9, 9.5, 2, 6, 0], gate=4), means=False) == {4: 1, 10: 1}


def test_equivalent_range_damage_and_matrix():
    cycles = count_cycles([0, 3, 1, 4])
    assert flightdata.equivalent_range(cycles, slope=3, reference_cycles=5) == pytest.approx(2)
    in_pascals = [count_cycles([0, 3e9, 1e9, 4e9]), count_cycles([0, 8e9])]
    assert flightdata.equivalent_range(in_pascals, slope=60, reference_cycles=0.5) == pytest.approx(8e9)
    curve = fatpack.LinearEnduranceCurve(4)
    assert flightdata.miner_damage(cycles, curve.get_endurance) == pytest.approx(
        curve.find_miner_sum(np.array([[2, 1], [4, 0.5]]))
    )
    assert flightdata.rainflow_matrix(cycles, classes=4).counts.sum(axis=1).tolist() == [0, 0, 1, 0.5]


@pytest.mark.parametrize("engine", EXACT)
@pytest.mark.parametrize("signal", [[0, np.inf, 1], [[1, 2], [3, 4]], ["a"], [np.nan, np.nan], [1j, 2]])
def test_what_is_no_signal_is_refused(signal, engine):
    with pytest.raises(ssi.InputError):
        count_cycles(signal, engine=engine)
