"""The words by which a row or a column says what it is: units, names of time, and labels."""

import re

BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_UNIT_WORD = (
    r"(?:[kMGmµμucdhn]?(?:Pa|N|Nm|m|g|s|Hz|V|A|bar|rad|W|J|e|E|ε|strain|eps)|micro ?strain|[kK]?cycles?|cyc|"
    r"secs?|seconds?|Seconds?|min|h|ksi|psi|lb[fs]?|kips?|in|ft|[dD]eg ?[CF]?|°[CF]?|K|G|gs|rpm|mpa|MPA|Mpa|"
    r"[vV]olts?|[nN]ewtons?|[oO]hms?|daN|Nmm|TS|RN|1)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"{_UNIT_WORD}(?:[/*·. -]{_UNIT_WORD})*|[-–%]|--|")
# Units that as often head a column.
_ALSO_A_NAME = re.compile(r"\w?\d?|k?cycles?|strain|eps|min|in|ts|secs?|seconds?", re.IGNORECASE)
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_TIME_NAME = re.compile(
    r"(secs?|seconds|(elapsed|flight|rel|relative|date|running|test|total|abs|absolute)?[ _/]?time( ?stamp)?|"
    r"elapsed|zeit|temps|tiempo|tempo|x_value|x.axis)([^a-z].*)?"
)
_SHORT_TIME_NAME = re.compile(r"ts?([ _/]\w+)?")
_STATISTIC = (
    r"(max|min)(imum|ima)?|mean|average|avg|median|range|sum|(sub|grand )?totals?|rms|variance|"
    r"(std?|standard)( ?dev(iation|\.?[ps])?)?|sd|c ?o? ?v( ?%)?|coefficient of variation|peak to peak|"
    r"[ab] basis|mittelwert|summe|moyenne|gau?ge factor|full scale"
)
_SUMMARY = re.compile(
    rf"((overall|sample|batch|measuring|input|log|geo(m|metric)?|arithmetic|weighted) ?)?"
    rf"({_STATISTIC})( values?)?|"
    r"(mean|average|median|std dev|standard deviation) (of .*|strength|(log )?life)"
)
_SETTING = re.compile(
    r"k factor|gain|offset|zero|tare|scale( factor)?|scaling|sensitivity|calibration|cal( factor)?|"
    r"excitation|resistance|resolution|serial( no| number)?|(sample|sampling) (rate|frequency|interval)|"
    r"rate|samples|count|n|peak|valley|(upper |lower )?limit|filter|x0|delta x|dt|channels?|\d\d%|"
    r"description|comments?|mode|type|sensor|location"
)
_UNITS_LABEL = re.compile(r"(y |vertical |engineering )?units?( label)?|einheit|unités?")
_NAMES_LABEL = re.compile(r"(channel |signal )?(name|title|label)s?|channels?|signals?|kanal")
_PUNCTUATION = str.maketrans(dict.fromkeys("_.:=*-", " "))
_REMARK = re.compile(r"comments?|notes?|remarks?")


def label_of(cell: str) -> str:
    """Without its case, punctuation and unit."""
    bare = BRACKETED.sub("", cell[:80]) if "(" in cell or "[" in cell else cell[:80]
    return " ".join(bare.translate(_PUNCTUATION).lower().split())


def is_unit(cell: str) -> bool:
    return bool(BRACKETED.fullmatch(cell) or _UNIT.fullmatch(cell[:60]))


def is_only_a_unit(cell: str) -> bool:
    return is_unit(cell) and not _ALSO_A_NAME.fullmatch(cell)


def seconds_in(unit: str | None) -> float | None:
    """None for what is no unit of time."""
    return _SECONDS.get((unit or "").strip(" []().").lower())


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name[:300].lower()))


def may_be_time_name(name: str) -> bool:
    """T is as often a temperature or a torque."""
    return is_time_name(name) or bool(
        _SHORT_TIME_NAME.fullmatch(BRACKETED.sub("", name[:300]).strip().lower())
    )


def is_summary(cell: str) -> bool:
    """A label that no specimen or item has for its name."""
    return bool(_SUMMARY.fullmatch(label_of(cell)))


def is_setting(cell: str) -> bool:
    return bool(_SETTING.fullmatch(label_of(cell)))


def labels_units(cell: str) -> bool:
    return bool(_UNITS_LABEL.fullmatch(label_of(cell)))


def labels_names(cell: str) -> bool:
    return bool(_NAMES_LABEL.fullmatch(label_of(cell)))


def is_remark(name: str) -> bool:
    return bool(_REMARK.fullmatch(label_of(name)))
