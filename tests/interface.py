"""The public interface as plain data, to hold a later release to an earlier one.

To record a release, run `python tests/interface.py FILE` with that release first on the path.
"""

import inspect
import json
import pkgutil
import re
import sys
import tempfile
import typing
from contextlib import chdir
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path

import typer.main
from pydantic import BaseModel
from samples import DAT
from typer.testing import CliRunner

from ssi_app.cli import app

PACKAGES = (
    "ssi",
    "ssi.strength",
    "ssi.tables",
    "flightdata",
    "flightdata.vibration",
    "flightdata.mesh",
    "factors",
    "ssi_app",
)
KINDS = ("fatigue", "factors", "life", "reliability", "optimization", "vibration")
DEMOS = ("fatigue", "factors", "life", "satellite", "launcher", "vibration", "mesh")
# An argument keeps these for the library's own use, so what they hold is private.
NOT_RESULTS = ("flightdata.vibration.Event/source", "flightdata.vibration.Event/scaling")
# An object with more keys than this is keyed by the user's names, and two of them stand for all.
MANY_KEYS = 40
FILES = {
    "flight.csv": "time,load\n" + "".join(f"{i},{(i * i) % 7 - 3}\n" for i in range(40)),
    "tests.csv": "range,cycles\n100,8e5\n100,32e5\n150,5e5\n200,1e5\n200,4e5\n",
    "static.csv": "batch,strength\nA,412\nA,431\nA,405\nB,428\nB,419\nB,440\nC,409\nC,423\nC,417\n",
    "cracks.csv": "size,a,b,c\n9,0,0,0\n13,90000,99000,84000\n"
    "20,171000,187000,160000\n33,232000,254000,217000\n",
    "items.csv": "item,stress,allowable,material,load,mode,fos\nring,100,300,metallic,thrust,ultimate,1.25\n",
    "parts.csv": "item,load,material,count\nring,thrust,metallic,10\n",
    "job.dat": DAT,
    "psd.csv": "frequency [Hz],psd [g^2/Hz]\n20,0.01\n200,0.04\n2000,0.005\n",
    "stresses.csv": "item,stress,allowable,material,load,mode\nring,100,300,metallic,thrust,ultimate\n",
    "formula.toml": 'kind = "reliability"\nvariables.x = "normal(mean=3, std=1)"\nlimit_states.g = "x"\n'
    "target.pf = 1e-2",
    "deck.txt": "{{ x }}",
    "solver.toml": 'kind = "reliability"\nvariables.x = "normal(mean=3, std=1)"\nlimit_states.g = "y"\n'
    'surrogate.runs = 12\n[model]\ncommand = ["cp", "deck.txt", "y.json"]\ntemplates = ["deck.txt"]\n'
    'outputs.y = { file = "y.json", key = "y" }',
}
RUNS = (
    "run formula.toml",
    "check formula.toml",
    "check missing.toml",
    "design solver.toml --out points.csv",
    "results job.dat",
    "channels flight.csv",
    "count flight.csv --channel load",
    "equivalent flight.csv flight.csv --channel load --slope 5 --cycles 1e6",
    "fit tests.csv --level range --life cycles",
    "allowables static.csv --column strength --batch batch",
    "fit-crack cracks.csv --max-stress 60 --ratio 0.2 --constant width=152 "
    "--length-unit mm --stress-unit MPa",
    "interference --stress normal(mean=100,std=12) --strength normal(mean=200,std=16) --strength-n 15",
    "abaque --pf 1e-6 --confidence 0.9 --tests 15 --stress-cv 0.1 --strength-cv 0.08",
    "factors catalogue",
    "factors table --load thrust --material metallic --factor 1.25",
    "factors project --parts parts.csv",
    "factors system --parts parts.csv --factor 1.5",
    "factors margins items.csv",
    "factors nonlinear --load thrust --material metallic --knee 1.1 --tangent 2",
    "factors partial --limit-state z-x --variable x=normal(mean=3,std=1) --design z=1:20 --pf 0.01",
    "factors margins stresses.csv --standard ecss-satellite",
    "factors standard ecss-launcher --load thrust --material metallic",
    "damage flight.csv --channel load --slope 5 --strength 20 --cycles 1e6",
    "vibration psd psd.csv --frequency 100 --q 10 --slope 4 --duration 60 --cycles 1e6",
    "vibration spectrum psd.csv --kind fds --duration 60 --at 100",
    "vibration envelope psd.csv --probability 0.95 --confidence 0.5 --scatter-db 3",
)


def public_names():
    names = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]
    return [name for name in names if "._" not in name]


def public(name):
    package, _, short = name.rpartition(".")
    return getattr(import_module(package), short)


def arguments(function):
    """Each as [name, kind], then its default if it has one. None for what cannot be called."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [one.name, one.kind.name, *([] if one.default is one.empty else [_default(one.default)])]
        for one in parameters
        if one.name != "self" and not one.name.startswith("_")
    ]


def _default(value):
    return value.__name__ if inspect.isfunction(value) else repr(value)


def _is_ours(thing):
    return getattr(thing, "__module__", "").split(".")[0] in PACKAGES


def members(kind):
    """The public attributes of a class, each with what defines it, or None if only its instances do."""
    names = set()
    for base in filter(_is_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        for targets in re.findall(r"^\s+(self\.[^=(\n]+) = ", inspect.getsource(base), re.MULTILINE):
            names |= set(re.findall(r"self\.(\w+)", targets))
    return {name: getattr(kind, name, None) for name in sorted(names) if not name.startswith("_")}


@cache
def _all_classes():
    classes = {}
    for package in ("ssi", "flightdata", "factors"):
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            classes |= dict(inspect.getmembers(import_module(module.name), inspect.isclass))
    return classes


def _classes_in(annotation, module):
    """An annotation may be text whose names are imported only for the type checker."""
    if isinstance(annotation, str):
        known = vars(sys.modules[module])
        inner = [known.get(word) or _all_classes().get(word) for word in re.findall(r"\w+", annotation)]
        inner = [one for one in inner if not isinstance(one, str)]
    elif inspect.isclass(annotation) and _is_ours(annotation):
        return [annotation]
    else:
        inner = typing.get_args(annotation)
    return [kind for one in inner for kind in _classes_in(one, module)]


def _returned(function):
    return _classes_in(function.__annotations__.get("return"), function.__module__)


def _held(kind, name):
    member = getattr(kind, name, None)
    if isinstance(member, property | cached_property):
        return _returned(member.fget if isinstance(member, property) else member.func)
    if inspect.isroutine(member):
        return _returned(member)
    for base in kind.__mro__:
        if name in (annotations := inspect.get_annotations(base)):
            if any(one.__name__ in str(annotations[name]) for one in getattr(base, "__parameters__", ())):
                # A generic base holds what its subclass was declared with.
                return [one for declared in kind.__orig_bases__ for one in typing.get_args(declared)]
            return _classes_in(annotations[name], base.__module__)
    return []


def classes_at(path):
    """`ssi.minimize/reliability` is what the attribute `reliability` of that function's result may be."""
    name, *steps = path.split("/")
    start = public(name)
    kinds = [start] if inspect.isclass(start) else _returned(start) if callable(start) else []
    for step in steps:
        kinds = [inner for kind in kinds for inner in _held(kind, step)]
    return kinds


def attributes(kind):
    """Each with its arguments, if it is a method."""
    return {
        name: arguments(member) if inspect.isroutine(member) else None
        for name, member in members(kind).items()
    }


def results():
    """The attributes of each class that a public name leads to, under the shortest path to it."""
    found, seen, paths = {}, set(), public_names()
    for path in paths:
        for kind in classes_at(path):
            if kind not in seen or "/" not in path:
                found.setdefault(path, {}).update(attributes(kind))
            if kind not in seen:
                seen.add(kind)
                paths += [f"{path}/{name}" for name in members(kind) if f"{path}/{name}" not in NOT_RESULTS]
    return found


def commands(group=None, words="ssi"):
    """For each command its flags, and its arguments by position, each with its default."""
    group = group or typer.main.get_command(app)
    options, position = {}, 0
    for one in group.params:
        names = [*one.opts, *one.secondary_opts]
        if one.param_type_name == "argument":
            names, position = [f"argument {position + 1}"], position + 1
        options |= dict.fromkeys(names, "required" if one.required else repr(one.default))
    found = {words: options}
    for name, command in getattr(group, "commands", {}).items():
        found |= commands(command, f"{words} {name}")
    return found


def study_keys(annotation, prefix=""):
    found = {}
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            default = (
                "required"
                if field.is_required()
                else "empty"
                if field.default_factory
                else repr(field.default)
            )
            found |= {prefix + name: default, **study_keys(field.annotation, f"{prefix}{name}.")}
    for inner in typing.get_args(annotation):
        found |= study_keys(inner, prefix)
    return found


def json_keys(value, prefix="", most=None):
    if isinstance(value, list):
        return {key for item in value for key in json_keys(item, f"{prefix}[]", most)}
    if not isinstance(value, dict):
        return set()
    names = sorted(value)[:2] if prefix and most and len(value) > most else value
    return {
        key
        for name in names
        for key in (f"{prefix}/{name}", *json_keys(value[name], f"{prefix}/{name}", most))
    }


def run_json(line, folder):
    for name, text in FILES.items():
        Path(folder, name).write_text(text, encoding="utf-8")
    with chdir(folder):
        return json.loads(CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False).stdout)


def record():
    def keys(line):
        with tempfile.TemporaryDirectory() as folder:
            return sorted(json_keys(run_json(line, folder), most=MANY_KEYS))

    return {
        "names": {name: arguments(public(name)) for name in public_names()},
        "results": results(),
        "commands": commands(),
        "studies": {kind: study_keys(import_module(f"ssi_app.studies.{kind}").Schema) for kind in KINDS},
        "json": {line: keys(line) for line in RUNS},
        "demos": {name: keys(f"demo {name}") for name in DEMOS},
    }


def dumps(interface):
    """One line for each entry."""
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for title, entries in interface.items()
    ]
    return "{\n" + ",\n".join(sections) + "\n}\n"


if __name__ == "__main__":
    with Path(sys.argv[1]).open("x", encoding="utf-8") as file:
        file.write(dumps(record()))
