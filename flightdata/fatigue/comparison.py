"""The flights against the strength: all that a verdict needs, checked and ready to be bounded."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from flightdata.fatigue.loading import Loading, count_flights
from flightdata.fleet import Fleet
from flightdata.readers.selection import Selection
from flightdata.records import load_unit
from ssi.distributions import Distribution
from ssi.distributions.base import Fixed
from ssi.errors import InputError, located, require_choice, require_positive
from ssi.interference.accumulation import Accumulation, tabulated_factor
from ssi.interference.assessment import Assessment, Target
from ssi.interference.estimate import FLIGHT_LAWS, Estimate
from ssi.interference.evidence import Evidence, ShapeError
from ssi.strength.normalise import Strength
from ssi.strength.programme import Tested

# The load transfer is tried to this many standard deviations beyond the target's index.
_TRANSFER_REACH = 2
# The logarithm of a rise that no part survives.
_BROKEN = 5.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """Without a `law`, the worse of normal and lognormal decides. `notes` are the records' warnings.

    `transfer` is the law of the selection's scale, and `unit` what that scale gives.
    """

    loading: Loading
    tested: Tested
    reference_cycles: float
    target: Target
    law: str | None = None
    selection: Selection = field(default_factory=Selection)
    transfer: Distribution | None = None
    unit: str | None = None
    miner_sum: Distribution = field(default_factory=lambda: Fixed(1.0))
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        require_positive("the reference cycles", self.reference_cycles)
        require_positive("the mean of `miner_sum`", self.miner_sum.mean)
        if self.law is not None:
            require_choice("the law", self.law, FLIGHT_LAWS)

    @property
    def strength(self) -> Strength:
        assert self.tested.strength is not None
        return self.tested.strength

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(
            self.loading.counted,
            self.loading.virtual,
            shape=self.strength._shape,
            reference_cycles=self.reference_cycles,
            passes=self.loading.mission.repeats / self.miner_sum.mean,
            # The few severe flights that pass a cut-off would do all the damage, and no law of them is known.
            past_cutoff=self.loading.mission.independent_flights > 1,
        )

    @property
    def laws(self) -> list[str]:
        return [self.law] if self.law else ["normal", "lognormal"]

    @cached_property
    def accumulation(self) -> Accumulation:
        factors = []
        if self.transfer is not None and self.transfer.std > 0:
            factors.append((self._transfer_factor(self.transfer), 1.0))
        if self.miner_sum.std > 0:
            factors.append((self.miner_sum, -1 / self.fleet.local_slope))
        flights = self.loading.mission.independent_flights
        return Accumulation(flights, self.fleet.adding_exponent if flights > 1 else 1.0, tuple(factors))

    def _transfer_factor(self, transfer: Distribution) -> Distribution:
        """On the equivalent range. Where the means count, it rises faster than the scale, and ever faster."""
        if not self.loading.counting.rule.uses_means:
            return transfer
        scores = np.append(-2.0, np.arange(1, max(self.target.beta, 2) + _TRANSFER_REACH, 0.5))
        ratios = transfer.from_normal(scores * np.sign(transfer.mean)) / transfer.mean
        rises: list[float] = []
        for score, ratio in zip(scores, np.maximum(ratios, 1e-3), strict=True):
            try:
                with located(f"with `scale` at {ratio * transfer.mean:.4g}, which its law allows"):
                    rises.append(self._log_rise(ratio))
            except InputError:
                # A mean beyond the ultimate strength. Where that is rarer than the target, it is a failure.
                if score <= self.target.beta:
                    raise
                rises.append(max(rises, default=0) + _BROKEN)
        return tabulated_factor(scores, np.array(rises))

    def _log_rise(self, ratio: float) -> float:
        """Of the flight that rises most when the scale is `ratio` times its mean."""
        loading, offset = self.loading, self.selection.offset
        scaled = [
            replace(flight, points=(flight.points - offset) * ratio + offset) for flight in loading.flights
        ]
        mission = replace(loading.mission, levels=(), counting="whole-flight")
        fleet = replace(self, loading=count_flights(scaled, mission, loading.counting)).fleet
        rise = fleet.populations[0].ranges / self.fleet.populations[0].ranges
        return float(np.log(max(rise.max(), 1e-30)))

    @cached_property
    def _shape_error(self) -> ShapeError | None:
        fit, plausible = self.tested.fit, self.strength._plausible
        if fit is None or plausible is None:
            return None
        per_decade = np.log(10) / fit.slope
        error = self.fleet.shape_error(plausible, fit.log10_intercept * per_decade, fit.scatter * per_decade)
        # A capitalised scatter does not come from these tests, whatever the shape.
        return replace(error, scatters=np.ones(error.scatters.size)) if self.tested.programme.cv else error

    def strength_under(self, law: str) -> Estimate:
        """A fit with Weibull life keeps its family. Against Gumbel flights the strength is normal."""
        estimates = self.strength.estimates
        if self.tested.programme.life_law == "weibull":
            return estimates["weibull"]
        return estimates.get(law, estimates["normal"])

    def evidences(self, laws: Sequence[str]) -> list[Evidence]:
        return [
            Evidence(
                population,
                law,
                self.strength_under(law),
                self.strength.slope_error,
                shape_error=self._shape_error,
                accumulation=self.accumulation,
            )
            for law in laws
            for population in self.fleet.populations
        ]

    @cached_property
    def assessment(self) -> Assessment:
        return Assessment(self.evidences(self.laws), self.target, mean_strength=self.strength.mean)

    @property
    def damage_outside(self) -> tuple[float, float] | None:
        """The shares of damage below and above the tested levels; None if those are not known."""
        span = self.tested.span
        return None if span is None else self.fleet.damage_outside(*span)

    @property
    def dropped(self) -> float | None:
        """The share of damage that counting each situation alone loses, when that count is asked for."""
        loading = self.loading
        return None if loading.mixed is loading.counted else self.fleet.damage_dropped_by(loading.mixed)

    @property
    def load_unit(self) -> str | None:
        stated = load_unit(self.loading.flights) if abs(self.selection.scale) == 1 else None
        return self.unit or stated or next((group.unit for group in self.tested.programme.groups[:1]), None)

    @property
    def level_unit(self) -> str | None:
        """Behind a notch the levels are in the unit of the modulus, which nothing states."""
        return None if self.loading.counting.rule.transfer else self.load_unit
