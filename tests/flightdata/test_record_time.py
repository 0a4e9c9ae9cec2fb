"""Which column is the time, in whatever form it is written. Every file here is generated."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import ssi
from flightdata import read_channels, read_signal
from ssi.tables import TableOptions

STEPS = np.arange(40)
LOAD = (100 * np.sin(0.3 * STEPS)).round(1)


@pytest.mark.parametrize(
    ("clock", "other"),
    [("Time [s]", "T [degC]"), ("Time", "T"), ("t", "T"), ("Laufzeit [s]", "T [K]"), ("t [s]", "t [mm]")],
)
@pytest.mark.parametrize("clock_first", [True, False])
def test_a_temperature_that_rises_is_not_the_time(tmp_path, clock, other, clock_first):
    columns = [(clock, STEPS / 2), (other, 20 + STEPS / 20)]
    frame = pd.DataFrame({**dict(columns if clock_first else columns[::-1]), "load": LOAD})
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert read_signal(tmp_path / "a.csv", "load", start=10).values.tolist() == LOAD[20:].tolist()
    assert read_channels(tmp_path / "a.csv")[2].time == clock


def test_a_first_column_in_another_unit_is_no_time():
    with pytest.raises(ssi.InputError, match="needs a time column"):
        read_signal(pd.DataFrame({"T [degC]": 20 + STEPS, "load": LOAD}), "load", start=24)


def dated(write, form, start, step):
    rows = (f"{(start + i * step).strftime(form)},{x}\n" for i, x in enumerate(LOAD))
    return write("a.csv", "when,load\n" + "".join(rows))


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y", "%Y-%m-%dT%H:%M+02:00"]
)
def test_a_later_date_settles_the_order(write, form):
    path = dated(write, form, datetime(2024, 3, 1, 12), timedelta(days=1))
    assert read_signal(path).time.tolist() == (86400 * STEPS).tolist()


def test_dates_that_fit_both_orders_are_asked_about(write):
    path = dated(write, "%d/%m/%Y %H:%M:%S", datetime(2024, 3, 1, 23, 59, 50), timedelta(seconds=1))
    with pytest.raises(ssi.InputError, match=r"day-first or month-first.*--dates"):
        read_signal(path, start=10)
    whole = read_signal(path)
    assert whole.time is None and "--dates" in whole.warnings[0]
    assert read_signal(path, options=TableOptions(dates="day-first")).time.tolist() == STEPS.tolist()
    # 3 January to 3 February.
    assert read_signal(path, options=TableOptions(dates="month-first")).time[10] == 30 * 86400 + 10


@pytest.mark.parametrize("name", [None, "recorded"])
def test_a_pandas_index_is_the_time_in_every_form(tmp_path, name):
    frame = pd.DataFrame({"load": LOAD}, pd.date_range("2024-03-01", periods=40, freq="100ms", name=name))
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "a.csv")
    for source in (frame, tmp_path / "a.parquet", tmp_path / "a.csv"):
        assert read_signal(source, start=1).values.tolist() == LOAD[10:].tolist()


def test_a_row_with_no_time_lies_in_no_window(tmp_path):
    frame = pd.DataFrame({"time": pd.date_range("2024-03-01", periods=40, freq="s"), "load": LOAD})
    frame.loc[[0, 20], "time"] = pd.NaT
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "a.csv", index=False)
    for source in (frame, tmp_path / "a.parquet", tmp_path / "a.csv"):
        found = read_signal(source, end=25)
        assert found.values.tolist() == np.delete(LOAD[:27], [0, 20]).tolist()
        assert "rows with no time lie in no window, and are left out: 2" in found.warnings[0]


def test_a_spoilt_time_inside_the_window_is_refused(write):
    with pytest.raises(ssi.InputError, match="line 4"):
        read_signal(write("a.csv", "time,x\n0,1\n1,2\n2.O,9\n3,1\n4,2\n"), start=1)


def test_each_column_may_have_a_rate_of_its_own(write):
    path = write("a.txt", "a\tb\ndt = 10 ms\tdt = 2 ms\n" + "".join(f"{x}\t{-x}\n" for x in LOAD))
    assert [channel.sample_rate for channel in read_channels(path)] == [100, 500]
    with pytest.raises(ssi.InputError, match="different times"):
        read_signal(path, "a + b")


@pytest.mark.parametrize("labels", [["IMU0", "IMU1"], [7, 8]])
def test_where_separates_interleaved_sensors(tmp_path, labels):
    both = np.column_stack([LOAD, -LOAD]).ravel()
    frame = pd.DataFrame({"ts": np.repeat(STEPS, 2), "id": labels * 40, "az": both})
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "a.csv", index=False)
    for source in (frame, tmp_path / "a.parquet", tmp_path / "a.csv"):
        repeats, turns = read_signal(source, "az").warnings
        assert "40 of 80 rows" in repeats and f"--where id={labels[0]}" in turns
        alone = read_signal(source, where={"id": labels[1]})
        assert (alone.values.tolist(), alone.warnings) == ((-LOAD).tolist(), ())
        with pytest.raises(ssi.InputError, match='no row has "9"'):
            read_signal(source, where={"id": 9})


def test_a_spreadsheets_day_numbers_are_not_taken_for_seconds():
    in_days = read_signal(pd.DataFrame({"time": 45352.5 + STEPS / 86400, "load": LOAD}))
    assert "day numbers" in in_days.warnings[0]
    assert read_signal(pd.DataFrame({"time": 45352.5 + STEPS / 100, "load": LOAD})).warnings == ()
