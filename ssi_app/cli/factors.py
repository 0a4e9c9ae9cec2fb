"""ssi factors ..."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ssi.errors import InputError
from ssi_app.cli.options import (
    Decimal,
    Delimiter,
    Encoding,
    Force,
    HeaderLine,
    Json,
    OutTable,
    Seed,
    Sheet,
    Strict,
)
from ssi_app.cli.terminal import assignments, command, doubt_lines

commands = typer.Typer(
    help="Factors of safety from a reliability target.", no_args_is_help=True, rich_markup_mode=None
)

Pf = Annotated[float, Option(help="Target failure probability of one item.")]
LoadSigmas = Annotated[float | None, Option(help="The limit load, in standard deviations above the mean.")]
StrengthSigmas = Annotated[float | None, Option(help="The allowable, in standard deviations below the mean.")]
LoadFractile = Annotated[str | None, Option(help="The limit load as a fractile, such as 0.99.")]
StrengthFractile = Annotated[str | None, Option(help="The allowable as A, B, or the share that exceeds it.")]
Law = Annotated[str, Option(help="A family, such as lognormal, weibull or gumbel.")]
Catalogue = Annotated[
    str | None,
    Option(metavar="FILE", help="Your own entries: columns kind, name, cv, and optionally law and class."),
]
Samples = Annotated[
    list[str] | None,
    Option("--sample", metavar="NAME=FILE[#C]", help="A material whose cv is that of a column of tests."),
]
Cv = Annotated[float | None, Option(help="A coefficient of variation, in place of a catalogue entry.")]
Parts = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Part count: columns item, load, material, count. Default: a classical satellite.",
    ),
]
Loads = Annotated[list[str] | None, Option("--load", help="Only this load. May be repeated.")]
Materials = Annotated[list[str] | None, Option("--material", help="Only this material. May be repeated.")]
Verification = Annotated[str | None, Option(help="test (the default), or analysis for analysis only.")]
Kq = Annotated[float | None, Option(help="The qualification factor, if above the standard's.")]
Testing = Annotated[str, Option(help="subsystem or system.")]


def _run(name: str, arguments: dict[str, Any]) -> None:
    """`arguments` are the command's own, named as the keys of its table in a study."""
    flags = {key: value for key, value in arguments.items() if value is not None}
    out, force = flags.pop("out", None), flags.pop("force")
    strict = flags.pop("strict", False)
    with command(flags.pop("json")) as terminal:
        from ssi_app.jsonable import verdict_keys
        from ssi_app.outputs import require_free, write_all
        from ssi_app.report.export import writer_for
        from ssi_app.report.views.factors import export
        from ssi_app.studies.context import Context
        from ssi_app.studies.factors.study import run_command

        if out:
            writer_for(out)
            require_free(out, force=force)
        context = Context(Path("command"), Path(), terminal.progress, strict=strict)
        result, part = run_command(name, _structured(flags), context)
        if out:
            require_free(out, force=force, inputs=map(Path, context.inputs))
            write_all({out: export(part, out, context.inputs)})
        verdict = part.verdict
        terminal.finish(
            {**result, **verdict_keys(verdict, part.warnings)},
            [part.headline, *doubt_lines(verdict.doubts if verdict else ()), *part.tables],
            met=verdict.met if verdict else None,
        )


def _structured(flags: dict[str, Any]) -> dict[str, Any]:
    """Flags written NAME=VALUE, as the tables that a study would have."""
    samples = []
    for name, source in assignments("--sample", flags.pop("samples", None)).items():
        file, _, column = source.partition("#")
        samples.append({"name": name, "file": file, **({"column": column} if column else {})})
    flags["catalogue"] = {"file": flags.get("catalogue"), "samples": samples}
    if "sets" in flags:
        flags["sets"] = assignments("--set", flags["sets"])
    try:
        if "variables" in flags:
            flags["variables"] = assignments("--variable", flags["variables"])
            flags["characteristic"] = {
                k: float(v) for k, v in assignments("--characteristic", flags.get("characteristic")).items()
            }
            designs = assignments("--design", [flags["design"]]).items()
            flags["design"] = {
                k: dict(zip(("lower", "upper"), map(float, v.split(":")), strict=True)) for k, v in designs
            }
        if fos := flags.get("fos"):
            flags["fos"] = (
                float(fos[0])
                if len(fos) == 1 and "=" not in fos[0]
                else {k: float(v) for k, v in assignments("--fos", fos).items()}
            )
    except InputError:
        raise
    except ValueError:
        raise InputError(
            "write --design as NAME=LOWER:UPPER, and give numbers to --characteristic and --fos."
        ) from None
    return flags


@commands.command()
def catalogue(
    catalogue: Catalogue = None,
    samples: Samples = None,
    out: OutTable = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """List the scatter of strengths and loads, with sources."""
    _run("catalogue", locals())


@commands.command()
def table(
    pf: Pf = 1e-6,
    load_sigmas: LoadSigmas = None,
    strength_sigmas: StrengthSigmas = None,
    load_fractile: LoadFractile = None,
    strength_fractile: StrengthFractile = None,
    load_law: Law = "normal",
    strength_law: Law = "normal",
    load_cv: Cv = None,
    strength_cv: Cv = None,
    loads: Loads = None,
    materials: Materials = None,
    factor: Annotated[float | None, Option(help="Show the pf that this factor buys.")] = None,
    catalogue: Catalogue = None,
    samples: Samples = None,
    out: OutTable = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """K1 for every load and material. Limit load and allowable default to 2 standard deviations."""
    _run("table", locals())


@commands.command()
def project(
    pf: Pf = 1e-6,
    philosophy: Annotated[str, Option(help="qualification, no-yield or protoflight.")] = "no-yield",
    testing: Testing = "subsystem",
    k_q: Annotated[
        float | None, Option(help="Qualification factor for standard scatter. Default: 1.4.")
    ] = None,
    k_q_reduced: Annotated[float | None, Option(help="The same for reduced scatter. Default: 1.25.")] = None,
    proven: Annotated[float | None, Option(help="Choose K_Q to prove this reliability.")] = None,
    confidence: Annotated[
        float | None, Option(help="Of --proven. Default: 0.5, where Esnault and Klein ask for 0.95.")
    ] = None,
    risk: Annotated[
        float | None, Option(help="Accepted risk of a failure in test. Default: by philosophy.")
    ] = None,
    items: Annotated[int | None, Option(help="Items that share that risk. Default: the part count.")] = None,
    parts: Parts = None,
    classes: Annotated[
        str | None, Option(metavar="FILE", help="Columns class, mode, material, reduced_cv.")
    ] = None,
    standard: Annotated[
        str | None, Option(metavar="FILE", help="Factors to compare with: columns class, mode, limit.")
    ] = None,
    load_sigmas: LoadSigmas = None,
    strength_sigmas: StrengthSigmas = None,
    load_fractile: LoadFractile = None,
    strength_fractile: StrengthFractile = None,
    load_law: Law = "normal",
    strength_law: Law = "normal",
    catalogue: Catalogue = None,
    samples: Samples = None,
    out: OutTable = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """K_Q, K_test, K_add and the project's table. Defaults: 99% limit loads and A-basis allowables."""
    _run("project", locals())


@commands.command()
def system(
    target: Annotated[float, Option(help="Reliability of the whole system.")] = 0.999,
    items: Annotated[int | None, Option(help="Only allocate the target over this many items.")] = None,
    parts: Parts = None,
    testing: Testing = "subsystem",
    factor: Annotated[
        float | None, Option(help="Allowable over limit load, for items without their own.")
    ] = None,
    load_sigmas: LoadSigmas = None,
    strength_sigmas: StrengthSigmas = None,
    load_fractile: LoadFractile = None,
    strength_fractile: StrengthFractile = None,
    load_law: Law = "normal",
    strength_law: Law = "normal",
    catalogue: Catalogue = None,
    samples: Samples = None,
    strict: Strict = False,
    out: OutTable = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """The series reliability of a part count, and a target's allocation. Defaults as for project."""
    _run("system", locals())


@commands.command()
def margins(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="Columns item, stress, allowable, material, load, mode; optionally basis, Kt, fos and more.",
        ),
    ],
    pf: Pf = 1e-6,
    fos: Annotated[
        list[str] | None,
        Option(metavar="[MODE=]K", help="For rows without their own. Default: the standard's, or K1."),
    ] = None,
    standard: Annotated[
        str | None, Option(metavar="NAME|FILE", help="ecss-satellite, ecss-launcher, or a file of your own.")
    ] = None,
    verification: Verification = None,
    kq: Kq = None,
    kp: Annotated[float | None, Option(help="The project factor. Default: 1.")] = None,
    km: Annotated[float | None, Option(help="The model factor. Default: 1.")] = None,
    kmp: Annotated[float | None, Option(help="A launcher's margin policy factor. Default: 1.")] = None,
    kld: Annotated[float | None, Option(help="The local design factor. Default: 1.")] = None,
    results: Annotated[
        str | None, Option(metavar="FILE", help="A solver's results, for rows with a set and no stress.")
    ] = None,
    sets: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=ELEMENTS", help='A set of those results, such as "web=1-40,55".'),
    ] = None,
    load_sigmas: LoadSigmas = None,
    strength_sigmas: StrengthSigmas = None,
    load_fractile: LoadFractile = None,
    strength_fractile: StrengthFractile = None,
    load_law: Law = "normal",
    strength_law: Law = "normal",
    catalogue: Catalogue = None,
    samples: Samples = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    strict: Strict = False,
    out: OutTable = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Each item's margin of safety and pf; exit status 3 if any fails. Defaults as for project."""
    _run("margins", locals())


@commands.command()
def standard(
    name: Annotated[
        str, Argument(metavar="NAME|FILE", help="ecss-satellite, ecss-launcher, or a file of your own.")
    ],
    pf: Pf = 1e-6,
    verification: Verification = None,
    kq: Kq = None,
    loads: Loads = None,
    materials: Materials = None,
    load_sigmas: LoadSigmas = None,
    strength_sigmas: StrengthSigmas = None,
    load_fractile: LoadFractile = None,
    strength_fractile: StrengthFractile = None,
    load_law: Law = "normal",
    strength_law: Law = "normal",
    catalogue: Catalogue = None,
    samples: Samples = None,
    copy: Annotated[
        Path | None, Option(metavar="FILE", help="Only write the standard's file, to start your own from.")
    ] = None,
    out: OutTable = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """A standard's factors, and the pf that they buy at zero margin, beside K1. Defaults as for project."""
    if copy is None:
        _run("standard", locals())
        return
    with command(json) as terminal:
        from factors import load_standard
        from ssi_app.outputs import require_free, write_all

        if out:
            raise InputError("give --copy or --out, not both.")
        source = load_standard(name).path
        require_free(copy, force=force, inputs=[source])
        write_all({copy: source.read_bytes()})
        terminal.finish({"file": copy}, [f"Wrote {copy}. Give it a `name` of its own when you change it."])


@commands.command()
def nonlinear(
    curve: Annotated[str | None, Option(metavar="FILE", help="Columns load and stress.")] = None,
    formula: Annotated[str | None, Option(help='Stress as a formula of "load".')] = None,
    knee: Annotated[float | None, Option(help="The load at which a bilinear material bends.")] = None,
    tangent: Annotated[
        float | None, Option(help="Its stiffness after the knee over that before: below 1 it softens.")
    ] = None,
    limit_load: Annotated[
        float | None, Option(help="In the curve's unit. Default: 1, except for --curve.")
    ] = None,
    load: Annotated[str | None, Option(help="A catalogue entry.")] = None,
    material: Annotated[str | None, Option(help="A catalogue entry.")] = None,
    load_cv: Cv = None,
    strength_cv: Cv = None,
    factor: Annotated[float | None, Option(help="The standard factor. Default: K1.")] = None,
    pf: Pf = 1e-6,
    load_sigmas: LoadSigmas = None,
    strength_sigmas: StrengthSigmas = None,
    load_fractile: LoadFractile = None,
    strength_fractile: StrengthFractile = None,
    load_law: Law = "normal",
    strength_law: Law = "normal",
    catalogue: Catalogue = None,
    out: OutTable = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """The true pf when stress is not linear in load, and the factor that restores the target."""
    _run("nonlinear", locals())


@commands.command()
def partial(
    limit_state: Annotated[str, Option(metavar="FORMULA", help="Fails at zero or below.")],
    variables: Annotated[
        list[str], Option("--variable", metavar="NAME=D", help="A variable and its law. May be repeated.")
    ],
    design: Annotated[str, Option(metavar="NAME=LOWER:UPPER", help="The quantity that the designer sizes.")],
    characteristic: Annotated[
        list[str] | None,
        Option(metavar="NAME=P", help="The fractile that a factor applies to. Default: the mean."),
    ] = None,
    cases: Annotated[
        str | None,
        Option(metavar="FILE", help="Design cases: columns name, weight, and variables that differ."),
    ] = None,
    pf: Pf = 1e-6,
    seed: Seed = 0,
    strict: Strict = False,
    out: OutTable = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """One factor for each variable of a limit state, calibrated to the target and checked by simulation."""
    _run("partial", locals())
