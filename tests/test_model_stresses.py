"""A margin sheet whose stresses come from a solver's results."""

import subprocess

import pandas as pd
import pytest
import samples
from interference import normal_pf

import factors
import ssi
import ssi_app

ROW = {
    "item": "a",
    "allowable": 400,
    "material": "metallic",
    "load": "thrust",
    "mode": "ultimate",
    "fos": 1.25,
}
HEADER = "item,stress,allowable,material,load,mode,result file,set,case\n"


def dat(*blocks):
    """Each block is a set, a time, and the axial stress of each element."""
    text = ""
    for name, time, stresses in blocks:
        text += (
            f"\n stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set {name} and time {time:14.7E}\n\n"
        )
        text += "".join(f"{n:10}   1{x:14.6E}{'  0.000000E+00' * 5}\n" for n, x in stresses.items())
    return text


# The cap's stress in case 1 is the web's largest, which the web has in case 2.
MODEL = dat(
    ("WEB", 1, {1: 50, 2: 80}),
    ("CAP", 1, {3: 120, 4: 0}),
    ("WEB", 2, {1: -120, 2: 30}),
    ("CAP", 2, {3: 60, 4: 0}),
)


@pytest.fixture
def summary(write):
    def run(row, file=("m.dat", MODEL), **options):
        return factors.margin_summary(pd.DataFrame([ROW | row]), results=write(*file), **options)

    return run


@pytest.mark.parametrize(
    ("row", "stress", "source"),
    [
        ({"set": "web"}, 120, "von_mises, set web, case 2 (the worst)"),
        ({"set": "CAP"}, 120, "case 1 (the worst)"),
        ({"set": "web", "case": 1}, 80, "set web, case 1"),
        ({"set": "web", "quantity": "sxx"}, 120, "sxx, set web, case 2 (the worst)"),
        ({"set": "2-3", "case": 2}, 60, "set 2-3, case 2"),
        ({"set": "Edge", "scale": 1.5}, 120, "case 1 (the worst), times 1.5"),
        ({"set": "all", "case": 1}, 120, "set all, case 1"),
    ],
)
def test_a_stress_by_set_and_case(summary, row, stress, source):
    margins = summary(row, sets={"edge": [2]})
    found = margins.items[0]
    assert (found.stress, found.margin) == pytest.approx((stress, 320 / stress - 1))
    assert found.pf == pytest.approx(normal_pf(400 / stress, 0.05, 0.08), rel=1e-9, abs=0)
    assert found.source.endswith(source) and margins.warnings == ()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"set": "wbe"}, 'row 1: m.dat has no set "wbe"'),
        ({"set": "web", "case": 3}, 'no subcase "3"'),
        ({"set": "web", "case": "1,2"}, "not the number of one case"),
        ({"set": "2, 9"}, "for element 9"),
        ({"set": "4"}, "no load reached it"),
        ({"set": ""}, 'no stress, and no "set"'),
        ({"set": "web", "stress": 10}, "not both"),
        ({"set": "web", "scale": 0}, "not a scale above zero"),
        ({"stress": 10}, "no item takes its stress from"),
    ],
)
def test_a_stress_that_the_model_does_not_give_is_refused(summary, row, cause):
    with pytest.raises(ssi.InputError, match=cause):
        summary(row)


def test_a_model_in_another_unit_is_a_doubt(summary):
    row = {"set": "web", "allowable": 4e8}
    assert [doubt.code for doubt in summary(row).doubts] == ["units"]
    assert summary(row | {"scale": 1e6}).doubts == ()


def test_what_a_reader_left_out_reaches_the_summary(ssi_cli, write):
    unread = samples.punch("STRESSES", 9999, [900.0], element=4)
    model = write("m.pch", samples.PUNCH + unread)
    sheet = "item,allowable,material,load,mode,set\nskin,400,metallic,thrust,ultimate,{}\n"
    flags = "--standard", "ecss-satellite", "--results", model, "--set", "skin=3", "--json"
    whole, skin = (
        ssi_cli("factors", "margins", write("m.csv", sheet.format(x)), *flags) for x in ("all", "skin")
    )
    (doubt,) = whole.json["doubts"]
    assert (whole.status, doubt["code"], doubt["blocks"]) == (3, "unread-elements", True)
    assert doubt["text"].startswith('For "skin"')
    assert skin.status == 0 and "not read" in skin.json["warnings"][0]
    # A plane stress of 30, -10 and 15.
    assert skin.json["items"][0]["margin"] == pytest.approx(400 / (1975**0.5 * 1.5625) - 1)


@pytest.mark.slow
def test_a_study_follows_the_files_that_its_sheet_names(write):
    rows = (
        "web,,400,metallic,thrust,ultimate,run\\m.dat,web,1\nlug,90,400,metallic,thrust,ultimate,,,lift-off\n"
    )
    write("sheets/m.csv", HEADER + rows)
    study = write(
        "study.toml", 'kind = "factors"\n[margins]\nfile = "sheets/m.csv"\nstandard = "ecss-launcher"'
    )
    write("sheets/run/m.dat", dat(("WEB", 1, {1: 330})))
    result = ssi_app.run_study(study)
    assert [item["margin"] for item in result["margins"]["items"]] == pytest.approx(
        [320 / 330 - 1, 320 / 90 - 1]
    )
    assert result["verdict"] == "not met" and "sheets/run/m.dat" in result["inputs"]


def test_beside_full_stresses_sets_and_files_are_only_named(write):
    margins = factors.margin_summary(
        write("m.csv", HEADER + "a,90,400,metallic,thrust,ultimate,gone.op2,web,x\n"), fos=2
    )
    assert (margins.items[0].stress, len(margins.warnings)) == (90, 3)


@pytest.mark.slow
@pytest.mark.parametrize(("plastic", "doubts"), [("", []), ("*PLASTIC\n300., 0.\n", ["non-linear-stress"])])
def test_a_bent_strip_from_calculix(ccx, write, tmp_path, plastic, doubts):
    step = "*STEP\n*STATIC\n*CLOAD\nTIP, 3, 5.\n*EL PRINT, ELSET=E\nS\n*EL FILE\nS\n*END STEP\n"
    write("strip.inp", samples.strip(steps=step).replace("*DENSITY", f"{plastic}*DENSITY"))
    subprocess.run(["ccx", "strip"], cwd=tmp_path, check=True, capture_output=True)
    surface, inside = (
        factors.margin_summary(pd.DataFrame([ROW | {"set": "E"}]), results=tmp_path / f"strip.{ending}")
        for ending in ("frd", "dat")
    )
    # 6 × 10 N × 100 mm / (10 mm × 2² mm²).
    assert (surface.items[0].stress, surface.met) == (pytest.approx(150, rel=0.02), True)
    assert [doubt.code for doubt in surface.doubts] == doubts
    assert (inside.met, inside.doubts[0].code) == (False, "inside-thickness")


def test_real_nastran_results(data):
    def stress(file, **row):
        sheet = pd.DataFrame([ROW | {"allowable": 1e5, "set": "all", **row}])
        return factors.margin_summary(sheet, results=data / "nastran" / file).items[0].stress

    # As pyNastran reads them.
    for ending in ("op2", "f06"):
        assert stress(f"static_solid_shell_bar.{ending}", element_type="CHEXA") == pytest.approx(13147.56)
    with pytest.raises(ssi.InputError, match="not proportional to the load"):
        stress("buckling_solid_shell_bar.op2", quantity="buckling_factor")
