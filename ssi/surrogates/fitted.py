"""A surrogate in a user's hands: fitted to a table of runs, saved, and loaded again."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ssi._results import Result
from ssi._types import Array, Progress, no_progress
from ssi.distributions import Distribution, DistributionLike
from ssi.distributions.correlation import named_laws
from ssi.distributions.joint import Joint
from ssi.errors import InputError, require_choice
from ssi.models.model import Model, Values, size_of
from ssi.solvers.declared import require_new_names
from ssi.solvers.doubts import DOUBTS, doubts_from, on_outputs
from ssi.surrogates import doubts
from ssi.surrogates.runs import read_run_set
from ssi.surrogates.saved import dump_surrogate, is_saved_surrogate, read_surrogate
from ssi.surrogates.surrogate import Acceptance, Surrogate
from ssi.surrogates.training import FITTERS, Recipe
from ssi.tables import open_table
from ssi.tables.selection import Rows
from ssi.verdict import Doubt, Verdict, judge

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class FittedSurrogate(Result, Model):
    """A quick stand-in for a solver. `to_frame()` gives each output's error on runs that it did not see."""

    _surrogate: Surrogate
    _acceptance: Acceptance
    _accept_unvalidated: bool = False
    # Variables that it was offered, and for which the runs had no column.
    _lacking: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def kind(self) -> str:
        return self._surrogate.kind

    @property
    def variables(self) -> tuple[str, ...]:
        return self._surrogate.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self._surrogate.validations)

    @property
    def validated(self) -> bool:
        """Every output passes its validation."""
        return not self._shortfalls

    @property
    def verdict(self) -> Verdict:
        """A fit has no target, so this only carries the doubts."""
        return judge(math.nan, None, self.doubts)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(doubt.text for doubt in self.doubts)

    @property
    def _shortfalls(self) -> dict[str, str]:
        return self._acceptance.shortfalls(self._surrogate)

    def predict(self, points: pd.DataFrame) -> pd.DataFrame:
        """The outputs at each row of `points`. The column `extrapolated` marks those outside the runs."""
        import pandas as pd

        frame, surrogate = pd.DataFrame(points), self._surrogate
        table = open_table(frame, name="points")
        held = [name for name in surrogate.held if name in table.names]
        rows = Rows(table)
        rows.need_all([[name] for name in self.variables])
        inputs = {name: rows.numbers(name) for name in (*self.variables, *held)}
        rows.raise_faults()
        extrapolated = [
            not surrogate.covers({name: float(values[row]) for name, values in inputs.items()})
            for row in range(size_of(inputs))
        ]
        return pd.DataFrame({**surrogate(inputs), "extrapolated": extrapolated}, index=frame.index)

    def save(self, path: str | PathLike[str] = "surrogate.json") -> Path:
        """Write it for `load_surrogate`, or for a study. Only an earlier surrogate is ever replaced."""
        file = Path(path)
        if file.exists() and not is_saved_surrogate(file):
            raise InputError(f"{file}: this exists, and is not a saved surrogate. Choose another name.")
        # Written beside its place first, so that a full disk leaves the earlier one whole.
        staged = file.with_name(f".{secrets.token_hex(6)}.partial")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(dump_surrogate(self._surrogate))
            staged.replace(file)
        except OSError as error:
            with suppress(OSError):
                staged.unlink()
            raise InputError(f"{file}: cannot be written ({error.strerror}).") from None
        return file

    def __call__(self, inputs: Values) -> dict[str, Array]:
        return self._surrogate(inputs)

    def _doubts_under(self, laws: Mapping[str, Distribution]) -> list[Doubt]:
        """For an analysis that needs every output, and stays in the bulk of the laws."""
        surrogate = self._surrogate
        doubts.require_variables(surrogate, laws)
        doubts.require_held(surrogate.held, laws, ())
        if not self._accept_unvalidated:
            doubts.require_validated(surrogate, self._shortfalls)
        return [
            *doubts.unvalidated(surrogate, self._shortfalls, accepted=True),
            *doubts.held(surrogate, [name for name, law in laws.items() if law.std > 0]),
            *doubts.failed_runs(surrogate),
            *on_outputs(surrogate.run_doubts, self.outputs),
            *doubts.uncovered(surrogate, laws),
        ]

    def _figures(self) -> dict[str, object]:
        return {
            "kind": self.kind,
            "variables": len(self.variables),
            "outputs": len(self.outputs),
            "validated": self.validated,
        }

    def _columns(self) -> list[dict[str, object]]:
        shortfalls = self._shortfalls
        return [
            {
                "output": name,
                "form": check.form,
                "runs": check.observed.size,
                "rmse": check.rmse,
                "max_error": check.max_error,
                "range": check.range,
                "q2": check.q2,
                "test_q2": check.test_q2,
                "validated": name not in shortfalls,
            }
            for name, check in self._surrogate.validations.items()
        ]


def fit_surrogate(
    runs: pd.DataFrame | str | PathLike[str],
    variables: Mapping[str, DistributionLike] | Sequence[str],
    outputs: Sequence[str],
    *,
    kind: str = "stepwise",
    tolerance: float = 0.05,
    min_q2: float = 0.92,
    max_failed: float = 0.2,
    accept_unvalidated: bool = False,
    progress: Progress = no_progress,
) -> FittedSurrogate:
    """A `stepwise`, `chaos` or `kriging` surrogate of the columns `outputs`, from one run in each row.

    Its inputs are those `variables` that have a column; a list of names, in place of their laws, must
    all have one. A missing output is a failed run, and `max_failed` is the share of those allowed.

    An output passes its validation if no cross-validated error exceeds `tolerance` of its range, or for
    a chaos if Q² reaches `min_q2`. An analysis refines one that fails, and refuses it if that does not
    help, unless its error cannot matter or you `accept_unvalidated`. Validation says nothing of points
    outside the runs, so an analysis gives `confirming_runs` to add to them.
    """
    require_choice("the kind", kind, FITTERS)
    if not 0 <= max_failed < 1:
        raise InputError(f"`max_failed` is a share of the runs, from 0 to below 1, not {max_failed:g}.")
    laws = Joint(named_laws(variables)).laws if hasattr(variables, "items") else {}
    names, wanted = list(laws) or _names(variables), _names(outputs)
    if not wanted:
        raise InputError("`outputs` must name at least one column of the runs.")
    require_new_names(wanted, names)
    known = read_run_set(open_table(runs, name="runs"), names, wanted, None if laws else names)
    recipe = Recipe(kind, Acceptance(tolerance, min_q2), max_failed, progress=progress)
    surrogate, uncovered = recipe.fit(known), []
    carried = doubts_from(getattr(runs, "attrs", {}).get(DOUBTS, {}))
    surrogate.run_doubts = {name: found for name, found in carried.items() if name in wanted}
    if laws:
        random = [name for name, law in laws.items() if law.std > 0]
        doubts.require_held(known.never_moved(surrogate.held), laws, random)
        uncovered = doubts.uncovered(surrogate, laws)
    lacking = tuple(name for name in names if name not in known.inputs)
    return with_doubts(surrogate, recipe.acceptance, accept_unvalidated, lacking, uncovered)


def load_surrogate(
    path: str | PathLike[str] = "surrogate.json",
    *,
    tolerance: float = 0.05,
    min_q2: float = 0.92,
    accept_unvalidated: bool = False,
) -> FittedSurrogate:
    """What a study or `save` wrote. The file holds the errors, which are judged as in `fit_surrogate`."""
    return with_doubts(read_surrogate(Path(path)), Acceptance(tolerance, min_q2), accept_unvalidated)


def with_doubts(
    surrogate: Surrogate,
    acceptance: Acceptance,
    accept_unvalidated: bool,
    lacking: tuple[str, ...] = (),
    others: Sequence[Doubt] = (),
) -> FittedSurrogate:
    failing = doubts.unvalidated(surrogate, acceptance.shortfalls(surrogate), accepted=accept_unvalidated)
    every = (
        *failing,
        *doubts.failed_runs(surrogate),
        *on_outputs(surrogate.run_doubts, surrogate.validations),
        *others,
    )
    return FittedSurrogate(surrogate, acceptance, accept_unvalidated, lacking, every)


def _names(names: Mapping[str, object] | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
