"""PSDs in data set 58 of the universal file format."""

from pathlib import Path
from typing import Any

import numpy as np

from flightdata.readers.rig import extra, reading
from flightdata.vibration.table import Levels
from ssi._types import floats
from ssi.errors import InputError, suggest
from ssi.tables.columns import Column, loose
from ssi.tables.options import option_hint

ENDINGS = (".uff", ".unv", ".uff58")
_AUTO_SPECTRUM, _PSD = 2, 9
_UNKNOWN, _FREQUENCY = 0, 18


def uff_functions(path: Path) -> list[dict[str, Any]]:
    with reading(path, "UFF"):
        file = extra("pyuff", path).UFF(str(path))
        return [file.read_sets(int(i)) for i in np.flatnonzero(np.asarray(file.get_set_types()) == 58)]


def uff_densities(path: Path) -> list[dict[str, Any]]:
    """An auto spectrum may be a power in each line, so it counts only if its unit is per Hz."""
    return [
        one
        for one in uff_functions(path)
        if one["func_type"] == _PSD
        or (one["func_type"] == _AUTO_SPECTRUM and "hz" in (_unit(one) or "").lower())
    ]


def _unit(function: dict[str, Any]) -> str | None:
    # The library cannot decode the one byte of a Latin-1 "²", and only a square makes a PSD of what is left.
    label = function["ordinate_axis_units_lab"].strip().replace("\ufffd", "²")
    return None if label.upper() in ("", "NONE") else str(label)


def _chosen(path: Path, found: list[dict[str, Any]], channel: Column | None) -> dict[str, Any]:
    labels = [[one[key].strip() for key in ("rsp_ent_name", "id1", "id4")] for one in found]
    if channel is None:
        matches = list(range(len(found)))
    elif str(channel).isdecimal():
        matches = [i for i in range(len(found)) if i + 1 == int(channel)]
    else:
        matches = [i for i, own in enumerate(labels) if loose(str(channel)) in map(loose, own)]
    if len(matches) != 1:
        known = suggest("", [f"{i}: {own[0]}, {own[1]}" for i, own in enumerate(labels, 1)])
        raise InputError(f"{path}: choose one PSD, by name or number, with {option_hint('channel')}. {known}")
    return found[matches[0]]


def read_uff_levels(path: Path, channel: Column | None) -> Levels:
    if not (found := uff_densities(path)):
        raise InputError(f"{path}: this UFF file holds no power spectral density.")
    one = _chosen(path, found, channel)
    axis = one["abscissa_axis_units_lab"].strip()
    if one["abscissa_spec_data_type"] not in (_UNKNOWN, _FREQUENCY) or axis.lower() not in ("hz", "none", ""):
        raise InputError(f'{path}: the PSD must be given against Hz, and its axis is in "{axis}".')
    values = np.asarray(one["data"])
    if np.abs(values.imag).max() > 1e-6 * np.abs(values.real).max():
        raise InputError(f"{path}: this function has an imaginary part, so it is no PSD of one signal.")
    return Levels(floats(one["x"]), floats(values.real), one["id1"].strip(), _unit(one), False, [])
