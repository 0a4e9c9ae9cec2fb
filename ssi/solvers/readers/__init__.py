"""Readers of what solvers write."""

from pathlib import Path

from ssi.errors import InputError, located
from ssi.solvers.readers.calculix import read_dat
from ssi.solvers.readers.f06 import read_f06
from ssi.solvers.readers.punch import read_punch
from ssi.solvers.readers.results import Results
from ssi.tables.source import read_text

READERS = {".dat": read_dat, ".f06": read_f06, ".pch": read_punch}


def read_results(path: Path) -> Results:
    """A CalculiX .dat, or a Nastran .f06 or .pch.

    A file that reports a fatal error, or is cut off, is refused.
    """
    if path.suffix.lower() not in READERS:
        raise InputError(f"{path}: the name of a result file must end in {', '.join(READERS)}.")
    text = read_text(path)
    with located(str(path)):
        results = READERS[path.suffix.lower()](text)
        if not results.fields:
            unread = f" It holds only: {'; '.join(results.skipped)}." if results.skipped else ""
            raise InputError(
                f"there are no static stresses, forces or displacements that can be read.{unread}"
            )
    return results
