"""What a surrogate's own runs say against using it."""

from collections.abc import Collection, Mapping

from ssi._words import plural
from ssi.distributions import Distribution
from ssi.errors import AnalysisError, InputError
from ssi.surrogates.surrogate import Surrogate
from ssi.verdict import Doubt

_ADVICE = "Add runs, narrow the design or try another kind"
# The share of a law that may lie outside the runs.
_UNCOVERED = 0.05


def unvalidated(surrogate: Surrogate, shortfalls: Mapping[str, str], *, accepted: bool) -> list[Doubt]:
    """A doubt for each output that fails its validation. It blocks, unless the user has `accepted` that."""
    lead = "Used all the same, as asked: the" if accepted else "The"
    texts = [f"{lead} {_failure(surrogate, name, cause)} {_ADVICE}." for name, cause in shortfalls.items()]
    return [Doubt("unvalidated-surrogate", text, blocks=not accepted) for text in texts]


def require_validated(surrogate: Surrogate, shortfalls: Mapping[str, str]) -> None:
    if failures := [f"the {_failure(surrogate, name, cause)}" for name, cause in shortfalls.items()]:
        raise AnalysisError(
            *failures[:10], f"{_ADVICE}; or set `accept_unvalidated`, in [surrogate] or where it is fitted."
        )


def _failure(surrogate: Surrogate, output: str, cause: str) -> str:
    return f'{surrogate.kind} surrogate of "{output}" fails its validation: {cause}.'


def failed_runs(surrogate: Surrogate) -> list[Doubt]:
    if not surrogate.failed_runs:
        return []
    text = (
        f"{plural(surrogate.failed_runs, 'run')} failed, and the surrogate is fitted on the others. "
        "If runs fail where the structure does, pf is too low. Find the cause, and make them again."
    )
    return [Doubt("failed-runs", text)]


def uncovered(surrogate: Surrogate, laws: Mapping[str, Distribution]) -> list[Doubt]:
    names = surrogate.uncovered(laws, _UNCOVERED)
    if not names:
        return []
    text = (
        f"More than {_UNCOVERED:.0%} of the law of {', '.join(names[:10])} lies outside the sampled domain, "
        "where the surrogate is extrapolated. Widen the design."
    )
    return [Doubt("extrapolated", text)]


def require_variables(surrogate: Surrogate, variables: Collection[str]) -> None:
    for name in (*surrogate.inputs, *surrogate.held):
        if name not in variables:
            raise InputError(f'"{name}" is missing, and the surrogate depends on it.')


def require_held(
    held: Mapping[str, float], laws: Mapping[str, Distribution], varying: Collection[str]
) -> None:
    """A variable that was the same in every run must have that mean, and must not be `varying`."""
    for name, value in held.items():
        if name in varying or abs(laws[name].mean - value) > 1e-6 * abs(value):
            raise InputError(
                f"every run has {name} = {value:g}, "
                f'so the surrogate cannot tell what "{laws[name]}" would do.'
            )


def held(surrogate: Surrogate, varying: Collection[str], designed: Collection[str] = ()) -> list[Doubt]:
    """For a saved surrogate, whose screening may have fixed them. An optimiser would thin one for free."""
    return [
        Doubt(
            "held-variable",
            f"The saved surrogate holds {name} at {value:g}, so a change in it has no effect. "
            "Fit it again on runs in which that varies.",
            blocks=name in designed,
        )
        for name, value in surrogate.held.items()
        if name in varying
    ]
