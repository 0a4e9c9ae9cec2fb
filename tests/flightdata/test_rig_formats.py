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
