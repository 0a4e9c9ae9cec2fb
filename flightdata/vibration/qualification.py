"""Whether the tests cover the life, times its factor, in damage and in extreme response."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from scipy import optimize

from flightdata.vibration.cover import Cover, Programme, find_cover
from flightdata.vibration.equal_damage import EqualDamage, equal_damage
from flightdata.vibration.event import Event
from flightdata.vibration.psd import Psd
from flightdata.vibration.record import Record
from flightdata.vibration.sine import Sine, Sweep
from flightdata.vibration.spectral import METHODS, NARROW_BAND
from flightdata.vibration.units import motion_doubts
from ssi._results import Result
from ssi._types import Array, Progress, no_progress
from ssi.errors import InputError
from ssi.units import Stated
from ssi.verdict import Doubt, Verdict, judge

# A test that is the life itself covers it, whatever the rounding.
_ROUNDING = 1e-9
# Tests are not made longer than this many times to reach an extreme response.
_LONGEST = 1e3
_UNTESTED_MATTERS = 0.01
_AXIS = re.compile(r"(?<![^\W_])[xyz](?![^\W_])(?! ?\d)")


@dataclass(frozen=True, eq=False, repr=False)
class VibrationVerdict(Result):
    """`cover` is the least ratio over frequency of the tests' damage to the factored life's, and
    `extreme_cover` that of their extreme response to the life's. Both must reach 1.

    `frequency` is the one that decides. Either alone would just cover: every test `level_db` higher, or
    `duration_factor` times as long, which is None if time alone cannot reach the life's extremes.
    `methods` holds the cover by each spectral method. `to_frame` gives the spectra.
    """

    cover: float
    damage_frequency: float
    extreme_cover: float
    extreme_frequency: float
    frequency: float
    level_db: float
    duration_factor: float | None
    methods: dict[str, float]
    equal_damage: EqualDamage | None
    verdict: Verdict
    warnings: tuple[str, ...]
    _cover: Cover

    @property
    def met(self) -> bool:
        return bool(self.verdict.met)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return self.verdict.doubts

    @property
    def shares(self) -> dict[str, float]:
        """Each event's share of the life's damage, at the frequency of the least cover."""
        damage = self._cover.life.damage[:, self._cover.in_damage.argmin()]
        names = [event.name for event in self._cover.programme.events]
        return dict(zip(names, (damage / damage.sum()).tolist(), strict=True))

    def _figures(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("met", "cover", "extreme_cover", "frequency")}

    def _columns(self) -> dict[str, Array]:
        cover = self._cover
        return {
            "frequency": cover.frequencies,
            "required_damage": cover.required,
            "test_damage": cover.tests.damage.sum(axis=0),
            "cover": cover.in_damage,
            "life_extreme": cover.life.extremes.max(axis=0),
            "test_extreme": cover.tests.extremes.max(axis=0),
            "extreme_cover": cover.in_extremes,
        }


def vibration_verdict(
    events: Sequence[Event],
    tests: Sequence[Event],
    *,
    slope: float,
    q: float,
    life_factor: float = 4.0,
    method: str = NARROW_BAND,
    band: tuple[float, float] | None = None,
    probability: float = 0.95,
    test_duration: float | None = None,
    overstress_db: float = 6.0,
    strict: bool = False,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> VibrationVerdict:
    """Whether `tests` do `life_factor` times the damage of `events`, and reach their extreme response.

    Both are taken along one axis, on a linear oscillator of each frequency in `band`: by default, all that
    any input spans. The other options are the keys of a vibration study, in docs/vibration.md.
    """
    if band is not None and len(band) != 2:
        raise InputError("`band` is the lowest and the highest frequency, in Hz.")
    programme = Programme(
        events=list(events),
        tests=list(tests),
        slope=slope,
        q=q,
        life_factor=life_factor,
        method=method,
        band=band,
        probability=probability,
        test_duration=test_duration,
        overstress_db=overstress_db,
    )
    return judge_cover(programme, strict=strict, workers=workers, progress=progress)


def judge_cover(
    programme: Programme,
    *,
    strict: bool = False,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> VibrationVerdict:
    cover = find_cover(programme, workers, progress)
    in_damage, in_extremes = float(cover.in_damage.min()), float(cover.in_extremes.min())
    at_damage, at_extreme = cover.frequencies[[cover.in_damage.argmin(), cover.in_extremes.argmin()]].tolist()
    for_damage, for_extreme = -20 * math.log10(in_damage) / programme.slope, -20 * math.log10(in_extremes)
    others = {}
    if any(entry.is_random for entry in programme.entries):
        others = {one: cover if one == programme.method else cover.by_method(one) for one in METHODS}
    doubts = [*input_doubts(programme), *_other_readings(cover, others)]
    # What is judged is the share of the tests that the life uses.
    verdict = judge(1 / cover.least, 1 + _ROUNDING, doubts, strict=strict)
    equal = equal_damage(cover)
    notes = [*(doubt.text for doubt in verdict.doubts), *input_warnings(programme), *_overstress(equal)]
    return VibrationVerdict(
        cover=in_damage,
        damage_frequency=at_damage,
        extreme_cover=in_extremes,
        extreme_frequency=at_extreme,
        frequency=at_damage if for_damage >= for_extreme else at_extreme,
        level_db=max(for_damage, for_extreme),
        duration_factor=_duration_factor(cover),
        methods={name: float(other.in_damage.min()) for name, other in others.items()},
        equal_damage=equal,
        verdict=verdict,
        warnings=tuple(dict.fromkeys(notes)),
        _cover=cover,
    )


def _covers(cover: Cover) -> bool:
    return cover.least * (1 + _ROUNDING) >= 1


def _duration_factor(cover: Cover) -> float | None:
    def surplus(log_factor: float) -> float:
        return float(cover.with_longer_tests(math.exp(log_factor)).in_extremes.min()) * (1 + _ROUNDING) - 1

    for_damage = -math.log(cover.in_damage.min())
    if surplus(for_damage) >= 0:
        return math.exp(for_damage)
    if for_damage >= math.log(_LONGEST) or surplus(math.log(_LONGEST)) < 0:
        return None
    return math.exp(optimize.brentq(surplus, for_damage, math.log(_LONGEST), xtol=1e-6) + 2e-6)


def _other_readings(cover: Cover, by_method: dict[str, Cover]) -> list[Doubt]:
    if not _covers(cover):
        return []
    doubts = []
    if not _covers(slower := cover.with_build_up()):
        text = (
            "A sine test passes too quickly for the resonance to build up. "
            "With the response that it has time "
            f"to reach, the cover is about {slower.least:.3g}. Sweep more slowly, or raise the level."
        )
        doubts.append(Doubt("fast-sweep", text, blocks=True))
    short = {name: other.least for name, other in by_method.items() if not _covers(other)}
    if short:
        name = min(short, key=short.__getitem__)
        text = (
            f'With the "{name}" method for the PSDs, '
            f"the cover is {short[name]:.3g} and the target is not met. "
            "The methods differ where a response is broad in frequency. Add margin to the test."
        )
        doubts.append(Doubt("spectral-method", text))
    return doubts


def input_doubts(programme: Programme) -> list[Doubt]:
    doubts = [doubt for entry in programme.entries for doubt in entry.doubts]
    doubts += motion_doubts(Stated("the input", programme.unit))
    doubts += _axes(programme)
    for event in programme.events:
        if untested := _untested(event, programme):
            text = (
                f"No test has any input where {event.label} has, between {untested[0]:.4g} and "
                f"{untested[1]:.4g} Hz. A resonance there is never excited, "
                "and is covered at best by a response "
                "to other frequencies. Widen a test, or narrow `band` if the part has none there."
            )
            doubts.append(Doubt("untested-band", text))
    return doubts


def _axes(programme: Programme) -> list[Doubt]:
    """Only the names can show that the tests of several axes are added up."""

    def named(entries: Sequence[Event]) -> set[str]:
        found = [set(_AXIS.findall(entry.name.lower())) for entry in entries]
        return {axis for axes in found if len(axes) == 1 for axis in axes}

    tested, lived = named(programme.tests), named(programme.events)
    if not tested or len(tested | lived) == 1:
        return []
    text = (
        f"The names speak of the axes {', '.join(sorted(tested | lived))}, and all are added up as one. "
        "A test along one axis does not cover another: make a study for each."
    )
    return [Doubt("several-axes", text)]


def _untested(event: Event, programme: Programme) -> tuple[float, float] | None:
    """The frequencies of the study at which a specified event has input, and no test has."""
    source = event.source
    if isinstance(source, Psd):
        hertz, powers = source._powers(programme.q)
    elif isinstance(source, Sine):
        hertz, amplitudes, _ = source._tones(programme.q)
        powers = amplitudes**2
    else:
        return None
    missed = (hertz >= programme.span[0]) & (hertz <= programme.span[1]) & (powers > 0)
    half_band = 1 + 1 / (2 * programme.q)
    for test in programme.sources[len(programme.events) :]:
        if isinstance(test, Psd | Sweep):
            missed &= test._curve.at(hertz) == 0
        elif isinstance(test, Record):
            missed &= hertz > test.span[1]
        else:
            missed &= (hertz < test.frequency / half_band) | (hertz > test.frequency * half_band)
    if powers[missed].sum() <= _UNTESTED_MATTERS * powers.sum():
        return None
    return float(hertz[missed].min()), float(hertz[missed].max())


def input_warnings(programme: Programme) -> list[str]:
    notes = [doubt.text for doubt in input_doubts(programme)]
    notes += [text for source in programme.sources for text in source.warnings]
    (low, high), whole = programme.span, programme.whole_span
    if low > whole[0] or high < whole[1]:
        notes.append(
            f"Only resonances from {low:g} to {high:g} Hz are checked, and the inputs span "
            f"{whole[0]:.4g} to {whole[1]:.4g} Hz."
        )
    notes += [text for event in programme.events for text in event.sample_notes]
    return list(dict.fromkeys(notes))


def _overstress(equal: EqualDamage | None) -> list[str]:
    if equal is None or not equal.overstresses:
        return []
    return [
        f"The PSD of equal damage in {equal.duration:g} s overstresses the part: "
        f"at {equal.frequency:.4g} Hz its "
        f"extreme response is {equal.overstress:.3g} times the life's, "
        "so it may break a part that would have "
        "served. Choose a longer `test_duration`."
    ]
