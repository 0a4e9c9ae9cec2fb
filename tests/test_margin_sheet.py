"""Every column of a sheet is read or named, and a user's scatter reaches every entry that it should."""

import zipfile

import pandas as pd
import pytest
import xlsxwriter
from interference import normal_pf

import factors
import ssi
from factors import Scatter

HEADER = "item,stress,allowable,material,load,mode"
ROW = {
    "item": "a",
    "stress": 100,
    "allowable": 400,
    "material": "metallic",
    "load": "thrust",
    "mode": "yield",
}


def summary(options=(), **columns):
    return factors.margin_summary(pd.DataFrame([{**ROW, "fos": 1.25, **columns}]), **dict(options))


def codes(result):
    return [doubt.code for doubt in result.doubts]


def own(**cvs):
    catalogue = factors.published_catalogue()
    for name, cv in cvs.items():
        catalogue = catalogue.with_entries("material", [Scatter(name, cv)])
    return catalogue


@pytest.mark.parametrize(("name", "none"), [("Kt", ""), ("Kt", "-"), ("K_t [-]", "1"), ("SCF", "–")])
def test_a_stress_concentration_multiplies_the_stress(ssi_cli, write, name, none):
    rows = "".join(f"i,200,400,metallic,quasi-static,ultimate,{kt},1.4\n" for kt in ("2.0", none, none))
    done = ssi_cli("factors", "margins", write("m.csv", f"{HEADER},{name},fos\n{rows}"), "--json")
    assert [item["margin"] for item in done.json["items"]] == pytest.approx([-2 / 7, 3 / 7, 3 / 7])
    assert done.json["items"][0]["pf"] == pytest.approx(normal_pf(1, 0.3, 0.08))
    assert (done.status, done.json["warnings"]) == (3, [])


@pytest.mark.parametrize("cell", ["#N/A", "see note", "0.8"])
def test_a_kt_that_is_no_factor_is_refused(cell):
    with pytest.raises(ssi.InputError, match='row 1, column "Kt"'):
        summary(Kt=cell)


def workbook_with_a_formula(path, value):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("blank")
        sheet = book.add_worksheet("items")
        sheet.write_row(2, 1, [*ROW, "fos", "Kt"])
        sheet.write_row(3, 1, [*ROW.values(), 1.25])
        sheet.write_formula(3, len(ROW) + 2, "=Z1", book.add_format({"bold": True}), value)
    return path


@pytest.mark.parametrize("value", ["#REF!", "#N/A", "#DIV/0!", ""])
def test_a_formula_with_no_value_in_a_workbook_is_no_empty_cell(tmp_path, value):
    with pytest.raises(ssi.InputError, match=f'row 4, column "Kt": "{value or "#NOT-CALCULATED!"}"'):
        factors.margin_summary(workbook_with_a_formula(tmp_path / "m.xlsx", value))


def test_a_formula_in_a_workbook_counts_by_its_value(tmp_path):
    margins = factors.margin_summary(workbook_with_a_formula(tmp_path / "m.xlsx", 1.5))
    expected = ROW["allowable"] / (ROW["stress"] * 1.5 * 1.25) - 1
    assert margins.items[0].margin == pytest.approx(expected) and not codes(margins)


@pytest.mark.parametrize(("kt", "doubts"), [("", ["failed-formula"]), (1.5, [])])
def test_an_empty_factor_is_doubted_where_a_failed_formula_would_look_the_same(tmp_path, kt, doubts):
    def row(cells):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, cells))}</table:table-row>"

    rows = row([*ROW, "Kt", "fos"]) + row([*ROW.values(), kt, 1.25])
    with zipfile.ZipFile(tmp_path / "m.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="items">{rows}</table:table>')
    assert codes(factors.margin_summary(tmp_path / "m.ods")) == doubts


def test_a_column_that_says_what_was_tested_is_not_a_mere_note():
    assert codes(summary(tested="no", fos=1.25)) == ["unused-column"]


def test_an_item_that_is_taken_for_a_summary_is_a_doubt(write):
    rows = "".join(f"{item},100,400,metallic,thrust,ultimate,1.25\n" for item in ("ring", "Max", "strut"))
    assert codes(factors.margin_summary(write("m.csv", f"{HEADER},fos\n{rows}"))) == ["table-reading"]


@pytest.mark.parametrize("name", ["stress (rms)", "stress [MPa RMS]"])
def test_an_rms_is_no_limit_stress(write, name):
    text = f"{HEADER.replace('stress', name)},fos\nring,100,400,metallic,thrust,ultimate,1.25\n"
    with pytest.raises(ssi.InputError, match="holds an rms"):
        factors.margin_summary(write("m.csv", text))


def test_each_item_has_its_own_basis(write):
    bases = {"B": 0.9, "a-basis": 0.99, "": 0.99, "B value": 0.9, "95%": 0.95}
    rows = "".join(f"i,280,400,carbon-fibre,thrust,ultimate,{basis},1.4\n" for basis in bases)
    margins = factors.margin_summary(write("m.csv", f"{HEADER},basis,fos\n{rows}"))
    items = sorted(margins.items, key=lambda item: item.line)
    assert [item.pf for item in items] == pytest.approx(
        [normal_pf(400 / 280, 0.05, 0.1, share) for share in bases.values()], rel=1e-9
    )
    assert [item.basis for item in items] == ["B", "A", "A", "B", "95%"]
    assert (f"{items[0].pf:.1e}", margins.met) == ("6.1e-06", False)


def test_k1_follows_the_items_basis():
    k1 = summary(basis="B", fos=None).items[0].fos
    assert normal_pf(k1, 0.05, 0.15, 0.9) == pytest.approx(1e-6)
    with pytest.raises(ssi.InputError, match='column "basis": "S" is not a basis'):
        summary(basis="S")


@pytest.mark.parametrize(
    ("cells", "doubted"),
    [
        (["checked", "see drawing 12", ""], False),
        (["", "", ""], False),
        (["-", "-", "2.0"], True),
        (["none", "none", "x1.5 (estimate)"], True),
        (["A", "B", "-"], True),
    ],
)
def test_every_unused_column_is_named_whatever_it_holds(write, cells, doubted):
    rows = "".join(f"i,100,400,metallic,thrust,ultimate,{cell},2\n" for cell in cells)
    margins = factors.margin_summary(write("m.csv", f"{HEADER},extra,fos\n{rows}"), strict=True)
    assert len(margins.warnings) == 1 and 'column "extra" is not used' in margins.warnings[0]
    assert margins.met is not doubted


def test_the_other_tables_name_their_unused_columns_too():
    entry = {"kind": "material", "name": "metallic", "cv": 0.15, "distribution": "weibull"}
    catalogue = factors.published_catalogue().with_table(pd.DataFrame([entry]))
    parts = pd.DataFrame(
        [{"item": "a", "load type": "thrust", "material": "metallic", "count": 1, "by": "me"}]
    )
    budget = factors.system_budget(parts, factor=3, catalogue=catalogue)
    assert codes(budget) == codes(summary({"catalogue": catalogue})) == ["unused-column"]
    classes = pd.DataFrame([{"class": "c", "mode": "yield", "material": "metallic", "reduced": 0.05}])
    standard = pd.DataFrame([{"class": "c", "mode": "yield", "limit": 1.1, "table": "first"}])
    project = factors.project_factors(parts, classes=classes, standard=standard, catalogue=catalogue)
    named = [text.split('"')[1] for text in project.warnings if "is not used" in text]
    assert sorted(named) == ["by", "distribution", "reduced", "table"]
    assert "distribution" in factors.factor_table("thrust", "metallic", catalogue=catalogue).warnings[0]


def test_an_override_of_a_material_reaches_its_yield(ssi_cli, write):
    flags = "--catalogue", write("own.csv", "kind,name,cv\nmaterial,metallic,0.19\n"), "--json"
    sheet = write("m.csv", f"{HEADER},fos\na,100,230,metallic,thrust,yield,1.25\n")
    found = ssi_cli("factors", "margins", sheet, *flags).json
    assert found["items"][0]["pf"] == pytest.approx(normal_pf(2.3, 0.05, 0.19))
    assert f"{found['items'][0]['pf']:.1e}" == "2.0e-05" and "takes the cv of your" in found["warnings"][0]
    table = ssi_cli("factors", "table", "--load", "thrust", "--material", "metallic-yield", *flags).json
    assert table["rows"][0]["strength_cv"] == 0.19


@pytest.mark.parametrize(
    "cvs", [{"metallic_yield": 0.1, "metallic": 0.19}, {"metallic": 0.19, "metallic_yield": 0.1}]
)
def test_a_users_own_yield_entry_stands_in_either_order(cvs):
    margins = summary({"catalogue": own(**cvs)}, allowable=200)
    assert (margins.items[0].pf, margins.warnings) == (pytest.approx(normal_pf(2, 0.05, 0.1), abs=0), ())


def test_a_narrower_override_is_a_doubt_where_the_published_yield_would_fail():
    tight, roomy = (summary({"catalogue": own(metallic=0.05)}, allowable=x) for x in (150, 400))
    assert (tight.met, codes(tight), codes(roomy)) == (True, ["yield-scatter"], [])
    assert tight.doubts[0].pf == pytest.approx(normal_pf(1.5, 0.05, 0.15))


def test_a_misspelt_override_is_named():
    assert '"metalic" is not used' in summary({"catalogue": own(metalic=0.19)}, mode="ultimate").warnings[0]


def test_a_class_takes_the_scatter_of_its_mode():
    classes = pd.DataFrame({"class": "c", "mode": ["yield", "ultimate", "buckling"], "material": "metallic"})
    parts = pd.DataFrame([{"item": "a", "load": "thrust", "material": "metallic", "count": 1}])
    rows = factors.project_factors(parts, classes=classes).standard.rows
    assert [row.strength_cv for row in rows] == [0.15, 0.08, 0.14]


def test_sliding_on_the_scatter_of_rupture_is_a_doubt():
    assert codes(summary(material="fastener", mode="sliding")) == ["joint-scatter"]
    margins = summary({"catalogue": own(fastener_sliding=0.2)}, material="fastener", mode="sliding")
    assert (margins.items[0].pf, codes(margins)) == (pytest.approx(normal_pf(4, 0.05, 0.2)), [])


def test_a_sample_and_a_curve_name_the_columns_that_they_pass_over(ssi_cli, write):
    tests = write("t.csv", "specimen,strength\n101,90\n102,100\n103,110\n")
    sheet = write("m.csv", f"{HEADER},fos\na,100,900,new,thrust,ultimate,2\n")
    first, named = (
        ssi_cli("factors", "margins", sheet, "--sample", f"new={tests}{column}", "--json").json["doubts"]
        for column in ("", "#strength")
    )
    assert 'column "strength" is not used' in first[0]["text"]
    assert "unused-column" not in [doubt["code"] for doubt in named]
    curve = write("c.csv", "force,strain,sigma\n1,0.1,1\n9,0.9,12\n")
    flags = "--load", "thrust", "--material", "metallic", "--limit-load", 1, "--json"
    assert (
        '"sigma" is not used' in ssi_cli("factors", "nonlinear", "--curve", curve, *flags).json["warnings"][0]
    )


def test_units_in_columns_of_their_own_are_compared():
    with pytest.raises(ssi.InputError, match="in ksi and in MPa"):
        summary(**{"stress unit": "ksi", "allowable unit": "MPa"})
    same = summary(**{"stress unit": "MPa", "allowable unit": "MPa"})
    assert (same.items[0].margin, codes(same)) == (pytest.approx(400 / 125 - 1), [])
