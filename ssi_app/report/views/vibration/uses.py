"""Which event uses the life, in a fatigue report and in a life report."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure as Canvas

from flightdata.vibration.event import Event
from flightdata.vibration.spectral import METHODS
from ssi_app.report.document import Block, Cell, Table, in_unit, percent
from ssi_app.report.plotting import BLUE, COLOURS, label, log_axes, panels, plot
from ssi_app.report.views.vibration.events import inputs_table

_BARS, _CURVES = 16, 8


@plot
def shares_plot(shares: Mapping[str, float]) -> tuple[Canvas, str]:
    largest = sorted(shares, key=lambda name: -shares[name])[:_BARS]
    canvas, (axes,) = panels(height=0.8 + 0.26 * len(largest))
    bars = axes.barh(range(len(largest)), [100 * shares[name] for name in largest], 0.6, color=BLUE)
    axes.bar_label(bars, [percent(shares[name]) for name in largest], padding=3)
    axes.set_yticks(range(len(largest)), [label(name) for name in largest])
    axes.set(xlabel="share of the damage, %", xlim=(0, 108), ylim=(len(largest) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)
    return canvas, "Which event uses the life, with each at its stated level."


@plot
def exceedance_plot(events: Sequence[Event], unit: str | None) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3.2)
    for event, colour in zip(events, COLOURS, strict=False):
        cycles = event.cycles()
        order = np.argsort(-cycles.ranges)
        ranges, passed = cycles.ranges[order], np.cumsum(cycles.counts[order])
        counts = np.geomspace(min(0.5, passed[-1] / 2), passed[-1], 300)
        levels = ranges[passed.searchsorted(counts).clip(max=ranges.size - 1)]
        axes.plot(
            np.append(counts, counts[-1]), np.append(levels, 0), color=colour, label=label(event.name, 30)
        )
    axes.set(xlabel="cycles of at least that range", ylabel=label(in_unit("range", unit)), ylim=(0, None))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    log_axes(axes, "x")
    return (
        canvas,
        f"The cycles of {'each event' if len(events) <= _CURVES else f'the first {_CURVES} events'}.",
    )


def uses_blocks(
    events: Sequence[Event],
    uses: Sequence[tuple[float, float, Mapping[str, float]]],
    quantity: str,
    rest: tuple[str, float] | None,
    unit: str | None,
) -> list[Block]:
    """`uses` hold each event's share, its `quantity`, and that by each method. `rest` does the rest."""
    methods = list(METHODS) if any(use[2] for use in uses) else []
    rows: list[list[Cell]] = [
        [event.name, share, own, *(by_method.get(method) for method in methods)]
        for event, (share, own, by_method) in zip(events, uses, strict=True)
    ]
    shares = {event.name: use[0] for event, use in zip(events, uses, strict=True)}
    if rest:
        rows.append([*rest, None, *(None for _ in methods)])
        shares[f"({rest[0]})"] = rest[1]
    notes = (
        [f"The last three columns are the {quantity} of a random event by each spectral method."]
        if methods
        else []
    )
    columns = ["event", "share of the damage", quantity, *methods]
    return [
        *([shares_plot(shares)] if np.isfinite(list(shares.values())).all() else []),
        Table("Which event uses the life", columns, rows, "event_shares", {columns[1]: "%"}, notes),
        exceedance_plot(events, unit),
        inputs_table("The events", events, "events"),
    ]


def event_assumptions(events: Sequence[Event]) -> list[str]:
    found = ["Each event is counted by itself: no cycle closes between two events, or with a flight."]
    if methods := dict.fromkeys(f'"{event.method}"' for event in events if event.is_random):
        found.append(
            f"A PSD is stationary and Gaussian, and its cycles are by the {' or '.join(methods)} method."
        )
    if any(event.frequency for event in events):
        found.append(
            "An oscillator is linear, its frequency and Q are exact, "
            "and stress follows its pseudo-acceleration."
        )
    if any(event.scatter_db for event in events):
        found.append(
            "An uncertain level is normal in dB about the stated one. Its law is taken as exactly known, "
            "and the events' levels as independent."
        )
    return found if events else []
