"""The page of one spectrum, or of an envelope."""

import numpy as np
from matplotlib.figure import Figure as Canvas

from flightdata.vibration.envelopes import Envelope
from flightdata.vibration.psd import Psd
from flightdata.vibration.spectra import Spectrum
from ssi_app.report.document import Report, Section, in_unit, number, with_unit
from ssi_app.report.plotting import BLUE, GREY, RED, label, panels, plot
from ssi_app.report.views.vibration.plots import against_frequency, draw
from ssi_app.report.views.vibration.tables import NAMES, psd_as_spectrum, spectrum_table, spectrum_title

_QUANTITIES = {
    "srs": "peak absolute acceleration",
    "ers": "peak pseudo-acceleration",
    "fds": "Σ n·amplitude^k",
    "psd": "PSD",
}


@plot
def spectrum_plot(found: Spectrum) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3.8)
    order = np.argsort(found.frequencies, kind="stable")
    hertz = found.frequencies[order]
    if isinstance(found, Envelope):
        for i, flight in enumerate(found.flights):
            draw(axes, hertz, flight[order], color=GREY, lw=0.6, label=None if i else "flights")
        draw(axes, hertz, found.means[order], color=BLUE, label="their mean, in dB")
        draw(axes, hertz, found.values[order], color=RED, lw=1.8, label=found.name)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    else:
        draw(axes, hertz, found.values[order], color=BLUE)
    axes.set_ylabel(label(in_unit(_QUANTITIES[found.kind], found.value_unit)))
    against_frequency(axes, natural=found.kind != "psd", decades=8 if found.kind == "psd" else None)
    return canvas, f"{spectrum_title(found)}."


def report(result: Spectrum | Psd) -> Report:
    found = psd_as_spectrum(result) if isinstance(result, Psd) else result
    highest = int(found.values.argmax())
    headline = (
        f"The highest value is {with_unit(found.values[highest], found.value_unit)}, "
        f"at {number(found.frequencies[highest])} Hz."
    )
    if isinstance(result, Psd):
        headline = f"{with_unit(result.rms, result.unit)} rms. {headline}"
    sections = [Section("Spectrum", [spectrum_plot(found)]), Section("Values", [spectrum_table(found)])]
    return Report(NAMES[found.kind], headline, None, [], sections, found.warnings)
