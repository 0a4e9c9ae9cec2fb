"""The standard normal space of a model's own inputs, in which its runs are placed."""

from collections.abc import Collection

import numpy as np

from ssi._types import Array, floats
from ssi.distributions.joint import Joint
from ssi.models.model import Values

_FARTHEST = 12.0
# Past this score a bounded law has all but ended, and a rounded value no longer tells its score.
_BOUNDED = 3.0


class InputSpace:
    """A variable that only the formulas use, such as a strength, needs no run, and has no axis here."""

    def __init__(self, joint: Joint, inputs: Collection[str]) -> None:
        self.joint = joint
        # In the order of their names, so that reordering the variables keeps the stored runs.
        self.names = sorted(name for name in joint.names if name in inputs)
        self.dimension = len(self.names)
        own = [joint.names.index(name) for name in self.names]
        self._rows = (np.eye(joint.dimension) if joint.root is None else joint.root)[own]
        scales, axes = np.linalg.eigh(self._rows @ self._rows.T)
        self._root = floats(axes * np.sqrt(scales) @ axes.T)
        self._inverse = floats(axes / np.sqrt(scales) @ axes.T)
        self._ends = floats([[self._end(name, side) for name in self.names] for side in (-1, 1)])

    def _end(self, name: str, side: int) -> float:
        law = self.joint.laws[name]
        middle, near, far = law.from_normal(side * floats([0, _BOUNDED, 2 * _BOUNDED]))
        return side * (_BOUNDED if abs(far - near) < 0.02 * abs(near - middle) else _FARTHEST)

    def scores(self, points: Array) -> Array:
        return floats(points @ self._root)

    def values(self, points: Array) -> dict[str, Array]:
        """Every variable. Those that are no input stay at their means."""
        laws = self.joint.laws
        moved = {n: laws[n].from_normal(z) for n, z in zip(self.names, self.scores(points).T, strict=True)}
        return {name: moved.get(name, np.full(len(points), law.mean)) for name, law in laws.items()}

    def points(self, values: Values) -> Array:
        scores = floats([self.joint.laws[name].to_normal(values[name]) for name in self.names]).T
        return floats(scores.clip(*self._ends) @ self._inverse)

    def as_run(self, points: Array) -> Array:
        """Where runs made at these points will be seen to lie."""
        return floats(self.scores(points).clip(*self._ends) @ self._inverse)

    def from_joint(self, u: Array) -> Array:
        return floats(u @ self._rows.T @ self._inverse)

    def to_joint(self, points: Array) -> Array:
        """The likeliest points of all the variables that have these inputs."""
        return floats(points @ self._inverse @ self._rows)
