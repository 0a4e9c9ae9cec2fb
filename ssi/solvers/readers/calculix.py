"""CalculiX .dat files. A load case is the total time printed, which is the step's number by default."""

import re

import numpy as np

from ssi.errors import InputError
from ssi.solvers.readers.results import (
    Results,
    forces,
    identifier,
    number,
    require_no_fatal,
    solid_stress,
    translations,
)

_HEADER = re.compile(r"^ ?([a-z][^\n]{0,200}?) for set (\S+) and time +(\S+) *$", re.MULTILINE)
# Tables of mode shapes follow, which look like static ones and are not.
_MODES = "E I G E N V A L U E    N U M B E R"
# Each table with the columns before its values, and the number of values.
_TABLES = {"stresses": (2, 6), "displacements": (1, 3), "forces": (1, 3), "total force": (0, 3)}


def read_dat(text: str) -> Results:
    require_no_fatal(text)
    if text and not text.endswith("\n"):
        raise InputError("the file is cut off in the middle of a line.")
    results, headers = Results(), list(_HEADER.finditer(text))
    line, at, of_modes = 1, 0, None
    for header, end in zip(headers, [*(h.start() for h in headers[1:]), len(text)], strict=False):
        title, between = header[1].split(" (")[0], text[at : header.start()]
        line, at = line + between.count("\n"), header.start()
        time = number(header[3], line)
        of_modes = time if _MODES in between else of_modes
        if title not in _TABLES or time == of_modes:
            results.skip(f"{title} of mode shapes" if time == of_modes else title)
            continue
        skip, count = _TABLES[title]
        ids, rows = [], list[list[float]]()
        for offset, row in enumerate(text[header.end() : end].split("\n"), line):
            tokens = row.split()
            if not tokens:
                continue
            if rows and tokens[0].isalpha():
                break
            if len(tokens) < skip + count:
                raise InputError(f"line {offset}: this row of {title} is incomplete.")
            ids.append(identifier(tokens[0], offset) if skip else 0)
            rows.append([number(token, offset) for token in tokens[skip : skip + count]])
        if not rows:
            raise InputError(f"line {line}: the table of {title} for set {header[2]} is empty.")
        columns = np.array(rows).T
        if title == "stresses":
            results.add(time, "element", ids, solid_stress(*columns), header[2])
        elif title == "displacements":
            results.add(time, "node", ids, translations(*columns), header[2])
        else:
            found = {name if skip else f"total_{name}": values for name, values in forces(*columns).items()}
            results.add(time, "node", ids, found, header[2])
    return results
