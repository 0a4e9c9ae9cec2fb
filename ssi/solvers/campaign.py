"""A solver as a model: each point is run once, stored at once, and never mistaken if it fails."""

import math
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ssi._types import Array, Progress, floats, no_progress
from ssi.errors import AnalysisError
from ssi.models.model import Model, Values
from ssi.solvers.claims import Claims
from ssi.solvers.executor import Executor
from ssi.solvers.foreseen import of_earlier_store
from ssi.solvers.job import Finished, Job, run_job, write_files
from ssi.solvers.program import Program, Rendering
from ssi.solvers.signals import tidy_ending
from ssi.solvers.store import RunStore, Stored
from ssi.verdict import Doubt

STORE = "runs.sqlite"
# Failures in a row that stop a campaign: before any run has worked, and after.
_STOP_AT_FIRST, _STOP_LATER = 5, 25
_MOST_ALIKE = 3


@dataclass(frozen=True)
class Failure:
    inputs: dict[str, float]
    reason: str
    folder: Path | None


class Campaign(Model):
    """A failed run gives NaN. `folder` gets the store, and under runs/ the folders of failed runs."""

    # Solvers print about seven digits.
    step = 0.02

    def __init__(
        self,
        program: Program,
        folder: Path,
        executor: Executor,
        *,
        parallel: int | None = None,
        keep: bool = False,
        progress: Progress = no_progress,
    ) -> None:
        self.program, self.inputs = program, program.inputs
        self.new = self.reused = 0
        self.failures: list[Failure] = []
        # By output, from every run that was used.
        self.doubts: dict[str, list[Doubt]] = {}
        self._store, self._runs = RunStore(folder / STORE), folder / "runs"
        self._executor, self._parallel, self._keep, self._progress = executor, parallel, keep, progress
        self._known: dict[str, dict[str, float] | None] = {}
        self._identities = {name: output.identity for name, output in program.outputs.items()}
        self._foreseen: dict[str, list[Doubt]] = {}
        self._streak = 0
        self._lock = threading.Lock()

    def _stored(self, runs: Sequence[Rendering]) -> tuple[dict[str, Stored], set[str]]:
        """The runs that have every output asked for, and those that failed before."""
        found = self._store.find({run.key for run in runs if run.key not in self._known})
        whole = {
            key: run for key, run in found.items() if run.values.keys() >= set(self._identities.values())
        }
        return whole, {key for key, run in found.items() if run.failure}

    def _take(self, key: str, run: Stored) -> None:
        self._known[key] = {name: run.values[identity] for name, identity in self._identities.items()}
        for name, identity in self._identities.items():
            if identity not in run.doubts and name not in self._foreseen:
                self._foreseen[name] = of_earlier_store(self.program.outputs[name], self.program.deck)
            for doubt in run.doubts[identity] if identity in run.doubts else self._foreseen[name]:
                # A text may change from run to run, and a few of each kind say enough.
                alike = [one for one in self.doubts.setdefault(name, []) if one.code == doubt.code]
                if doubt not in alike and len(alike) < _MOST_ALIKE:
                    self.doubts[name].append(doubt)

    def _reuse(self, runs: Sequence[Rendering]) -> set[str]:
        """Takes those that are stored, and returns the keys of those that failed before."""
        stored, failed_before = self._stored(runs)
        for key, run in stored.items():
            self._take(key, run)
        self.reused += len(stored)
        return failed_before

    def runs_ahead(self, inputs: Values) -> int:
        runs = self.program.render(inputs)
        return len({run.key for run in runs} - set(self._known) - set(self._stored(runs)[0]))

    @property
    def cheap(self) -> bool:
        return False

    @property
    def asked_workers(self) -> int:
        """1 where nothing was asked: the number of this machine's cores must change no result."""
        asked = self._executor.workers or self._executor.scheduler or self._parallel
        return self._executor.width(self._parallel) if asked else 1

    def require_program(self) -> None:
        """A cluster's workers have their own."""
        if self._executor.scheduler is None:
            self.program.require_installed()

    def __call__(self, inputs: Values) -> dict[str, Array]:
        runs = self.program.render(inputs)
        with self._lock:
            failed_before = self._reuse(runs)
            if waiting := list({run.key: run for run in runs if run.key not in self._known}.values()):
                self._run(waiting, failed_before)
        answers = [self._known[run.key] for run in runs]
        return {
            name: floats([answer[name] if answer else math.nan for answer in answers])
            for name in self.program.outputs
        }

    def _run(self, runs: list[Rendering], failed_before: set[str]) -> None:
        """Those that another campaign on the same store is making are waited for."""
        self.require_program()
        self._runs.mkdir(parents=True, exist_ok=True)
        total, before = len(runs), len(self._known)
        self._progress("Solver runs", 0, total)
        with tidy_ending(), closing(Claims(self._runs.parent)) as claims:
            while runs:
                started: list[Rendering] = []
                jobs = self._jobs(runs, claims, started)
                with closing(self._executor.map(run_job, jobs, self._parallel)) as finishing:
                    for index, finished in finishing:
                        self._record(started[index], finished)
                        claims.release(started[index].key)
                        self._progress("Solver runs", len(self._known) - before, total)
                        self._require_working(finished, started[index].key in failed_before)
                if runs := [run for run in runs if run.key not in self._known]:
                    claims.pause()
        self._progress("Solver runs", total, total)

    def _jobs(self, runs: Sequence[Rendering], claims: Claims, started: list[Rendering]) -> Iterator[Job]:
        """Each is claimed only when there is room for it, so that two campaigns share the work."""
        scratch = self._runs if self._executor.scheduler is None else None
        for run in runs:
            if not claims.take(run.key):
                continue
            self._reuse([run])
            if run.key in self._known:
                claims.release(run.key)
                continue
            started.append(run)
            yield self.program.job(run, scratch, keep=self._keep)

    def _require_working(self, finished: Finished, failed_before: bool) -> None:
        working = self.new + self.reused > 0
        if finished.values:
            self._streak = 0
        # A point that failed before says nothing new about a campaign that has worked.
        elif not (working and failed_before):
            self._streak += 1
        if self._streak >= (_STOP_LATER if working else _STOP_AT_FIRST):
            raise AnalysisError(
                f"{self._streak} solver runs in a row failed, so the campaign was stopped. {self.why_nan()}"
            )

    def _record(self, run: Rendering, finished: Finished) -> None:
        readings = {self._identities[name]: one for name, one in (finished.values or {}).items()}
        stored = Stored(
            {identity: one.value for identity, one in readings.items()},
            {identity: one.doubts for identity, one in readings.items()},
            finished.reason or None,
        )
        self._store.record(run.key, run.inputs, stored, finished.seconds)
        if finished.values:
            self._take(run.key, stored)
            self.new += 1
            return
        self._known[run.key] = None
        folder = finished.folder
        if folder is None:
            folder = Path(tempfile.mkdtemp(prefix=f"{run.key[:12]}-", dir=self._runs))
            write_files(folder, {**self.program.files(run), **finished.logs})
        self.failures.append(Failure(run.inputs, finished.reason, folder))

    def why_nan(self) -> str:
        if not self.failures:
            return super().why_nan()
        last = self.failures[-1]
        return (
            f"Failed solver runs: {len(self.failures)}. In the last, {last.reason.removesuffix('.')}. "
            f"Its files are in {last.folder}."
        )
