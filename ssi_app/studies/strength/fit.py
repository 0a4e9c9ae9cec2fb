"""What `ssi fit` does: from its flags, or a study's [strength], to a fitted model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ssi.errors import InputError, located, require_choice, require_positive, require_probability, suggest
from ssi.strength.mean_stress import optional_correction
from ssi.tables import open_table
from ssi.tables.columns import loose
from ssi.tables.selection import Rows
from ssi_app.studies.context import Context
from ssi_app.studies.schema import flag_problems, read_toml, validate
from ssi_app.studies.strength import models
from ssi_app.studies.strength.keys import TestKeys
from ssi_app.studies.strength.load import fit_tests, load_strength
from ssi_app.studies.strength.models import Design, Fitted
from ssi_app.studies.strength.severity import Rule, build_rule
from ssi_app.studies.strength.tests_file import TestsFile, read_tests

_CORRECTION = ("mean_stress", "ultimate", "gamma", "ratio", "ratio_column", "mean_column")
_BASQUIN = ("slope", "spectrum", "group", "part", "pool", "cycles", *_CORRECTION)
# The flags that only some models use.
MODELS = {
    "basquin": _BASQUIN,
    "basquin-weibull": _BASQUIN,
    "random-fatigue-limit": _CORRECTION,
    "strain-life": ("stress", "modulus"),
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def fit_file(file: Path, flags: Mapping[str, Any]) -> Fitted:
    """`flags` holds only those that were given, with `model`, `survival` and `confidence`."""
    fitted = _fit_file(file, flags)
    # A life study reads this JSON back as its curve, so it says what the levels are.
    correction = optional_correction(flags.get("mean_stress"), flags.get("ultimate"), flags.get("gamma"))
    measure = flags.get("measure")
    measure = (
        "amplitude" if flags["model"] == "strain-life" or (correction and measure == "maximum") else measure
    )
    return replace(
        fitted,
        result={
            "format": 1,
            "measure": measure,
            "mean_stress": correction,
            "through_notch": False,
            **fitted.result,
        },
    )


def _fit_file(file: Path, flags: Mapping[str, Any]) -> Fitted:
    model, design = flags["model"], Design(flags["survival"], flags["confidence"])
    require_choice("the model", model, MODELS)
    require_probability("--survival", design.survival)
    require_probability("--confidence", design.confidence)
    if file.suffix.lower() == ".toml":
        if unused := set(flags) - {"survival", "confidence", "model"} | (
            {"model"} if model != "basquin" else set()
        ):
            raise InputError(
                f"{file}: a study describes its own tests, "
                f"so leave out {', '.join(map(_flag, sorted(unused)))}."
            )
        return _from_study(Context(file, file), design)
    if unused := {name for names in MODELS.values() for name in names if name in flags} - set(MODELS[model]):
        raise InputError(f"the {model} model does not use {', '.join(map(_flag, sorted(unused)))}.")
    if "level" not in flags or "life" not in flags:
        raise InputError(f"{file}: say which columns to fit, with --level and --life.")
    if "group" not in flags and ("part" in flags or "pool" in flags):
        raise InputError("--part and --pool need --group.")
    if "cycles" in flags:
        require_positive("--cycles", flags["cycles"])

    context = Context(file, file)
    rule = Rule(optional_correction(flags.get("mean_stress"), flags.get("ultimate"), flags.get("gamma")))
    keys = _keys(flags, model, rule)
    files = [
        read_tests(file.name, group, rule, context, name="tests") for group in _groups(file, keys, flags)
    ]
    with located(str(file)):
        if model == "strain-life":
            return replace(
                models.strain_life(files[0], keys, flags.get("stress"), flags.get("modulus")), context=context
            )
        scale = _Scale.of(keys, rule, files[0])
        files = [replace(one, campaign=one.campaign.scaled(scale.factor)) for one in files]
        if model == "random-fatigue-limit":
            return replace(models.fatigue_limit(files[0], scale.quantity, design), context=context)
        law = "weibull" if model == "basquin-weibull" else "lognormal"
        tested = fit_tests(
            files,
            slope=flags.get("slope"),
            pool=flags.get("pool"),
            reference_cycles=flags.get("cycles"),
            life_law=law,
        )
        return replace(
            models.basquin(tested, scale.quantity, design, flags.get("cycles"), scale.factor), context=context
        )


def _keys(flags: Mapping[str, Any], model: str, rule: Rule) -> TestKeys:
    given = {name: value for name, value in flags.items() if name in TestKeys.model_fields}
    if "measure" not in given:
        if rule.uses_means or "cycles" in flags or "spectrum" in flags:
            raise InputError("here it matters what a level is: give --measure range, amplitude or maximum.")
        given["measure"] = "amplitude" if model == "strain-life" else "range"
    if (
        given["measure"] == "maximum"
        and not any(name in flags for name in (*_CORRECTION, "cycles", "spectrum"))
        and model != "strain-life"
    ):
        # Levels are fitted as given, and nothing needs their range.
        given["measure"] = "range"
    try:
        return TestKeys(**given)
    except ValidationError as error:
        raise flag_problems(error) from None


def _groups(file: Path, keys: TestKeys, flags: Mapping[str, Any]) -> list[TestKeys]:
    if "group" not in flags:
        return [keys]
    rows = Rows(open_table(file, keys.options), keys.where)
    names: dict[str, str] = {}
    for row, name in enumerate(rows.texts(flags["group"])):
        if not names.setdefault(loose(name), name):
            rows.fault(row, flags["group"], "the group is missing.")
    rows.raise_faults()
    part = loose(flags.get("part") or next(iter(names)))
    if part not in names:
        raise InputError(
            f'{file}: there is no group "{flags["part"]}". {suggest(flags["part"], names.values())}'
        )
    ordered = [names.pop(part), *names.values()]
    return [
        keys.model_copy(update={"name": name, "where": {**keys.where, flags["group"]: name}})
        for name in ordered
    ]


@dataclass(frozen=True)
class _Scale:
    """From ranges back to the levels as given, which is what the intercept refers to."""

    factor: float
    quantity: str

    @classmethod
    def of(cls, keys: TestKeys, rule: Rule, tests: TestsFile) -> "_Scale":
        if rule.uses_means:
            return (
                cls(1.0, rule.quantity) if keys.measure == "range" else cls(0.5, f"{keys.measure} at R = -1")
            )
        plain = next((row for row in range(tests.given.size) if row not in tests.campaign.spectra), None)
        factor = 0.5 if keys.measure == "amplitude" else 1.0
        return cls(
            factor if plain is None else float(tests.given[plain] / tests.campaign.levels[plain]),
            tests.level_name,
        )


def _from_study(context: Context, design: Design) -> Fitted:
    from ssi_app.studies.fatigue.keys import FatigueStudy

    # Flights and target are not needed yet, so they may be missing.
    data = {**read_toml(context.path), "flights": {"files": ""}, "target": {"pf": 0.5}}
    study = validate(FatigueStudy, data, context.path, context.problems)
    context.problems.raise_if_any()
    context.file(context.path.name)
    rule = build_rule(study.mean_stress, study.notch, context)
    tested = load_strength(study.strength, rule, study.reference_cycles, context)
    if tested.fit is None:
        raise InputError(f"{context.path}, [strength]: there are no tests to fit a curve to.")
    fitted = models.basquin(tested, rule.quantity, design, study.reference_cycles, 1.0)
    levels = {"measure": "range", "mean_stress": rule.correction, "through_notch": rule.transfer is not None}
    return replace(fitted, result={**fitted.result, **levels}, context=context)
