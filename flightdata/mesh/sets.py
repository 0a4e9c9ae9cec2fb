"""Which points of a model are judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flightdata.mesh.points import Points
from ssi._types import Mask
from ssi.errors import InputError, located, suggest
from ssi.solvers.readers.mesh import Numbers
from ssi.verdict import Doubt

# Text names a set, and a number is that of a node or an element.
Members = str | int | Sequence[str | int]


@dataclass(frozen=True, eq=False)
class Sets:
    """Every point, or those of `nodes` and of `elements`; but for those that are excluded."""

    points: Points
    nodes: Members = ()
    elements: Members = ()
    exclude_nodes: Members = ()
    exclude_elements: Members = ()

    def chosen(self) -> Mask:
        chosen = self._marked("nodes") | self._marked("elements") if self._chooses else np.bool_(True)
        chosen = chosen & ~(self._marked("exclude_nodes") | self._marked("exclude_elements"))
        if not chosen.any():
            raise InputError("the sets leave no point to judge.")
        return np.asarray(chosen)

    def unjudged(self, kinds: Mapping[str, set[int] | None]) -> list[Doubt]:
        """For elements that give no tensor, unless the sets leave them out."""
        asked, excluded = (
            {
                number
                for member in _listed(members)
                for number in self._numbers(member, of_nodes=False).tolist()
            }
            for members in (self.elements, self.exclude_elements)
        )
        left = [
            kind
            for kind, numbers in kinds.items()
            if (
                ((numbers & asked if self._chooses else numbers) - excluded) if numbers else not self._chooses
            )
        ]
        text = (
            f"The model's {', '.join(left)} give no stress tensor, and are not judged. Check them apart, and "
            "say so by choosing the others with `elements`, or by `exclude_elements`."
        )
        return [Doubt("elements-not-judged", text)] if left else []

    @property
    def _chooses(self) -> bool:
        return bool(_listed(self.nodes) or _listed(self.elements))

    def _marked(self, key: str) -> Mask:
        of_nodes, marked = key.endswith("nodes"), np.zeros(len(self.points), bool)
        members = _listed(getattr(self, key))
        with located(f"`{key}`"):
            for name in (member for member in members if isinstance(member, str)):
                found = self._at(self._numbers(name, of_nodes=of_nodes), of_nodes=of_nodes)
                if not found.any() and key != "exclude_elements":
                    advice = " CalculiX renumbers the nodes of shells and beams: choose those by elements."
                    raise InputError(f'the set "{name}" holds no point with a stress.{advice * of_nodes}')
                marked |= found
            numbers = np.array([member for member in members if not isinstance(member, str)], int)
            missing = np.setdiff1d(numbers, self._known(of_nodes=of_nodes))
            # Bars and rods are not among the points, and may be excluded all the same.
            if missing.size and not (key == "exclude_elements" and self.points.elements is not None):
                raise InputError(f"the results have no {'node' if of_nodes else 'element'} {missing[0]}.")
        return marked | self._at(numbers, of_nodes=of_nodes)

    def _numbers(self, member: str | int, *, of_nodes: bool) -> Numbers:
        if not isinstance(member, str):
            return np.array([member])
        geometry = self.points.geometry
        sets = geometry.node_sets if of_nodes else geometry.element_sets
        if member.upper() not in sets:
            kind = "nodes" if of_nodes else "elements"
            raise InputError(f'the model has no set of {kind} "{member}". {suggest(member, sets)}')
        return np.array(sets[member.upper()], int)

    def _known(self, *, of_nodes: bool) -> Numbers:
        points = self.points
        if of_nodes:
            return points.geometry.nodes
        return points.geometry.element_numbers if points.elements is None else points.elements

    def _at(self, numbers: Numbers, *, of_nodes: bool) -> Mask:
        points, geometry = self.points, self.points.geometry
        if of_nodes:
            nodes = np.isin(geometry.nodes, numbers)
        elif points.elements is not None:
            return np.isin(points.elements, numbers)
        else:
            nodes = geometry.incidence.T @ np.isin(geometry.element_numbers, numbers) > 0
        return np.asarray(points.touching @ nodes > 0)


def _listed(members: Members) -> list[str | int]:
    return [members] if isinstance(members, str | int | np.integer) else list(members)
