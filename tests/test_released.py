"""What each release offered is still there. A later one may add to it, and never remove or rename."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import interface
import pytest

RELEASES = [
    json.loads((Path(__file__).parent / path).read_text(encoding="utf-8"))
    for path in ("formats/1/interface.json", "interfaces/2.json")
]
each_release = pytest.mark.parametrize("released", RELEASES, ids=range(1, len(RELEASES) + 1))


def recorded(section):
    return list(dict.fromkeys(name for released in RELEASES for name in released[section]))


def ever_given(section, name):
    return {key for released in RELEASES for key in released[section].get(name, ())}


def broken_arguments(old, new):
    """What a call that was written for `old` would trip over in `new`."""
    if old is None:
        return []
    if new is None:
        return ["it cannot be called"]
    by_name, faults = {argument[0]: argument for argument in new}, []
    for position, argument in enumerate(old):
        name, kind = argument[:2]
        # A required argument may gain a default.
        if by_name.get(name, [])[: len(argument)] != argument:
            faults.append(f"{argument} is now {by_name.get(name)}")
        elif kind.startswith("POSITIONAL") and new.index(by_name[name]) != position:
            faults.append(f"{name} has moved")
    known = {argument[0] for argument in old}
    required = [name for name, kind, *default in new if not default and not kind.startswith("VAR")]
    return faults + [f"{name} is new and required" for name in required if name not in known]


def broken_options(old, new):
    faults = [
        f"{name}: {default} is now {new.get(name, 'gone')}"
        for name, default in old.items()
        if name not in new or default not in ("required", new[name])
    ]
    # A new table of a study may have required keys of its own.
    added = [name for name in new if name not in old and name.rpartition(".")[0] in ("", *old)]
    return faults + [f"{name} is new and required" for name in added if new[name] == "required"]


@pytest.mark.parametrize(
    ("later", "faults"),
    [
        (lambda a, b=1, d=0, *, e=0, c=2: 0, 0),
        (lambda a=0, b=1, *, c=2: 0, 0),
        (lambda a, b=2, *, c=2: 0, 1),
        (lambda a, d=0, b=1, *, c=2: 0, 1),
        (lambda a, *, b=1, c=2: 0, 1),
        (lambda a, b=1, *, c=2, d: 0, 1),
        (lambda x, b=1, *, c=2: 0, 2),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(later, faults):
    earlier = interface.arguments(lambda a, b=1, *, c=2: 0)
    assert len(broken_arguments(earlier, interface.arguments(later))) == faults


@each_release
def test_public_names_keep_their_arguments(released):
    assert set(released["names"]) - set(interface.public_names()) == set()
    faults = [
        f"{name}: {fault}"
        for name, old in released["names"].items()
        for fault in broken_arguments(old, interface.arguments(interface.public(name)))
    ]
    assert faults == []


@each_release
def test_results_keep_their_attributes(released):
    faults = []
    for path, old in released["results"].items():
        new = {k: v for kind in interface.classes_at(path) for k, v in interface.attributes(kind).items()}
        for name, arguments in old.items():
            if name not in new or (arguments is None and new[name] is not None):
                faults.append(f"{path} has no attribute {name}")
            else:
                faults += [f"{path}/{name}: {fault}" for fault in broken_arguments(arguments, new[name])]
    assert faults == []


@each_release
def test_commands_keep_their_flags(released):
    now = interface.commands()
    assert set(released["commands"]) - set(now) == set()
    assert [
        (name, fault)
        for name, old in released["commands"].items()
        for fault in broken_options(old, now[name])
    ] == []


@each_release
def test_studies_keep_their_keys(released):
    for kind, old in released["studies"].items():
        now = interface.study_keys(import_module(f"ssi_app.studies.{kind}").Schema)
        assert broken_options(old, now) == [], kind


@pytest.mark.parametrize("line", recorded("json"), ids=lambda line: line.split(" -")[0])
def test_commands_keep_their_json_keys(line, tmp_path):
    assert ever_given("json", line) - interface.json_keys(interface.run_json(line, tmp_path)) == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in recorded("demos")]
)
def test_the_demos_keep_their_json_keys(name, demo_run):
    # The pairs that interact, and the limit states that were refined, follow the example's runs.
    keys = {key for key in ever_given("demos", name) if "/second/" not in key and "/refined/" not in key}
    assert keys - interface.json_keys(demo_run(name).result) == set()


def test_help_shows_every_signature_readably():
    """`from __future__ import annotations` keeps an alias such as ArrayLike from being spelt out."""
    functions = {name: interface.public(name) for name in interface.public_names()}
    for path in interface.results():
        for kind in interface.classes_at(path):
            functions |= {f"{kind.__name__}.{name}": one for name, one in interface.members(kind).items()}
    unreadable = {
        function.__module__
        for function in functions.values()
        if interface.arguments(function)
        and any(
            mark in str(inspect.signature(function)) for mark in ("numpy.", "collections.abc.", "typing.")
        )
    }
    assert unreadable == set()
