"""Runs that were made elsewhere, from a table with one in each row."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ssi._types import Mask
from ssi.errors import InputError, suggest
from ssi.models.model import Values, size_of
from ssi.tables import Table
from ssi.tables.selection import Rows

# The inputs, and the outputs.
Runs = tuple[Values, Values]
# In a table, the confirming runs are those numbered above this.
CONFIRMING = 100_000


def read_runs(
    table: Table, variables: Sequence[str], outputs: Sequence[str], declared: Sequence[str] | None
) -> Runs:
    """The inputs are those `declared`, or else the variables that have a column.

    An empty output is a failed run.
    """
    rows, taken = Rows(table), {*variables, *outputs}

    def has_column(name: str) -> bool:
        # Where case alone tells two names apart, a column belongs to its exact name.
        return any(table.names[i] == name or table.names[i] not in taken for i in table.matches(name))

    names = list(declared or filter(has_column, variables))
    if missing := [name for name in [*names, *outputs] if not has_column(name)]:
        raise InputError(
            *(
                f'{table.path}: there is no column "{name}". {suggest(name, table.names)}'
                for name in missing[:20]
            )
        )
    if not names:
        raise InputError(f"{table.path}: no column is named as a variable.")
    inputs = {name: rows.numbers(name) for name in names}
    answers = {name: rows.numbers(name, optional=True) for name in outputs}
    rows.raise_faults()
    if empty := [name for name, values in answers.items() if np.isnan(values).all()]:
        raise InputError(f'{table.path}: column "{empty[0]}" is empty. Fill it with the results of the runs.')
    return inputs, answers


def read_run_set(
    table: Table, variables: Sequence[str], outputs: Sequence[str], declared: Sequence[str] | None
) -> "RunSet":
    """As `read_runs`. A table that is numbered mostly above `CONFIRMING` has numbers of its own."""
    inputs, answers = read_runs(table, variables, outputs, declared)
    confirming, name = np.zeros(size_of(inputs), dtype=bool), counter_name([*inputs, *outputs])
    if [table.names[i] in (*inputs, *outputs) for i in table.matches(name)] == [False]:
        numbers = Rows(table).numbers(name, optional=True)
        if np.sum(~(numbers > CONFIRMING)) >= max(len(inputs) + 5, 12):
            confirming = numbers > CONFIRMING
    return RunSet(inputs, answers, confirming)


def counter_name(columns: Collection[str]) -> str:
    """Of the column that numbers the runs."""
    return "run number" if "run" in columns else "run"


@dataclass(frozen=True, eq=False)
class RunSet:
    """The `confirming` runs were placed in the tail. A surface for the bulk is fitted without them."""

    inputs: Values
    outputs: Values
    confirming: Mask

    @classmethod
    def of(cls, inputs: Values, outputs: Values) -> "RunSet":
        return cls(inputs, outputs, np.zeros(size_of(inputs), dtype=bool))

    @property
    def sound(self) -> Mask:
        return np.asarray(np.isfinite(list(self.outputs.values())).all(axis=0))

    @property
    def design(self) -> Runs:
        rows = ~self.confirming
        return {n: x[rows] for n, x in self.inputs.items()}, {n: y[rows] for n, y in self.outputs.items()}

    def never_moved(self, held: Mapping[str, float]) -> dict[str, float]:
        """Of the inputs that the design `held`, those that no confirming run has moved either."""
        return {
            n: x for n, x in held.items() if np.allclose(self.inputs[n][self.sound], x, rtol=1e-9, atol=0)
        }

    @property
    def numbers(self) -> list[int]:
        """For a table's column of run numbers."""
        in_tail, in_design = np.cumsum(self.confirming), np.cumsum(~self.confirming)
        return [int(n) for n in np.where(self.confirming, CONFIRMING + in_tail, in_design)]

    def confirmed_by(self, inputs: Values, outputs: Values) -> "RunSet":
        return RunSet(
            {name: np.append(values, inputs[name]) for name, values in self.inputs.items()},
            {name: np.append(values, outputs[name]) for name, values in self.outputs.items()},
            np.append(self.confirming, np.ones(size_of(inputs), dtype=bool)),
        )
