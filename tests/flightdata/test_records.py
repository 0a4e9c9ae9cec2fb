import itertools

import numpy as np
import pytest

import ssi
from flightdata import read_channels, read_signal
from flightdata.readers import health


def test_channels_report_gaps_frozen_stretches_and_time_running_backwards(write):
    time, load = np.arange(400.0), np.sin(np.arange(400.0))
    time[300:] += 50
    time[20], load[5], load[100:250] = 3, np.nan, 0.5
    rows = "".join(f"{t},{'' if np.isnan(x) else x}\n" for t, x in zip(time, load, strict=True))
    clock, channel = read_channels(write("a.csv", "Time [s],load [kN]\n" + rows))
    assert (channel.unit, channel.samples, channel.sample_rate) == ("kN", 399, 1)
    assert (channel.min, channel.max, channel.mean) == pytest.approx(
        (np.nanmin(load), np.nanmax(load), np.nanmean(load))
    )
    assert "backwards at 1 of its steps, first at line 22" in clock.problems[0]
    assert "by up to 51" in clock.problems[1]
    assert "gap: 1 of 400 values are missing, the first at line 7" in channel.problems[0]
    assert "150 samples from line 102" in channel.problems[1]


def test_frozen_stretches_do_not_depend_on_the_blocks(monkeypatch):
    monkeypatch.setattr(health, "FROZEN_SAMPLES", 4)
    rng = np.random.default_rng(0)
    for _ in range(300):
        values = np.append(np.repeat(rng.integers(0, 3, 12), rng.integers(1, 6, 12)), [7.0] * 4)
        runs = [n for _, run in itertools.groupby(values) if (n := len(list(run))) >= 4]
        monitor = health.ValueMonitor("line")
        for lines in np.split(np.arange(values.size), np.sort(rng.integers(0, values.size, 6))):
            monitor.update(values[lines], lines + 1)
        (problem,) = monitor.problems()
        assert f"{sum(runs) / values.size:.0%} of the samples lie in {len(runs)} constant" in problem
        assert f"longest of {max(runs)} samples" in problem


def test_channel_scale_and_window(write):
    path = write("a.csv", "t,Root_Strain,other\n" + "".join(f"{i},{i * i},0\n" for i in range(10)))
    for channel in ("Root_Strain", "root strain", "ROOTSTRAIN", 2, "2"):
        assert read_signal(path, channel, scale=2, start=2, end=4).values.tolist() == [8, 18, 32]
    for options, cause in [
        ({}, "choose the channel"),
        ({"channel": "root strian"}, 'Did you mean "Root_Strain"'),
        ({"channel": 4}, "numbered 1 to 3"),
        ({"channel": 2, "start": 50}, "no values inside the time window"),
    ]:
        with pytest.raises(ssi.InputError, match=cause):
            read_signal(path, **options)


@pytest.mark.parametrize("content", ["5\n-1\n4\n", "0 5\n1 -1\n2 4\n", "load,time\n5,0\n-1,1\n4,2\n"])
def test_the_only_channel_needs_no_name(write, content):
    assert read_signal(write("a.txt", content)).values.tolist() == [5, -1, 4]


def test_two_loads_without_a_time_are_never_guessed_between(write):
    with pytest.raises(ssi.InputError, match="choose the channel"):
        read_signal(write("a.txt", "3 5\n1 -1\n2 4\n0 2\n"))


def test_clock_times_cross_midnight(write):
    signal = read_signal(write("a.csv", "time,x\n23:59:59.5,1\n00:00:00.0,2\n00:00:00.5,3\n"))
    assert (signal.time.tolist(), signal.warnings) == ([0, 0.5, 1], ())


def test_a_faulty_row_stops_the_reading_unless_the_window_leaves_it_out(write):
    path = write("a.csv", "time,x,y\n0,1,1\n1,2,1\n2,3,1\n3,4\n")
    with pytest.raises(ssi.InputError, match=r"a\.csv, line 5: this row has 2 fields.*--end"):
        read_signal(path, "x")
    assert read_signal(path, "x", end=2).values.tolist() == [1, 2, 3]
