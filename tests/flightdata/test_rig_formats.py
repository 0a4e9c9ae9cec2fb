import struct
import sys

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from samples import rpc
from scipy import io

import ssi
from flightdata import read_channels, read_signal
from flightdata.readers import rig

LOAD = np.random.default_rng(0).integers(-1000, 1000, 50_002) / 2
TIME = np.arange(LOAD.size) / 100


def save(path, needs):
    match path.name:
        case "a.rsp":
            path.write_bytes(rpc(np.array([LOAD * 0, LOAD * 2]), group=2048, **{"DESC.CHAN_2": "load"}))
        case "big.rsp":
            path.write_bytes(
                rpc(np.array([LOAD]), group=2048, kind=">f4", scale=1, **{"DESC.CHAN_1": "load"})
            )
        case "a.tdms":
            nptdms = needs("nptdms")
            with nptdms.TdmsWriter(path) as writer:
                for part in np.array_split(LOAD, 3):
                    writer.write_segment(
                        [
                            nptdms.ChannelObject(
                                "rig", "load", part, {"unit_string": "kN", "wf_increment": 0.01}
                            )
                        ]
                    )
        case "a.mf4":
            asammdf = needs("asammdf")
            with asammdf.MDF(version="4.10") as file:
                file.append([asammdf.Signal(LOAD[::10], TIME[::10], name="slow")])
                file.append([asammdf.Signal(LOAD, TIME, name="load", unit="kN")])
                file.save(path)
        case "a.mat":
            io.savemat(path, {"load": LOAD, "load_unit": "kN", "setup": {"Fs": 100}})
        case "hdf.mat":
            with needs("h5py").File(path, "w", userblock_size=512) as file:
                file["load"], file["fs"], file["load_unit"] = LOAD[None], [[100.0]], [[ord(c)] for c in "kN"]
                file["load_unit"].attrs["MATLAB_class"] = np.bytes_("char")
            with path.open("r+b") as raw:
                raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
        case "1.outb" | "2.outb" | "3.outb" | "4.outb":
            path.write_bytes(outb(int(path.stem), LOAD))
        case "a.npz":
            np.savez(path, time=TIME, load=LOAD, load_unit="kN")
        case "a.npy":
            np.save(path, np.rec.fromarrays([TIME, LOAD], names="time,load"))
        case "a.parquet":
            schema = pa.schema(
                [("time", pa.timestamp("ms")), pa.field("load", pa.float64(), metadata={"unit": "kN"})]
            )
            parquet.write_table(
                pa.table([np.arange(LOAD.size) * 10 + 10**12, LOAD], schema=schema), path, row_group_size=7000
            )
    return path


NAMES = ["a.rsp", "big.rsp", "a.tdms", "a.mf4", "a.mat", "hdf.mat", "a.npz", "a.npy", "a.parquet"]
NAMES += [f"{form}.outb" for form in range(1, 5)]


@pytest.mark.parametrize("name", NAMES)
def test_each_format_gives_names_units_rate_and_values(name, tmp_path, needs, monkeypatch):
    monkeypatch.setattr(rig, "BLOCK", 20_001)
    path = save(tmp_path / name, needs)
    channel = {one.name: one for one in read_channels(path)}["load"]
    assert (channel.unit or "kN", channel.sample_rate, channel.samples, channel.problems) == (
        "kN",
        pytest.approx(100),
        LOAD.size,
        (),
    )
    assert (channel.unit is None) == (name == "a.npy")
    assert (read_signal(path, "load").values == LOAD).all()
    assert (read_signal(path, "load", start=0.995, end=1.995).values == LOAD[100:200]).all()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("kept", [0.0, 0.0001, 0.6, 0.97])
def test_a_cut_off_file_gives_a_message(name, kept, tmp_path, needs):
    path = save(tmp_path / name, needs)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ssi.InputError, match=name):
        read_channels(path)


def test_a_missing_extra_gives_the_line_that_installs_it(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(ssi.InputError, match=r'pip install ".\[formats\]"'):
        read_channels(write("a.tdms", "x"))


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(ssi.InputError):
        read_channels(tmp_path / "a.npy")


def test_the_readers_own_sample_files(data, needs, write):
    first, *others = read_channels(data / "formats/test1.rsp")
    assert (len(others), first.samples, first.unit) == (4, 2048, "N")
    assert (first.max, first.min, first.mean) == pytest.approx((241.960, -220.723, 12.8782), abs=1e-3)
    peer = needs("nptdms").TdmsFile.read(data / "formats/raw1.tdms").groups()[0].channels()[1]
    assert (read_signal(data / "formats/raw1.tdms", 2).values == peer[:]).all()
    for name in ("binary8byte.uff", "time-history-not-all-columns-filled.uff"):
        assert (
            read_signal(data / "formats" / name).values
            == needs("pyuff").UFF(str(data / "formats" / name)).read_sets(0)["data"]
        ).all()
        with pytest.raises(ssi.InputError, match="cut off"):
            read_channels(write("cut.uff", (data / "formats" / name).read_bytes()[:-90]))
    with pytest.raises(ssi.InputError, match="frequency response"):
        read_channels(data / "formats/non_ascii_header.uff")


def outb(form, load):
    """By OpenFAST's layout, with a constant channel before the load."""
    letters, size = (14 if form == 4 else 10), load.size
    head = (
        struct.pack("<h", form)
        + (struct.pack("<h", letters) if form == 4 else b"")
        + struct.pack("<ii", 2, size)
    )
    head += struct.pack("<dd", *((100.0, -5.0) if form == 1 else (0.0, 0.01)))
    head += b"" if form == 3 else struct.pack("<4f", 1, 2, 0, 30)
    head += struct.pack("<i", 4) + b"test"
    head += b"".join(
        word.encode().ljust(letters) for word in ("Time", "Wind", "load", "(s)", "(m/s)", "(kN)")
    )
    head += (np.arange(size) - 5).astype("<i4").tobytes() if form == 1 else b""
    rows = np.column_stack([load * 0, load if form == 3 else 2 * load + 30])
    return head + rows.astype("<f8" if form == 3 else "<i2").tobytes()


def test_each_matlab_structure_has_its_own_rate_and_cells_are_read(tmp_path):
    cells = np.empty(2, dtype=object)
    cells[:] = LOAD[:30], {"y": LOAD[:40], "dt": 0.5}
    variables = {"acc": {"y": LOAD[:50], "fs": 1000}, "sg": {"y": LOAD[:50], "fs": 100}, "bare": LOAD[:50]}
    io.savemat(tmp_path / "a.mat", {**variables, "runs": cells, "own": LOAD[:50], "own_fs": 25})
    rates = {channel.name: channel.sample_rate for channel in read_channels(tmp_path / "a.mat")}
    assert rates == {"acc.y": 1000, "sg.y": 100, "bare": None, "runs{1}": None, "runs{2}.y": 2, "own": 25}


def test_a_tdms_timestamp_channel_is_the_time_and_an_unknown_scaling_is_refused(tmp_path, needs):
    nptdms, stamps = needs("nptdms"), np.datetime64("2024-01-01") + np.arange(50) * np.timedelta64(10, "ms")
    unknown = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Reciprocal", "unit_string": "N"}
    channels = [("stamp", stamps.astype("M8[us]"), {}), ("load", LOAD[:50], {}), ("raw", LOAD[:50], unknown)]
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("rig", *channel) for channel in channels])
    assert (read_signal(tmp_path / "a.tdms", "load", start=0.095).values == LOAD[10:50]).all()
    for read in (read_channels, lambda path: read_signal(path, "raw")):
        with pytest.raises(ssi.InputError, match=r"raw counts.*Reciprocal"):
            read(tmp_path / "a.tdms")


def test_mdf_text_for_a_first_value_is_a_gap(tmp_path, needs):
    asammdf, raw = needs("asammdf"), np.array([255, 1, 2, 1, 3], dtype="u1")
    conversion = {"val_0": 255, "text_0": b"SNA", "default_addr": {"a": 2.0, "b": 0.0}}
    with asammdf.MDF(version="4.10") as file:
        file.append([asammdf.Signal(raw, TIME[:5], name="load", conversion=conversion)])
        file.save(tmp_path / "a.mf4")
    np.testing.assert_array_equal(read_signal(tmp_path / "a.mf4").values, [np.nan, 2, 4, 2, 6])


def test_uff_with_fortran_exponents(write, needs):
    needs("pyuff")
    axis = "{:10}    0    0    0 NONE                 {:20}\n".format
    content = (
        "    -1\n    58\nload\n"
        + "NONE\n" * 4
        + "    1         0    0         0 NONE               1   1 NONE               0   0\n"
        + "         4         4         1  0.00000D+00  1.00000D-02  0.00000D+00\n"
        + axis(17, "s")
        + axis(13, "N")
        + axis(0, "NONE") * 2
        + "".join(f"{x:20.12E}" for x in LOAD[:4]).replace("E", "D")
        + "\n    -1\n"
    )
    found = read_signal(write("a.uff", content))
    assert (found.values.tolist(), found.time[1]) == (LOAD[:4].tolist(), 0.01)
