"""Tables among preambles, set-up rows, repeated headers and footers. Every file here is generated."""

import gzip
import random
import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import ssi
from flightdata import read_channels, read_signal
from ssi.tables import TableOptions, open_table, text
from ssi.tables.source import line_blocks

LOAD = (100 * np.sin(0.3 * np.arange(40)) + np.arange(40) / 7).round(1).tolist()


def body(form="{t:.2f},{x}", first=0, last=40):
    return "".join(form.format(i=i, t=i / 100, x=LOAD[i]) + "\n" for i in range(first, last))


PREAMBLES = [
    ["Rig 3 export"],
    ["Operator", "J. Smith"],
    ["Date", "2024-03-01"],
    ["Specimen no", "17"],
    ["Gain", "2.5"],
    ["Test", "wing root", "run 4", "left", "repeat"],
    ["Started:", "10:00:00"],
    ["# logger v2.1"],
    ["[Header]"],
    ["Number of channels", "2"],
    ["Note: bolts at 12 Nm, checked; see log"],
    [],
]
FOOTERS = [
    [["End of file"]],
    [[], ["Samples", "40"]],
    [[], ["Closed at 10:05:00 by the operator."]],
    [["***"]],
]
DATES = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d.%m.%Y %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%Y/%m/%d %H:%M:%S.%f",
    "%d-%b-%Y %H:%M:%S",
    "%H:%M:%S",
]


def random_record(rng):
    """The text of a file, and its load's name, unit and values. It is sampled once a second."""
    delimiter = rng.choice([",", ",", ";", "\t", "|", " ", "   "])
    mark = rng.choice(".,") if delimiter in ";\t" else "."
    size, channels = rng.randint(20, 60), rng.randint(1, 4)
    values = [[round(rng.gauss(20, 100), 2) for _ in range(channels)] for _ in range(size)]
    names = rng.sample(["Force", "SG1", "Axial Force", "stroke", "Mx", "Root strain 2", "ch_4"], channels)
    names = [name.replace(" ", "_") for name in names] if delimiter == " " else names
    units = [rng.choice(["kN", "µm/m", "lbs", "MPa", "furlong", "mV/V"]) for _ in names]
    form = rng.choice([None, None, *DATES])
    start = datetime(2024, rng.randint(1, 12), rng.randint(1, 27), rng.choice([9, 14, 23]), 59, 50)
    times = [(start + timedelta(seconds=i)).strftime(form) if form else f"{i}{mark}0" for i in range(size)]
    clock, style = (
        rng.choice(["Time", "time", "Timestamp", "Zeit", "t"]),
        rng.choice(["name", "row", "brackets", None]),
    )

    header = [[clock, *names]]
    if style == "name":
        header = [[f"{clock} [s]", *(f"{name} [{unit}]" for name, unit in zip(names, units, strict=True))]]
    elif style:
        header.append([unit if style == "row" else f"({unit})" for unit in ("s", *units)])
    for label in rng.sample(
        ["Range", "Gauge factor", "Offset", "Messbereich", "Mode"], rng.choice([0, 0, 1, 2])
    ):
        header.append([label, *["Smp" if label == "Mode" else "5000"] * channels])
    data = [
        [time, *(f"{x:.2f}".replace(".", mark) for x in row)] for time, row in zip(times, values, strict=True)
    ]
    if rng.random() < 0.25:
        at = rng.randint(2, size - 2)
        data[at:at] = [*rng.choice([[], [[]], [[], ["Segment 2"]]]), *header]
    summaries = [
        [label, *["777"] * channels]
        for label in rng.sample(["Max", "Mean", "Std dev"], rng.choice([0, 0, 2]))
    ]
    rows = [
        *rng.sample(PREAMBLES, rng.randint(0, 6)),
        *header,
        *rng.choice([[], [[]]]),
        *data,
        *summaries,
        *rng.choice([[], *FOOTERS]),
    ]
    quote = '"' if delimiter in ",;" and rng.random() < 0.2 else ""
    tail = delimiter if delimiter in ",;\t" and rng.random() < 0.2 else ""
    end = rng.choice(["\n", "\r\n"])
    lines = (delimiter.join(f"{quote}{cell}{quote}" for cell in row) + tail + end for row in rows)
    return "".join(lines), names[-1], units[-1] if style else None, [row[-1] for row in values]


def share_read(write, count):
    read = 0
    for seed in range(count):
        rng = random.Random(seed)
        content, name, unit, values = random_record(rng)
        path = write("a.txt", content, rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        try:
            found = read_signal(path, name, start=0)
        except ssi.InputError as error:
            assert re.search(r"a\.txt.*(line \d|--[a-z]|no column)", str(error)), (seed, error)
            continue
        assert (found.values.tolist(), found.unit) == (values, unit), (seed, content)
        assert found.time.tolist() == list(range(len(values))), (seed, content)
        read += 1
    return read / count


@pytest.mark.parametrize("count", [60, pytest.param(2000, marks=pytest.mark.slow)])
def test_random_layouts_give_the_clean_result_or_a_refusal_that_names_the_cause(write, count):
    assert share_read(write, count) >= 0.95


LVM = (
    "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t.\nX_Columns\t{columns}\nTime\t10:00:00.5\n"
    "***End_of_Header***\t\n"
)
SEGMENT = (
    "\t\nChannels\t2\t\t\nSamples\t20\t20\t\nY_Unit_Label\tmm\t{unit}\t\nX_Dimension\tTime\tTime\t\n"
    "X0\t{start}\t{start}\t\nDelta_X\t0.01\t0.01\t\n***End_of_Header***\t\t\t\nX_Value\tStroke\tload\tComment\n"
)


def labview(columns, form, unit="kN"):
    first, second = SEGMENT.format(unit="kN", start="0.0"), SEGMENT.format(unit=unit, start="0.2")
    return LVM.format(columns=columns) + first + body(form, 0, 20) + second + body(form, 20)


@pytest.mark.parametrize(
    "content",
    [
        labview("One", "{t:.2f}\t1.5\t{x}"),
        labview("No", "\t1.5\t{x}"),
        labview("One", "{t:.2f}\t1.5\t{x}").replace("\t0.0\n", "\t0.0\tpump on\n", 1).replace("\t", ","),
        labview("No", "\t1.5\t{x}").replace(".", ","),
        '"TOA5","site","CR1000","1","OS","CPU:a.CR1","2","Fast"\n"TIMESTAMP","RECORD","load"\n"TS","RN","kN"\n'
        '"","","Smp"\n' + body('"2024-03-01 10:00:0{t:.2f}",{i},{x}'),
        "X,load,Start,Increment,\nSequence,kN,0.0e+00,1.0e-02,\n" + body("{i},{x},"),
        "Sample rate: 0.1 kHz\nload [kN]\n" + body("{x}"),
        "dt [ms];10\nother;load\nmm;kN\n" + body("7;{x}"),
        "Predictions of 01-Mar-2024\n\nTime\tload\n(s)\t(kN)\n"
        + body("{t:.2f}\t{x}")
        + "\nThis file was closed.\n",
        "time,load [kN],note\n,5000,Range\n" + body("{t},{x},") + ",999,Max\n",
        "Name,Time,load\nUnit,s,kN\n" + body(),
        "Channels,Samples\n1,40\nTime,load\ns,kN\n" + body(),
        "Date;Time;load (kN)\n" + body("01.03.2024;10:00:0{t:.2f};{x}"),
    ],
)
def test_layouts_of_rigs_give_name_unit_time_and_values(write, content):
    found = read_signal(write("a.dat", content), "load")
    assert (found.values.tolist(), found.unit) == (LOAD, "kN")
    assert found.time == pytest.approx(np.arange(40) / 100)


@pytest.mark.parametrize(
    "content",
    [
        labview("One", "{t:.2f}\t1.5\t{x}", unit="N"),
        "time,a,load\n" + body("{t},0,{x}", 0, 20) + "time,load,a\n" + body("{t},{x},0", 20),
        "time,load\ns,kN\n" + body(last=20) + "time,load\ns,N\n" + body(first=20),
        "time,load\n" + body(last=20) + "ERR,ERR\n" + body(first=20),
        "time,load\n" + body() + "\nchannel,max\n1,104\n",
    ],
)
def test_another_table_below_is_never_joined_on(write, content):
    with pytest.raises(ssi.InputError, match=r"line \d\d"):
        read_signal(write("a.dat", content), "load")


@pytest.mark.parametrize("label", ["Mean", "MAX:", "Std. dev.", "Range [MPa]", "Average"])
@pytest.mark.parametrize("row", ["{},,999", "B,{},999", ",{},999"])
def test_a_summary_row_is_left_out_of_any_table_and_named(write, label, row):
    path = write("a.csv", f"batch,coupon,x\nA,c1,412\nA,c2,431\n{row.format(label)}\nB,c3,405\nB,c4,428\n")
    for table in (open_table(path), open_table(pd.read_csv(path))):
        assert table.numbers("x").tolist() == [412, 431, 405, 428]
        assert "left out" in table.warnings[0] and label in table.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "item,basis,x\nfilter,A,1\noffset,mean,2\nMax Q fitting,A,3\n",
        "case,x\nmin,1\nnominal,2\nmax,3\n",
        "x,remark\n1,max\n2,ok\n3,late\n",
    ],
)
def test_words_that_only_resemble_labels_are_data(write, content):
    table = open_table(write("a.csv", content))
    assert (table.numbers("x").tolist(), table.warnings) == ([1, 2, 3], [])


@pytest.mark.parametrize("row", ["tbd,1000", "4OO,1000", "400,many"])
@pytest.mark.parametrize("at", [1, 3, 5])
def test_a_test_with_a_slip_is_refused_rather_than_taken_for_a_title_or_footer(write, row, at):
    lines = ["S,N", "400,29499", "330,81884", "270,368444", "220,2000012"]
    table = open_table(write("a.csv", "\n".join([*lines[:at], row, *lines[at:]])))
    with pytest.raises(ssi.InputError, match=f"line {at + 1}"):
        table.numbers("S"), table.numbers("N")


def test_the_numbers_that_pandas_writes_as_names_are_no_data(write, tmp_path):
    frame = pd.DataFrame({0: np.add(LOAD, 1000), 1: np.add(LOAD, 2000)})
    for index in (False, True):
        frame.to_csv(tmp_path / "a.csv", index=index)
        assert read_signal(tmp_path / "a.csv", "1").values == pytest.approx(frame[1])
    # A record may well start at the time 0 with the value 1.
    assert read_signal(write("b.csv", "0,1\n" + body(first=1))).values.tolist() == [1, *LOAD[1:]]


def test_data_line_settles_what_cannot_be_guessed(write, ssi_cli):
    path = write("a.csv", "time,load\n0,5000\n0,2.1\n" + body())
    assert read_signal(path, options=TableOptions(data_line=4)).values.tolist() == LOAD
    assert ssi_cli("count", path, "--data-line", 4, "--json").json["samples"] == 40


def test_labels_with_spaces_and_a_status_that_most_rows_omit(write):
    table = open_table(
        write("a.csv", "date,N,specimen\n2024-03-10,27155,Coupon 1\n2024-03-11,21934,Coupon 2\n")
    )
    assert table.texts("specimen") == ["Coupon 1", "Coupon 2"]
    table = open_table(write("b.txt", "specimen   max stress\nCoupon 1   400\nCoupon 2   330\n"))
    assert table.numbers("max stress").tolist() == [400, 330]
    table = open_table(write("c.csv", "S,N,status\n400,1e4\n330,1e5\n300,3e5\n220,2e6,RO\n"))
    assert table.texts("status") == ["", "", "", "RO"]


def test_notes_beside_a_worksheets_table_are_left_out_and_a_named_column_is_not(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([["S", "N", "", "status"], [400, 1e4], [330, 1e5], [220, 2e6, "", "RO"]]):
            sheet.write_row(i + 1, 2, row)
        sheet.write_column(2, 0, ["checked", "twice"])
        sheet.write_column(2, 8, [855, 790, "", "", 12])
    table = open_table(tmp_path / "a.xlsx")
    assert (table.numbers("S").tolist(), table.texts("status")) == ([400, 330, 220], ["", "", "RO"])
    assert "column A, I" in table.warnings[0]


def test_gzip_binary_files_code_pages_and_indices(write):
    packed = gzip.compress(("t,accel[2]\n" + body()).encode())
    found = read_signal(write("a.csv.gz", packed))
    assert (found.values.tolist(), found.name, found.unit) == (LOAD, "accel[2]", None)
    with pytest.raises(ssi.InputError, match="cut off"):
        read_signal(write("b.csv.gz", packed[:-20]))
    with pytest.raises(ssi.InputError, match=r"binary file.*gzip.*\.tdms"):
        read_channels(write("c.d7d", random.Random(0).randbytes(3000)))
    assert "--encoding" in open_table(write("d.csv", "item,x\nШлиц,1\n", "cp1251")).warnings[0]
    assert open_table(write("e.csv", "pièce,Größe [µm]\ncâble,1\n", "cp1252")).warnings == []


@pytest.mark.parametrize("form", ["{t:.2f},A,{x}", '"03/01/2024 10:00:0{t:.2f}",A,{x}', "c{i},A,{x}"])
@pytest.mark.parametrize("extra", ["", "Max,A,999\n", "t,id,load\n", "\nPaused\nt,id,load\n"])
def test_long_files_leave_out_the_same_rows_as_short_ones(write, monkeypatch, form, extra):
    other = body(form.replace("A", "B"), 5, 9)
    path = write(
        "a.csv", "t,id,load\n" + body(form, 0, 30) + extra + other + body(form, 30) + "End of file\n"
    )
    careful = read_signal(path, "load", where={"id": "a"})
    monkeypatch.setattr(text, "_FAST_FROM_BYTES", 60)
    parsed, split = [], text.TextTable._split
    monkeypatch.setattr(
        text.TextTable, "_split", lambda *given: parsed.append(len(given[1])) or split(*given)
    )
    fast = read_signal(path, "load", where={"id": "a"})
    assert fast.values.tolist() == careful.values.tolist() == LOAD
    assert fast.warnings == careful.warnings
    assert fast.time is careful.time is None or fast.time == pytest.approx(np.arange(40) / 100)
    assert sum(parsed) < path.stat().st_size / 2


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "4O5"])
@pytest.mark.parametrize("at", [1, 4])
def test_an_item_without_its_number_is_refused_at_either_end(write, cell, at):
    lines = ["batch,x", "A,412", "A,431", "B,405"]
    with pytest.raises(ssi.InputError, match=f"line {at + 1}"):
        open_table(write("a.csv", "\n".join([*lines[:at], f"A,{cell}", *lines[at:]]))).numbers("x")


def test_a_first_item_that_looks_like_names_is_not_lost_in_silence(write):
    table = open_table(write("a.csv", "batch,x\nB1,tbd\nA,412\nA,431\n"))
    assert "--header-line 1" in table.warnings[0]
    with pytest.raises(ssi.InputError, match="--header-line 1"):
        table.numbers("x")


def test_reading_ahead_keeps_the_order_of_blocks_and_their_errors(write, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 0)
    monkeypatch.setattr(
        text, "line_blocks", lambda path, encoding, size=40: line_blocks(path, encoding, size)
    )
    content = "t,load\n" + body(last=20) + "Paused\nt,load\n" + body(first=20)
    assert read_signal(write("a.csv", content)).values.tolist() == LOAD
    with pytest.raises(ssi.InputError, match="line 44"):
        read_signal(write("b.csv", content + "0.4,x\n"))


@pytest.mark.parametrize("label", ["Geometric mean", "Geomean", "Log average", "Median life"])
def test_the_means_of_fatigue_lives_are_no_specimens(tmp_path, label):
    path = tmp_path / "tests.csv"
    path.write_text(f"id,range,cycles\nS1,400,1000\nS2,400,4000\nS3,400,2000\n{label},400,2000\n")
    table = open_table(path)
    assert table.texts("id") == ["S1", "S2", "S3"]
    assert label in table.warnings[0]
