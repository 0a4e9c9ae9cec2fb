"""What would bring the sum over a part's hot spots to its target."""

from dataclasses import astuple, replace

import numpy as np
from scipy.special import ndtr, ndtri

from flightdata.mesh.spots import Spots
from ssi.interference.abaque import required_scale
from ssi.interference.assessment import Assessment, Remedies, Target
from ssi.interference.bound import bound_for

# However small its pf, a hot spot is allowed this share of the target.
_LEAST_SHARE = 1e-3


class _SummedBound:
    """The part's bound, with every strength multiplied by a scale."""

    def __init__(self, spots: Spots, seed: int) -> None:
        self._spots = spots
        self._bounds = [[bound_for(one.scenarios(), seed) for one in spot.evidences] for spot in spots.judged]
        self.method = self._bounds[0][0].method

    def beta(self, confidence: float, scale: float = 1.0) -> float:
        betas = [min(bound.beta(confidence, scale) for bound in own) for own in self._bounds]
        return -float(ndtri(self._spots.total([float(ndtr(-beta)) for beta in betas])))

    def surplus(self, beta: float, confidence: float, scale: float = 1.0) -> float:
        return float(np.clip(self.beta(confidence, scale) - beta, -50, 50))


def strength_factor(spots: Spots, target: Target) -> float:
    """The factor on every strength with which the part's bound just meets the target."""
    return required_scale(_SummedBound(spots, target.seed), pf=target.pf, confidence=target.confidence)


def remedies(spots: Spots, target: Target) -> Remedies:
    """Enough data for each hot spot to keep to its present share of the target, and so a little too much."""
    if spots.pf_upper <= target.pf:
        return Remedies(0, 0, 0)
    pfs = np.array([spot.result.pf_upper for spot in spots.judged])
    shares = np.maximum(pfs / pfs.max(), _LEAST_SHARE)
    shares /= shares.sum() + spots.beyond * shares[spots.judged.index(spots.last)]
    needs = []
    for spot, share in zip(spots.judged, shares.tolist(), strict=True):
        budget = replace(target, pf=share * target.pf)
        needs.append(
            astuple(Assessment(spot.evidences, budget, mean_strength=spot.part.strength.mean).remedies)
        )
        if not any(count is not None for count in needs[-1]):
            break
    return Remedies(*(None if None in counts else max(counts) for counts in zip(*needs, strict=True)))
