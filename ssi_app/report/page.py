"""A report as one self-contained HTML file."""

from collections.abc import Sequence

import jinja2

from ssi_app.report.document import Block, Report

# Longer tables are cut on the page, and whole in their own file.
ROWS_SHOWN = 300

_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.PackageLoader("ssi_app.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(report: Report, provenance: Sequence[Block] = (), *, rows_shown: int = ROWS_SHOWN) -> bytes:
    page = _ENVIRONMENT.get_template("page.html").render(
        report=report, provenance=provenance, rows_shown=rows_shown, kind=lambda block: type(block).__name__
    )
    return page.encode("utf-8", errors="replace")
