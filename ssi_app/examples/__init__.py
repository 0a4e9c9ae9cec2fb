"""What `ssi demo` runs. Each example is a folder of files, with a `generate` module if it makes data."""

import os
from importlib import import_module
from pathlib import Path

from ssi.errors import InputError, require_choice
from ssi_app.outputs import write_all

DEMOS = ("fatigue", "factors", "life", "mesh", "vibration", "satellite", "launcher")


def install(name: str, folder: Path) -> Path:
    """Copy an example to `folder` and return its study file. A file that the user changed stays."""
    require_choice("the demo", name, DEMOS)
    source = Path(__file__).parent / name
    files = {
        path.name: path.read_bytes() for path in source.iterdir() if path.is_file() and path.suffix != ".py"
    }
    if (source / "generate.py").exists():
        files |= {
            key: text.encode() for key, text in import_module(f"{__name__}.{name}.generate").files().items()
        }
    new = {}
    for relative, content in files.items():
        path = folder / relative
        if not os.path.lexists(path):
            new[path] = content
        elif not path.is_file() or path.read_bytes() != content:
            raise InputError(
                f"{path}: this file differs from the example's, so it is not replaced. "
                f"Run your own study with `ssi run`, or choose another folder with --out."
            )
    write_all(new)
    return folder / "study.toml"
