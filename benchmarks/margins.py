"""How the cost of a margin sheet grows from 10,000 to 100,000 rows."""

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


def command(path):
    assert (
        subprocess.run(
            [sys.executable, "-m", "ssi_app", "factors", "margins", path, "--json"], capture_output=True
        ).returncode
        == 3
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        paths = [sheet(Path(folder, f"{rows}.csv"), rows) for rows in (10_000, 100_000)]
        for name, run in (
            ("whole command", command),
            ("library call", lambda path: margin_summary(open_table(path))),
        ):
            small, large = best_times(*(partial(run, path) for path in paths), repeats=3)
            print(f"{name}: {small:.2f} s and {large:.2f} s, {large / small:.1f} times")
