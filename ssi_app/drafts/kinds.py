"""A draft of each kind of study. It runs as it stands wherever the user's files settle enough."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flightdata.guessing import guess_flights
from ssi.errors import InputError, require_choice
from ssi.strength.guessing import guess_tests
from ssi.tables import TableOptions, open_table
from ssi.tables.layout import name_without_unit
from ssi.units import Stated
from ssi_app.drafts.files import matching, seen_from, write_flights, write_strength
from ssi_app.drafts.toml import DECIDE, Draft
from ssi_app.studies.run import KINDS
from ssi_app.studies.schema import FORMAT

_PF = "what failure probability do you accept?"


@dataclass(frozen=True, kw_only=True)
class Given:
    """The user's files, as seen from the working folder, and how to read each kind."""

    flights: Sequence[str] = ()
    load: str | None = None
    tests: Path | None = None
    flight_options: TableOptions = field(default_factory=TableOptions)
    test_options: TableOptions = field(default_factory=TableOptions)


def draft_study(kind: str, out: Path, given: Given) -> Draft:
    flights, tests, load = given.flights, given.tests, given.load
    require_choice("the kind", kind, KINDS)
    if flights and kind not in ("fatigue", "life"):
        raise InputError(f"a {kind} study reads no flights. Leave out --flights.")
    if tests and kind == "vibration":
        raise InputError("--tests is a table of fatigue tests. Name a shaker test's file in the draft.")
    if tests and kind != "fatigue":
        hint = (
            " Save `ssi fit --json` to a file, and name that as `curve` in [life]." if kind == "life" else ""
        )
        raise InputError(f"a {kind} study reads no table of tests. Leave out --tests.{hint}")
    if load is not None and not flights:
        raise InputError("--load names a channel of --flights, and needs them.")
    draft = Draft()
    draft.comment(f"Each {DECIDE} marks what only you can settle. A key in a comment is only an offer.")
    draft.key("kind", kind)
    draft.key("format", FORMAT)
    draft.key(
        "note",
        f"A draft: the choices marked {DECIDE} in the study file are guesses or placeholders.",
        "The report shows this. Delete it once you have settled them.",
    )
    if kind == "fatigue":
        _fatigue(draft, out, given)
    elif kind == "life":
        _life(draft, out, given)
    else:
        _WITHOUT_FILES[kind](draft)
    return draft


def _flights(draft: Draft, out: Path, given: Given, level: Stated | None, target: Stated) -> None:
    patterns, options = given.flights, given.flight_options
    found = guess_flights(matching(patterns), options, given.load, level) if patterns else None
    files = [seen_from(out, pattern) for pattern in patterns]
    write_flights(draft, files, found, target, chosen=given.load is not None)
    _options(draft, options)


def _options(draft: Draft, options: TableOptions) -> None:
    for name, value in vars(options).items():
        if value is not None:
            draft.key(name, value)


def _fatigue(draft: Draft, out: Path, given: Given) -> None:
    flights, tests = given.flights, given.tests
    found = level = None
    if tests:
        table = open_table(tests, given.test_options)
        found = guess_tests(table)
        level = Stated(name_without_unit(str(found.level)), found.unit)
        draft.warnings += table.warnings
        if any(path.samefile(tests) for path in matching(flights)):
            raise InputError(f"{tests}: --flights matches the table of tests too. Narrow the pattern.")
    if flights and len(matching(flights)) < 2:
        draft.warnings.append("A fatigue study needs at least 2 flights, to see their scatter.")
    draft.key("reference_cycles", (found and found.typical_life) or 1e5, "any number near the tested lives")
    _flights(draft, out, given, level, Stated("the tests' levels", found.unit if found else None))
    draft.table("mission")
    draft.decide("repeats", 1, "how many flights make the life of one part?")
    draft.key("draw", "independent", "if the flights of one life differ by chance", active=False)
    write_strength(draft, seen_from(out, str(tests)) if tests else None, found)
    _options(draft, given.test_options)
    draft.table(
        "mean_stress",
        "If the flights ride on another mean load than the tests did. It needs their ratio.",
        active=False,
    )
    draft.key("method", "swt", active=False)
    draft.table("target")
    draft.decide("pf", 1e-6, _PF)
    draft.key("confidence", 0.9)


def _life(draft: Draft, out: Path, given: Given) -> None:
    draft.table("life")
    draft.decide("model", "miner", 'Miner\'s rule on an S-N curve, or "crack" for crack growth?')
    draft.decide("stress_unit", "MPa", "in what unit are the curve's stresses?")
    draft.decide(
        "design_life",
        100,
        "how many passes of the load must the part bear? Without it there is no verdict.",
        active=False,
    )
    draft.key("curve", "fit.json", "the saved output of `ssi fit --json`, in place of A and B", active=False)
    if given.flights:
        _flights(draft, out, given, Stated("stress", "MPa"), Stated("the curve", "MPa"))
    else:
        draft.decide(
            "spectrum", "spectrum.csv", "where is one pass of the load? Its columns are max, min and count."
        )
    draft.table(
        "variables", "log10 N = A - B log10(Kt S_max (1 - R)^P - C). Each constant is a number or a law."
    )
    draft.decide("A", "normal(mean=12, std=0.2)", "what is your material's curve? These are placeholders.")
    draft.decide("B", 3.0, "what is its slope?")
    draft.decide("P", 0.5, "how much does the load ratio matter? 0.5 is SWT, and 1 is the range alone.")
    draft.decide("Kt", 1.0, "what is the stress concentration?")
    draft.table("target")
    draft.decide("pf", 1e-6, _PF)


def _factors(draft: Draft) -> None:
    draft.table("target")
    draft.decide("pf", 1e-6, "what failure probability do you accept for one item?")
    draft.table("basis", "Where the limit load and the allowable stand in their scatter.")
    draft.decide("load_fractile", 0.99, "what share of loads lies below the limit load?")
    draft.decide("strength_fractile", "A", 'are the allowables "A" or "B" values?')
    draft.table("table", "The factor for each kind of load and material in the catalogue.")
    draft.table("margins", "Your margin sheet, item by item.", active=False)
    draft.key("file", "items.csv", active=False)


def _vibration(draft: Draft) -> None:
    draft.decide("slope", 4, "what is the slope of the part's S-N curve? If it is not known, try 4 and 8.")
    draft.decide("q", 10, "how much does the part amplify at resonance?")
    draft.key("life_factor", 4, "on the damage of the events")
    draft.key("band", [20, 2000], "Hz, if the part has no resonance outside it", active=False)
    draft.table("[tests]", "One for each run on the shaker, along one axis.")
    draft.key("name", "qualification")
    draft.decide("psd", "qualification.csv", "where is its PSD? The columns are frequency and density.")
    draft.decide("duration", 120, "how many seconds does it last?")
    draft.table("[events]", "One for each thing that the flight unit goes through along that axis.")
    draft.key("name", "acceptance")
    draft.decide("psd", "acceptance.csv", "where is its PSD? A `sweep`, a `dwell` or a `record` will do.")
    draft.decide("duration", 60, "how many seconds does it last?")
    draft.key("count", 1, "how often it is run")
    draft.table("[events]")
    draft.key("name", "launch")
    draft.decide("psd", "launch.csv", "where is its PSD? `ssi vibration envelope` makes one from flights.")
    draft.decide("duration", 60, "how many seconds does it last?")
    draft.key("scatter_db", 3, "if the PSD is a typical flight's, and no limit", active=False)


def _tie_rod(draft: Draft) -> None:
    draft.table("limit_states", "The part fails where any formula falls below zero.")
    draft.decide("rupture", "strength - load / area", "how does the part fail? This is a tie rod.")
    draft.table("target")
    draft.decide("pf", 1e-6, _PF)
    draft.table("variables", "A law or a number for each name.")
    draft.decide("strength", "lognormal(mean=450, cv=0.08)", "what scatters? These are placeholders.")
    draft.decide("load", "gumbel(mean=20000, cv=0.15)", "what is the load's law?")


def _reliability(draft: Draft) -> None:
    _tie_rod(draft)
    draft.decide("area", 150.0, "what is fixed?")


def _optimization(draft: Draft) -> None:
    draft.decide("minimize", "area", "what is to be least? A formula over the design.")
    draft.table("design", "The sizes to choose.")
    draft.decide("area", {"lower": 50, "upper": 400}, "what may vary, and between which bounds?")
    _tie_rod(draft)


_WITHOUT_FILES: dict[str, Callable[[Draft], None]] = {
    "factors": _factors,
    "vibration": _vibration,
    "reliability": _reliability,
    "optimization": _optimization,
}
