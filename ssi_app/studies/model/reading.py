"""From [model] to a solver, or to the runs that were made elsewhere."""

from collections.abc import Sequence

import numpy as np

from ssi._types import Array
from ssi.errors import InputError, Problems, located, suggest
from ssi.models.formula import require_name
from ssi.solvers.outputs import Output, parse_ranges
from ssi.solvers.solver import Solver
from ssi.tables import Table
from ssi.tables.selection import Rows
from ssi_app.studies.context import Context
from ssi_app.studies.model.keys import ModelKeys, OutputKeys


def _expanded(name: str, keys: OutputKeys, model: ModelKeys) -> dict[str, Output]:
    """One output for each set and case, named NAME_SET_CASE."""
    if (keys.set and keys.sets) or (keys.case is not None and keys.cases):
        raise InputError("give `set` or `sets`, and `case` or `cases`, not both.")
    sets = {f"_{label}": label for label in keys.sets} if keys.sets else {"": keys.set}
    labelled = (
        keys.cases if isinstance(keys.cases, dict) else {str(case): float(case) for case in keys.cases or ()}
    )
    cases: dict[str, float | None] = {f"_{label}": case for label, case in labelled.items()} or {
        "": keys.case
    }
    common, found = keys.model_dump(exclude={"set", "sets", "case", "cases"}), {}
    for set_suffix, label in sets.items():
        members = model.sets.get(label or "")
        chosen = (
            label
            if members is None
            else parse_ranges(members if isinstance(members, str) else " ".join(map(str, members)))
        )
        for case_suffix, case in cases.items():
            found[name + set_suffix + case_suffix] = Output(**common, set=chosen, case=case)
    return found


def read_outputs(keys: ModelKeys, variables: Sequence[str]) -> dict[str, Output | None]:
    """A table's outputs have a name only."""
    if (keys.command is None) == (keys.table is None):
        raise InputError("give a `command` to run, or a `table` of runs made elsewhere.")
    if not keys.outputs or (keys.command and isinstance(keys.outputs, list)):
        raise InputError(
            "a command needs [model.outputs], and a table needs `outputs`, a list of its columns."
        )
    found: dict[str, Output | None] = {}
    problems = Problems()
    for name in keys.outputs:
        with problems.gather(), located(f'the output "{name}"'):
            own = (
                _expanded(name, keys.outputs[name], keys) if isinstance(keys.outputs, dict) else {name: None}
            )
            for label in own:
                require_name(label)
                if label in found or label in variables:
                    raise InputError(f'"{label}" is already the name of a variable or of another output.')
            found |= own
    for name in keys.inputs or ():
        if name not in variables:
            problems.add(f'the input "{name}" is not a variable. {suggest(name, variables)}')
    problems.raise_if_any()
    return found


def read_solver(
    keys: ModelKeys, outputs: dict[str, Output | None], variables: Sequence[str], context: Context
) -> Solver:
    solver = Solver(
        keys.command or [],
        {name: output for name, output in outputs.items() if output},
        variables,
        folder=context.path.parent,
        templates=[context.file(name) for name in keys.templates],
        files=[context.file(name) for name in keys.files],
        timeout=keys.timeout,
        retries=keys.retries,
        fatal=keys.fatal,
        environment=keys.environment,
    )
    for path in solver.sources:
        context.file(context.name_of(path) if path.is_relative_to(context.path.parent) else path)
    return solver


def read_runs(
    table: Table, variables: Sequence[str], outputs: Sequence[str], declared: Sequence[str] | None
) -> tuple[dict[str, Array], dict[str, Array]]:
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
    found = (
        {name: rows.numbers(name) for name in names},
        {name: rows.numbers(name, optional=True) for name in outputs},
    )
    rows.raise_faults()
    if empty := [name for name, values in found[1].items() if np.isnan(values).all()]:
        raise InputError(f'{table.path}: column "{empty[0]}" is empty. Fill it with the results of the runs.')
    return found
