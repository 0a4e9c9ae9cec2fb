"""What the verdict rests on: its bound again, under each assumption read the other way."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.findings import rarely_seen
from flightdata.fatigue.loading import count_flights
from flightdata.flight import Flight
from flightdata.records import CHECK_FILTER, UNFILTERED, unfiltered_flights
from flightdata.vibration.spectral import NARROW_BAND
from ssi._types import Progress
from ssi.errors import SsiError
from ssi.interference.assessment import worst_pf
from ssi.interference.evidence import Evidence
from ssi.strength.mean_stress import MeanStress
from ssi.strength.programme import Programme
from ssi.strength.severity import Rule
from ssi.strength.shape import FITTED, STRAIGHT, Bend
from ssi.verdict import Alternative, Doubt

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class _Reading:
    """If `evidences` fails, that is a doubt; unless nothing in the data says that the check is `needed`."""

    code: str
    reading: str
    advice: str
    evidences: Callable[[], Sequence[Evidence]]
    needed: bool = True


def alternatives(comparison: Comparison, progress: Progress) -> tuple[list[Alternative], list[Doubt]]:
    """Those that could be computed, and a doubt for each needed one that could not."""
    sources = (_laws, _scatter, _curve, _means, _counting, _mission, _events, _outliers)
    readings = [reading for source in sources for reading in source(comparison)]
    found, doubts = [], []
    for done, other in enumerate(readings, 1):
        try:
            evidences = other.evidences()
            pf = worst_pf(evidences, comparison.target) if evidences else 1.0
            found.append(Alternative(other.code, other.reading, pf, other.advice))
        except SsiError as error:
            if other.needed:
                text = (
                    f"The verdict cannot be checked with {other.reading}: {error.problems[0]} {other.advice}"
                )
                doubts.append(Doubt(other.code, text))
        progress("Trying other assumptions", done, len(readings))
    return found, doubts


def _as_in(base: Comparison, changed: Comparison) -> list[Evidence]:
    """The cases of `changed`, with the one that decides `base` first."""
    deciding = base.assessment.deciding.evidence
    return sorted(
        changed.evidences(changed.laws),
        key=lambda one: (one.law != deciding.law, one.population.name != deciding.population.name),
    )


def _recounted(base: Comparison, flights: Sequence[Flight] | None = None, **counting: object) -> Comparison:
    loading = base.loading
    changed = replace(loading.counting, **counting)  # type: ignore[arg-type]
    if not base.has_flights:
        return replace(base, loading=replace(loading, counting=changed))
    return replace(base, loading=count_flights(flights or loading.flights, loading.mission, changed))


def _refitted(base: Comparison, programme: Programme, rule: Rule | None = None) -> Comparison:
    return replace(base, tested=programme.fit(rule or base.loading.counting.rule, base.reference_cycles))


def _by_swt(base: Comparison) -> Comparison:
    swt, programme = Rule(MeanStress("swt")), base.tested.programme
    known = replace(programme, groups=[group.fully_reversed() for group in programme.groups])
    return _refitted(_recounted(base, rule=swt), known, swt)


def _laws(base: Comparison) -> Iterator[_Reading]:
    for law in ("normal", "lognormal"):
        if base.law_matters and law not in base.laws:
            advice = f"The study names the {base.law} law: justify it, or leave `law` out."
            yield _Reading(f"{law}-law", f"a {law} law", advice, partial(base.evidences, [law]))
    if base.has_flights and base.law != "gumbel":

        def heavier() -> list[Evidence]:
            strength = base.strength_under(base.law or "normal")
            return [replace(evidence, strength=strength) for evidence in base.evidences(["gumbel"])]

        advice = (
            "A few dozen flights cannot rule that tail out. Add strength, "
            'or record more; `law = "gumbel"` sizes for it.'
        )
        yield _Reading("gumbel-tail", "a Gumbel tail on the flights", advice, heavier)


def _scatter(base: Comparison) -> Iterator[_Reading]:
    tested, cv = base.tested, base.tested.programme.cv
    pooled = tested.pooling is not None and tested.pooling.pooled
    if not pooled and not (cv and tested.fit and tested.fit.scatter_exceeds(cv, significance=0.25)):
        return

    def own() -> list[Evidence]:
        error = base.strength.slope_error
        strength = replace(
            base.strength,
            estimates=tested.own_strength().estimates,
            slope_error=error and replace(error, scatter_too=False),
        )
        return _as_in(base, replace(base, tested=replace(tested, strength=strength)))

    reading = f"the part's own scatter in place of the {'pooled' if pooled else 'capitalised'} one"
    advice = "Specimens seldom scatter as much as parts do, and few tests cannot show it. Test more parts."
    yield _Reading("own-scatter", reading, advice, own)


def _curve(base: Comparison) -> Iterator[_Reading]:
    fit, programme = base.tested.fit, base.tested.programme
    if fit is None:
        return
    if (p := fit._misfit_p) is not None and p < _SIGNIFICANCE:
        free = replace(programme, slope=None, bend=Bend(FITTED, FITTED) if fit._bent else STRAIGHT)
        yield _Reading(
            "fitted-curve",
            "the curve that the tests show, in place of the given one",
            f"The tests contradict what the study gives (p = {p:.2g}). Let it be fitted.",
            lambda: _as_in(base, _refitted(base, free)),
            needed=p < 0.01,
        )
    elif (p := fit.linearity_p) is not None and p < _SIGNIFICANCE:
        bent = replace(programme, bend=Bend(FITTED, FITTED), life_law="lognormal")
        yield _Reading(
            "curved-tests",
            "a knee fitted to the tests",
            f'The tests do not lie on one line (p = {p:.2g}). Set `knee` and `second_slope` to "fitted".',
            lambda: _as_in(base, _refitted(base, bent)),
            needed=p < 0.01,
        )


def _means(base: Comparison) -> Iterator[_Reading]:
    rule, programme = base.loading.counting.rule, base.tested.programme
    if rule.ultimate and any(group.has_compressive_means for group in programme.groups):
        yield _Reading(
            "compression-in-tests",
            "the tests helped by their compressive mean, as Goodman's line says",
            "The correction gives compression no credit, "
            "which overstates the strength that those tests show. "
            "Test at a mean of zero or more, or use swt.",
            lambda: _as_in(base, _refitted(base, programme, replace(rule, credits_compression=True))),
        )
    if rule.uses_means:
        return
    part = programme.groups[0] if programme.groups else None
    stated = part is not None and part.means is not None

    reading = "the SWT correction for mean stress" + ("" if stated else ", and the tests taken at R = -1")
    whose = "loads'" if base.events else "flights'"
    advice = (
        f"The {whose} means are not the tests', and no correction is set. Give [mean_stress], "
        "and the tests' `ratio`."
    )
    # It is always tried: means that cancel on average, or that the mission dwells on, do damage all the same.
    in_tension = any(flight.points.max() > 0 for flight in base.loading.flights) or any(
        (cycles.means + cycles.ranges / 2).max() > 0 for cycles in (event.cycles() for event in base.events)
    )
    yield _Reading("mean-stress", reading, advice, lambda: _as_in(base, _by_swt(base)), needed=in_tension)


def _counting(base: Comparison) -> Iterator[_Reading]:
    counting = base.loading.counting
    if counting.gate:
        advice = f"The cycles below the gate of {counting.gate:g} do damage too. Lower `gate`."
        yield _Reading("gate", "no gate", advice, lambda: _as_in(base, _recounted(base, gate=0.0)))
    if unfiltered := unfiltered_flights(base.loading.flights):
        yield _Reading("filter", UNFILTERED, CHECK_FILTER, lambda: _as_in(base, _recounted(base, unfiltered)))
    closes_less = counting.residue == "half" and counting.repeats > 1
    if counting.residue == "drop" or closes_less or (counting.residue and base.accumulation.flights > 1):
        yield _Reading(
            "residue",
            "the residues counted as flights that follow one another close them",
            "Leave `residue` out.",
            lambda: _as_in(base, _recounted(base, residue=None)),
        )


def _mission(base: Comparison) -> Iterator[_Reading]:
    loading = base.loading
    if loading.mission.counting == "per-situation":

        def whole() -> list[Evidence]:
            mission = replace(loading.mission, counting="whole-flight")
            return _as_in(
                base, replace(base, loading=count_flights(loading.flights, mission, loading.counting))
            )

        reading = "the cycles that span situations kept in the virtual flights"
        yield _Reading("per-situation", reading, "Leave `counting` out.", whole)
    if rare := rarely_seen(base):
        share, seen_by = rare
        virtual = [one for one in _as_in(base, base) if one.population.name == "virtual"]
        yield _Reading(
            "few-flights-saw",
            f"the confidence resting on the few flights that saw the damaging situations ({seen_by})",
            f"Those situations do {share:.0%} of the mission's damage. Record more flights in them.",
            # One flight shows no scatter, and so gives no bound at all.
            lambda: [replace(one, flights=seen_by) for one in virtual] if seen_by > 1 else [],
        )


def _events(base: Comparison) -> Iterator[_Reading]:
    if any(event.method != NARROW_BAND for event in base.events):
        narrow = [event.by_method.get(NARROW_BAND, event) for event in base.events]
        yield _Reading(
            "spectral-method",
            "the narrow band for every PSD",
            "The other spectral methods can be 30% low in damage. Leave `method` out.",
            lambda: _as_in(base, replace(base, events=narrow)),
        )
    if any(event.with_offset is not event for event in base.events):
        steady = replace(base, events=[event.with_offset for event in base.events])
        uses_means = base.loading.counting.rule.uses_means
        yield _Reading(
            "event-offset",
            "the mean of each event's record as a steady load" + ("" if uses_means else ", under SWT"),
            "If the part bears it, give the event its stress as `mean`. If not, give `offset`.",
            lambda: _as_in(base, steady if uses_means else _by_swt(steady)),
        )
    if any(event.is_random for event in base.events):
        yield _Reading(
            "event-chance",
            "the damage of each random event scattered by chance",
            "A brief event holds few of its largest cycles. Add margin, or allow for it in `scatter_db`.",
            lambda: _as_in(base, replace(base, by_chance=True)),
        )


def _outliers(base: Comparison) -> Iterator[_Reading]:
    """One value should not carry a verdict, either way."""
    advice = "The verdict hangs on that one. Check it, and leave it out only if it is faulty."
    if len(flights := base.loading.flights) > 2:
        logs = np.log(base.fleet.populations[0].ranges)
        odd = flights[int(np.abs(logs - logs.mean()).argmax())]
        others = [flight for flight in flights if flight is not odd]
        reading = f"the most outlying flight ({odd.path}) left out"
        yield _Reading("outlying-flight", reading, advice, lambda: _as_in(base, _recounted(base, others)))
    if outlier := base.tested.most_outlying():
        place, programme = outlier
        reading = f"the most outlying test ({place}) left out"
        yield _Reading("outlying-test", reading, advice, lambda: _as_in(base, _refitted(base, programme)))
