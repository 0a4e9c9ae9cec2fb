"""Spectra as tables. Nothing here draws, so that a command that only prints starts quickly."""

from flightdata.vibration.envelopes import Envelope
from flightdata.vibration.psd import Psd
from flightdata.vibration.spectra import Spectrum
from flightdata.vibration.summary import Summary
from ssi_app.report.document import Block, Cell, Facts, Table, counted, in_unit, number, with_unit

NAMES = {
    "srs": "Shock response spectrum",
    "ers": "Extreme response spectrum",
    "fds": "Fatigue damage spectrum",
    "psd": "Power spectral density",
}


def spectrum_title(found: Spectrum) -> str:
    if isinstance(found, Envelope):
        return f"{NAMES[found.kind]}: the {found.name} limit of {counted(len(found.flights), 'flight')}"
    settings = [f"{name} {value:g}" for name, value in (("Q", found.q), ("slope", found.slope)) if value]
    return ", ".join([f"{NAMES[found.kind]} of {found.name}", *settings])


def spectrum_table(found: Spectrum, name: str | None = None) -> Table:
    """Its titles hold the units, so that the saved table can be read as an input."""
    columns = ["frequency [Hz]", in_unit(found.kind, found.value_unit)]
    rows = list(zip(found.frequencies.tolist(), found.values.tolist(), strict=True))
    return Table(spectrum_title(found), columns, rows, name, dict.fromkeys(columns, ".6g"))


def psd_as_spectrum(psd: Psd) -> Spectrum:
    return Spectrum("psd", psd.frequencies, psd.densities, psd.unit, name=psd.name, warnings=psd.warnings)


def summary_blocks(psd: Psd, found: Summary, frequency: float | None, q: float) -> list[Block]:
    rows = counted(psd.frequencies.size, "line" if psd.lines else "breakpoint")
    band = f"{number(psd.frequencies[0])} to {number(psd.frequencies[-1])} Hz"
    blocks: list[Block] = [f"{psd.name}: {rows} from {band}, {with_unit(found.input_rms, psd.unit, 6)} rms"]
    if frequency is not None:
        blocks.append(f"The pseudo-acceleration of an oscillator at {frequency:g} Hz with Q {q:g}:")
    levels = {
        "Rms": found.rms,
        "Rms of the absolute acceleration": found.absolute_rms,
        "Rms by Miles": found.miles,
        "Extreme, which is no bound": found.extreme,
    }
    facts = {name: with_unit(value, found.unit, 6) for name, value in levels.items() if value is not None}
    facts |= {
        "Upward crossings a second": number(found.crossing_rate, 6),
        "Peaks a second": number(found.peak_rate, 6),
        "Irregularity": number(found.irregularity),
    }
    blocks.append(Facts(facts))
    if found.damage:
        columns = ["method", "Σ n·amplitude^m", *(["equivalent range"] if found.equivalent_range else [])]
        cells: list[list[Cell]] = [
            [method, damage, *([found.equivalent_range[method]] if found.equivalent_range else [])]
            for method, damage in found.damage.items()
        ]
        note = "The narrow band errs on the safe side. The others are nearer, and can be 30% low in damage."
        formats = dict.fromkeys(columns, ".6g")
        blocks.append(
            Table("Damage", columns, cells, None, formats, [note], units={"equivalent range": found.unit})
        )
    return blocks
