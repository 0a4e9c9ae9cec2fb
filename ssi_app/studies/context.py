"""What every kind of study is given, and what it gives back."""

from __future__ import annotations

import glob
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ssi._types import Progress, no_progress
from ssi.errors import InputError, Problems, located
from ssi.solvers.executor import Executor
from ssi.tables import Table, TableOptions, open_table
from ssi_app.outputs import sha256
from ssi_app.report.document import Report

if TYPE_CHECKING:
    from ssi.reliability.ahead import RunsAhead


@dataclass
class Context:
    path: Path
    out: Path
    progress: Progress = no_progress
    workers: int | None = None
    scheduler: str | None = None
    # Every doubt blocks.
    strict: bool = False
    # The DataFrames of a study in memory, by the names that stand for them among its keys.
    frames: dict[str, Table] = field(default_factory=dict)
    problems: Problems = field(default_factory=Problems)
    # Each input file, as the study names it, with its SHA-256.
    inputs: dict[str, str] = field(default_factory=dict)

    @cached_property
    def executor(self) -> Executor:
        return Executor(self.workers, self.scheduler)

    def file(self, name: str | Path, *, beside: Path | None = None) -> Path:
        """A path relative to the study file, or to the file that it is named `beside`."""
        if any(character < " " for character in str(name)):
            raise InputError(
                f"{self.path}: the path {str(name)!r} holds a control character. Write / rather than \\."
            )
        path = (beside or self.path).parent / str(name).replace("\\", "/")
        try:
            if path.is_file():
                self.inputs[self.name_of(path)] = sha256(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
        return path

    def table(self, name: str, options: TableOptions | None = None, *, beside: Path | None = None) -> Table:
        if name in self.frames:
            return self.frames[name]
        return open_table(self.file(name, beside=beside), options)

    def name_of(self, path: Path) -> str:
        inside = path.is_relative_to(self.path.parent)
        return (path.relative_to(self.path.parent) if inside else path).as_posix()

    def files(self, patterns: str | Sequence[str]) -> list[Path]:
        """The files that match, in a fixed order; a pattern that matches nothing is an error."""
        folder, found = self.path.parent, []
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            names = [pattern] if self.file(pattern).is_file() else []
            # Path.glob takes no absolute pattern.
            names = names or sorted(glob.glob(pattern.replace("\\", "/"), root_dir=folder, recursive=True))  # noqa: PTH207
            paths = [self.file(name) for name in names if (folder / name).is_file()]
            if not paths:
                raise InputError(f'no file matches "{pattern}" in {folder.resolve()}.')
            found += paths
        return list(dict.fromkeys(found))

    @contextmanager
    def within(self, table: str) -> Iterator[None]:
        """For library errors that are about the values of one table of the study."""
        with located(f"{self.path}, [{table}]"):
            yield


@dataclass(frozen=True)
class Outcome:
    """`files` are written beside the report, by name."""

    result: dict[str, Any]
    report: Report
    files: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """A study whose inputs are all sound. `solver_runs` is None for a kind that runs no solver."""

    run: Callable[[], Outcome]
    warnings: Sequence[str] = ()
    solver_runs: RunsAhead | None = None
