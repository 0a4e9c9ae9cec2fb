"""How the cost of a margin sheet grows from 10,000 to 100,000 rows, with and without a standard."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_times

from factors import margin_summary
from ssi.tables import open_table


def sheet(path, rows):
    rng = np.random.default_rng(0)
    columns = (
        rng.uniform(50, 250, rows),
        rng.choice(["metallic", "bonding", "carbon-fibre"], rows),
        rng.choice(["thrust", "vibration"], rows),
    )
    lines = (
        f"item {i},{s:.2f},400,{m},{load},ultimate,1.15,1.25\n"
        for i, (s, m, load) in enumerate(zip(*columns, strict=True))
    )
    path.write_text("item,stress,allowable,material,load,mode,fitting factor,fos\n" + "".join(lines))
    return path


def command(path, standard):
    flags = ["--standard", standard] if standard else []
    arguments = [sys.executable, "-m", "ssi_app", "factors", "margins", path, "--json", *flags]
    assert subprocess.run(arguments, capture_output=True).returncode == 3


def library(path, standard):
    margin_summary(open_table(path), standard=standard)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        paths = [sheet(Path(folder, f"{rows}.csv"), rows) for rows in (10_000, 100_000)]
        for standard in (None, "ecss-satellite"):
            for name, run in (("whole command", command), ("library call", library)):
                small, large = best_times(*(partial(run, path, standard) for path in paths), repeats=3)
                print(
                    f"{name}, {standard or 'no standard'}: {small:.2f} s and {large:.2f} s, "
                    f"{large / small:.1f} times"
                )
