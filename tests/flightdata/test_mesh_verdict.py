"""The verdict on a model, and the ways in which it could be met when it should not be."""

import itertools

import numpy as np
import pandas as pd
import pytest
from meshes import (
    SHEAR,
    TENSION,
    cases,
    field,
    frames,
    noise,
    noisy_flights,
    on_plane,
    stress_table,
    turned,
    write_vtu,
)

import flightdata
from flightdata.mesh import UnitLoad, mesh_verdict, read_unit_stresses
from ssi.errors import InputError
from ssi.strength import fit_sn
from ssi.strength.mean_stress import MeanStress

NONE = 0 * TENSION
TERMS = {"slope": 5, "tests": 30, "reference_cycles": 100, "pf": 1e-6, "law": "lognormal"}
WAVE = np.sin(np.arange(401) * np.pi / 10)
# Of eight flights, with a mean of 0 and a standard deviation of 1.
SCORES = np.array([-1.5, -0.9, -0.5, -0.15, 0.15, 0.5, 0.9, 1.5]) / 0.9754


def strength(mean):
    return f"lognormal(mean={mean}, cv=0.04)"


def verdict(tensors, flights, mean, preload=None, **options):
    count = len(tensors[0]) - (preload is not None)
    model = read_unit_stresses(stress_table(tensors), cases(count), preload=preload)
    return mesh_verdict(frames(flights), model, strength(mean), **(TERMS | options))


def alone(histories, mean, **options):
    return flightdata.fatigue_verdict(list(histories), strength(mean), **(TERMS | options))


def waves(*cvs):
    return [np.exp(np.array(cvs)[:, None] * score) * WAVE for score in SCORES]


def codes(result):
    return {doubt.code: doubt for doubt in result.doubts}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"measure": "principal", "start": 0.3, "end": 1.7, "gate": 2.0, "residue": "repeat"},
        {"measure": "signed-von-mises", "cleaning": flightdata.Cleaning(low_pass=20, resample=2)},
        pytest.param(
            {
                "mean_stress": MeanStress("goodman", 200.0),
                "scale": "lognormal(mean=1.2, cv=0.05)",
                "repeats": 3,
            },
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {"repeats": 20, "draw": "independent", "knee": 1e3, "second_slope": 9}, marks=pytest.mark.slow
        ),
        pytest.param({"levels": [flightdata.Level("time", [0, 1, 2], [0.2, 0.8])]}, marks=pytest.mark.slow),
    ],
)
def test_one_node_under_one_channel_is_the_study_of_one_channel(options):
    flights = frames(noisy_flights(np.random.default_rng(0), 1))
    flights[1].loc[50:52, "a"] = np.nan
    steady = 0.0 if "measure" in options else 4.0
    model = read_unit_stresses(stress_table([[3 * TENSION, steady * TENSION]]), {"a": 1}, preload=2)
    ours = mesh_verdict(flights, model, strength(30), **TERMS, **options)
    same = {key: value for key, value in options.items() if key != "measure"}
    theirs = alone(flights, 30, load="3 * a", offset=steady, **same)
    assert [ours.pf, ours.pf_upper] == pytest.approx([theirs.pf, theirs.pf_upper], rel=1e-6)
    assert ours.hot_spots[0].fatigue.records == pytest.approx(theirs.records)
    assert (ours.met, codes(ours).keys()) == (theirs.met, codes(theirs).keys())
    assert ours.strength_factor == pytest.approx(theirs.m_star_required / theirs.m_star, rel=1e-4)


def test_the_hot_spot_moves_with_the_phase():
    """On the edge of a hole, by Kirsch: unit Sx and Sy give 2 all round in phase, and √10 a quarter apart."""
    around, phase = np.radians(np.arange(0, 91, 15)), np.radians(np.arange(0, 721))
    hoop = np.column_stack([1 - 2 * np.cos(2 * around), 1 + 2 * np.cos(2 * around)])
    for lag, amplitude in ((0, 2), (np.pi / 2, 10**0.5)):
        flights = [size * np.array([np.sin(phase), np.sin(phase - lag)]) for size in (0.99, 1, 1.01)]
        result = verdict(
            hoop[..., None] * TENSION, flights, 10, reference_cycles=2, residue="repeat", hot_spots=1
        )
        assert result.hot_spots[0].equivalent_range == pytest.approx(2 * amplitude, rel=1e-4)
    assert result.hot_spots[0].node in (1, 7)
    assert sorted(result.hot_spots[0].drivers.values()) == pytest.approx([0.1, 0.9], abs=0.005)


@pytest.mark.slow
def test_the_parts_pf_is_the_sum_over_all_hot_spots_listed_or_not():
    flights = waves(0.05)
    one = alone([loads[0] for loads in flights], 2.3)
    result = verdict([[TENSION]] * 40, flights, 2.3, hot_spots=2)
    assert one.met and all(spot.met for spot in result.hot_spots) and not result.met
    assert (result.pf_upper, result.unlisted) == (pytest.approx(40 * one.pf_upper), 38)
    assert result.unlisted_pf_upper == pytest.approx(38 * one.pf_upper)
    gumbel = [next(a.pf for a in r.verdict.alternatives if a.code == "gumbel-tail") for r in (one, result)]
    assert gumbel[1] == pytest.approx(40 * gumbel[0])
    stronger = alone([loads[0] for loads in flights], 2.3 * result.strength_factor)
    assert 40 * stronger.pf_upper == pytest.approx(1e-6, rel=0.01)


def test_a_cold_point_that_scatters_widely_is_the_worst_hot_spot():
    flights = waves(0.02, 0.35)
    result = verdict([[TENSION, NONE], [NONE, 0.25 * TENSION]], flights, 2.4)
    assert alone([loads[0] for loads in flights], 2.4).met
    assert [spot.node for spot in result.hot_spots] == [2, 1] and not result.met
    stronger = [
        alone([loads[i] * size for loads in flights], 2.4 * result.strength_factor)
        for i, size in enumerate((1, 0.25))
    ]
    assert sum(one.pf_upper for one in stronger) == pytest.approx(1e-6, rel=1e-3)
    assert result.hot_spots[0].pf_upper == pytest.approx(
        alone([loads[1] / 4 for loads in flights], 2.4).pf_upper
    )


def test_the_plane_that_scatters_widely_decides_over_that_of_most_damage():
    result = verdict([[TENSION, 0.25 * np.eye(6)[1]]], waves(0.02, 0.35), 2.4)
    (spot,) = result.hot_spots
    assert abs(spot.plane[1]) > 0.99 and not result.met and spot.highest_range > 3 * spot.equivalent_range


def one_hill(tensors, preload=None):
    """The nodes are neighbours, beside one far away that bears nothing."""
    positions = np.outer([*range(len(tensors)), 1000], [1, 0, 0])
    table = stress_table([*tensors, 0 * np.array(tensors[0])], positions)
    return read_unit_stresses(table, cases(len(tensors[0]) - (preload is not None)), preload=preload)


@pytest.mark.slow
def test_a_neighbour_of_less_damage_decides_if_its_cycles_lie_far_from_the_tests():
    levels = np.repeat([90, 100, 110.0], 4)
    fit = fit_sn(levels, 1e4 * (100 / levels) ** 5 * np.random.default_rng(0).lognormal(0, 0.15, 12))
    rows = np.arange(4001)
    # 2000 cycles, and 2 large ones whose equivalent range is 3% lower.
    many, few = (-1.0) ** rows, 0.97 * 1000 ** (1 / fit.slope) * np.cos(rows * np.pi / 1000)
    flights = [53.3 * np.exp(0.02 * score) * np.array([many, few]) for score in SCORES]
    terms = {"reference_cycles": 1e4, "pf": 1e-6, "law": "lognormal"}
    first, second = (flightdata.fatigue_verdict([one[i] for one in flights], fit, **terms) for i in (0, 1))
    assert first.met and not second.met and first.stress_mean > second.stress_mean
    result = mesh_verdict(frames(flights), one_hill([[TENSION, NONE], [NONE, TENSION]]), fit, **terms)
    assert [spot.node for spot in result.hot_spots] == [2]
    assert result.pf_upper == pytest.approx(second.pf_upper)
    # The same two stresses, on two planes of one node.
    result = mesh_verdict(frames(flights), one_hill([[TENSION, np.eye(6)[1]]]), fit, **terms)
    assert result.pf_upper == pytest.approx(second.pf_upper, rel=0.01)


def test_a_neighbour_decides_if_the_gate_takes_the_cycles_of_the_top():
    rows = np.arange(401)
    slow = np.cos(rows * np.pi / 200)
    loads = np.array([0.5 * (-1.0) ** rows + 0.3 * slow, 1.28 * slow])
    flights = [np.exp(0.02 * score) * loads for score in SCORES]
    model = one_hill([[TENSION, NONE], [NONE, TENSION]])
    result = mesh_verdict(frames(flights), model, strength(1.3), gate=1.3, **TERMS)
    expected = alone([loads[1] for loads in flights], 1.3, gate=1.3).pf_upper
    assert not result.met and result.pf_upper == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "mean", "options"),
    [
        (3, 7.5, {"mean_stress": MeanStress("swt")}),
        (7, 7.0, {"repeats": 50, "draw": "independent"}),
        (14, 13.4, {"mean_stress": MeanStress("goodman", 60.0)}),
    ],
)
def test_near_the_target_no_plane_of_a_hill_is_worse_than_its_hot_spot(seed, mean, options):
    rng = np.random.default_rng(seed)
    tensors = rng.normal(size=(4, 4, 6)) * [1, 1, 0, 1, 0, 0]
    tensors /= np.linalg.norm(tensors[:, :3], axis=(1, 2))[:, None, None]
    tensors[:, 3] *= 3
    count = rng.choice([5, 12])
    flights = [noise(rng, 3, 150) * rng.lognormal(0, [[0.01], [0.05], [0.12]]) for _ in range(count)]
    model = one_hill(tensors, preload=4)
    result = mesh_verdict(frames(flights), model, strength(mean), hot_spots=1, **TERMS, **options)
    pfs, whole = [], [np.vstack([loads, np.ones(150)]) for loads in flights]
    for node, angle in itertools.product(tensors, np.radians(np.arange(0, 180, 9))):
        stresses = [on_plane(node, loads, [np.cos(angle), np.sin(angle), 0]) for loads in whole]
        # Under SWT, a plane that is hardly ever in tension scatters beyond all that the loads can give.
        if np.ptp(stresses) > 3 and (
            options.get("mean_stress") != MeanStress("swt") or np.max(stresses, axis=1).min() > 0.3
        ):
            pfs.append(alone(stresses, mean, **options).pf_upper)
    assert 1e-7 < max(pfs) <= 1.02 * result.pf_upper < 1.5 * max(pfs)


def test_a_peak_above_the_ultimate_blocks_where_nothing_cycles():
    tensors = [[TENSION, NONE], [NONE, 101 * TENSION]]
    result = verdict(tensors, waves(0.02), 10, preload=2, mean_stress=MeanStress("goodman", 100.0))
    assert result.verdict.blocked and "At node 2" in codes(result)["peak-above-ultimate"].text


def test_a_preload_makes_a_cold_point_hot_with_a_correction_and_a_doubt_without():
    tensors, flights = [[TENSION, NONE], [0.3 * TENSION, 30 * TENSION]], waves(0.02)
    plain = verdict(tensors, flights, 2.5, preload=2)
    corrected = verdict(tensors, flights, 2.5, preload=2, mean_stress=MeanStress("swt"))
    assert plain.met and [spot.node for spot in plain.hot_spots] == [1]
    assert "node 2" in codes(plain)["mean-stress"].text
    assert not corrected.met and corrected.hot_spots[0].node == 2


def test_a_low_scale_that_leaves_a_flight_in_compression_refuses_nothing():
    # The mildest flight peaks at 0.97, and at 0.87 with the scale two deviations low.
    terms = {"preload": 2, "mean_stress": MeanStress("swt")}
    fixed, uncertain = (
        verdict([[TENSION, -0.88 * TENSION]], waves(0.02), 2, scale=scale, **terms).pf_upper
        for scale in (1, "normal(mean=1, std=0.05)")
    )
    assert fixed < uncertain < 1


@pytest.mark.slow
def test_a_point_that_cycles_only_from_flight_to_flight_is_found():
    flights = [
        np.array([loads[0], 4 * score + 0.01 * WAVE])
        for loads, score in zip(waves(0.02), SCORES, strict=True)
    ]
    life = {"repeats": 100, "draw": "independent"}
    result = verdict([[TENSION, NONE], [NONE, TENSION]], flights, 7, **life)
    assert alone([loads[0] for loads in flights], 7, **life).met
    assert result.hot_spots[0].node == 2 and not result.met


@pytest.mark.slow
def test_a_point_that_only_the_missions_mix_makes_hot_is_found():
    time = np.arange(4001) / 100
    flights = [
        np.array([size * np.resize(WAVE[:20], 4001) * when for when in (time < 39, time >= 39)])
        for size in np.exp(0.02 * SCORES)
    ]
    mix = {"levels": [flightdata.Level("time", [0, 39, 41], [0.01, 0.99])]}
    tensors = [[TENSION, NONE], [NONE, 0.9 * TENSION]]
    assert [spot.node for spot in verdict(tensors, flights, 5).hot_spots] == [1]
    mixed = verdict(tensors, flights, 5, **mix)
    assert {spot.node for spot in mixed.hot_spots} == {1, 2}
    expected = flightdata.fatigue_verdict(frames(flights), strength(5), load="0.9 * b", **TERMS, **mix)
    assert mixed.map.equivalent_range[1] == pytest.approx(expected.stress_mean, rel=0.03)


def test_a_flight_that_spares_a_hot_spot_is_left_out_there_and_too_few_are_refused():
    flights, tensors = waves(0.02, 0.03), [[TENSION, NONE], [NONE, TENSION]]
    flights[0][1] = 0
    result = verdict(tensors, flights, 3)
    assert any("At node 2, 1 of the 8 flights do no damage" in text for text in result.warnings)
    assert result.hot_spots[0].pf_upper == pytest.approx(
        alone([loads[1] for loads in flights[1:]], 3).pf_upper
    )
    for loads in flights[:-1]:
        loads[1] = 0
    with pytest.raises(InputError, match="node 2: only 1 of the 8 flights"):
        verdict(tensors, flights, 3)


@pytest.mark.parametrize("measure", ["principal", "signed-von-mises"])
def test_a_signed_measure_that_hides_a_shear_is_not_met(measure):
    # The second node's range is 1 or 1.73 by the signed measures, and 2 on its critical plane.
    result = verdict(
        [[0.45 * TENSION], [SHEAR]], waves(0.005), 1.75, measure=measure, slope=30, reference_cycles=1e6
    )
    assert result.verdict.holds and not result.met and codes(result)["signed-measure"].blocks


def test_shear_on_the_critical_plane_is_tried_by_von_mises():
    flights = waves(0.02)
    result = verdict([[SHEAR]], flights, 2.6)
    (spot,) = result.hot_spots
    assert (spot.biaxiality, spot.non_proportionality) == pytest.approx((-1, 0), abs=1e-6)
    expected = alone([3**0.5 * loads[0] for loads in flights], 2.6).pf_upper
    assert result.met and codes(result)["shear"].pf == pytest.approx(expected, rel=1e-4)
    assert not verdict([[SHEAR]], flights, 2.6, strict=True).met


def test_shear_on_the_flank_of_a_hot_spot_in_tension_is_tried_too():
    flights = waves(0.02)
    result = mesh_verdict(frames(flights), one_hill([[TENSION], [0.93 * SHEAR]]), strength(2.6), **TERMS)
    expected = alone([0.93 * 3**0.5 * loads[0] for loads in flights], 2.6).pf_upper
    assert [spot.node for spot in result.hot_spots] == [1]
    assert codes(result)["shear"].pf == pytest.approx(expected, rel=1e-4)


def test_a_stress_whose_axes_turn_in_a_circle_is_wholly_non_proportional():
    phase = np.arange(400) * np.pi / 10
    flights = [size * np.array([np.sin(phase), np.cos(phase)]) for size in (0.9, 1, 1.1)]
    result = verdict([[[1, -1, 0, 0, 0, 0], SHEAR]], flights, 50)
    assert result.hot_spots[0].non_proportionality == pytest.approx(1)


def strip(tmp_path, stresses, **sets):
    """A square of quads, on which the stress is the product of `stresses` along x and along y."""
    _, positions, quads = field(np.random.default_rng(0), 1, side=len(stresses[0]))
    tensors = np.outer(*stresses).reshape(-1, 1, 1) * TENSION
    model = read_unit_stresses(write_vtu(tmp_path / "m.vtu", tensors, positions, quads), {"a": 1}, **sets)
    return mesh_verdict(frames(noisy_flights(np.random.default_rng(0), 1)), model, strength(60), **TERMS)


def test_hot_spots_are_separate_maxima_and_a_sound_model_has_no_doubt(tmp_path):
    along = [0.9, 1.0, 0.95, 0.97, 0.85, 0.7, 0.8, 0.85, 0.8]
    result = strip(tmp_path, [along, 1 - 0.01 * (np.arange(9) - 4) ** 2])
    assert [spot.position for spot in result.hot_spots] == [(1, 4, 0), (7, 4, 0)]
    assert result.met and not result.doubts


def test_a_stress_that_falls_within_one_element_is_a_doubt_and_so_is_the_edge_of_a_set(tmp_path):
    along, notch = [0.9, 1.0, 0.9, 0.8], [1.0, 0.6, 0.45, 0.4]
    (doubt,) = strip(tmp_path, [along, notch]).doubts
    assert doubt.code == "sharp-hot-spot" and "node 4 (40%)" in doubt.text
    assert "edge-of-set" in codes(strip(tmp_path, [along, notch], exclude_nodes=[4]))


@pytest.mark.parametrize("shape", ["quad", "hexahedron"])
def test_a_re_entrant_corner_is_a_doubt_however_smooth_its_stress(tmp_path, shape):
    """An L, two elements across. By Williams, a stress across its corner is singular; along it, it is not."""
    _, positions, quads = field(np.random.default_rng(0), 1, side=7)
    quads = quads[(positions[quads[:, 0], :2] < 2).any(axis=1)]
    if shape == "hexahedron":
        quads, positions = np.hstack([quads, quads + 49]), np.vstack([positions, positions + np.eye(3)[2]])

    def doubts(top, stress):
        sizes = 1 / (1 + 0.05 * ((positions[:, :2] - top) ** 2).sum(axis=1))
        path = write_vtu(tmp_path / "m.vtu", sizes[:, None, None] * stress, positions, quads, shape)
        model = read_unit_stresses(path, {"a": 1}, nodes=np.unique(quads).tolist())
        flights = frames(noisy_flights(np.random.default_rng(0), 1))
        return codes(mesh_verdict(flights, model, strength(60), hot_spots=1, **TERMS))

    assert "re-entrant corner" in doubts((3, 2), TENSION)["sharp-hot-spot"].text
    assert not doubts((6, 0), TENSION) and not doubts((2, 2), np.eye(6)[2])


@pytest.mark.slow
def test_no_point_or_plane_has_a_worse_bound_than_the_part_in_any_axes(tmp_path):
    rng = np.random.default_rng(7)
    tensors, positions, quads = field(rng, 3, side=4)
    flights = [noise(rng, 3, 200) * rng.lognormal(0, [[0.03], [0.1], [0.2]]) for _ in range(8)]
    results = []
    for stresses, rotation in ((tensors, np.eye(3)), turned(tensors, 1)):
        model = read_unit_stresses(
            write_vtu(tmp_path / "m.vtu", stresses, positions @ rotation.T, quads), cases(3)
        )
        results.append(mesh_verdict(frames(flights), model, strength(30), **TERMS))
    worst, turned_worst = (result.hot_spots[0] for result in results)
    assert (turned_worst.node, results[1].pf_upper) == (
        worst.node,
        pytest.approx(results[0].pf_upper, rel=1e-4),
    )
    assert abs(rotation @ worst.plane @ turned_worst.plane) == pytest.approx(1)
    stresses = [on_plane(tensors[worst.node], loads, worst.plane) for loads in flights]
    assert worst.history()["stress"].to_numpy() == pytest.approx(np.concatenate(stresses))
    assert worst.pf_upper == pytest.approx(alone(stresses, 30).pf_upper)
    for node in tensors:
        for normal in (*rng.normal(size=(6, 3)), np.array(worst.plane)):
            stresses = [on_plane(node, loads, normal / np.linalg.norm(normal)) for loads in flights]
            assert alone(stresses, 30).pf_upper <= 1.01 * results[0].pf_upper


def test_channels_stay_in_step_over_gaps_and_their_faults_are_named():
    flights = frames(noisy_flights(np.random.default_rng(1), 2, samples=600))
    flights[0].loc[100:150, "a"] = flights[0].loc[300:310, "b"] = np.nan
    flights[2].loc[200, "b"] = 500.0
    model = read_unit_stresses(stress_table([[TENSION, -2 * TENSION]]), {"a": 1, "b / 2": 2})
    result = mesh_verdict([*flights, flights[1]], model, strength(30), **TERMS)
    assert result.hot_spots[0].fatigue.records == pytest.approx(alone(flights, 30, load="a - b").records)
    assert {"record-gaps", "record-spikes"} <= codes(result).keys()
    assert any("holds the same load" in text for text in result.warnings)


@pytest.mark.parametrize("cleaning", [flightdata.Cleaning(low_pass=5), flightdata.Cleaning(drift="linear")])
def test_a_filter_that_hides_a_hot_spot_is_a_doubt(cleaning):
    time = np.arange(401) / 100
    slow, hidden = np.cos(np.pi * time), np.sin(50 * np.pi * time) if cleaning.low_pass else time
    flights = [np.exp(0.02 * score) * np.array([slow, hidden]) for score in SCORES]
    terms = {"cleaning": cleaning, "hot_spots": 1}
    result = verdict([[TENSION, NONE], [NONE, 1.2 * TENSION]], flights, 2, **terms)
    expected = alone([1.2 * loads[1] for loads in flights], 2).pf_upper
    assert result.met and [spot.node for spot in result.hot_spots] == [1]
    assert codes(result)["filter"].pf == pytest.approx(expected, rel=1e-3)
    assert "filter" not in codes(verdict([[TENSION, NONE], [NONE, 0.1 * TENSION]], flights, 2, **terms))


def test_a_case_is_scaled_by_its_load_and_its_unit_must_be_the_channels():
    flights = [pd.DataFrame({"fx [kN]": loads[0]}) for loads in waves(0.02)]

    def judged(load):
        model = read_unit_stresses(stress_table([[50 * TENSION]]), {"fx": load})
        return mesh_verdict(flights, model, strength(30), **TERMS)

    expected = alone([10 * loads[0] for loads in waves(0.02)], 30)
    assert judged(UnitLoad(1, load=5, unit="kN")).pf_upper == pytest.approx(expected.pf_upper)
    with pytest.raises(InputError, match=r'"fx" in "kN".* in "N"'):
        judged(UnitLoad(1, load=5000, unit="N"))
