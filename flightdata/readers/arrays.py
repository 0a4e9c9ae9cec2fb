"""NumPy, MATLAB and Parquet files.

In .npz and .mat files, a scalar named fs or sample_rate (or dt) gives the clock of the channels beside it,
and NAME_fs that of NAME alone. A text named NAME_unit gives the unit of NAME.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flightdata.readers.rig import BLOCK, Elapsed, Rig, RigChannel, extra, of_array, reading
from ssi.errors import InputError
from ssi.tables.layout import MAX_COLUMNS, unit_in_name

_RATES, _STEPS = ("fs", "sample_rate", "samplerate", "sampling_rate"), ("dt",)
_DEEPEST = 12


def _vectors(name: str, values: Any) -> Iterator[tuple[str, Any]]:
    """A matrix's channels run along its longer side."""
    if values.dtype.names:
        yield from ((field, values[field]) for field in values.dtype.names)
    elif values.ndim == 2 and min(values.shape) <= MAX_COLUMNS:
        columns = values.T if len(values) >= values.shape[1] else values
        yield from (
            (name if len(columns) == 1 else f"{name}_{i}".lstrip("_"), column)
            for i, column in enumerate(columns, 1)
        )
    else:
        yield name, values


def _stated(scalars: Mapping[str, float], name: str, words: Sequence[str]) -> float | None:
    """A scalar that names the channel; or else the nearest one in or above its structure."""
    scope, _, own = name.lower().rpartition(".")
    prefix = f"{scope}." if scope else ""
    keys = [f"{prefix}{a}_{b}" for word in words for a, b in ((own, word), (word, own))]
    parts = scope.split(".") if scope else []
    keys += [".".join([*parts[:depth], word]) for depth in range(len(parts), -1, -1) for word in words]
    return next((scalars[key] for key in keys if key in scalars), None)


def _step(scalars: Mapping[str, float], name: str, owners: Collection[str]) -> float | None:
    """`owners` are the structures that hold channels. A rate in any other, such as `setup`, serves all."""
    general: dict[str, set[float]] = {}
    for key, value in scalars.items():
        if (split := key.rpartition("."))[0] not in owners:
            general.setdefault(split[2], set()).add(value)
    agreed = {key: values.pop() for key, values in general.items() if len(values) == 1}
    for known in (scalars, agreed):
        if rate := _stated(known, name, _RATES):
            return 1 / rate
        if step := _stated(known, name, _STEPS):
            return step
    return None


def _of_variables(path: Path, kind: str, variables: Mapping[str, Any]) -> Rig:
    arrays = {name: np.asarray(value) for name, value in variables.items()}
    scalars = {
        name.lower(): float(a.ravel()[0])
        for name, a in arrays.items()
        if a.size == 1 and a.dtype.kind in "fiu"
    }
    texts = {name: str(a.ravel()[0]) for name, a in arrays.items() if a.size == 1 and a.dtype.kind == "U"}
    histories = {name: array for name, array in arrays.items() if array.size > 1}
    owners = {name.lower().rpartition(".")[0] for name in histories}
    channels = []
    for name, array in histories.items():
        scope = name.rpartition(".")[0]
        unit = texts.get(f"{name}_unit")
        if scope and sum(other.startswith(f"{scope}.") for other in histories) == 1:
            unit = unit or texts.get(f"{scope}.unit") or texts.get(f"{scope}.units")
        step = _step(scalars, name, owners)
        for label, vector in _vectors(name, array):
            channel = RigChannel.sampled(label, unit, vector.size, of_array(vector), step)
            if vector.dtype.kind in "mM" and vector.ndim == 1:
                channel = replace(channel, unit="s", read=Elapsed(partial(_part, vector)), is_timestamp=True)
            channels.append(channel)
    return Rig(path, kind, channels)


def _part(values: Any, first: int, last: int) -> Any:
    return values[first:last]


def _npy_slice(path: Path, index: int, first: int, last: int) -> Any:
    # Mapped anew for each block, so that pages already counted do not stay in memory.
    return np.array(list(_vectors("", np.load(path, mmap_mode="r")))[index][1][first:last])


def open_numpy(path: Path) -> Rig:
    with reading(path, "NumPy"):
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if not isinstance(loaded, np.ndarray):
            with loaded:
                return _of_variables(path, "NumPy", dict(loaded))
        vectors = enumerate(_vectors("", loaded))
        return Rig(
            path,
            "NumPy",
            [
                RigChannel(name, None, v.size, partial(_npy_slice, path, i) if of_array(v) else None)
                for i, (name, v) in vectors
            ],
        )


def _flattened(value: Any, name: str = "", depth: int = 0, file: Any = None) -> Iterator[tuple[str, Any]]:
    """Every array in structures and cells, under a name such as run.force or runs{2}."""
    if depth > _DEEPEST:
        # Listed as a channel that holds no numbers, so that it does not vanish.
        yield name, np.array([None, None])
        return
    if hasattr(value, "_fieldnames"):
        value = {field: getattr(value, field) for field in value._fieldnames}
    if isinstance(value, Mapping):
        for key, inner in value.items():
            if not key.startswith(("__", "#")):
                yield from _flattened(inner, f"{name}.{key}".lstrip("."), depth + 1, file)
    elif getattr(value, "attrs", {}).get("MATLAB_class") == b"char":
        yield name, "".join(map(chr, np.ravel(value)))
    elif isinstance(value, list) or np.asarray(value).dtype.kind == "O":
        for i, cell in enumerate(value if isinstance(value, list) else np.ravel(value), 1):
            # In an HDF5 file, a cell refers to its content.
            if cell is not value and cell is not None:
                yield from _flattened(cell if file is None else file[cell], f"{name}{{{i}}}", depth + 1, file)
    else:
        yield name, np.asarray(value)


def open_matlab(path: Path) -> Rig:
    from scipy import io

    with reading(path, "MATLAB"):
        if io.matlab.matfile_version(path)[0] < 2:
            return _of_variables(path, "MATLAB", dict(_flattened(io.loadmat(path, simplify_cells=True))))
        with extra("h5py", path).File(path, "r") as file:
            return _of_variables(path, "MATLAB", dict(_flattened(file, file=file)))


class _ParquetColumn:
    """Parquet reads forwards only, so a reader is kept going from one block to the next."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name, self._at = path, name, -1

    def __call__(self, first: int, last: int) -> Any:
        from pyarrow import parquet

        if first != self._at or not first:
            self._batches = parquet.ParquetFile(
                self._path, buffer_size=1 << 20, pre_buffer=False
            ).iter_batches(BLOCK, columns=[self._name])
            self._held: Any = None
            self._at = 0
        while self._held is None or self._at + self._held.size < last:
            values = next(self._batches)[0].to_numpy(zero_copy_only=False)
            self._held = values if self._held is None else np.append(self._held, values)
        values, self._held, self._at = (
            self._held[first - self._at : last - self._at],
            self._held[last - self._at :],
            last,
        )
        return values


def open_parquet(path: Path) -> Rig:
    from pyarrow import parquet, types

    with reading(path, "Parquet"), parquet.ParquetFile(path) as file:
        fields, size = list(file.schema_arrow), file.metadata.num_rows
    names = [field.name for field in fields]
    if len(set(names)) < len(names):
        raise InputError(f"{path}: two columns have one name.")
    channels = []
    for field in fields:
        name, read = field.name, _ParquetColumn(path, field.name)
        is_timestamp = types.is_timestamp(field.type) or types.is_duration(field.type)
        # pandas stores an index that has no name like this. One of whole numbers only counts the rows.
        if name.startswith("__index_level"):
            if not (is_timestamp or types.is_floating(field.type)):
                continue
            name = "index" if "time" in names else "time"
        unit = (field.metadata or {}).get(b"unit", b"").decode(errors="replace") or unit_in_name(name)
        if is_timestamp:
            channels.append(RigChannel(name, "s", size, Elapsed(read), is_timestamp=True))
        elif types.is_floating(field.type) or types.is_integer(field.type) or types.is_decimal(field.type):
            channels.append(RigChannel(name, unit, size, read))
        else:
            channels.append(
                RigChannel(name, unit, size, None, labels=None if types.is_nested(field.type) else read)
            )
    return Rig(path, "Parquet", channels)
