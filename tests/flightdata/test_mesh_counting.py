"""The pass over a model: what it counts, on which plane, and what it may skip."""

import numpy as np
import pandas as pd
import pytest
from meshes import (
    SHEAR,
    TENSION,
    cases,
    equivalent,
    field,
    frames,
    noise,
    noisy_flights,
    on_plane,
    signed,
    turned,
    write_vtu,
)

import flightdata
from flightdata.mesh import mesh_verdict, read_unit_stresses
from flightdata.mesh.bounds import Bound, spread_mixes
from flightdata.mesh.severity import MEAN, Severity
from flightdata.mesh.survey import Survey
from flightdata.mesh.tensors import on_planes
from flightdata.mesh.weighing import Stretches, Weighing
from ssi.interference.assessment import Target
from ssi.solvers.executor import Executor
from ssi.strength.mean_stress import MeanStress
from ssi.strength.shape import Shape

STRENGTH = {"strength": "normal(mean=40, std=2)", "tests": 20, "reference_cycles": 100, "pf": 1e-6}
CORRECTIONS = [
    None,
    MeanStress("goodman", 60.0, ratio=0.1),
    MeanStress("gerber", 60.0, ratio=0.0),
    MeanStress("swt"),
    MeanStress("walker", gamma=0.7, ratio=0.1),
]
BENDS = [
    {},
    {"knee": 300.0, "second_slope": 9.0},
    {"knee": 100.0, "second_slope": 7.0, "cutoff": 2e3},
    {"cutoff": 200.0},
]


def weighing(flights, slope=5.0, cycles=1.0, share=1.0, between=False, bend=None, **options):
    edges = np.cumsum([0, *(loads.shape[1] for loads in flights)])
    return Weighing(
        loads=np.hstack(flights),
        largest_stress=float(np.abs(flights[0]).max()),
        stretches=Stretches.whole(edges, share, between=between),
        shape=Shape(slope, **bend or {}),
        reference_cycles=cycles,
        **options,
    )


def survey(tensors, flights, **options):
    severity = Severity(flights=len(flights), target=Target(1e-6, 0.9), spread=0.3)
    whole = np.pad(np.asarray(tensors, float), ((0, 0), (0, 1), (0, 0)))
    covariance = np.atleast_2d(np.cov(np.hstack(flights)))
    return Survey(whole, weighing(flights, **options), severity, covariance, Executor(1))


# The amplitudes of tension and of shear, and the lag; then the normal stress on the critical plane, the angle
# of its normal, the largest principal stress and signed von Mises. From closed forms, and from pyLife.
@pytest.mark.parametrize(
    ("tension", "shear", "lag", "normal", "angle", "principal", "mises"),
    [
        (100, 50, 0, 120.711, 22.5, 120.711, 132.288),
        (100, 50, 90, 100, 0, 100, 100),
        (100, 100, 0, 161.803, 31.7, 161.803, 200),
        (100, 100, 90, 115.470, 35.3, 115.47, 173.205),
        (0, 100, 0, 100, 45, 50, 86.603),
    ],
)
def test_tension_and_torsion(tension, shear, lag, normal, angle, principal, mises):
    phase = np.radians(np.arange(3600) / 10)
    flights = [np.array([tension * np.sin(phase), shear * np.sin(phase - np.radians(lag))])] * 2
    # One closed cycle on a steep curve, so that the range is the overall one.
    found = survey([[TENSION, SHEAR]], flights, share=0.0, slope=30.0)
    best = found.search.refined(found.tensors, found.run("critical-plane", 0).normals[:, MEAN], MEAN)[0]
    assert np.ptp(on_plane([TENSION, SHEAR], flights[0], best)) / 2 == pytest.approx(normal, rel=1e-5)
    assert found.run("critical-plane", 0).values[0, MEAN] / 2 == pytest.approx(normal, rel=1e-4)
    assert np.degrees(np.arctan2(abs(best[1]), abs(best[0]))) == pytest.approx(
        angle, abs=0.06 if angle else 1
    )
    for measure, expected in (("principal", principal), ("signed-von-mises", mises)):
        assert np.ptp(found.weighing.history(found.tensors[0], measure)) / 2 == pytest.approx(
            expected, rel=1e-3
        )


# The same loads; then the normal stress on planes 10° apart, the shear, and Findley's sum with 0.3.
@pytest.mark.parametrize(
    ("tension", "shear", "lag", "expected"),
    [
        (100, 50, 0, (120.442, 70.711, 88.824)),
        (100, 50, 90, (100, 50, 80)),
        (100, 100, 0, (161.603, 111.803, 131.726)),
        (100, 100, 90, (114.638, 100, 130)),
        (0, 100, 0, (98.481, 100, 104.403)),
    ],
)
def test_tension_and_torsion_on_every_plane(tension, shear, lag, expected):
    """No measure counts shear, but that on a plane is half the difference of the normal stresses at ±45°."""
    phase, angles = np.radians(np.arange(3600) / 10), np.radians(np.arange(720) / 4)
    flights = [np.array([tension * np.sin(phase), shear * np.sin(phase - np.radians(lag))])]
    normals = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    normal = on_planes(np.array([[TENSION, SHEAR, 0 * SHEAR]]), normals[None])[0]
    counting = weighing(flights, share=0.0)
    ranges, _, highs = counting.counted(normal)
    shears = counting.ranges((np.roll(normal, -180, axis=0) - np.roll(normal, 180, axis=0)) / 2) / 2
    found = ranges[::40].max() / 2, shears.max(), (shears + 0.3 * highs).max()
    assert found == pytest.approx(expected, rel=2e-5)


def test_a_ripple_on_a_steady_shear_gives_the_signed_measures_false_cycles():
    ripple = [np.sin(np.radians(np.arange(720.0)))[None]] * 2
    tensors = np.array([TENSION, 100 * SHEAR])
    amplitudes = [
        np.ptp(weighing(ripple).history(tensors, name)) / 2 for name in ("principal", "signed-von-mises")
    ]
    assert amplitudes == pytest.approx([100.5, 173.2], abs=0.02)


@pytest.mark.parametrize("measure", ["principal", "signed-von-mises"])
@pytest.mark.parametrize("channels", [1, 4, 6, 8])
def test_the_signed_measures_are_those_of_an_eigensolver(measure, channels):
    rng = np.random.default_rng(channels)
    flights, tensors = noisy_flights(rng, channels, 2, 4100), rng.normal(size=(3, channels + 1, 6))
    expected = [
        [equivalent(signed(node, np.vstack([loads, np.ones(4100)]), measure), 4.7, 10) for loads in flights]
        for node in tensors
    ]
    assert weighing(flights, 4.7, 10).ranges(tensors, measure) == pytest.approx(np.array(expected), rel=1e-9)


@pytest.mark.parametrize(
    "history", [[0, 1], [3, 3, 1, 1, 4, 4], [1, -1] * 5000, [-2, 1, -3, 5, -1, 3, -4, 4, -2]]
)
@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
def test_odd_histories_in_any_unit(history, size):
    loads = size * np.array([history], float)
    expected = size * (equivalent(history, 25, 1) if history[2:] else 0.5 ** (1 / 25))
    found = weighing([loads, -loads], 25.0).ranges(np.array([[1.0, 0], [0, 1]]))
    assert found == pytest.approx(np.array([[expected] * 2, [0, 0]]), rel=1e-12, abs=0)


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize("bend", BENDS)
def test_corrections_and_knees_weigh_a_flight_as_a_study_of_one_channel_does(correction, bend):
    flights = [4 * loads + 3 for loads in noisy_flights(np.random.default_rng(1), 1, 3, 500)]
    alone = flightdata.fatigue_verdict(
        [loads[0] + 2 for loads in flights],
        slope=4.5,
        repeats=4,
        mean_stress=correction,
        law="normal",
        **STRENGTH,
        **bend,
    )
    ours = weighing(flights, 4.5, 100, 0.25, bend=bend, passes=4.0, correction=correction).ranges(
        np.array([[1.0, 2]])
    )
    assert ours[0] == pytest.approx(list(alone.records.values()), rel=1e-8)


def test_cycles_between_flights_do_not_hide_the_scatter_of_their_own():
    flights = [np.array([[level - size, level + size]]) for level, size in ((0, 1.0), (100, 4.0), (50, 2.0))]
    ranges = weighing(flights, share=0.0, between=True).ranges(np.array([[1.0, 0]]))
    # All the flights span 105, which is 97 more than the widest one.
    assert ranges[0] == pytest.approx([99, 105, 101, 2, 8, 4])


def test_inside_a_part_the_critical_plane_is_sought_in_every_direction():
    rng = np.random.default_rng(2)
    tensors, flights = rng.normal(size=(3, 3, 6)), noisy_flights(rng, 3, 2, 40)
    normals = rng.normal(size=(1500, 3))
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    found = survey(tensors, flights).run("critical-plane", 0)
    for node, value, normal in zip(tensors, found.values[:, MEAN], found.normals[:, MEAN], strict=True):

        def mean_range(normal, node=node):
            return np.mean([equivalent(on_plane(node, loads, normal), 5, 1) for loads in flights])

        assert value == pytest.approx(mean_range(normal), rel=1e-9)
        assert value > 0.998 * max(map(mean_range, normals))


@pytest.mark.parametrize("measure", ["critical-plane", "principal", "signed-von-mises"])
def test_turning_the_axes_changes_no_damage(measure):
    rng = np.random.default_rng(3)
    tensors, flights = field(rng, 3, side=5)[0], noisy_flights(rng, 3, 3, 100)
    # Pure shear and pure tension, in which nothing but rounding tells some axes or signs apart.
    tensors[:2] = [[SHEAR, 2 * SHEAR, -SHEAR], [TENSION, 0 * TENSION, TENSION]]
    plain, other = (
        survey(one, flights).run(measure, 0).values[:, MEAN] for one in (tensors, turned(tensors, 4)[0])
    )
    assert other == pytest.approx(plain, rel=1e-5)
    assert other[2:] == pytest.approx(plain[2:], rel=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_no_plane_passes_its_bound(seed):
    rng = np.random.default_rng(seed)
    flights = [loads + rng.normal(0, 2, (3, 1)) for loads in noisy_flights(rng, 3, 4, 60, cv=0.3)]
    options = {"correction": CORRECTIONS[seed % 5], "bend": BENDS[seed % 4], "between": seed % 3 == 0}
    counted = weighing(
        flights, rng.uniform(2, 9 if seed % 4 == 0 else 7), 50, rng.uniform(), passes=3.0, **options
    )
    weights = rng.normal(size=(400, 4)) * rng.choice([0, 0.1, 3], (400, 4))
    severity, sizes = Severity(flights=4, target=Target(1e-6, 0.9), spread=0.3), rng.uniform(0.5, 2, 3)
    bound = Bound.of(counted, severity, sizes, spread_mixes(weights[:, :3] * sizes, 60))
    ranges, limits = counted.ranges(weights), bound(weights, np.zeros(2))
    assert (ranges.mean(axis=1) <= limits[:, 0]).all() and (ranges.max(axis=1) <= limits[:, 1]).all()
    # A bound that is safe because it is huge would skip nothing.
    assert (ranges.mean(axis=1) > 0.5 * limits[:, 0]).any()


@pytest.mark.parametrize(
    "options",
    [
        {"slope": 0.8},
        {"slope": 1.5, "correction": MeanStress("swt")},
        {"bend": {"knee": 10.0, "second_slope": 3.0}},
    ],
)
def test_nothing_is_skipped_where_no_bound_is_proven(options):
    rng = np.random.default_rng(5)
    tensors = np.array([[TENSION], [1e-3 * TENSION]])
    found = survey(tensors, noisy_flights(rng, 1, 2), **options).run("critical-plane", 0.5)
    assert found.counted >= found.possible and found.values[1, MEAN] > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_pruning_changes_no_reported_hot_spot(seed, tmp_path):
    rng = np.random.default_rng(seed)
    tensors, positions, quads = field(rng, 4)
    model = read_unit_stresses(write_vtu(tmp_path / "m.vtu", tensors, positions, quads), cases(3), preload=4)
    flights = frames(noise(rng, 3, 150) * rng.lognormal(0, [[0.02], [0.1], [0.25]]) for _ in range(6))
    for frame in flights:
        frame["phase"] = (frame["time"] > 1.2) * 1.0
    options = {
        **BENDS[seed % 4],
        "mean_stress": CORRECTIONS[seed % 5],
        "repeats": 5,
        "draw": "independent" if seed == 4 else "same",
        "levels": [flightdata.Level("phase", [0, 0.5, 1], [0.3, 0.7])] if seed == 0 else [],
    }
    pruned, whole = (
        mesh_verdict(
            flights, model, slope=5, law="lognormal", hot_spots=2, prune=prune, **STRENGTH, **options
        )
        for prune in (True, False)
    )
    assert pruned.map.counted < 0.5 and whole.map.counted == 1
    pd.testing.assert_frame_equal(pruned.to_frame(), whole.to_frame(), check_exact=True)
    assert (pruned.pf_upper, pruned.unlisted, pruned.doubts) == (whole.pf_upper, whole.unlisted, whole.doubts)
    known = ~np.isnan(pruned.map.equivalent_range)
    assert (pruned.map.equivalent_range[known] == whole.map.equivalent_range[known]).all()
    assert whole.map.equivalent_range[~known].max() < 0.5 * whole.map.equivalent_range.max()
