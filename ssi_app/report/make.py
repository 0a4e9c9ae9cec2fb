"""A report from a result in memory."""

from __future__ import annotations

import html
from dataclasses import dataclass, replace
from importlib import import_module
from os import PathLike
from pathlib import Path

from ssi._results import Result
from ssi.errors import InputError
from ssi_app.outputs import require_free, write_all
from ssi_app.report.page import GENERATOR, render
from ssi_app.report.provenance import provenance

# The module under `views` for each class of result. Named, so that only the one in use is imported.
_VIEWS: dict[str, str] = {
    "Bias": "factors",
    "Calibration": "factors",
    "Catalogue": "factors",
    "FactorReview": "factors",
    "FactorTable": "factors",
    "Margins": "factors",
    "ProjectFactors": "factors",
    "ProjectTable": "factors",
    "Standard": "factors",
    "StandardTable": "factors",
    "SystemBudget": "factors",
    "SystemReliability": "factors",
    "FatigueVerdict": "fatigue.page",
    "MeshVerdict": "mesh.page",
    "BasquinFit": "fits.pages",
    "FatigueLimitFit": "fits.pages",
    "StrainLifeFit": "fits.pages",
    "LifeFactor": "life",
    "Psd": "vibration.spectrum",
    "Spectrum": "vibration.spectrum",
    "VibrationVerdict": "vibration.page",
    "Assessment": "assessment",
    "FittedSurrogate": "surrogate",
    "Optimisation": "optimisation",
    "Screening": "screening",
    "Sobol": "sobol",
}


@dataclass(frozen=True, repr=False)
class Page:
    """One self-contained HTML page. A notebook shows it."""

    title: str
    html: str

    def save(self, path: str | PathLike[str], *, force: bool = False) -> Path:
        """Write the page. An earlier report is replaced; any other file only with `force`."""
        file = Path(path)
        require_free(file, force=force or _is_report(file))
        write_all({file: self.html.encode()})
        return file

    def __repr__(self) -> str:
        return f"Page({self.title!r})"

    def _repr_html_(self) -> str:
        # A frame keeps the page's style out of the notebook. Its links need a base of their own.
        framed = self.html.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            f'<iframe sandbox srcdoc="{html.escape(framed)}" '
            'style="width: 100%; height: 50em; border: 1px solid #c9d0d9"></iframe>'
        )


def make_report(result: object, *, title: str | None = None) -> Page:
    """The report on any result of `ssi`, `flightdata` or `factors`, as a study would write it."""
    if not isinstance(result, Result):
        hint = " `run_study` has written its report already." if isinstance(result, dict) else ""
        raise InputError(f"a report needs the result of an analysis, not a {type(result).__name__}.{hint}")
    view = next(
        (_VIEWS[kind.__name__] for kind in type(result).__mro__ if kind.__name__ in _VIEWS), "figures"
    )
    report = import_module(f"ssi_app.report.views.{view}").report(result)
    report = replace(report, title=title or report.title)
    return Page(report.title, render(report, provenance({})).decode())


def _is_report(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return GENERATOR.encode() in file.read(1000)
    except OSError:
        return False
