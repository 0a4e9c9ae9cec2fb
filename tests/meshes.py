"""Generated models and flights, and plain calculations over them that share no code with the product."""

import numpy as np
import pandas as pd
import rainflow
from scipy import signal
from scipy.spatial.transform import Rotation

COMPONENTS = ["sxx", "syy", "szz", "sxy", "syz", "sxz"]
SQUARE = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
TENSION, SHEAR = np.eye(6)[0], np.eye(6)[3]


def stress_table(tensors, positions=None):
    """`tensors` are by node, case and component. Nodes and cases count from 1."""
    tensors = np.asarray(tensors, float)
    nodes, cases = (grid.ravel() + 1 for grid in np.indices(tensors.shape[:2]))
    table = pd.DataFrame(tensors.reshape(-1, 6), columns=COMPONENTS).assign(node=nodes, case=cases)
    if positions is not None:
        table[["x", "y", "z"]] = np.asarray(positions, float)[nodes - 1]
    return table


def cases(count):
    return {"abcdefgh"[i]: i + 1 for i in range(count)}


def noise(rng, channels, samples):
    return signal.lfilter([1], [1, -1.2, 0.6], rng.standard_normal((channels, samples))) / 2


def frames(flights):
    """From arrays by channel and sample."""
    return [
        pd.DataFrame(dict(zip("abcdefgh", loads, strict=False))).assign(time=np.arange(len(loads[0])) / 100)
        for loads in flights
    ]


def noisy_flights(rng, channels, count=5, samples=200, cv=0.05):
    return [noise(rng, channels, samples) * rng.lognormal(0, cv, (channels, 1)) for _ in range(count)]


def turned(tensors, seed):
    """The same stresses in other axes, and the rotation."""
    rotation = Rotation.random(rng=np.random.default_rng(seed)).as_matrix()
    square = rotation @ np.asarray(tensors)[..., SQUARE] @ rotation.T
    return square[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]], rotation


def equivalent(history, slope, cycles):
    ranges, _, counts, _, _ = np.array(list(rainflow.extract_cycles(history))).T
    return (counts @ ranges**slope / cycles) ** (1 / slope)


def on_plane(tensors, loads, normal):
    return np.einsum("i,cij,j->c", normal, np.asarray(tensors)[:, SQUARE], normal) @ loads


def signed(tensors, loads, measure):
    principal = np.linalg.eigvalsh((loads.T @ tensors)[:, SQUARE])
    if measure == "principal":
        return np.where(principal[:, 2] >= -principal[:, 0], principal[:, 2], principal[:, 0])
    differences = principal - np.roll(principal, 1, axis=1)
    return np.sqrt((differences**2).sum(axis=1) / 2) * np.where(principal.sum(axis=1) >= 0, 1, -1)


def field(rng, channels, side=12):
    """Smooth hills of stress on a square of nodes, some of them not plane: tensors, positions and quads."""
    x, y = (grid.ravel() for grid in np.indices((side, side)))
    tensors = np.zeros((x.size, channels, 6))
    for i in range(2 * channels):
        at, width = rng.uniform(0, side, 2), rng.uniform(1, 2.5)
        state = rng.normal(size=6) * ([1, 1, 0, 1, 0, 0] if i % 3 else 1)
        tensors[:, i % channels] += np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2) / width**2)[:, None] * state
    corner = np.flatnonzero((x < side - 1) & (y < side - 1))
    quads = np.column_stack([corner, corner + side, corner + side + 1, corner + 1])
    return tensors, np.column_stack([x, y, 0 * x]).astype(float), quads


def write_vtu(path, tensors, positions, cells, shape="quad", **arrays):
    """Case i is the array named by i + 1."""
    import meshio

    stresses = {str(i + 1): np.ascontiguousarray(tensors[:, i]) for i in range(tensors.shape[1])}
    meshio.vtu.write(str(path), meshio.Mesh(positions, [(shape, cells)], point_data=stresses | arrays))
    return path
