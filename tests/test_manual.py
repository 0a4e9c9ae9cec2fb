"""The manual's examples run, and its generated tables are current. Run this file to write them again.

A block whose first line is a comment with a file's name is saved, `sh` blocks are run as commands, and
`python` blocks as doctests.
"""

import doctest
import re
import shlex
import tempfile
import typing
from importlib import import_module
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.testing import CliRunner

from ssi_app.cli import app

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("docs/*.md"))}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
GENERATED = re.compile(r"(<!-- generated: ssi (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)
WITH_TABLES = [name for name, text in PAGES.items() if GENERATED.search(text)]


def regenerated(text):
    def table(match):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "table.md")
            assert CliRunner().invoke(app, [*shlex.split(match[2]), "--out", str(path)]).exit_code == 0
            return f"{match[1]}{path.read_text(encoding='utf-8').strip()}\n\n{match[3]}"

    return GENERATED.sub(table, text)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if BLOCK.search(text)])
@pytest.mark.slow
def test_the_examples_run(page, ssi_cli, write, tmp_path, monkeypatch, request):
    if '"ccx"' in PAGES[page]:
        request.getfixturevalue("ccx")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, body in BLOCK.findall(PAGES[page]):
        if language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                run = ssi_cli(*shlex.split(line)[1:])
                assert run.status in (0, 3), f"{line}\n{run.err}"
        elif language == "python":
            example = doctest.DocTestParser().get_doctest(body, names, page, page, 0)
            outcome = doctest.DocTestRunner().run(example, clear_globs=False)
            assert outcome.attempted and not outcome.failed
            names = example.globs
        elif language != "py":
            write(re.match(r"[#*]+ ([\w.]+)", body)[1], body)


README = dict(BLOCK.findall((ROOT / "README.md").read_text(encoding="utf-8")))


@pytest.mark.slow
def test_the_readme_shows_what_the_demo_prints(ssi_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert README["text"].split() == ssi_cli("demo", "fatigue").out.split()


@pytest.mark.slow
def test_the_readmes_ten_lines_run(write, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for size in (50, 52, 47, 55):
        write(f"flights/{size}.csv", "stress\n" + f"{size}\n{-size}\n" * 50)
    write("tests.csv", "range,cycles\n100,9e6\n100,11e6\n200,3.0e5\n200,3.4e5\n300,3.9e4\n300,4.4e4\n")
    exec(README["py"], {})
    assert capsys.readouterr().out.startswith("True")
    assert "Target met" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", WITH_TABLES)
def test_the_generated_tables_are_current(page):
    assert regenerated(PAGES[page]) == PAGES[page], "run: python tests/test_manual.py"


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield name
            yield from keys_of(field.annotation)
    for inner in typing.get_args(annotation):
        yield from keys_of(inner)


@pytest.mark.parametrize("kind", ["fatigue", "factors", "life", "vibration", "reliability", "optimization"])
def test_the_reference_names_every_study_key(kind):
    named = set(
        re.findall(r"\w+", " ".join(re.findall(r"`[^`]+`", PAGES["study-files.md"] + PAGES["files.md"])))
    )
    assert set(keys_of(import_module(f"ssi_app.studies.{kind}").Schema)) - named == set()


@pytest.mark.parametrize(
    "package",
    [
        "ssi",
        "ssi.strength",
        "ssi.tables",
        "flightdata",
        "flightdata.mesh",
        "flightdata.vibration",
        "factors",
        "ssi_app",
    ],
)
def test_the_reference_names_every_public_name(package):
    public = {name for name in import_module(package).__all__ if not name.startswith("_")}
    assert public - set(re.findall(r"\w+", PAGES["python.md"])) == set()


if __name__ == "__main__":
    for page in WITH_TABLES:
        (ROOT / "docs" / page).write_text(regenerated(PAGES[page]), encoding="utf-8")
