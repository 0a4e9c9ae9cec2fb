"""Life by Miner's rule on a fitted curve, and that curve as unfavourable as its tests allow."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special, stats

from factors.life.curve import Curve, Evidence
from factors.life.miner import COMMON, Miner
from factors.life.model import Spectrum
from ssi._types import Array, floats
from ssi.distributions import Distribution
from ssi.distributions.families import GUMBEL_STD, Lognormal, Weibull
from ssi.models.model import Values
from ssi.strength.shape import MinerSum
from ssi.strength.strain_life import StrainLifeFit


class FittedCurve(Miner):
    """With `swt_ratio`, each cycle is carried by SWT to that load ratio, the tests'.

    A curve of maxima means nothing at another ratio, so it always is, if its ratio is known.
    `strength` multiplies the curve's levels.
    """

    defaults: Mapping[str, float] = {"life_scatter": 1.0, "fatigue_limit": 0.0, **COMMON}

    def __init__(
        self, spectrum: Spectrum, curve: Curve, *, swt_ratio: float | None = None, strength: float = 1.0
    ) -> None:
        super().__init__(spectrum, curve.bend)
        self.curve, self._strength = curve, strength
        self.swt_ratio = curve.ratio if swt_ratio is None and curve.measure == "maximum" else swt_ratio

    def read_as(self, *, swt_ratio: float | None = None, strength: float = 1.0) -> "FittedCurve":
        """The same loads, on the curve read another way."""
        other = FittedCurve(self.spectrum, self.curve, swt_ratio=swt_ratio, strength=strength).after(
            self.events
        )
        other.only_events = self.only_events
        return other

    def levels(self, high: Array, low: Array) -> Array:
        """Each cycle's level on the curve; infinite if it passes the ultimate strength."""
        ranges, correction = high - low, self.curve.correction
        if correction:
            broken = np.maximum(high, -low) >= (correction.ultimate or np.inf)
            ranges = np.where(
                broken, np.inf, correction.equivalent(ranges, np.where(broken, 0, (high + low) / 2))
            )
            high = ranges / (1 - correction.ratio)
        elif self.swt_ratio is not None:
            ranges = np.sqrt(np.maximum(high, 0) * (1 - self.swt_ratio) * ranges)
            high = ranges / (1 - self.swt_ratio)
        return {"range": ranges, "amplitude": ranges / 2, "maximum": high}[
            self.curve.measure
        ] / self._strength

    def cycle_damage(self, c: Values, high: Array, low: Array) -> Array:
        level, k = self.levels(high, low), self.curve.constants
        over, scatter = level - c["fatigue_limit"], np.log(np.maximum(c["life_scatter"], 0))
        if self.curve.model == "strain-life":
            strain = StrainLifeFit(k["elastic"], k["b"], k["plastic"], k["c"], k["scatter"], 0, 0)
            per_cycle = np.exp(-scatter) / strain.life(np.maximum(level, 1e-12))
        elif self.curve.model == "random-fatigue-limit":
            per_cycle = np.exp(-k["b0"] - k["b1"] * np.log(over) - scatter)
        else:
            # The scatter acts before the bend, so it scales the whole curve in stress.
            on_line = k["log10_intercept"] * math.log(10) - k["slope"] * np.log(over) + scatter
            per_cycle = self.per_cycle(on_line, k["slope"])
        return floats(np.where(over > 0, per_cycle, 0))

    def nominal_levels(self, nominal: Values) -> tuple[Array, Array]:
        """Each block's level, and its share of the damage when the load is just high enough to do some."""
        model, c = self.facing(nominal)
        factor = float(c["scale"][0] * c["Kt"][0])
        levels = model.levels(factor * model.spectrum.maxima, factor * model.spectrum.minima)
        for load in 1.25 ** np.arange(12):
            damage = model.damages({**c, "scale": load * c["scale"]})
            if 0 < damage.sum() < np.inf:
                return levels, damage / damage.sum()
        return levels, np.zeros(levels.size)

    def laws(self, shift: float = 0.0, widening: float = 1.0) -> dict[str, Distribution]:
        """The variables that the curve's scatter adds: so many deviations lower, and so many times wider."""
        k = self.curve.constants
        sigma = k["sigma"] if "sigma" in k else k["scatter"] * math.log(10)
        laws: dict[str, Distribution] = {}
        if self.curve.model == "random-fatigue-limit":
            spread = k["log_limit_std"]
            laws["fatigue_limit"] = Lognormal(k["log_limit_mean"] - shift * spread, widening * spread)
        if self.curve.model == "basquin-weibull":
            return {"life_scatter": Weibull(GUMBEL_STD / (widening * sigma), math.exp(-shift * sigma))}
        return {**laws, "life_scatter": Lognormal(-shift * sigma, widening * sigma)}

    def cautious_laws(
        self, nominal: Values, pf: float, confidence: float, evidence: Evidence
    ) -> dict[str, Distribution]:
        """Laws whose quantile at `pf` is the tolerance limit, and whose median is its own confidence limit.

        The limit is convex in the normal score, so every quantile in between errs on the safe side.
        """
        # Whichever of the pass and the events breaks the part, its leverage is at most the larger one.
        leverage = max(part._leverage(nominal, evidence) for part in self.parts)
        beta, root = -float(special.ndtri(pf)), math.sqrt(leverage)
        shift = float(special.stdtrit(evidence.dof, confidence)) * root
        limit = float(stats.nct.ppf(confidence, evidence.dof, beta / root)) * root
        return self.laws(shift * evidence.unbiasing, (limit - shift) / beta * evidence.unbiasing)

    def _leverage(self, nominal: Values, evidence: Evidence) -> float:
        """The variance of the fitted median life under this spectrum, over that of one test."""
        levels, shares = self.nominal_levels(nominal)
        if not shares.any() or not (evidence.slope_std or evidence.curves):
            return 1 / evidence.tests
        k = self.curve.constants
        if evidence.curves:
            model, c = self.facing(nominal)
            cycles = MinerSum(levels, model.spectrum.counts)
            # The passes that the curve gives at its cut-off stand in for an endless life.
            passes = min(float(model.lives(c)[0]), 1e12 / model.spectrum.counts.sum())
            margins = [
                intercept / shape.slope - cycles.log_intercept(shape, passes) / math.log(10)
                for shape, intercept in evidence.curves
            ]
            error = k["slope"] * float(np.sqrt(np.mean(np.square(floats(margins) - np.median(margins)))))
        else:
            error = evidence.slope_std * (
                float(shares[shares > 0] @ np.log10(levels[shares > 0])) - evidence.centre
            )
        return 1 / evidence.tests + (error / (k["scatter"] * evidence.unbiasing)) ** 2
