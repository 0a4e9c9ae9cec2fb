"""NumPy, MATLAB and Parquet files.

In .npz and .mat files, a scalar named fs or sample_rate (or dt) gives the clock, and a text named
NAME_unit the unit of NAME.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flightdata.readers.rig import BLOCK, Rig, RigChannel, extra, of_array, reading
from ssi.errors import InputError
from ssi.tables.layout import MAX_COLUMNS, unit_in_name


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


def _of_variables(path: Path, kind: str, variables: Mapping[str, Any]) -> Rig:
    arrays = {name: np.asarray(value) for name, value in variables.items()}
    scalars = {
        name.lower().rsplit(".", 1)[-1]: float(a.ravel()[0])
        for name, a in arrays.items()
        if a.size == 1 and a.dtype.kind in "fiu"
    }
    texts = {name: str(a.ravel()[0]) for name, a in arrays.items() if a.size == 1 and a.dtype.kind == "U"}
    rate = scalars.get("fs") or scalars.get("sample_rate")
    step = 1 / rate if rate else scalars.get("dt")
    channels = [
        RigChannel.sampled(label, texts.get(f"{name}_unit"), vector.size, of_array(vector), step)
        for name, array in arrays.items()
        if array.size > 1
        for label, vector in _vectors(name, array)
    ]
    return Rig(path, kind, channels)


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


def _flattened(variables: Mapping[str, Any], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from (
                _flattened(value, f"{prefix}{name}.", depth + 1) if depth < 4 and name[0] != "#" else ()
            )
        elif not name.startswith("__") and not isinstance(value, list):
            is_text = getattr(value, "attrs", {}).get("MATLAB_class") == b"char"
            yield prefix + name, "".join(map(chr, np.ravel(value))) if is_text else np.asarray(value)


def open_matlab(path: Path) -> Rig:
    from scipy import io

    with reading(path, "MATLAB"):
        if io.matlab.matfile_version(path)[0] < 2:
            return _of_variables(path, "MATLAB", dict(_flattened(io.loadmat(path, simplify_cells=True))))
        with extra("h5py", path).File(path, "r") as file:
            return _of_variables(path, "MATLAB", dict(_flattened(file)))


class _ParquetColumn:
    """Parquet reads forwards only, so a reader is kept going from one block to the next."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name, self._at = path, name, -1

    def __call__(self, first: int, last: int) -> Any:
        from pyarrow import parquet

        if first != self._at:
            self._batches = parquet.ParquetFile(
                self._path, buffer_size=1 << 20, pre_buffer=False
            ).iter_batches(BLOCK, columns=[self._name])
            self._held, self._at, self._origin = np.empty(0), 0, None
        while self._at + self._held.size < last:
            values = next(self._batches)[0].to_numpy(zero_copy_only=False)
            if values.dtype.kind in "mM":
                self._origin = values[0] if self._origin is None else self._origin
                values = (values - self._origin) / np.timedelta64(1, "s")
            self._held = np.append(self._held, np.asarray(values, dtype=float))
        values, self._held, self._at = (
            self._held[first - self._at : last - self._at],
            self._held[last - self._at :],
            last,
        )
        return values


def open_parquet(path: Path) -> Rig:
    from pyarrow import parquet, types

    with reading(path, "Parquet"), parquet.ParquetFile(path) as file:
        fields: Sequence[Any] = [
            field for field in file.schema_arrow if not field.name.startswith("__index_level")
        ]
        if len({field.name for field in fields}) < len(fields):
            raise InputError(f"{path}: two columns have one name.")
        kinds = (types.is_floating, types.is_integer, types.is_decimal, types.is_timestamp, types.is_duration)
        channels = [
            RigChannel(
                field.name,
                (field.metadata or {}).get(b"unit", b"").decode() or unit_in_name(field.name),
                file.metadata.num_rows,
                _ParquetColumn(path, field.name) if any(is_kind(field.type) for is_kind in kinds) else None,
            )
            for field in fields
        ]
    return Rig(path, "Parquet", channels)
