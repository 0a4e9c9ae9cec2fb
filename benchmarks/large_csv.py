"""A long CSV to its equivalent range, as whole processes, against pandas with the rainflow package.

The health checks are on, as they always are.
It writes generated records of up to 2 GB to the temporary folder.
"""

import json
import tempfile
from pathlib import Path

from timing import whole_process

# Written by another process, since a child's peak memory starts from its parent's.
WRITE = """
import sys, numpy as np, pyarrow as pa, pyarrow.csv
from scipy import signal
rng, angle, size = np.random.default_rng(0), 2 * np.pi / 20, 1_000_000
radius = np.exp(-0.02 * angle)
with pa.csv.CSVWriter(sys.argv[1], pa.schema({"time": pa.float64(), "strain": pa.float64()})) as writer:
    for start in range(0, int(sys.argv[2]), size):
        strain = signal.lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], rng.standard_normal(size))
        writer.write(pa.table({"time": np.arange(start, start + size) / 1000, "strain": strain.round(4)}))
"""
PEER = """
import sys, pandas, rainflow
cycles = rainflow.extract_cycles(pandas.read_csv(sys.argv[1])["strain"].to_numpy())
print((sum(count * size**5 for size, _, count, _, _ in cycles) / 1e6) ** 0.2)
"""


def ours(path):
    flags = ["--slope", 5, "--cycles", 1e6, "--json"]
    seconds, memory, printed = whole_process("-m", "ssi_app", "equivalent", path, *flags)
    result = json.loads(printed)
    # A sound record is read once. One with suspect samples is read again, to weigh them.
    assert not result["warnings"], result["warnings"]
    return seconds, memory, result["flights"][0]["equivalent_range"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path, times = Path(folder, "record.csv"), {}
        for rows in (10_000_000, 30_000_000, 100_000_000):
            whole_process("-c", WRITE, path, rows)
            times[rows], memory, found = min(ours(path) for _ in range(2))
            print(f"{rows:.0e} rows: {times[rows]:.1f} s in {memory:.2f} GB")
            if rows == 30_000_000:
                theirs, _, printed = whole_process("-c", PEER, path)
                assert abs(found / float(printed) - 1) < 1e-9
                print(f"  pandas and rainflow: {theirs:.1f} s, {theirs / times[rows]:.1f} times as long")
    print(f"1e8 rows take {times[100_000_000] / times[10_000_000]:.1f} times as long as 1e7")
