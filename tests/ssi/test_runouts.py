"""However a table marks its run-outs, they are used or the user is told. The tests are generated."""

import pytest

import ssi
from ssi.strength.reading import Columns, read_tests
from ssi.tables import open_table

TESTS = [
    (400, 29499),
    (400, 18970),
    (330, 174335),
    (330, 81884),
    (270, 543720),
    (220, 2000012),
    (220, 2000340),
]
RUNOUTS = [False] * 5 + [True] * 2


def read(write, name, failed, stopped, life="{}", **keys):
    rows = (
        f"{level},{life.format(cycles) if runout else cycles},{stopped if runout else failed}\n"
        for (level, cycles), runout in zip(TESTS, RUNOUTS, strict=True)
    )
    table = open_table(write("a.csv", f"S,N,{name}\n" + "".join(rows)))
    return read_tests(table, Columns(name="part", level="S", life="N", **keys), open_table)


@pytest.mark.parametrize(
    "column",
    [
        ("runout", 0, 1),
        ("Run-out?", "no", "yes"),
        ("is_censored", "FALSE", "TRUE"),
        ("Failed", 1, 0),
        ("broken", "x", ""),
        ("RO", "", "x"),
        ("status", "", "RO"),
        ("remark", "", "run-out"),
        ("status", "failed", ""),
        ("end", "F", "R"),
        ("remark", "", "", ">{}"),
        ("remark", "", "", "{}+"),
        ("status", "failed", "", "≥ {}"),
    ],
)
def test_run_outs_are_understood_and_reported(write, column):
    tests = read(write, *column)
    assert (tests.runouts.tolist(), tests.lives.tolist()) == (RUNOUTS, [life for _, life in TESTS])
    assert "run-out" in tests.warnings[0] and not tests.doubts


@pytest.mark.parametrize("name", ["status", "event", "censor"])
def test_a_flag_that_can_be_read_both_ways_is_asked_about(write, name):
    with pytest.raises(ssi.InputError, match="--runout-status"):
        read(write, name, 1, 0)
    assert read(write, name, 1, 0, status=name, runout_status=0).runouts.tolist() == RUNOUTS


@pytest.mark.parametrize(
    ("column", "keys"),
    [
        (("d", 0, 1), {}),
        (("note", "ok", "stopped, run-out"), {}),
        (("status", "A", "B"), {}),
        (("runout", 0, 1), {"runout_life": 2000100}),
    ],
)
def test_a_column_that_may_mark_other_run_outs_is_a_doubt(write, column, keys):
    name, failed, stopped = column
    (doubt,) = read(write, name, failed, f'"{stopped}"', **keys).doubts
    assert doubt.code == "runout-column" and f'"{name}"' in doubt.text


def test_a_bound_on_the_life_of_a_failure_is_refused(write):
    with pytest.raises(ssi.InputError, match=r"line 7.*bound"):
        read(write, "status", "failed", "failed", ">{}", status="status")


def test_a_blank_among_short_lives_is_no_run_out(write):
    with pytest.raises(ssi.InputError, match=r"line 2.*blank"):
        read(write, "status", "", "failed", status="status")
