"""The assumptions of a fatigue verdict, in words."""

from flightdata.damage import Counting
from flightdata.fatigue.comparison import Comparison
from ssi.strength.notch import Notch
from ssi.strength.severity import Rule
from ssi_app.report.views.fits.sections import shape_in_words
from ssi_app.report.views.vibration.uses import event_assumptions


def assumptions(comparison: Comparison) -> list[str]:
    flown, loads = comparison.has_flights, "loads" if comparison.events else "flights"
    return [
        *([_load(comparison), _counting(comparison.loading.counting)] if flown else []),
        *event_assumptions(comparison.events),
        _curve(comparison),
        _means(comparison.loading.counting.rule, comparison.loading.mission.repeats, loads),
        _life(comparison),
        _law(comparison),
        f"The {comparison.assessment.deciding.bound} bound allows for the "
        f"{'numbers of flights and' if flown else 'number of'} tests, and not for an error of the model.",
    ]


def _load(comparison: Comparison) -> str:
    chosen = comparison.selection
    offset = f" + {chosen.offset:g}" if chosen.offset else ""
    ends = (("from", chosen.start), ("to", chosen.end))
    window = "".join(f" {word} time {at:g}" for word, at in ends if at is not None)
    transfer, unit = comparison.transfer, comparison.load_unit or "the unit of the part's tests"
    scale = f"{transfer}" if transfer and transfer.std else f"{chosen.scale:g}"
    flight = comparison.loading.flights[0]
    channel = "the channel" if flight.formula_units is None else f"({flight.channel})"
    rows = "".join(f", where {column} is {value}" for column, value in chosen.where.items())
    cleaned = " It is cleaned, as the warnings say for each flight." if chosen.cleaning else ""
    return f"The load is {scale} × {channel}{offset}{window}{rows}, in {unit}.{cleaned}"


def _counting(counting: Counting) -> str:
    gate = f"without ranges below {counting.gate:g}" if counting.gate else "with no gate"
    residue = "The residue counts as half cycles."
    if counting.residue:
        residue = f'The residue rule is "{counting.residue}".'
    elif counting.repeats > 1:
        residue = "Flights follow one another, so their residues close."
    return f"Cycles are counted by ASTM E1049 rainflow, {gate}. {residue}"


def _curve(comparison: Comparison) -> str:
    strength, failing_sum = comparison.strength, comparison.miner_sum
    source = "Its shape is given, and taken as exact."
    if strength.slope_error or strength._plausible:
        source = "The error of what is fitted is in the bound."
    curve = shape_in_words(strength._shape)
    return f"Damage adds by Miner's rule, up to a sum of {failing_sum}, on {curve}. {source}"


def _means(rule: Rule, repeats: float, loads: str) -> str:
    if rule.transfer:
        through = "the finite-element table"
        if isinstance(rule.transfer, Notch):
            through = f"{rule.transfer.rule.capitalize()}'s rule with kt = {rule.transfer.kt:g}"
        return (
            f"{loads.capitalize()} and part tests go through {through} to Masing loops with memory, "
            f"from a stress-free state{' that later flights do not return to' if repeats > 1 else ''}. "
            "Levels are twice the SWT parameter. Mean stress does not relax."
        )
    if correction := rule.correction:
        return (
            f"{loads.capitalize()} and tests go through the {correction.method} correction, "
            f"to R = {correction.ratio:g}."
        )
    return (
        f"Mean stress is ignored: the {loads}' cycles are taken to be no worse than the tests' "
        "at the same range."
    )


def _life(comparison: Comparison) -> str:
    if not comparison.has_flights:
        return "One life is all the events, and stress and strength are independent."
    repeats = comparison.loading.mission.repeats
    life = "one mission" if repeats == 1 else f"{repeats:g} missions, all as severe as one another"
    if comparison.loading.mission.independent_flights > 1:
        life = f"{repeats:g} missions, each drawn anew"
    if comparison.events:
        life += ", and the events once"
    return (
        f"One life is {life}. The recorded flights are a random sample of those to come, "
        "and stress and strength are independent."
    )


def _law(comparison: Comparison) -> str:
    text = "No law is named, so the worse of normal and lognormal decides."
    if comparison.law:
        text = f"The study names the {comparison.law} law."
    if not comparison.has_flights:
        return f"{text} It is the strength's." if comparison.law_matters else "The strength keeps its family."
    if comparison.strength.campaign is None:
        text += " It applies to the flights; the strength keeps its given family."
    elif comparison.tested.programme.life_law == "weibull":
        text += " It applies to the flights; the strength is Weibull, as it was fitted."
    elif comparison.law == "gumbel":
        text += " It applies to the flights; the strength is normal."
    return text
