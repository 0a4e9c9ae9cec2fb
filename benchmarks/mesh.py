"""The pass over a model under 6 loads, against numpy with pyLife in the same run; its memory; and its growth.

The plate with a hole is mesh/plate-hole.inp of the folder that SSI_VALIDATION_DATA names, run by CalculiX.
Each of its three cases is driven by two loads. The peer has one thread.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
from scipy import signal
from threadpoolctl import threadpool_limits
from timing import best_times, whole_process

from flightdata.mesh import mesh_verdict, read_unit_stresses
from flightdata.mesh.severity import Severity
from flightdata.mesh.survey import Survey
from flightdata.mesh.weighing import Stretches, Weighing
from ssi.interference.assessment import Target
from ssi.solvers.executor import Executor
from ssi.strength.shape import Shape

# A slope that is no whole number, as a fitted one is not.
CHANNELS, FLIGHTS, SLOPE = 6, 10, 5.3
# The peer's time is the same at every node, so it is taken on a few.
PEER_NODES = 12


def loads_of(samples):
    """Independent and of equal size, which is hardest on the bound. A cycle has about 10 samples."""
    rng = np.random.default_rng(0)
    loads = signal.sosfilt(signal.butter(4, 0.25, output="sos"), rng.standard_normal((CHANNELS, samples)))
    return np.ascontiguousarray(loads * np.repeat(rng.lognormal(0, 0.1, FLIGHTS), samples // FLIGHTS))


def ours(tensors, loads, measure, workers=1):
    """By node, the flights' mean equivalent range; with all that the search needs to set itself up."""
    weighing = Weighing(
        loads=loads,
        largest_stress=float(np.abs(tensors).max()),
        stretches=Stretches.whole(np.linspace(0, loads.shape[1], FLIGHTS + 1).astype(np.intp)),
        shape=Shape(SLOPE),
        reference_cycles=1.0,
    )
    severity = Severity(flights=FLIGHTS, target=Target(1e-6, 0.9), spread=0.3)
    return Survey(tensors, weighing, severity, np.cov(loads), Executor(workers)).run(measure, 0.5)


def peer(tensors, loads, measure):
    from pylife.stress import equistress
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    def equivalent_range(history):
        detector = FourPointDetector(recorder=LoopValueRecorder()).process(history, flush=True)
        closed = np.abs(np.asarray(detector.recorder.values_from) - detector.recorder.values_to)
        return ((closed**SLOPE).sum() + (np.abs(np.diff(detector.residuals)) ** SLOPE).sum() / 2) ** (
            1 / SLOPE
        )

    angles, found = np.radians(np.arange(0, 180, 10)), []
    planes = np.column_stack([np.cos(angles) ** 2, np.sin(angles) ** 2, np.sin(2 * angles)])
    for node in tensors[:, :-1]:
        if measure == "critical-plane":
            histories = planes @ node[:, [0, 1, 3]].T @ loads
        else:
            xx, yy, zz, xy, yz, zx = node.T @ loads
            signed = equistress.abs_max_principal if measure == "principal" else equistress.signed_mises_trace
            histories = [signed(xx, yy, zz, xy, zx, yz)]
        found.append(max(np.mean([equivalent_range(one) for one in np.split(h, FLIGHTS)]) for h in histories))
    return np.array(found)


def plate():
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(os.environ["SSI_VALIDATION_DATA"], "mesh", "plate-hole.inp"), folder)
        subprocess.run(["ccx", "plate-hole"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        cases = {f"load{i}": i % 3 + 1 for i in range(CHANNELS)}
        return read_unit_stresses(Path(folder, "plate-hole.frd"), cases)._tensors


def compare(tensors, loads, measure):
    found = ours(tensors, loads, measure)
    few = np.argsort(-found.values[:, 0])[:PEER_NODES]
    # Our planes are refined between the peer's steps of 10 degrees.
    tolerance = 0.02 if measure == "critical-plane" else 1e-6
    np.testing.assert_allclose(found.values[few, 0], peer(tensors[few], loads, measure), rtol=tolerance)
    own, parallel, other = best_times(
        lambda: ours(tensors, loads, measure),
        lambda: ours(tensors, loads, measure, workers=None),
        lambda: peer(tensors[few], loads, measure),
        repeats=3,
    )
    own, parallel, other = own / len(tensors), parallel / len(tensors), other / PEER_NODES
    print(
        f"{measure}: {1e3 * own:.3f} ms a node against {1e3 * other:.2f} ms, {other / own:.1f} times as "
        f"fast, and {other / parallel:.1f} on all cores "
        f"({found.counted / found.possible:.1%} of {found.possible} histories counted)"
    )


def kirsch(nodes):
    """Positions and unit stresses around a hole of radius 1 in a wide plate, from Kirsch's closed form."""
    radii, angles = np.meshgrid(
        np.geomspace(1, 20, nodes // 200), np.linspace(0, 2 * np.pi, 200, endpoint=False)
    )
    r, angle = radii.ravel(), angles.ravel()
    cases = []
    for direction in np.radians(np.arange(CHANNELS) * 180 / CHANNELS):
        cos, sin = np.cos(2 * (angle - direction)), np.sin(2 * (angle - direction))
        radial = (1 - r**-2 + (1 - 4 * r**-2 + 3 * r**-4) * cos) / 2
        hoop = (1 + r**-2 - (1 + 3 * r**-4) * cos) / 2
        shear = -(1 + 2 * r**-2 - 3 * r**-4) * sin / 2
        cases.append(np.column_stack([radial, hoop, 0 * r, shear, 0 * r, 0 * r]))
    return np.column_stack([r * np.cos(angle), r * np.sin(angle), 0 * r]), np.stack(
        [*cases, 0 * cases[0]], axis=1
    )


def whole_verdict(nodes, samples):
    """From a VTU file to the verdict with its doubts, and the map."""
    positions, tensors = kirsch(nodes)
    grid = np.arange(nodes).reshape(200, -1)
    onward = np.roll(grid, -1, axis=0)
    quads = np.stack([grid[:, :-1], grid[:, 1:], onward[:, 1:], onward[:, :-1]], axis=-1).reshape(-1, 4)
    names = [f"load{i}" for i in range(CHANNELS)]
    stresses = {name: tensors[:, i] for i, name in enumerate(names)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plate.vtu")
        meshio.write(path, meshio.Mesh(positions, [("quad", quads)], stresses))
        model = read_unit_stresses(path, {name: name for name in names})
    flights = [pd.DataFrame(one.T, columns=names) for one in np.split(loads_of(samples), FLIGHTS, axis=1)]
    strength = {"strength": "normal(mean=30, std=1.5)", "slope": SLOPE, "tests": 30}
    verdict = mesh_verdict(flights, model, reference_cycles=1e4, pf=1e-6, **strength)
    print(
        f"{verdict.map.counted:.1%} of the planes counted; a map of {len(verdict.map.to_vtu()) / 1e6:.0f} MB"
    )


def growth(measure, nodes, samples):
    sizes = [(nodes, samples), (10 * nodes, samples), (nodes, 10 * samples)]
    inputs = [(kirsch(n)[1], loads_of(t)) for n, t in sizes]
    base, wider, longer = best_times(*(lambda one=one: ours(*one, measure) for one in inputs), repeats=3)
    print(
        f"{measure}, {nodes} nodes by {samples} samples: {base:.2f} s; ten times the nodes "
        f"{wider / base:.1f} times as long, and ten times the samples {longer / base:.1f}"
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["verdict"]:
        whole_verdict(100_000, 100_000)
        sys.exit()
    with threadpool_limits(1):
        tensors, loads = plate(), loads_of(100_000)
        compare(tensors[::10], loads, "signed-von-mises")
        compare(tensors[::10], loads, "principal")
        compare(tensors, loads, "critical-plane")
        growth("signed-von-mises", 600, 100_000)
        growth("critical-plane", 2000, 30_000)
    seconds, gigabytes, printed = whole_process(__file__, "verdict")
    print(f"100,000 nodes by 1e5 samples, whole verdict on all cores: {seconds:.0f} s in {gigabytes:.2f} GB")
    print(printed.strip())
