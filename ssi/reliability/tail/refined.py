"""The limit states as the runs in the tail leave them: on the first surface, shifted, or on kriging."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from ssi._types import Array
from ssi.models.model import Formulas, Model, Values
from ssi.reliability.tail.kriged import Kriged
from ssi.surrogates.local import LocalFit

# The first surface is far quicker to sample. It is kept, shifted, if this share of its failures are
# right: where kriging would be quick enough too, and where it would not.
_AGREEMENT, _AGREEMENT_IF_SLOW = 0.99, 0.8


@dataclass(frozen=True)
class Correction:
    """`shift` is added to the margin, whose outputs come from `fits` if there are any.

    `error` is the standard deviation of the pf that a shift found from samples gives.
    """

    shift: float
    fits: Mapping[str, LocalFit] = field(default_factory=dict)
    error: float = 0.0


def correction(kriged: Kriged, on_surface: Array, pf: float, negligible: float, *, slow: bool) -> Correction:
    """What gives `pf`. `on_surface` are its samples' margins, and a `negligible` pf may be misplaced."""
    weights = kriged.weights
    if not pf:
        return Correction(0.0, kriged.fits)
    shift = _shift(on_surface, weights, pf)
    differences = weights * ((on_surface + shift <= 0) - kriged.fails)
    misplaced = max(-float(differences[differences < 0].sum()), float(differences[differences > 0].sum()) / 2)
    allowed = max((1 - _AGREEMENT_IF_SLOW) * pf, min(negligible, 0.7 * pf)) if slow else (1 - _AGREEMENT) * pf
    if misplaced <= allowed:
        return Correction(shift, error=float(np.linalg.norm(differences)))
    # Noise and detail add to pf, and the kriging's mean has neither.
    blurred = float(weights @ (kriged.margins <= 0)) < 0.98 * pf
    return Correction(_shift(kriged.margins, weights, pf) if blurred else 0.0, kriged.fits)


def _shift(margins: Array, weights: Array, pf: float) -> float:
    order = np.argsort(margins)
    reached = np.cumsum(weights[order]) - weights[order] / 2
    return -float(np.nan_to_num(np.interp(pf, reached, margins[order]), posinf=0, neginf=0))


class Refined(Model):
    def __init__(self, first: Formulas, corrections: Mapping[str, Correction]) -> None:
        self._first, self._corrections = first, corrections
        self._fits = {name: fit for one in corrections.values() for name, fit in one.fits.items()}
        # Kriging's sums cancel, which leaves more rounding noise than a polynomial has.
        self.step = 1e-3 if self._fits else first.step

    def outputs(self, inputs: Values) -> dict[str, Array]:
        assert self._first.inner
        return self._first.inner(inputs) | {name: fit(inputs) for name, fit in self._fits.items()}

    def _at_least(self, names: Collection[str]) -> "Refined":
        own = {name: one for name, one in self._corrections.items() if name in names}
        return Refined(self._first._at_least(names), own)

    def __call__(self, inputs: Values) -> dict[str, Array]:
        margins, kriged = self._first(inputs), {name: fit(inputs) for name, fit in self._fits.items()}
        for name, one in self._corrections.items():
            if one.fits:
                margins[name] = self._first.formulas[name]({**inputs, **kriged})
            margins[name] = margins[name] + one.shift
        return margins
