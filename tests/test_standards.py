"""Margins under a standard. The expected values are those of ECSS-E-ST-32-10C, and sums by hand."""

import csv
import math

import pandas as pd
import pytest
from interference import normal_pf
from python_calamine import CalamineWorkbook
from scipy import integrate, stats

import factors
import ssi
import ssi_app
from factors import Basis, Scatter, Side

SATELLITE, LAUNCHER = "ecss-satellite", "ecss-launcher"
# By test and by analysis only for a satellite, the same for a launcher, and the table.
VALUES = {
    ("metallic", "yield"): (1.1, 1.25, 1.1, None, "4-3"),
    ("metallic", "ultimate"): (1.25, 2.0, 1.25, 2.0, "4-3"),
    ("carbon-fibre", "yield"): (None, None, None, None, ""),
    ("carbon-fibre", "ultimate"): (1.25, 2.0, 1.25, 2.0, "4-3"),
    ("honeycomb-shear", "yield"): (None, None, None, None, ""),
    ("honeycomb-shear", "ultimate"): (1.25, 2.0, 1.25, 2.0, "4-3"),
    ("mirror-glass", "yield"): (None, None, None, None, ""),
    ("mirror-glass", "ultimate"): (2.5, 5.0, None, None, "4-3"),
    ("structural-insert", "yield"): (1.1, 1.25, 1.1, None, "4-4"),
    ("structural-insert", "ultimate"): (1.25, 2.0, 1.25, None, "4-4"),
    ("fastener", "gapping"): (1.1, 2.0, 1.1, 2.0, "4-4"),
    ("fastener", "sliding"): (1.1, 2.0, 1.1, 2.0, "4-4"),
    ("metallic", "buckling"): (1.25, 2.0, 1.25, 2.0, "4-5"),
    ("insulation-tension", "ultimate"): (None, None, None, None, ""),
}
ROW = {
    "item": "a",
    "stress": 100,
    "allowable": 900,
    "material": "metallic",
    "load": "vibration",
    "mode": "ultimate",
}
OWN = """format = 1
name = "house"
edition = "House rules, issue 2"
fos = [{ class = "alloy", mode = "ultimate", test = 1.5, table = "7" }]
[chain]
design_limit = ["kq", "km"]
design = []
table = "6"
[minimum]
km = { value = 1.1, table = "5" }
[classes]
alloy = ["metallic"]
"""


def summary(standard=SATELLITE, row=(), **options):
    return factors.margin_summary(pd.DataFrame([ROW | dict(row)]), standard=standard, **options)


def item(*arguments, **options):
    return summary(*arguments, **options).items[0]


@pytest.mark.parametrize(("material", "mode"), VALUES)
def test_every_value_of_the_standard(material, mode):
    *values, table = VALUES[material, mode]
    row = {"material": material, "mode": mode, "safety critical": "no"}
    ways = [(standard, way) for standard in (SATELLITE, LAUNCHER) for way in ("test", "analysis")]
    for (standard, way), value in zip(ways, values, strict=True):
        if value is None:
            with pytest.raises(
                ssi.InputError, match=f"row 1: {standard} gives no factor of safety for {mode}"
            ):
                item(standard, row, verification=way)
            found = item(standard, row | {"fos": 3}, verification=way)
            assert (found.fos, found.fos_source) == (3, "given")
        else:
            found = item(standard, row, verification=way)
            assert (found.fos, found.fos_source) == (value, f"table {table}")
        assert found.kq == (1.25 if standard == SATELLITE else 1)


@pytest.mark.parametrize("name", [SATELLITE, LAUNCHER])
def test_every_published_material_has_its_class(name):
    families = {
        "metal": ("metallic", "invar", "buckling"),
        "composite": ("carbon",),
        "sandwich": ("honeycomb",),
    }
    families |= {"glass": ("mirror",), "other": ("insulation",)}
    standard = factors.load_standard(name)
    for entry in factors.published_catalogue().materials.values():
        expected = next(
            (family for family, starts in families.items() if entry.name.startswith(starts)), "joint"
        )
        assert standard.class_of(entry) == expected
    assert standard.edition == "ECSS-E-ST-32-10C Rev.2 Corrigendum 1 (2019)"


SHEET = """item,stress [MPa],allowable [MPa],material,load,mode,verification,Kt,KLD
yield,100,400,metallic,quasi-static,yield,,,
lug,100,400,metallic,quasi-static,ultimate,,1.5,1.2
untested,100,400,carbon-fibre,vibration,ultimate,Analysis only,,
hot,100,400,metallic,thermal-correlated,ultimate,,,
bolt,100,400,fastener,preload-gauged,ultimate,,,
"""


def test_a_satellite_by_hand(ssi_cli, write):
    flags = "--standard", SATELLITE, "--kp", 1.1, "--km", 1.2, "--json"
    done = ssi_cli("factors", "margins", write("m.csv", SHEET), *flags)
    items = sorted(done.json["items"], key=lambda item: item["line"])
    # 100 × 1.25 × 1.1 × 1.2 = 165 at the design limit load, and 132 without KQ.
    assert [item["design_limit_stress"] for item in items] == pytest.approx([165, 247.5, 165, 132, 100])
    assert [item["design_stress"] for item in items] == pytest.approx([181.5, 371.25, 330, 165, 100])
    assert [item["margin"] for item in items] == pytest.approx(
        [1.20386, 0.07744, 0.21212, 1.42424, 3], abs=1e-5
    )
    stresses = [(132, 0.3, 0.15), (237.6, 0.3, 0.08), (132, 0.2, 0.1), (132, 0.075, 0.08), (100, 0.05, 0.08)]
    assert [item["pf"] for item in items] == pytest.approx(
        [normal_pf(400 / stress, *cvs) for stress, *cvs in stresses], rel=1e-9, abs=0
    )
    assert (done.status, done.json["warnings"], done.json["defaults"]) == (0, [], ["kld"])
    assert "The project's own factors default to 1 where none is given: KLD." in done.json["assumptions"]


@pytest.mark.slow
def test_a_launcher_by_hand_in_a_study(write):
    write("m.csv", SHEET)
    keys = f'file = "m.csv"\nstandard = "{LAUNCHER}"\nkm = 1.2\nkmp = 1.05\nkld = 1.1\n'
    table = f'name = "{LAUNCHER}"\nloads = ["thrust"]\nmaterials = ["carbon-fibre"]\n'
    result = ssi_app.run_study(write("study.toml", f'kind = "factors"\n[margins]\n{keys}[standard]\n{table}'))
    items = sorted(result["margins"]["items"], key=lambda item: item["line"])
    assert [item["design_limit_stress"] for item in items] == pytest.approx([120, 180, 120, 120, 100])
    # The lug: 180 × 1.25 × 1.05 × 1.2. The others: 120 × 1.05 × 1.1 = 138.6, times 1.1, 2 and 1.
    assert [item["design_stress"] for item in items] == pytest.approx([152.46, 283.5, 277.2, 138.6, 100])
    assert items[1]["margin"] == pytest.approx(0.41093, abs=1e-5)
    assert items[1]["pf"] == pytest.approx(normal_pf(400 / 226.8, 0.3, 0.08), rel=1e-9, abs=0)
    assert result["standard"]["rows"][0]["pf"] == pytest.approx(normal_pf(1.25, 0.05, 0.1))
    assert (result["verdict"], result["margins"]["defaults"]) == ("met", ["kp"])


@pytest.mark.parametrize(
    ("standard", "load", "load_cv", "mode", "cv", "factor", "project"),
    [
        (SATELLITE, "quasi-static", 0.3, "ultimate", 0.08, 1.25 * 1.25, 1.2 * 1.1),
        (SATELLITE, "thermal-uncorrelated", 0.2, "yield", 0.15, 1.1, 1.2 * 1.1),
        (SATELLITE, "preload-ungauged", 0.15, "ultimate", 0.08, 1, 1),
        (LAUNCHER, "thrust", 0.05, "buckling", 0.14, 1.25, 1.2 * 1.1),
        (LAUNCHER, "thermal-uncorrelated", 0.2, "ultimate", 0.08, 1, 1.2 * 1.1),
    ],
)
def test_a_design_at_zero_margin_has_the_tables_pf(standard, load, load_cv, mode, cv, factor, project):
    basis = Basis(Side(fractile=0.99, law="gumbel"), Side(fractile="A", law="lognormal"))
    allowable = 100 * factor * project
    found = item(standard, {"load": load, "mode": mode, "allowable": allowable}, km=1.2, kld=1.1, basis=basis)
    row = factors.standard_table(standard, load, found.material, basis=basis).rows[0]

    scale, sigma = load_cv * math.sqrt(6) / math.pi, math.sqrt(math.log1p(cv**2))
    stress = stats.gumbel_r(1 - 0.5772156649 * scale, scale)

    def pf(ratio):
        strength = stats.lognorm(sigma, scale=ratio * stress.ppf(0.99) / stats.lognorm.ppf(0.01, sigma))
        return integrate.fixed_quad(lambda x: stress.pdf(x) * strength.cdf(x), 0.3, 9, n=600)[0]

    assert (found.margin, row.mode, row.factor) == (pytest.approx(0, abs=1e-12), mode, factor)
    assert [found.pf, row.pf, 1e-6] == pytest.approx([pf(factor), pf(factor), pf(row.k1)], rel=1e-4)


def test_the_table_says_where_the_standard_is_heavy_and_where_it_is_short():
    materials = ["metallic", "mirror-glass", "insulation-tension"]
    rows = factors.standard_table(SATELLITE, "quasi-static", materials).rows
    assert [(row.material, row.finding) for row in rows] == [
        ("metallic", "heavier than needed"),
        ("metallic-yield", "falls short"),
        ("mirror-glass", "falls short"),
        ("insulation-tension", "no value"),
    ]
    expected = [normal_pf(1.5625, 0.3, 0.08), normal_pf(1.375, 0.3, 0.15), normal_pf(3.125, 0.3, 0.3)]
    assert [row.pf for row in rows[:3]] == pytest.approx(expected, rel=1e-9, abs=0)
    assert rows[0].ratio > 1 > rows[1].ratio
    row = factors.standard_table(
        SATELLITE, "thrust", "bonding", verification="analysis", kq=1.4, pf=1e-9
    ).rows[0]
    assert (row.factor, normal_pf(row.k1, 0.05, 0.12)) == pytest.approx((2.8, 1e-9), abs=0, rel=1e-6)


@pytest.mark.slow
def test_the_table_in_every_format(ssi_cli, tmp_path):
    flags = SATELLITE, "--material", "carbon-fibre", "--load", "thrust", "--out"
    for suffix in ("csv", "xlsx", "md", "tex", "html"):
        assert ssi_cli("factors", "standard", *flags, tmp_path / f"t.{suffix}").status == 0
    pf = normal_pf(1.5625, 0.05, 0.1)
    header, row = (
        CalamineWorkbook.from_path(tmp_path / "t.xlsx").get_sheet_by_name("standard_buys").to_python()
    )
    listed = next(csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row[header.index("pf")], float(listed["pf"])] == pytest.approx([pf, pf], rel=1e-9, abs=0)
    for suffix in ("md", "tex", "html"):
        text = (tmp_path / f"t.{suffix}").read_text(encoding="utf-8")
        assert f"{pf:.2e}".replace("e-0", "e-") in text and "Rev.2 Corrigendum 1" in text
    assert "<svg" in text


def test_an_exported_row_has_every_factor(ssi_cli, write, tmp_path):
    flags = "--standard", SATELLITE, "--km", 1.2, "--out", tmp_path / "out.csv"
    ssi_cli("factors", "margins", write("m.csv", SHEET), *flags)
    rows = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines())
    lug = next(row for row in rows if row["item"] == "lug")
    names = "design factor", "KQ", "KP", "KM", "fos", "KLD"
    assert [float(lug[name]) for name in names] == [1.5, 1.25, 1, 1.2, 1.25, 1.2]
    assert (lug["class"], lug["verification"], lug["fos source"]) == ("metal", "test", "table 4-3")


@pytest.mark.parametrize(
    ("standard", "row", "options", "kq", "fos", "raised"),
    [
        (SATELLITE, {"fos": 1.1}, {}, 1.25, 1.25, True),
        (SATELLITE, {}, {"fos": 1.1}, 1.25, 1.25, True),
        (SATELLITE, {"KQ": 1}, {"kq": 1.4}, 1.25, 1.25, True),
        (SATELLITE, {"fos": 1.5}, {"kq": 1.4, "fos": 2}, 1.4, 1.5, False),
        (SATELLITE, {"load": "thermal-correlated"}, {"kq": 1.4}, 1, 1.25, False),
        (SATELLITE, {"mode": "sliding", "safety critical": "yes", "fos": 1}, {}, 1.25, 1.1, True),
        (LAUNCHER, {"mode": "yield", "fos": 1}, {"verification": "analysis"}, 1, 1.1, True),
        (LAUNCHER, {"load": "thermal-correlated", "fos": 1.25}, {}, 1, 1.25, False),
        (LAUNCHER, {"load": "thermal-correlated", "material": "mirror-glass"}, {"fos": 3}, 1, 3, False),
    ],
)
def test_a_users_factor_may_raise_the_standards_and_never_lowers_it(standard, row, options, kq, fos, raised):
    margins = summary(standard, row, **options)
    assert margins.items[0].margin == pytest.approx(9 / (kq * fos) - 1)
    assert any("is used in its place" in text for text in margins.warnings) == raised


@pytest.mark.parametrize(
    ("standard", "row", "options", "cause"),
    [
        (None, {}, {"km": 1.2}, "`km` goes with a `standard`"),
        ("ecss", {}, {}, "Those that ship are ecss-launcher and ecss-satellite"),
        (SATELLITE, {}, {"kmp": 1.1}, "KMP is no part of the design loads"),
        (LAUNCHER, {}, {"kq": 1.25}, "KQ is no part of the design loads"),
        (SATELLITE, {}, {"kq": 1.1}, "KQ must be at least 1.25"),
        (SATELLITE, {}, {"kp": math.nan}, "KP must be at least 1"),
        (SATELLITE, {"KM": 0.9}, {}, 'column "KM": 0.9 is below 1'),
        (SATELLITE, {"mode": "gapping"}, {}, "only where that is not safety critical"),
        (SATELLITE, {"mode": "gapping", "safety critical": "?"}, {}, "write yes or no"),
        (SATELLITE, {"verification": "similarity"}, {}, "write test or analysis"),
        (SATELLITE, {"class": "metall"}, {}, 'Did you mean "metal"'),
    ],
)
def test_what_cannot_be_signed_is_refused(standard, row, options, cause):
    with pytest.raises(ssi.InputError, match=cause):
        summary(standard, row, **options)


def test_a_factor_outside_the_chain_and_a_lighter_class_are_doubts():
    assert [doubt.code for doubt in summary(row={"KMP": 1.1}).doubts] == ["unused-column"]
    assert [doubt.code for doubt in summary(None, {"verification": "analysis"}).doubts] == ["unused-column"]
    for row in ({"class": "metal"}, {"class": "other", "fos": 2}):
        assert summary(row={"material": "mirror-glass", **row}).doubts[0].code == "lighter-class"
    assert summary(row={"class": "joint"}).doubts == ()


def test_a_material_of_the_users_needs_a_class():
    plain = factors.published_catalogue().with_entries("material", [Scatter("zerodur", 0.1)])
    row = {"material": "zerodur", "fos": 1.5}
    with pytest.raises(ssi.InputError, match='does not list the material "zerodur"'):
        item(row=row, catalogue=plain)
    classed = plain.with_table(
        pd.DataFrame([{"kind": "material", "name": "zerodur", "cv": 0.1, "class": "Glass"}])
    )
    assert (
        item(row=row | {"class": "glass"}, catalogue=plain).fos == item(row=row, catalogue=classed).fos == 2.5
    )
    tables = [
        factors.standard_table(SATELLITE, "thrust", "zerodur", catalogue=one) for one in (plain, classed)
    ]
    assert [table.rows[0].factor for table in tables] == [None, 3.125]


def test_a_users_own_standard(write):
    own = write("house.toml", OWN)
    with pytest.raises(ssi.InputError, match="house gives no value for KQ"):
        item(own)
    found = item(own, kq=1.2)
    assert (found.design_stress, found.fos_source) == (pytest.approx(100 * 1.2 * 1.1 * 1.5), "table 7")
    assert found.pf == pytest.approx(normal_pf(900 / 110, 0.2, 0.08), rel=1e-9, abs=0)
    assert "House rules, issue 2" in ssi_app.make_report(factors.load_standard(own)).html


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "", "states no `format`"),
        ("format = 1", "format = 2", "has format 2"),
        ("test = 1.5", "tset = 1.5", '`fos` number 1: the key "tset" is not known'),
        ("test = 1.5", "test = 0.8", "at least 1"),
        ("test = 1.5", 'test = "1,5"', "should be a number"),
        ("test = 1.5", "test = 1,5", "not valid TOML"),
        ('class = "alloy"', 'class = "aloy"', 'Did you mean "alloy"'),
        ('"7" }', '"7" }, { class = "alloy", mode = "ultimate", table = "8" }', "number 2: .* given twice"),
        ("design = []", 'design = ["km"]', '"km" is given twice'),
        ("km = {", "kp = {", r'\[minimum\]: the key "kp"'),
        ('["metallic"]', '["metallic"]\nglass = ["Metallic"]', "given twice"),
        ('"house"', f'"{SATELLITE}"', "Give it a `name` of its own"),
    ],
)
def test_a_faulty_standard_is_refused(write, old, new, cause):
    with pytest.raises(ssi.InputError, match=f"house.toml: .*{cause}"):
        factors.load_standard(write("house.toml", OWN.replace(old, new)))


def test_a_copy_is_a_start_for_tailoring_and_overwrites_nothing(ssi_cli, tmp_path):
    copy = tmp_path / "mine.toml"
    assert ssi_cli("factors", "standard", SATELLITE, "--copy", copy).status == 0
    assert item(copy).margin == pytest.approx(9 / 1.5625 - 1)
    copy.write_text(copy.read_text().replace("value = 1.25", "value = 1.1").replace(SATELLITE, "mine"))
    assert ssi_cli("factors", "standard", SATELLITE, "--copy", copy).status == 2
    assert item(copy).margin == pytest.approx(9 / 1.375 - 1)
