"""The [strength] table of a study: tests, specimens, pooling, and the law at the reference cycles."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ssi.distributions import distribution, fit_distribution
from ssi.distributions.families import scaled_law
from ssi.errors import InputError, Problems
from ssi.strength.basquin import BasquinFit, fit_basquin
from ssi.strength.campaign import Campaign
from ssi.strength.normalise import Strength, given_strength, normalised_strength, strength_at
from ssi.strength.pooling import Pooling, pool_groups
from ssi_app.studies.context import Context
from ssi_app.studies.strength.keys import StrengthKeys
from ssi_app.studies.strength.severity import Rule
from ssi_app.studies.strength.tests_file import TestsFile, read_tests


@dataclass(frozen=True)
class Tested:
    """`fit` is None for a given law, and for tests that serve only for their mean."""

    files: Sequence[TestsFile]
    fit: BasquinFit | None
    pooling: Pooling | None
    strength: Strength | None
    warnings: Sequence[str]


def load_strength(keys: StrengthKeys, rule: Rule, reference_cycles: float, context: Context) -> Tested:
    if keys.distribution is not None:
        with context.within("strength"):
            return Tested([], None, None, _given(keys), [])
    with context.within("strength"):
        if not isinstance(keys.tests, str):
            raise InputError("`tests` is a file, unless a `distribution` is given.")
        if keys.cv is not None and keys.specimens:
            raise InputError("the scatter comes from `specimens` or from a capitalised `cv`, not from both.")
        if keys.scatter_tests is not None and keys.cv is None:
            raise InputError(
                "`scatter_tests` counts the tests behind a `cv` or a `distribution`, and neither is given."
            )
        if keys.pool is not None and not keys.specimens:
            raise InputError("`pool` needs [[strength.specimens]].")
    files, problems = [], Problems()
    with problems.gather():
        files.append(read_tests(keys.tests, keys, rule, context, name="part"))
    for specimens in keys.specimens:
        with problems.gather():
            with context.within("strength.specimens"):
                own_rule = rule.for_specimens(specimens)
            files.append(
                read_tests(specimens.tests, specimens, own_rule, context, name=Path(specimens.tests).stem)
            )
    problems.raise_if_any()
    with context.within("strength"):
        return fit_tests(
            files,
            slope=keys.slope,
            pool=keys.pool,
            reference_cycles=reference_cycles,
            cv=keys.cv,
            scatter_tests=keys.scatter_tests,
        )


def _given(keys: StrengthKeys) -> Strength:
    if isinstance(keys.tests, str) or keys.slope is None or keys.distribution is None:
        raise InputError("a `distribution` needs `slope`, and in `tests` the number of tests behind it.")
    if unused := keys.model_fields_set - {"distribution", "tests", "slope", "scatter_tests", "measure"}:
        raise InputError(f"a `distribution` does not use {', '.join(f'`{key}`' for key in sorted(unused))}.")
    if keys.measure == "maximum":
        raise InputError('a `distribution` is of a "range" or an "amplitude".')
    law = distribution(keys.distribution)
    law = scaled_law(law, 2) if keys.measure == "amplitude" else law
    return given_strength(law, tests=keys.tests, slope=keys.slope, scatter_tests=keys.scatter_tests)


def fit_tests(
    files: Sequence[TestsFile],
    *,
    slope: float | None,
    pool: bool | None,
    reference_cycles: float | None,
    life_law: str = "lognormal",
    cv: float | None = None,
    scatter_tests: int | None = None,
) -> Tested:
    campaign = Campaign.joined([file.campaign for file in files])
    warnings = [warning for file in files for warning in file.warnings]
    for i, file in enumerate(files):
        for other in files[:i]:
            same_file = other.rows.table.path.samefile(file.rows.table.path)
            same_sheet = other.rows.table.sheet == file.rows.table.sheet
            if same_file and same_sheet and set(other.rows.lines) & set(file.rows.lines):
                raise InputError(
                    f"{file.rows.table.path}: the same tests are in two groups. Tell them apart with `where`."
                )
    fit = pooling = strength = None
    if len(files) > 1:
        pooling = pool_groups(campaign, slope=slope, pool=pool, life_law=life_law)
        fit = pooling.fit
        warnings += pooling.warnings
    elif not (cv and slope and campaign.levels.size == 1 and not campaign.runouts[0]):
        fit = fit_basquin(campaign, slope=slope, life_law=life_law)
    warnings += fit.warnings if fit else []
    if reference_cycles is not None:
        if fit:
            strength = strength_at(fit, reference_cycles, cv=cv, scatter_tests=scatter_tests)
        elif slope:
            strength = normalised_strength(
                campaign, slope=slope, reference_cycles=reference_cycles, cv=cv, scatter_tests=scatter_tests
            )
    if cv is not None:
        if scatter_tests is None:
            warnings.append(
                "The capitalised cv is taken as exact. Give `scatter_tests` to allow for its error."
            )
        if fit and fit.scatter_exceeds(cv):
            warnings.append(
                f"The part's own tests scatter significantly more than the capitalised cv of {cv:g}."
            )
    return Tested(files, fit, pooling, strength, warnings)


def strength_fit_p(strength: Strength, law: str) -> float | None:
    """The goodness of fit of `law` to the normalised tests; None with run-outs or too few."""
    tests = strength.campaign
    if tests is None or tests.runouts.any() or tests.levels.size < 8:
        return None
    return fit_distribution(strength.on_the_part, law).p_value


def fit_result(tested: Tested) -> dict[str, Any]:
    """The JSON keys that describe a Basquin fit and its pooling."""
    fit, pooling = tested.fit, tested.pooling
    result: dict[str, Any] = {}
    if fit:
        result = {
            name: getattr(fit, name)
            for name in ("slope", "log10_intercept", "scatter", "tests", "runouts", "linearity_p")
        }
    if pooling:
        result["pooling"] = {
            name: getattr(pooling, name) for name in ("pooled", "slope_p", "scatter_p", "groups")
        }
    return result
