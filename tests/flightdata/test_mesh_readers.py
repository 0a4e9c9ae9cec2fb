"""Unit-load stresses from each kind of file, and what is refused."""

import shutil
import subprocess

import meshio
import numpy as np
import pytest
from meshes import SHEAR, SQUARE, TENSION, field, frames, noisy_flights, stress_table, write_vtu
from samples import f06, strip, title

from flightdata.mesh import UnitLoad, mesh_verdict, read_unit_stresses
from ssi.errors import InputError
from ssi.solvers.readers.bulk import read_bulk
from ssi.solvers.readers.inp import parse_deck

TABLE = """node,case,x,y,sxx [MPa],syy [MPa],sxy [MPa],set
1,a,0,0,3,0,1,lug
2,a,1,0,2,1,0,
2,b,1,0,5,0,0,
1,b,0,0,4,0,0,lug
"""
TERMS = {"strength": "normal(mean=1e6, std=5e4)", "slope": 5, "tests": 30, "reference_cycles": 1, "pf": 1e-6}


def codes(model):
    return {doubt.code: doubt.blocks for doubt in model.doubts}


def test_a_table_in_any_order_with_its_unit_and_sets(write):
    model = read_unit_stresses(
        write("s.csv", TABLE), {"fx": "a", "fy": UnitLoad("B", load=2)}, exclude_nodes="LUG"
    )
    assert model._tensors[:, :2, [0, 1, 3]].tolist() == [[[3, 0, 1], [2, 0, 0]], [[2, 1, 0], [2.5, 0, 0]]]
    assert (model.unit, model._chosen.tolist(), model.doubts) == ("MPa", [False, True], ())


def test_components_go_by_their_names_and_a_stray_column_is_a_doubt(write):
    solid = write("s.csv", "Node Number,S11,S22,S33,S12,S13,S23\n7,1,2,3,4,6,5\n")
    assert read_unit_stresses(solid, {"f": 1})._tensors[0, 0].tolist() == [1, 2, 3, 4, 5, 6]
    plane = write("p.csv", "node,sx,sy,txy,through\n7,1,2,3,4\n")
    assert codes(read_unit_stresses(plane, {"f": 1})) == {"unused-column": False}


@pytest.mark.parametrize(
    ("old", "new", "options", "cause"),
    [
        (",b,", ",c,", {}, r'for "fy": there are no stresses for the case "b"\. Known: "a", "c"'),
        ("2,b,1,0,5,0,0,\n", "", {}, 'different meshes: that for "fy" has no node 2'),
        ("2,b,1,0", "2,b,1.5,0", {}, "line 4: node 2 lies elsewhere in line 3"),
        ("2,b,1,0", "1,b,0,0", {}, "gives node 1 more than once"),
        ("2,b,1,0,5", "2,b,1,0,", {}, 'line 4, column "sxx.*a number is needed'),
        ("2,a", "2.5,a", {}, "line 3.*2.5 is not the number of a node"),
        ("sxy [MPa]", "shear", {}, "no column sxy"),
        ("sxy [MPa]", "sxy [ksi]", {}, "the units differ"),
        ("", "", {"unit": "Pa"}, "the units differ"),
        ("", "", {"nodes": "lugs"}, 'no set of nodes "lugs". Did you mean "LUG"'),
        ("", "", {"exclude_nodes": [3]}, "`exclude_nodes`: the results have no node 3"),
        ("", "", {"exclude_nodes": ["lug", 2]}, "no point to judge"),
        ("", "", {"preload": "c"}, "for the preload: there are no stresses"),
    ],
)
def test_a_faulty_table_is_refused_by_name(write, old, new, options, cause):
    with pytest.raises(InputError, match=cause):
        read_unit_stresses(write("s.csv", TABLE.replace(old, new)), {"fx": "a", "fy": "b"}, **options)


def test_cases_in_files_of_their_own_must_share_their_mesh(tmp_path):
    tensors, positions, quads = field(np.random.default_rng(0), 2, side=3)
    square = tensors[:, 1][:, [0, 3, 5, 3, 1, 4, 5, 4, 2]]
    first = write_vtu(tmp_path / "a.vtu", tensors[:, :1], positions, quads, weld=np.arange(9) // 8)
    second = write_vtu(tmp_path / "b.vtu", square[:, None], positions, quads)
    loads = {"a": 1, "b": UnitLoad(results=second)}
    model = read_unit_stresses(first, loads, exclude_nodes="weld")
    assert model._tensors[:, :2] == pytest.approx(tensors) and model._chosen.tolist() == [True] * 8 + [False]
    positions[4, 0] += 0.01
    write_vtu(second, square[:, None], positions, quads)
    with pytest.raises(InputError, match="different meshes: node 4 is not in the same place"):
        read_unit_stresses(first, loads)


def test_a_faulty_vtu_is_refused(tmp_path, write):
    tensors, positions, quads = field(np.random.default_rng(0), 1, side=3)
    tensors[2] = np.nan
    path = write_vtu(tmp_path / "a.vtu", tensors, positions, quads)
    with pytest.raises(InputError, match="no usable stress at node 2"):
        read_unit_stresses(path, {"a": 1})
    assert read_unit_stresses(path, {"a": 1}, exclude_nodes=2)._chosen.sum() == 8
    with pytest.raises(InputError, match="cannot be read as a VTU file"):
        read_unit_stresses(write("cut.vtu", path.read_bytes()[:400]), {"a": 1})
    meshio.vtu.write(str(path), meshio.Mesh(positions, [("quad", quads)], cell_data={"S": [np.ones((4, 6))]}))
    with pytest.raises(InputError, match="Its tensors are on the cells"):
        read_unit_stresses(path, {"a": "S"})


def test_without_elements_near_points_share_a_hot_spot_and_far_ones_do_not():
    x = np.arange(101.0)
    sizes = np.exp(-(((x - 20) / 15) ** 2)) + 0.9 * np.exp(-(((x - 80) / 15) ** 2))
    flights = frames(noisy_flights(np.random.default_rng(0), 1))
    for rows, nodes in ((slice(None), [21, 81]), ([18, 20, 22], [2, 1, 3])):
        table = stress_table(sizes[rows, None, None] * (TENSION + SHEAR), np.outer(x[rows], [1, 0, 0]))
        result = mesh_verdict(flights, read_unit_stresses(table, {"a": 1}), **TERMS)
        assert sorted(spot.node for spot in result.hot_spots) == sorted(nodes)


def solved(folder, deck):
    (folder / "job.inp").write_text(deck)
    subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True)
    return folder / "job.frd"


def bent_strip(output=""):
    """1 N across the tip, and then a step that pulls it and keeps that."""
    loads = ("TIP, 3, 0.5", "TIP, 1, 0.5")
    return strip(
        steps="".join(f"*STEP\n*STATIC\n*CLOAD\n{load}\n*EL FILE{output}\nS\n*END STEP\n" for load in loads)
    )


def test_a_calculix_shell_is_judged_on_its_surface_within_a_set(ccx, tmp_path):
    model = read_unit_stresses(solved(tmp_path, bent_strip()), {"a": 1}, elements="outer")
    result = mesh_verdict(frames(np.array([[size, -size, size]]) for size in (0.9, 1, 1.1)), model, **TERMS)
    # 40 from the tip, on a section of 10 by 2.
    assert result.hot_spots[0].equivalent_range == pytest.approx(2 * 40 * 6 / (10 * 2**2), rel=0.02)
    assert "edge-of-set" in codes(result) and "sharp-hot-spot" not in codes(result)


def test_calculix_results_that_are_no_unit_loads_are_refused_or_blocked(ccx, tmp_path):
    sound = solved(tmp_path, bent_strip())
    assert codes(read_unit_stresses(sound, {"a": 1})) == {}
    assert codes(read_unit_stresses(sound, {"a": 1, "b": 2})) == {"loads-carry-over": True}
    sound.with_suffix(".inp").unlink()
    assert codes(read_unit_stresses(sound, {"a": 1})) == {"no-deck": False}
    long = solved(tmp_path, bent_strip().replace("*STATIC", "*STATIC\n2., 2."))
    assert codes(read_unit_stresses(long, {"a": 2})) == {"case-is-another-step": False}
    flat = solved(tmp_path, bent_strip(output=", OUTPUT=2D"))
    assert codes(read_unit_stresses(flat, {"a": 1})) == {"inside-thickness": True}
    large = solved(
        tmp_path,
        strip(steps="*STEP, NLGEOM\n*STATIC\n0.5, 1.\n*CLOAD\nTIP, 1, 50.\n*EL FILE\nS\n*END STEP\n"),
    )
    with pytest.raises(InputError, match='for "a": case 1 is a non-linear result'):
        read_unit_stresses(large, {"a": 1})
    large.with_suffix(".inp").unlink()
    with pytest.raises(InputError, match="increments of a step"):
        read_unit_stresses(large, {"a": 1})


def test_bending_through_two_layers_is_no_sharp_hot_spot(ccx, tmp_path):
    deck = bent_strip().replace(
        "*SHELL SECTION, ELSET=E, MATERIAL=M\n2.", "*SHELL SECTION, ELSET=E, COMPOSITE\n1.,,M\n1.,,M"
    )
    model = read_unit_stresses(solved(tmp_path, deck), {"a": 1})
    result = mesh_verdict(frames(noisy_flights(np.random.default_rng(0), 1)), model, hot_spots=1, **TERMS)
    # The stress falls to nothing within one element, but in a straight line.
    assert result.hot_spots[0].fall < 0.1


@pytest.mark.parametrize(
    ("second", "is_kept"),
    [
        ("*CLOAD\n2,1,5.", True),
        ("*CLOAD,OP=NEW\n2,1,5.", False),
        ("*CLOAD\n1,1,0.\n2,1,5.", False),
        ("*DLOAD,OP=NEW\n1,P1,5.", True),
    ],
)
def test_a_load_stays_until_it_is_renewed(second, is_kept):
    deck = parse_deck(f"*STEP\n*STATIC\n*CLOAD\n1,1,5.\n*END STEP\n*STEP\n*STATIC\n{second}\n*END STEP\n")
    assert [bool(step.kept_loads) for step in deck.steps] == [False, is_kept]


def test_a_nastran_deck_in_every_field_format_and_frame(write):
    write("sub/more.bdf", "GRID,3,7,2.,90.,1.\nSET1,9,1,THRU,3,8\n")
    deck = (
        "SOL 101\nCEND\nBEGIN BULK\n$ a comment\nGRID           1              1.     2.5    1.-1\n"
        f"GRID*   {2:16}{'':16}{4.0:16}{5.0:16}\n*       {6.0:16}\nINCLUDE 'sub/more.bdf'\n"
        "CORD2C,7,,10.,0.,0.,10.,0.,1.,+A\n+A,11.,0.,0.\nCTRIA3\t8\t1\t1\t2\t3\nENDDATA\n"
    )
    mesh = read_bulk(write("m.bdf", deck))
    assert mesh.positions == pytest.approx(np.array([[1, 2.5, 0.1], [4, 5, 6], [10, 2, 1]]))
    assert (mesh.cells[0].nodes.tolist(), mesh.node_sets) == ([[1, 2, 3]], {"9": [1, 2, 3, 8]})
    with pytest.raises(InputError, match="coordinate system 7 is no CORD2R"):
        read_bulk(write("m.bdf", deck.replace("CORD2C", "CORD1C")))


def test_both_fibres_of_a_nastran_shell_are_judged_at_its_corners(write):
    def rows(start, low, high):
        pairs = ((start, -0.5, low), ("", 0.5, high))
        return "".join(
            f" {at:>16}"
            + "".join(f" {v:13.6E}" for v in (z, s, 0, 0, 0, max(s, 0), min(s, 0), abs(s)))
            + "\n"
            for at, z, s in pairs
        )

    page = (
        title("STRESSES IN QUADRILATERAL ELEMENTS (QUAD4)")
        + "\n    ID  GRID-ID  DISTANCE  VON MISES\n"
        + rows("6  CEN/4", 1, -2)
        + "".join(rows(node, 1, -node / 10) for node in (21, 22, 30, 24))
    )
    model = read_unit_stresses(write("s.f06", f06(("SUBCASE 1", page))), {"a": 1})
    (spot,) = mesh_verdict(frames(noisy_flights(np.random.default_rng(0), 1)), model, **TERMS).hot_spots
    assert (spot.name, spot.position) == ("node 30 of element 6, fibre Z2", None)


@pytest.mark.parametrize(
    ("name", "cases", "largest", "doubts"),
    [
        ("flat_plate_metallic", 3, 124.6576, "element-centres"),
        ("static_solid_shell_bar", 1, 26533.39, "elements-not-judged"),
    ],
)
def test_f06_and_op2_give_the_same_model(data, name, cases, largest, doubts):
    text, binary = (
        read_unit_stresses(data / "nastran" / f"{name}.{end}", {"a": cases}) for end in ("f06", "op2")
    )
    ours = {tuple(key): tensor for key, tensor in zip(text._points.keys.tolist(), text._tensors, strict=True)}
    theirs = np.array([ours[tuple(key)] for key in binary._points.keys.tolist()])
    # The plate's F06 is in the axes of the material, and its OP2 in those of each element.
    principal = [np.linalg.eigvalsh(tensors[..., SQUARE]) for tensors in (binary._tensors, theirs)]
    assert len(ours) == len(theirs) and principal[0] == pytest.approx(principal[1], abs=1e-5 * largest)
    with pytest.raises(InputError, match="in different axes"):
        other = UnitLoad(cases, results=data / "nastran" / f"{name}.op2")
        read_unit_stresses(data / "nastran" / f"{name}.f06", {"a": cases, "b": other})
    assert doubts in codes(text) and codes(text) == codes(binary)
    # Reversed once, von Mises has twice the range that Nastran prints.
    flights = frames([np.array([[size, -size, size]]) for size in (0.9, 1, 1.1)])
    found = mesh_verdict(flights, binary, measure="signed-von-mises", hot_spots=1, **TERMS).map.to_frame()
    element = found[found["element"] == (10 if cases == 3 else 4)]
    assert element["equivalent_range"].max() == pytest.approx(2 * largest, rel=1e-5)


def test_plies_are_refused(data):
    with pytest.raises(InputError, match="only solids and shells without plies"):
        read_unit_stresses(data / "nastran" / "flat_plate_composite.op2", {"a": 1})


@pytest.mark.slow
def test_the_plate_with_a_hole(ccx, data, tmp_path):
    shutil.copy(data / "mesh" / "plate-hole.inp", tmp_path / "plate.inp")
    path = solved(tmp_path, (tmp_path / "plate.inp").read_text())
    history, phase = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2.0]), np.radians(np.arange(0, 361, 2))

    def worst(loads, cases, **options):
        model = read_unit_stresses(path, dict(zip("ab", cases, strict=False)))
        result = mesh_verdict(
            frames(size * np.array(loads) for size in (0.9, 1, 1.1)), model, **TERMS, **options
        )
        return result, result.hot_spots[0]

    result, spot = worst([history], [1], prune=False)
    damage = result.map.to_frame().query("z == 0").set_index(["x", "y"])["equivalent_range"] ** 5
    assert [damage[0, 5], damage[5, 0]] == pytest.approx([67_838 * 3.0272**5, 67_838 * 1.0229**5], rel=1e-3)
    assert np.abs([one.position[:2] for one in result.hot_spots]) == pytest.approx(
        np.array([[0, 5]] * 2), abs=1e-6
    )
    assert spot.plane == pytest.approx((1, 0, 0), abs=0.01) and not result.doubts
    # By Kirsch, the stress falls by 24% over the first element, 0.66 deep.
    assert spot.fall == pytest.approx(0.24, abs=0.03)
    result, spot = worst([history], [3])
    xx, yy, _, xy, _, _ = spot._spot.tensors[0]
    # On a free edge the hoop stress is xx + yy, 4.0805. The mesh leaves 1% of that sum across the edge.
    assert (
        abs(xx + yy) == pytest.approx(4.0805, rel=1e-4) and len(result.hot_spots) == 4 and not result.doubts
    )
    assert spot.equivalent_range**5 == pytest.approx(67_838 * (abs(xx + yy) / 2 + abs(xy)) ** 5, rel=1e-4)
    # Kirsch's amplitudes, which this finite plate and its mesh meet within 2%.
    for cases, lag, amplitude in (((1, 2), 0, 2), ((1, 2), np.pi / 2, 3.1623), ((1, 3), np.pi / 2, 4.1633)):
        _, spot = worst([np.sin(phase), np.sin(phase - lag)], cases, residue="repeat", hot_spots=1)
        assert spot.equivalent_range == pytest.approx(2 * amplitude, rel=0.025)
