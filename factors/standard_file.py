"""Reading a standard's file. Those that ship and a user's own have one form."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from factors.catalogue import DATA, ITEM_MODES, key
from factors.standard import CHAIN, OTHER, VERIFICATIONS, LoadRule, Minimum, SafetyFactor, Standard
from ssi.errors import InputError, located, require_choice, suggest
from ssi.tables.source import read_text

FORMAT = 1
SHIPPED = {path.stem: path for path in sorted((DATA / "standards").glob("*.toml"))}
StandardLike: TypeAlias = "Standard | str | PathLike[str]"
_Keys = Mapping[str, Any]


def load_standard(source: StandardLike) -> Standard:
    """By its name, "ecss-satellite" or "ecss-launcher", or from a file of the form in docs/margins.md.

    >>> load_standard("ecss-satellite").factor("glass", "ultimate").test
    2.5
    """
    if isinstance(source, Standard):
        return source
    if not isinstance(source, str | PathLike):
        raise InputError(f"a standard is a name or the path of a file, not a {type(source).__name__}.")
    path = SHIPPED.get(str(source), Path(source))
    if not path.is_file():
        names = " and ".join(SHIPPED)
        raise InputError(f'there is no standard and no file "{source}". Those that ship are {names}.')
    text = read_text(path)
    with located(str(path)):
        try:
            keys = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"a standard is a TOML file, and this is not valid TOML: {error}.") from None
        standard = _standard(keys, path)
        _require_own_name(standard)
    return standard


def _standard(keys: _Keys, path: Path) -> Standard:
    version = keys.get("format")
    if type(version) is not int or version != FORMAT:
        found = "states no `format`" if version is None else f"has format {version!r}"
        raise InputError(f"this standard {found}, and this release reads format {FORMAT}.")
    _require_keys(
        keys, ("format", "name", "edition", "chain", "fos"), ("note", "minimum", "classes", "loads")
    )
    with located("[chain]"):
        chain = _table(keys, "chain")
        _require_keys(chain, ("design_limit", "design", "table"))
        design_limit, design = _words(chain, "design_limit", CHAIN), _words(chain, "design", CHAIN)
        _require_distinct(design_limit + design)
        chain_table = _text(chain, "table")
    with located("[classes]"):
        listed = _table(keys, "classes")
        classes = {name: _words(listed, name) for name in listed}
        _require_distinct(classes)
        _require_distinct(entry for entries in classes.values() for entry in entries)
    return Standard(
        _text(keys, "name"),
        _text(keys, "edition"),
        path,
        design_limit,
        design,
        chain_table,
        _minimum(keys, design_limit + design),
        _safety_factors(keys, classes),
        classes,
        _load_rules(keys),
        _text(keys, "note") if "note" in keys else None,
    )


def _require_own_name(standard: Standard) -> None:
    """A report must not sign a tailored copy with the name of the original."""
    original = SHIPPED.get(standard.name)
    if original is None or standard.path == original:
        return
    if replace(standard, path=original) != load_standard(standard.name):
        raise InputError(f'this differs from the "{standard.name}" that ships. Give it a `name` of its own.')


def _minimum(keys: _Keys, chain: Collection[str]) -> dict[str, Minimum]:
    with located("[minimum]"):
        table = _table(keys, "minimum")
        _require_keys(table, (), chain)
    minimum = {}
    for name in table:
        with located(f"[minimum], {name}"):
            entry = _table(table, name)
            _require_keys(entry, ("value", "table"))
            minimum[name] = Minimum(_factor(entry, "value"), _text(entry, "table"))
    return minimum


def _safety_factors(keys: _Keys, classes: Collection[str]) -> tuple[SafetyFactor, ...]:
    factors: dict[tuple[str | None, str], SafetyFactor] = {}
    for place, entry in _entries(keys, "fos"):
        with located(place):
            _require_keys(entry, ("mode", "table"), ("class", *VERIFICATIONS, "safety_critical"))
            mode, material_class = _text(entry, "mode"), None
            require_choice("the failure mode", mode, ITEM_MODES)
            if "class" in entry:
                material_class = _text(entry, "class")
                require_choice("under [classes], the class", material_class, [*classes, OTHER])
            if (material_class, mode) in factors:
                raise InputError("this class and mode are given twice.")
            test, analysis = (_factor(entry, name) if name in entry else None for name in VERIFICATIONS)
            critical = entry.get("safety_critical", True)
            if not isinstance(critical, bool):
                raise InputError("`safety_critical` should be true or false.")
            factors[material_class, mode] = SafetyFactor(
                material_class, mode, test, analysis, critical, _text(entry, "table")
            )
    if not factors:
        raise InputError("`fos` holds no factor of safety.")
    return tuple(factors.values())


def _load_rules(keys: _Keys) -> tuple[LoadRule, ...]:
    rules = []
    for place, entry in _entries(keys, "loads"):
        with located(place):
            _require_keys(entry, ("entries", "without", "note"))
            without = frozenset(_words(entry, "without", (*CHAIN, "fos")))
            rules.append(LoadRule(_words(entry, "entries"), without, _text(entry, "note")))
            _require_distinct(name for rule in rules for name in rule.entries)
    return tuple(rules)


def _require_keys(keys: _Keys, needed: Collection[str], optional: Collection[str] = ()) -> None:
    known = [*needed, *optional]
    problems = [
        f'the key "{name}" is not known. {suggest(name, known)}' for name in keys if name not in known
    ]
    problems += [f"`{name}` is missing." for name in needed if name not in keys]
    if problems:
        raise InputError(*problems)


def _require_distinct(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if key(name) in seen:
            raise InputError(f'"{name}" is given twice.')
        seen.add(key(name))


def _table(keys: _Keys, name: str) -> _Keys:
    table = keys.get(name, {})
    if not isinstance(table, dict):
        raise InputError(f"`{name}` should be a table.")
    return table


def _entries(keys: _Keys, name: str) -> Iterator[tuple[str, _Keys]]:
    """Each table of a list, with its place."""
    entries = keys.get(name, [])
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise InputError(f"`{name}` should be a list of tables.")
    for number, entry in enumerate(entries, 1):
        yield f"`{name}` number {number}", entry


def _text(keys: _Keys, name: str) -> str:
    text = keys[name]
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"`{name}` should be text in quotation marks, and is {text!r}.")
    return text


def _words(keys: _Keys, name: str, choices: Collection[str] = ()) -> tuple[str, ...]:
    words = keys[name]
    if not (isinstance(words, list) and all(isinstance(word, str) for word in words)):
        raise InputError(f"`{name}` should be a list of names.")
    if choices:
        for word in words:
            require_choice("the factor", word, choices)
    return tuple(words)


def _factor(keys: _Keys, name: str) -> float:
    value = keys[name]
    if type(value) not in (int, float) or not 1 <= value < math.inf:
        raise InputError(f"`{name}` should be a number of at least 1, and is {value!r}.")
    return float(value)
