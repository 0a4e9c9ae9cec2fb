"""The report on whether the tests cover the life."""

import math
from dataclasses import replace

from flightdata.vibration.cover import Programme
from flightdata.vibration.qualification import VibrationVerdict
from flightdata.vibration.record import Record
from flightdata.vibration.sine import Sine
from flightdata.vibration.units import power_unit
from ssi_app.report.document import Block, Bullets, Cell, Facts, Report, Section, Table, number, with_unit
from ssi_app.report.views.verdict import outcome
from ssi_app.report.views.vibration import plots
from ssi_app.report.views.vibration.events import inputs_table
from ssi_app.report.views.vibration.tables import psd_as_spectrum, spectrum_table


def report(result: VibrationVerdict) -> Report:
    cover = result._cover
    programme = cover.programme
    headline = (
        f"Target {outcome(result.verdict)}: at worst, "
        f"the tests do {_ratio(result.cover)} times the damage of "
        f"{programme.life_factor:g} lives, "
        f"and reach {_ratio(result.extreme_cover)} times the extreme response. "
        f"{number(result.frequency)} Hz decides."
    )
    sections = [
        Section("Cover", [plots.cover_plot(result), *_methods(result)]),
        Section("Damage", [plots.damage_plot(cover), _shares(result)]),
        Section("Extreme response", [plots.extreme_plot(cover)]),
        Section("The test of equal damage", _equal_damage(result)),
        Section(
            "Inputs",
            [
                inputs_table("The life", programme.events, "events"),
                inputs_table("The tests", programme.tests, "tests"),
            ],
        ),
        Section("Spectra", [_spectra(result)]),
    ]
    summary: list[Block] = [_facts(result), "What would change the verdict:", Bullets(_changes(result))]
    return Report(
        "Vibration qualification",
        headline,
        result.verdict,
        summary,
        sections,
        result.warnings,
        _assumptions(programme),
    )


def _rounded(value: float, up: bool) -> float:
    """To three digits, towards the side on which acting on the figure is safe."""
    if value == 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
    return (math.ceil(value / step - 1e-7) if up else math.floor(value / step + 1e-7)) * step


def _ratio(cover: float) -> str:
    return number(_rounded(cover, up=False), 3)


def _facts(result: VibrationVerdict) -> Facts:
    programme, shares = result._cover.programme, result.shares
    most = max(shares, key=shares.__getitem__)
    return Facts(
        {
            "Cover in damage": f"{_ratio(result.cover)}, at {number(result.damage_frequency)} Hz",
            "Cover in extreme response": f"{_ratio(result.extreme_cover)}, "
            f"at {number(result.extreme_frequency)} Hz",
            "Most of the damage there": f"{most} ({shares[most]:.0%})",
            "Resonances checked": f"{number(programme.span[0])} to {number(programme.span[1])} Hz, "
            f"Q {programme.q:g}, slope {programme.slope:g}",
        }
    )


def _changes(result: VibrationVerdict) -> list[str]:
    factor, level = result.duration_factor, math.ceil(100 * result.level_db - 1e-7) / 100
    seconds = sum(test.seconds or 0 for test in result._cover.programme.tests)
    time = ""
    if factor is not None:
        times, total = (number(_rounded(value, up=True), 3) for value in (factor, factor * seconds))
        time = f"{times} times as long, {total} s in all"
    if result.verdict.blocked:
        return ["Settling each blocking doubt above."]
    if result.met:
        shorter = [f"They would also cover if they were only {time}."] if time else []
        return [f"The tests would still cover with every level {abs(level):g} dB lower.", *shorter]
    longer = (
        f"So would tests {time}."
        if time
        else "Longer tests alone would not reach the life's extreme response."
    )
    return [f"Every test {level:g} dB higher would cover.", longer]


def _methods(result: VibrationVerdict) -> list[Block]:
    if not result.methods:
        return []
    own = result._cover.programme.method
    rows: list[list[Cell]] = [
        [name, cover, "decides" if name == own else None] for name, cover in result.methods.items()
    ]
    return [
        Table(
            "The least cover in damage, by each spectral method", ["method", "cover", "role"], rows, "methods"
        )
    ]


def _shares(result: VibrationVerdict) -> Table:
    damage = result._cover.life.damage
    everywhere = damage / damage.sum(axis=0)
    rows: list[list[Cell]] = [
        [name, share, float(own.max()), float(result._cover.frequencies[own.argmax()])]
        for (name, share), own in zip(result.shares.items(), everywhere, strict=True)
    ]
    columns = ["event", "share where the cover is least", "its largest share", "at"]
    formats = dict.fromkeys(columns[1:3], "%")
    return Table("Which event uses the life", columns, rows, "shares", formats, units={"at": "Hz"})


def _equal_damage(result: VibrationVerdict) -> list[Block]:
    equal, programme = result.equal_damage, result._cover.programme
    if equal is None:
        return []
    flag = "which overstresses the part: that is over" if equal.overstresses else "within"
    text = (
        f"In {equal.duration:g} s, this PSD of {with_unit(equal.psd.rms, programme.unit)} rms does at least "
        "the "
        f"damage of {programme.life_factor:g} lives at every frequency, "
        f"and at most {number(equal.excess, 3)} times "
        f"that. Its extreme response is up to {number(equal.overstress, 3)} times the life's, at "
        f"{number(equal.frequency)} Hz, {flag} the limit of {programme.overstress_db:g} dB."
    )
    if (least := float((equal._extremes / result._cover.life.extremes.max(axis=0)).min())) < 1:
        text += f" Elsewhere it reaches only {_ratio(least)} times the life's, so alone it would not cover."
    table = spectrum_table(psd_as_spectrum(equal.psd), "equal_damage_psd")
    return [
        text,
        plots.equal_damage_plot(equal, programme.tests),
        replace(table, title="Its breakpoints", shown_rows=8),
    ]


def _spectra(result: VibrationVerdict) -> Table:
    programme = result._cover.programme
    columns = {name.replace("_", " "): values.tolist() for name, values in result._columns().items()}
    units = {"frequency": "Hz"} | dict.fromkeys(("life extreme", "test extreme"), programme.unit)
    units |= dict.fromkeys(("required damage", "test damage"), power_unit(programme.unit, programme.slope))
    rows = list(zip(*columns.values(), strict=True))
    return Table("At each frequency", list(columns), rows, "spectra", shown_rows=8, units=units)


def _assumptions(programme: Programme) -> list[str]:
    found = [
        f"The part is one linear oscillator with Q {programme.q:g}, "
        "and its stress follows the pseudo-acceleration. "
        "Events and tests act along the same axis, through the same mounting.",
        f"Damage adds by Miner's rule on one S-N slope of {programme.slope:g}, "
        "with no fatigue limit and no mean "
        "stress. The tested unit is like the one that flies, and passes its tests.",
    ]
    if any(entry.is_random for entry in programme.entries):
        found.append(
            f'A PSD is stationary and Gaussian, and its damage is by the "{programme.method}" method. '
            "Its extreme "
            "response is the level that is crossed upwards once on average, and is no bound."
        )
    if any(isinstance(source, Sine) for source in programme.sources):
        found.append(
            "A sine drives the oscillator to its steady response. One that is too brief for it is a doubt."
        )
    if any(isinstance(source, Record) for source in programme.sources):
        found.append(
            "A record is resampled, and each response is counted by rainflow until it has died away."
        )
    if any(entry.scatter_db for entry in programme.entries):
        found.append(
            f"An uncertain level is taken at its {100 * programme.probability:g}% fractile: "
            "the upper one for the life, and the lower one for a test."
        )
    return found
