"""The families, each from its own parameters or from a mean with a std or a cv."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from ssi._types import Array, floats
from ssi.distributions.base import MAX_SCORE, Distribution, Fixed, ScipyLaw, Truncated
from ssi.distributions.bounded import Beta, Triangular
from ssi.distributions.extremes import Gev
from ssi.errors import InputError, require_choice, require_positive, suggest

RAYLEIGH_MEAN = math.sqrt(math.pi / 2)
RAYLEIGH_STD = math.sqrt(2 - math.pi / 2)
GUMBEL_STD = math.pi / math.sqrt(6)


class Normal(ScipyLaw):
    def __init__(self, mean: float, std: float) -> None:
        super().__init__("normal", {"mean": mean, "std": std}, stats.norm, loc=mean, scale=std)

    def from_normal(self, u: ArrayLike) -> Array:
        return self.mean + self.std * floats(u)

    def to_normal(self, x: ArrayLike) -> Array:
        return (floats(x) - self.mean) / self.std

    def ppf(self, q: ArrayLike) -> Array:
        """An optimiser makes and checks laws by the thousand, and scipy's takes a hundred times as long."""
        with np.errstate(over="ignore"):
            return floats(self.from_normal(special.ndtri(floats(q))))


class Lognormal(ScipyLaw):
    def __init__(self, log_mean: float, log_std: float) -> None:
        self.log_mean, self.log_std = log_mean, log_std
        parameters = {"log_mean": log_mean, "log_std": log_std}
        super().__init__("lognormal", parameters, stats.lognorm, s=log_std, scale=math.exp(log_mean))

    @property
    def std(self) -> float:
        if self.log_std > 26:  # past the range of a float
            return math.inf
        return self.mean * math.sqrt(math.expm1(self.log_std**2))

    def from_normal(self, u: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(self.log_mean + self.log_std * floats(u))

    def to_normal(self, x: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return floats((np.log(np.maximum(floats(x), 0)) - self.log_mean) / self.log_std)


class Weibull(ScipyLaw):
    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        super().__init__("weibull", {"shape": shape, "scale": scale}, stats.weibull_min, c=shape, scale=scale)


class Gamma(ScipyLaw):
    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        super().__init__("gamma", {"shape": shape, "scale": scale}, stats.gamma, a=shape, scale=scale)


class Uniform(ScipyLaw):
    def __init__(self, lower: float, upper: float) -> None:
        self.lower, self.width = lower, upper - lower
        super().__init__(
            "uniform", {"lower": lower, "upper": upper}, stats.uniform, loc=lower, scale=self.width
        )

    def from_normal(self, u: ArrayLike) -> Array:
        return floats(self.lower + self.width * special.ndtr(floats(u)))

    def to_normal(self, x: ArrayLike) -> Array:
        return floats(special.ndtri(np.clip((floats(x) - self.lower) / self.width, 0, 1)))

    def sample(self, size: int | tuple[int, ...], *, seed: int | np.random.Generator = 0) -> Array:
        return np.random.default_rng(seed).uniform(self.lower, self.lower + self.width, size)


class Gumbel(ScipyLaw):
    def __init__(self, location: float, scale: float) -> None:
        self.location, self.scale = location, scale
        parameters = {"location": location, "scale": scale}
        super().__init__("gumbel", parameters, stats.gumbel_r, loc=location, scale=scale)

    def from_normal(self, u: ArrayLike) -> Array:
        log_cdf = special.log_ndtr(np.clip(floats(u), -MAX_SCORE, MAX_SCORE))
        return floats(self.location - self.scale * np.log(-log_cdf))

    def to_normal(self, x: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            return floats(special.ndtri_exp(-np.exp((self.location - floats(x)) / self.scale)))


def gumbel_min(location: float, scale: float) -> Distribution:
    parameters = {"location": location, "scale": scale}
    return ScipyLaw("gumbel_min", parameters, stats.gumbel_l, loc=location, scale=scale)


def weibull(shape: float, scale: float, location: float = 0.0) -> Distribution:
    """With a `location` it is no `Weibull`, whose closed forms and bounds hold for two parameters only."""
    if location == 0:
        return Weibull(shape, scale)
    parameters = {"shape": shape, "scale": scale, "location": location}
    return ScipyLaw("weibull", parameters, stats.weibull_min, c=shape, scale=scale, loc=location)


def exponential(scale: float, location: float = 0.0) -> Distribution:
    parameters = {"location": location, "scale": scale}
    return ScipyLaw("exponential", parameters, stats.expon, loc=location, scale=scale)


def rayleigh(scale: float, location: float = 0.0) -> Distribution:
    return ScipyLaw(
        "rayleigh", {"location": location, "scale": scale}, stats.rayleigh, loc=location, scale=scale
    )


def _lognormal_from_moments(mean: float, std: float) -> Distribution:
    variance = math.log1p((std / mean) ** 2)
    return Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _weibull_from_moments(mean: float, std: float, location: float = 0.0) -> Distribution:
    if mean <= location:
        raise InputError(f"the mean ({mean:g}) must be above the location ({location:g}), the least value.")
    cv = std / (mean - location)
    if not 1e-5 <= cv <= 1e3:
        raise InputError(f"a Weibull law needs a cv between 1e-5 and 1000, not {cv:g}.")

    def excess(log_shape: float) -> float:
        inverse = math.exp(-log_shape)
        return math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse) - math.log1p(cv**2)

    shape = math.exp(optimize.brentq(excess, -4, 13, xtol=1e-15))
    return weibull(shape, (mean - location) / special.gamma(1 + 1 / shape), location)


def _weibull_of_shape(mean: float, std: float, shape: float) -> Distribution:
    first, second = math.lgamma(1 + 1 / shape), math.lgamma(1 + 2 / shape)
    above_location = std / math.sqrt(math.expm1(second - 2 * first))
    return weibull(shape, above_location / math.exp(first), mean - above_location)


def _gumbel_from_moments(mean: float, std: float) -> Distribution:
    scale = std / GUMBEL_STD
    return Gumbel(mean - np.euler_gamma * scale, scale)


def _gumbel_min_from_moments(mean: float, std: float) -> Distribution:
    scale = std / GUMBEL_STD
    return gumbel_min(mean + np.euler_gamma * scale, scale)


def _rayleigh_from_moments(mean: float, std: float) -> Distribution:
    scale = std / RAYLEIGH_STD
    return rayleigh(scale, mean - RAYLEIGH_MEAN * scale)


@dataclass(frozen=True)
class Family:
    from_moments: Callable[[float, float], Distribution] | None
    # Each other set of parameter names, in the order that its function takes them. A cv may stand for std.
    forms: Mapping[tuple[str, ...], Callable[..., Distribution]]
    positive: bool = False
    # `lower` and `upper` are its own parameters, and do not truncate it.
    bounded: bool = False


# Those that any mean and scatter define.
FAMILIES = {
    "normal": Family(Normal, {}),
    "lognormal": Family(_lognormal_from_moments, {("log_mean", "log_std"): Lognormal}, positive=True),
    "uniform": Family(
        lambda mean, std: Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std),
        {("lower", "upper"): Uniform},
        bounded=True,
    ),
    "weibull": Family(
        _weibull_from_moments,
        {
            ("shape", "scale"): Weibull,
            ("shape", "scale", "location"): weibull,
            ("mean", "std", "location"): _weibull_from_moments,
            ("mean", "std", "shape"): _weibull_of_shape,
        },
        positive=True,
    ),
    "gumbel": Family(_gumbel_from_moments, {("location", "scale"): Gumbel}),
    "gumbel_min": Family(_gumbel_min_from_moments, {("location", "scale"): gumbel_min}),
    "triangular": Family(Triangular.symmetric, {("lower", "mode", "upper"): Triangular}, bounded=True),
    "gamma": Family(
        lambda mean, std: Gamma((mean / std) ** 2, std**2 / mean), {("shape", "scale"): Gamma}, positive=True
    ),
    "exponential": Family(
        lambda mean, std: exponential(std, mean - std),
        {("scale",): exponential, ("scale", "location"): exponential},
    ),
    "rayleigh": Family(_rayleigh_from_moments, {("scale",): rayleigh, ("scale", "location"): rayleigh}),
}
ALL_FAMILIES = {
    **FAMILIES,
    "beta": Family(
        Beta.from_moments,
        {
            ("a", "b"): Beta,
            ("a", "b", "lower", "upper"): Beta,
            ("mean", "std", "lower", "upper"): Beta.from_moments,
        },
        bounded=True,
    ),
    "gev": Family(None, {("location", "scale", "shape"): Gev, ("mean", "std", "shape"): Gev.from_moments}),
}
_POSITIVE_PARAMETERS = ("std", "cv", "log_std", "shape", "scale", "a", "b")


def make_law(name: str, parameters: Mapping[str, float]) -> Distribution:
    """The law of family `name`; `lower` and `upper` truncate any family that has no ends of its own."""
    require_choice("the family", name, ALL_FAMILIES)
    family = ALL_FAMILIES[name]
    known = ["mean", "std", "cv", *(key for form in family.forms for key in form), "lower", "upper"]
    for key, value in parameters.items():
        if key not in known:
            raise InputError(f'{name} has no parameter "{key}". {suggest(key, dict.fromkeys(known))}')
        if key in _POSITIVE_PARAMETERS and (name, key) != ("gev", "shape"):
            if value == 0 and key in ("std", "cv"):
                raise InputError(f"{key} is zero. Write a plain number for a fixed value.")
            require_positive(key, value)
        elif math.isnan(value) or (math.isinf(value) and (key not in ("lower", "upper") or family.bounded)):
            raise InputError(f"{key} must be finite, not {value}.")

    given = dict(parameters)
    lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
    if lower >= upper:
        raise InputError(f"lower ({lower:g}) must be below upper ({upper:g}).")
    if family.bounded:
        lower, upper = -math.inf, math.inf
    else:
        given = {key: value for key, value in given.items() if key not in ("lower", "upper")}
    try:
        law = _untruncated(name, family, given)
        usable = all(map(math.isfinite, law.parameters.values())) and law.ppf(0.25) < law.ppf(0.75) < math.inf
    except (OverflowError, ZeroDivisionError):
        usable = False
    if not usable:
        raise InputError("these parameters are too large or too small to compute with.")
    return law if math.isinf(lower) and math.isinf(upper) else Truncated(law, lower, upper)


def scaled_law(law: Distribution, factor: float) -> Distribution:
    """The law of `factor` times the variable, in the same family."""
    require_positive("the factor", factor)
    if isinstance(law, Fixed):
        return Fixed(law.mean * factor)
    with_unit = ("mean", "std", "lower", "mode", "upper", "location", "loc", "scale")
    parameters = {key: value * factor if key in with_unit else value for key, value in law.parameters.items()}
    if "log_mean" in parameters:
        parameters["log_mean"] += math.log(factor)
    if isinstance(law, ScipyLaw) and law.family not in ALL_FAMILIES:
        return ScipyLaw(law.family, parameters, law._law, **parameters)
    return make_law(law.family, parameters)


def _untruncated(name: str, family: Family, given: Mapping[str, float]) -> Distribution:
    forms = dict(family.forms)
    if family.from_moments:
        forms = {("mean", "std"): family.from_moments, **forms}
    keys = sorted("std" if key == "cv" else key for key in given)
    form = next((form for form in forms if sorted(form) == keys), None)
    if form is None:
        listed = "; or ".join(map(_in_words, forms))
        raise InputError(f"{name} takes {listed}. It was given {', '.join(given) or 'none of these'}.")
    if family.positive and form == ("mean", "std"):
        require_positive(f"the mean of a {name} law", given["mean"])
    if "cv" in given:
        if given["mean"] == 0:
            raise InputError("a cv means nothing when the mean is zero. Give std.")
        given = {**given, "std": given["cv"] * abs(given["mean"])}
    return forms[form](*(given[key] for key in form))


def _in_words(form: tuple[str, ...]) -> str:
    first, *others = ("std or cv" if key == "std" else key for key in form)
    return f"{first} with {', '.join(others)}" if others else first
