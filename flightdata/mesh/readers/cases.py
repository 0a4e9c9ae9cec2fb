"""What every reader gives: the load cases of one file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flightdata.mesh.points import Points
from ssi._types import Array, Mask
from ssi.errors import InputError, suggest
from ssi.tables.columns import is_equal
from ssi.verdict import Doubt

CaseName = int | float | str


@dataclass(frozen=True, eq=False)
class Flaw:
    """A doubt that stands if any of these `points` is to be judged."""

    doubt: Doubt
    points: Mask


@dataclass(frozen=True, eq=False)
class CaseStresses:
    """A tensor at each point. `unjudged` are the elements, by kind, whose stresses are no tensor."""

    points: Points
    tensors: Array
    unit: str | None = None
    flaws: Sequence[Flaw] = ()
    unjudged: Mapping[str, set[int] | None] = field(default_factory=dict)
    warnings: Sequence[str] = ()


def everywhere(doubt: Doubt, points: Points) -> Flaw:
    return Flaw(doubt, np.ones(len(points), bool))


# Gives the stresses of a case, or of the file's only one.
Cases = Callable[[CaseName | None], CaseStresses]


def case_among(wanted: CaseName | None, known: Sequence[str]) -> str:
    if wanted is None:
        if len(known) == 1:
            return known[0]
        raise InputError(f"it holds {len(known)} cases of stress, so name one. {suggest('', known)}")
    found = [name for name in known if name == wanted] or [
        name for name in known if is_equal(name, str(wanted))
    ]
    if len(found) != 1:
        raise InputError(f'there are no stresses for the case "{wanted}". {suggest("", known)}')
    return found[0]
