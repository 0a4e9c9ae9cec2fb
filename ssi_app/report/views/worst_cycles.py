"""Where in the records the most damaging cycles lie."""

from collections.abc import Sequence

from flightdata.events import WorstCycle
from ssi_app.report.document import Cell, Table


def worst_cycles_table(cycles: Sequence[WorstCycle], unit: str | None, basis: str = "") -> Table:
    """`basis` completes "the damage ..."."""
    rows: list[list[Cell]] = [
        [
            one.file,
            "between flights" if one.start is None else one.time or "none: rows of the file",
            one.start,
            one.end,
            one.range,
            one.mean,
            one.count,
            one.share,
        ]
        for one in cycles
    ]
    return Table(
        "The most damaging cycles",
        ["file", "time", "start", "end", "range", "mean", "count", "share of damage"],
        rows,
        "worst-cycles",
        {"start": ".7g", "end": ".7g", "share of damage": "%"},
        [
            f"Start and end are a cycle's two reversals. "
            f"Shares are of the damage of all the recorded flights{basis}."
        ],
        units={"range": unit, "mean": unit},
    )
