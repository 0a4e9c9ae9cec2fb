"""The [flights] and [strength] tables of a draft, from what the user's files show."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path

from flightdata.guessing import GuessedFlights
from ssi.errors import InputError
from ssi.strength.guessing import GuessedTests
from ssi.units import Stated, conversion
from ssi_app.drafts.toml import Draft


def matching(patterns: Sequence[str]) -> list[Path]:
    found: list[Path] = []
    for pattern in patterns:
        # Path.glob takes no absolute pattern.
        names = [pattern] if Path(pattern).is_file() else sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
        if not (paths := [Path(name) for name in names if Path(name).is_file()]):
            hint = (
                f' For the files of that folder, write "{Path(pattern, "*")}".'
                if Path(pattern).is_dir()
                else ""
            )
            raise InputError(f'no file matches "{pattern}".{hint}')
        found += paths
    return list(dict.fromkeys(found))


def seen_from(study: Path, pattern: str) -> str:
    """A study names its files relative to itself."""
    if Path(pattern).is_absolute():
        return Path(pattern).as_posix()
    here, folder = Path.cwd().resolve(), study.parent.resolve()
    if here.anchor != folder.anchor:
        # On another drive.
        return (here / pattern).as_posix()
    way = os.path.relpath(here, folder)
    if glob.has_magic(way) and not Path(pattern).is_file():
        return Path(glob.escape(way), pattern).as_posix()
    return Path(os.path.relpath(here / pattern, folder)).as_posix()


def write_flights(
    draft: Draft, files: list[str], found: GuessedFlights | None, target: Stated, *, chosen: bool
) -> None:
    """`target` is the unit that the load must have. `chosen` says that the user named the load."""
    draft.table("flights", "One record for each flight.")
    if found is None:
        draft.decide("files", "flights/*.csv", "where are your records? A pattern, or a list.")
        draft.decide(
            "load", "stress", 'which channel is the load? A formula such as "0.8*fx + 12*my" will do.'
        )
    else:
        draft.key("files", files[0] if len(files) == 1 else files)
        _load(draft, found, chosen=chosen)
        _scale(draft, Stated("the load", found.unit), target)
        _time(draft, found)
        draft.warnings += found.warnings
    draft.comment(
        "Nothing is cleaned unless you ask. `ssi channels FILE --plot record.png` shows what a record needs."
    )
    draft.key("no_data", [-9999], "values that stand for a gap", active=False)
    draft.key("despike", True, active=False)
    draft.key("low_pass", 50, "Hz", active=False)


def _load(draft: Draft, found: GuessedFlights, *, chosen: bool) -> None:
    channels = ", ".join(found.channels[:30]) + (", ..." if found.channels[30:] else "")
    if found.load is None:
        draft.decide(
            "load", "", f"which channel is the load? The study needs one of {channels}.", active=False
        )
    elif chosen or len(found.channels) == 1:
        draft.key("load", found.load, f"in {found.unit}" if found.unit else "")
    else:
        draft.decide("load", found.load, f"is this the load? The records hold {channels}.")


def _scale(draft: Draft, load: Stated, target: Stated) -> None:
    factor = conversion(load, target)
    if not (load.label and target.label):
        stated = f"It is in {load.unit}." if load.label else "It states no unit."
        draft.decide("scale", 1.0, f"what turns the load into the unit of {target.what}? {stated}")
    elif factor is None:
        question = f"how many {target.unit} is one {load.unit}? The study needs this, and `unit`."
        draft.decide("scale", 1.0, question, active=False)
        draft.key("unit", target.unit, "what `scale` gives", active=False)
    else:
        draft.key(
            "scale",
            float(f"{factor:.10g}"),
            f"from {load.unit} to {target.unit}; multiply it by any transfer to the part",
        )
        draft.key("unit", target.unit)


def _time(draft: Draft, found: GuessedFlights) -> None:
    if found.time is not None:
        draft.key("time", found.time, found.time_note)
    else:
        draft.comment(found.time_note)
    if found.has_ambiguous_dates:
        draft.decide("dates", "day-first", "are the dates day-first or month-first?", active=False)
    if found.where:
        column, values = found.where
        draft.decide(
            "where", {column: values[0]}, f"which sensor? Rows take turns between {', '.join(values[:8])}."
        )


def write_strength(draft: Draft, file: str | None, found: GuessedTests | None) -> None:
    draft.table("strength", "Fatigue tests of the part, one in each row.")
    if file is None or found is None:
        draft.decide("tests", "tests.csv", "where is your table of tests?")
        found = GuessedTests(level="level", life="cycles", is_named=False)
    else:
        draft.key("tests", file)
    others = f" It could be {', '.join(found.other_levels[:10])}." if found.other_levels else ""
    for key, column, more in (("level", found.level, others), ("life", found.life, "")):
        if column is None or more or not found.is_named:
            draft.decide(key, column or "", f"which column holds the {key}?{more}", active=column is not None)
        else:
            draft.key(key, column, f"in {found.unit}" if key == "level" and found.unit else "")
    if found.life_unit:
        draft.key("life_unit", found.life_unit, "cycles in one unit of that column, as its name says")
    if found.measure:
        draft.key("measure", found.measure, "as the column's name says")
    else:
        draft.decide(
            "measure",
            "range",
            'is a level a "range", an "amplitude" or a "maximum"? A range is twice the amplitude.',
        )
    if found.ratio_column is not None:
        draft.key("ratio_column", found.ratio_column)
    elif found.mean_column is not None:
        draft.key("mean_column", found.mean_column)
    else:
        needed = " Maxima need it." if found.measure == "maximum" else ""
        draft.decide(
            "ratio", -1, f"what was the tests' lowest load over their highest?{needed}", active=False
        )
    if found.spectrum is not None:
        draft.key("spectrum", found.spectrum, "names the file of a variable-amplitude test")
    _status(draft, found)


def _status(draft: Draft, found: GuessedTests) -> None:
    if found.status is not None:
        draft.key("status", found.status, "tells run-outs from failures")
        if found.runout_status is not None:
            draft.decide(
                "runout_status",
                found.runout_status,
                "does this value mark a run-out? The longest life has it.",
            )
    elif found.stopped_at is not None:
        question = "were the tests that all end at this life stopped unbroken?"
        draft.decide("runout_life", found.stopped_at, question, active=False)
    else:
        draft.key(
            "status", "status", "a column that marks run-outs; so does a life such as >2000000", active=False
        )
