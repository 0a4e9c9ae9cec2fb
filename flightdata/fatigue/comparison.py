"""The flights and events against the strength: all that a verdict needs, checked and ready to be bounded."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from flightdata.damage import count_flight
from flightdata.fatigue.loading import Loading, count_flights
from flightdata.fatigue.whole_life import Load, WholeLife
from flightdata.fleet import Fleet
from flightdata.readers.selection import Selection
from flightdata.records import load_unit
from flightdata.vibration.event import Event, require_distinct
from ssi._types import Array, floats
from ssi.distributions import Distribution
from ssi.distributions.base import Fixed
from ssi.errors import InputError, located, require_choice, require_positive
from ssi.interference.accumulation import SCORES, Accumulation, tabulated_factor
from ssi.interference.assessment import Assessment, Target
from ssi.interference.estimate import FLIGHT_LAWS, Estimate
from ssi.interference.evidence import EVENTS, Evidence, Population, ShapeError, StatedLoad
from ssi.strength.normalise import Strength
from ssi.strength.programme import Tested
from ssi.strength.shape import Shape

# The load transfer is tried to this many standard deviations beyond the target's index.
_TRANSFER_REACH = 2
# The logarithm of a rise that no part survives.
_BROKEN = 5.0
# The plausible shapes that enter the bound, evenly spread from the kindest to the harshest.
_SHAPES_IN_BOUND = 40


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """Without a `law`, the worse of normal and lognormal decides. `notes` are the records' warnings.

    `transfer` is the law of the selection's scale, and `unit` what that scale gives. `events` come once in a
    life, beside the flights or without any; with `by_chance`, a random one's damage scatters too.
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
    events: Sequence[Event] = ()
    by_chance: bool = False

    def __post_init__(self) -> None:
        require_positive("the reference cycles", self.reference_cycles)
        require_positive("the mean of `miner_sum`", self.miner_sum.mean)
        if self.law is not None:
            require_choice("the law", self.law, FLIGHT_LAWS)
        require_distinct(self.events)
        if not self.has_flights and self.law == "gumbel":
            raise InputError("the gumbel law is one of flights, and there are none.")

    @property
    def has_flights(self) -> bool:
        """Without flights there is no `fleet`."""
        return bool(self.loading.counted)

    @property
    def _past_cutoff(self) -> bool:
        # The few severe flights that pass a cut-off would do all the damage, and no law of them is known.
        return self.loading.mission.independent_flights > 1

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
            past_cutoff=self._past_cutoff,
        )

    @cached_property
    def whole_life(self) -> WholeLife | None:
        """If there are events."""
        if not self.events:
            return None
        flights = None
        if self.has_flights:
            ranges, counts = self.fleet.average_flight
            flights = Load.of(ranges, counts * self.loading.mission.repeats / self.miner_sum.mean)
        return WholeLife(
            events=self.events,
            flights=flights,
            rule=self.loading.counting.rule,
            shape=self.strength._shape,
            reference_cycles=self.reference_cycles,
            failing_sum=self.miner_sum.mean,
            pf=self.target.pf,
            beta=self.target.beta,
            by_chance=self.by_chance,
            past_cutoff=self._past_cutoff,
        )

    @cached_property
    def _stated(self) -> StatedLoad | None:
        life, shape = self.whole_life, self.strength._shape
        if life is None:
            return None
        return StatedLoad(
            lambda slope: life.log_range(replace(shape, slope=slope)), slope=shape.slope, scatter=life.scatter
        )

    @property
    def _populations(self) -> Sequence[Population]:
        return [self._stated] if self._stated and not self.has_flights else self.fleet.populations

    @property
    def law_matters(self) -> bool:
        """Without flights, only a strength that takes its family from the law depends on it."""
        keeps_family = self.strength.campaign is None or self.tested.programme.life_law == "weibull"
        return self.has_flights or not keeps_family

    @property
    def laws(self) -> list[str]:
        if not self.law_matters:
            return [self.strength_under("normal").law.family]
        return [self.law] if self.law else ["normal", "lognormal"]

    @cached_property
    def accumulation(self) -> Accumulation:
        life = self.whole_life
        of_sum = ((self.miner_sum, -1 / (life or self.fleet).local_slope),) if self.miner_sum.std > 0 else ()
        if life and not self.has_flights:
            of_levels = ((tabulated_factor(SCORES, life.row), 1.0),) if np.ptp(life.row) else ()
            return Accumulation(factors=(*of_levels, *of_sum))
        transfer, flights = self.transfer, self.loading.mission.independent_flights
        of_transfer = ((self._transfer_factor(transfer), 1.0),) if transfer and transfer.std > 0 else ()
        exponent = self.fleet.adding_exponent if flights > 1 else 1.0
        if life:
            return Accumulation(flights, exponent, of_transfer, life.beside_flights(of_sum))
        return Accumulation(flights, exponent, (*of_transfer, *of_sum))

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
        kept = list(range(len(scaled)))
        if ratio < 1 and offset:
            # A smaller scale may leave a flight wholly in compression, and so without damage.
            active = [i for i in kept if count_flight(scaled[i], loading.counting).largest > 0]
            kept = active if len(active) > 1 else kept
        mission = replace(loading.mission, levels=(), counting="whole-flight")
        counted = count_flights([scaled[i] for i in kept], mission, loading.counting)
        rise = (
            replace(self, loading=counted).fleet.populations[0].ranges
            / self.fleet.populations[0].ranges[kept]
        )
        return float(np.log(max(rise.max(), 1e-30)))

    @cached_property
    def _shape_error(self) -> ShapeError | None:
        fit, plausible = self.tested.fit, self.strength._plausible
        if fit is None or plausible is None:
            return None
        shapes, cycles, per_decade = plausible.shapes, self.reference_cycles, np.log(10) / fit.slope
        needed = {shape: (self.whole_life or self.fleet).needed_intercept(shape) for shape in set(shapes)}
        margins = plausible.log_intercepts - [needed[shape] for shape in shapes] - 3 * plausible.scatters
        ranks = (np.arange(_SHAPES_IN_BOUND) + 0.5) * len(shapes) / _SHAPES_IN_BOUND
        chosen = np.argsort(margins)[ranks.astype(int)].tolist()
        loads = [self._log_ranges(shapes[i]) for i in chosen]
        levels = floats([shapes[i].log_level(plausible.log_intercepts[i], cycles) for i in chosen])
        fitted = self.strength._shape.log_level(fit.log10_intercept * per_decade, cycles)
        scatters = plausible.scatters[chosen] / (fit.scatter * per_decade)
        return ShapeError(
            levels - fitted,
            # A capitalised scatter does not come from these tests, whatever the shape.
            np.ones(scatters.size) if self.tested.programme.cv else scatters,
            {name: floats([load[name] for load in loads]) for name in loads[0]},
        )

    def _log_ranges(self, shape: Shape) -> dict[str, Array]:
        found = self.fleet.log_ranges(shape) if self.has_flights else {}
        return found | ({EVENTS: floats([self.whole_life.log_range(shape)])} if self.whole_life else {})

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
                events=self._stated if self.has_flights else None,
            )
            for law in laws
            for population in self._populations
        ]

    @cached_property
    def assessment(self) -> Assessment:
        return Assessment(self.evidences(self.laws), self.target, mean_strength=self.strength.mean)

    @property
    def damage_outside(self) -> tuple[float, float] | None:
        """The shares of damage below and above the tested levels; None if those are not known."""
        span, life = self.tested.span, self.whole_life
        if span is None:
            return None
        below, above = self.fleet.damage_outside(*span) if self.has_flights else (0.0, 0.0)
        if life is None:
            return below, above
        lower, higher = life.events_outside(*span)
        return lower + life.flights_share * below, higher + life.flights_share * above

    @property
    def dropped(self) -> float | None:
        """The share of damage that counting each situation alone loses, when that count is asked for."""
        loading = self.loading
        return None if loading.mixed is loading.counted else self.fleet.damage_dropped_by(loading.mixed)

    @property
    def flights_unit(self) -> str | None:
        """After `scale`, if it is stated."""
        return self.unit or (load_unit(self.loading.flights) if abs(self.selection.scale) == 1 else None)

    @property
    def load_unit(self) -> str | None:
        others = [*(group.unit for group in self.tested.programme.groups[:1])]
        others += [event.stress_unit for event in self.events]
        return self.flights_unit or next(filter(None, others), None)

    @property
    def level_unit(self) -> str | None:
        """Behind a notch the levels are in the unit of the modulus, which nothing states."""
        return None if self.loading.counting.rule.transfer else self.load_unit
