"""The units of vibration as people write them. A PSD is known by the unit of its signal: g, for g²/Hz."""

import re
import unicodedata
from collections.abc import Sequence

from ssi.errors import InputError
from ssi.units import Stated, require_same
from ssi.verdict import Doubt

STATE_IT = 'Name it in the header, as in "psd [g^2/Hz]", or with --unit (in a study, `input_unit`).'
_SQUARED_PER_HERTZ = re.compile(
    r"(?:\((.+)\)|([^/()]+?))(?:\^|\*\*)?2(?:/hz|[*·.]?hz\^?[-−]1)", re.IGNORECASE
)
_WRITTEN_OUT = re.compile(r"(mm|m|in|ft)\^?2/(?:s\^?3|s\^?4/hz|\(s\^?4[*·.]?hz\))", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"[^\[(]*[^\[(\s]\s*(?:\[(.+)\]|\((.+)\))")
# The ends of names such as "accel_g" and "psd_g2_per_hz".
_ENDING = re.compile(r"(?:^|[ _])(g|m/s\^?2|m_?s2)$", re.IGNORECASE)
_DENSITY_ENDING = re.compile(r"(?:^|[ _])(g|mpa|\(m/s\^?2\))\^?2[ _/]*(?:per)?[ _]?hz$", re.IGNORECASE)
_MOTION = re.compile(r"([mcµμu]?m|in(ch)?|mils?|ft)(/s(ec)?)?|ips", re.IGNORECASE)
_SAME = {"G": "g", "gn": "g", "Gn": "g", "grms": "g", "Grms": "g", "ms2": "m/s²", "m_s2": "m/s²"}


def _tidy(unit: str) -> str:
    unit = _SAME.get(unit, unit)
    return re.sub(r"/s(?:ec)?(?:\^?2|/s)$", "/s²", unit)


def stated_unit(name: str, unit: str | None) -> str | None:
    """What a column states: in its row of units, in brackets, or at the end of its name."""
    if Stated("", unit).label:
        return unit
    name = unicodedata.normalize("NFKC", name).strip()
    if found := _DENSITY_ENDING.search(name):
        return f"{found[1]}^2/Hz"
    if (found := _IN_BRACKETS.fullmatch(name)) and "/" in (found[1] or found[2]):
        return found[1] or found[2]
    if found := _ENDING.search(name):
        return _tidy(found[1])
    return name if re.search(r"/\W*(hz|sqrt|rthz)", name, re.IGNORECASE) else None


def signal_unit(unit: str | None) -> str | None:
    """Of an amplitude or a record.

    >>> signal_unit("m/s^2"), signal_unit("G peak")
    ('m/s²', 'g')
    """
    label = Stated("", unit).label
    return label and _tidy(re.sub(r"[ ,_-]*(0-)?(pk|peak)$", "", label, flags=re.IGNORECASE))


def is_density(unit: str | None) -> bool:
    text = "".join((Stated("", unit).label or "").split())
    return bool(_SQUARED_PER_HERTZ.fullmatch(text) or _WRITTEN_OUT.fullmatch(text))


def root_of(density: str) -> str:
    """The unit of the signal, from that of its PSD.

    >>> root_of("g²/Hz"), root_of("(m/s^2)^2/Hz"), root_of("m2/s3")
    ('g', 'm/s²', 'm/s²')
    """
    text = "".join(unicodedata.normalize("NFKC", density).split())
    if found := _WRITTEN_OUT.fullmatch(text):
        return f"{found[1].lower()}/s²"
    if found := _SQUARED_PER_HERTZ.fullmatch(text):
        return _tidy(found[1] or found[2])
    raise InputError(
        f'"{density}" is not clearly the unit of a PSD, which is a unit squared per Hz, '
        'such as "g^2/Hz" or "(m/s^2)^2/Hz". Decibels, and densities per root Hz or per rad/s, '
        "must be converted first."
    )


def density_unit(unit: str | None) -> str | None:
    if unit is None:
        return None
    return f"{unit}²/Hz" if unit.isalpha() else f"({unit})²/Hz"


def power_unit(unit: str | None, power: float) -> str | None:
    if unit is None:
        return None
    return f"{unit}^{power:g}" if unit.isalpha() else f"({unit})^{power:g}"


def settled(found: str | None, given: str | None) -> str | None:
    """The signal's unit, from what its file and its user say of it. They must agree."""
    given = root_of(given) if given and is_density(given) else signal_unit(given)
    require_same(Stated("the file", found), Stated("the unit given", given), "Nothing is converted unasked.")
    return found or given


def require_one_unit(inputs: Sequence[Stated]) -> str | None:
    """Of inputs whose levels are compared. Either all state it or none: g and m/s² look alike."""
    known = [one for one in inputs if one.label]
    for other in known[1:]:
        require_same(other, known[0], "Convert one of them: a PSD by the square of that factor.")
    if known and (silent := [one.what for one in inputs if not one.label]):
        raise InputError(
            f"the unit of {silent[0]} is unclear: it states none, against {known[0]}. {STATE_IT}"
        )
    return known[0].unit if known else None


def motion_doubts(driving: Stated) -> list[Doubt]:
    """For an input that drives oscillators. Slow sweeps are often specified as a displacement."""
    if not _MOTION.fullmatch(driving.label or ""):
        return []
    text = (
        f"An oscillator is driven by the acceleration of its base, and {driving} "
        "is a displacement or a velocity. Convert it: an amplitude by (2π·f)², or a velocity's by 2π·f."
    )
    return [Doubt("units", text)]


def unit_warning(name: str, unit: str | None) -> tuple[str, ...]:
    """For a PSD that meets no other input, so that no figure depends on its unit."""
    if unit is not None:
        return ()
    return (f"{name} states no unit, so these figures have none: g and m/s² look alike. {STATE_IT}",)
