"""The families, each from its own parameters or from a mean with a std or a cv."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from ssi._types import Array, floats
from ssi.distributions.base import Distribution, Fixed, ScipyLaw, Truncated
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


def gumbel(location: float, scale: float) -> Distribution:
    return ScipyLaw(
        "gumbel", {"location": location, "scale": scale}, stats.gumbel_r, loc=location, scale=scale
    )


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


def _weibull_from_moments(mean: float, std: float) -> Distribution:
    cv = std / mean
    if not 1e-5 <= cv <= 1e3:
        raise InputError(f"a Weibull law needs a cv between 1e-5 and 1000, not {cv:g}.")

    def excess(log_shape: float) -> float:
        inverse = math.exp(-log_shape)
        return math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse) - math.log1p(cv**2)

    shape = math.exp(optimize.brentq(excess, -4, 13, xtol=1e-15))
    return Weibull(shape, mean / special.gamma(1 + 1 / shape))


def _gumbel_from_moments(mean: float, std: float) -> Distribution:
    scale = std / GUMBEL_STD
    return gumbel(mean - np.euler_gamma * scale, scale)


def _rayleigh_from_moments(mean: float, std: float) -> Distribution:
    scale = std / RAYLEIGH_STD
    return rayleigh(scale, mean - RAYLEIGH_MEAN * scale)


@dataclass(frozen=True)
class Family:
    from_moments: Callable[[float, float], Distribution]
    # Each other set of parameter names, in the order that its function takes them.
    forms: Mapping[tuple[str, ...], Callable[..., Distribution]]
    positive: bool = False


FAMILIES = {
    "normal": Family(Normal, {}),
    "lognormal": Family(_lognormal_from_moments, {("log_mean", "log_std"): Lognormal}, positive=True),
    "uniform": Family(
        lambda mean, std: Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std),
        {("lower", "upper"): Uniform},
    ),
    "weibull": Family(_weibull_from_moments, {("shape", "scale"): Weibull}, positive=True),
    "gumbel": Family(_gumbel_from_moments, {("location", "scale"): gumbel}),
    "gamma": Family(
        lambda mean, std: Gamma((mean / std) ** 2, std**2 / mean), {("shape", "scale"): Gamma}, positive=True
    ),
    "exponential": Family(
        lambda mean, std: exponential(std, mean - std),
        {("scale",): exponential, ("scale", "location"): exponential},
    ),
    "rayleigh": Family(_rayleigh_from_moments, {("scale",): rayleigh, ("scale", "location"): rayleigh}),
}
_POSITIVE_PARAMETERS = ("std", "cv", "log_std", "shape", "scale")


def make_law(name: str, parameters: Mapping[str, float]) -> Distribution:
    """The law of family `name`; `lower` and `upper` truncate any family but the uniform."""
    require_choice("the family", name, FAMILIES)
    family = FAMILIES[name]
    known = ["mean", "std", "cv", *(key for form in family.forms for key in form), "lower", "upper"]
    for key, value in parameters.items():
        if key not in known:
            raise InputError(f'{name} has no parameter "{key}". {suggest(key, dict.fromkeys(known))}')
        if key in _POSITIVE_PARAMETERS:
            if value == 0 and key in ("std", "cv"):
                raise InputError(f"{key} is zero. Write a plain number for a fixed value.")
            require_positive(key, value)
        elif math.isnan(value) or (
            math.isinf(value) and (key not in ("lower", "upper") or name == "uniform")
        ):
            raise InputError(f"{key} must be finite, not {value}.")

    given = dict(parameters)
    lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
    if lower >= upper:
        raise InputError(f"lower ({lower:g}) must be below upper ({upper:g}).")
    if name == "uniform":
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
    with_unit = ("mean", "std", "lower", "upper", "location", "loc", "scale")
    parameters = {key: value * factor if key in with_unit else value for key, value in law.parameters.items()}
    if "log_mean" in parameters:
        parameters["log_mean"] += math.log(factor)
    if isinstance(law, ScipyLaw) and law.family not in FAMILIES:
        return ScipyLaw(law.family, parameters, law._law, **parameters)
    return make_law(law.family, parameters)


def _untruncated(name: str, family: Family, given: Mapping[str, float]) -> Distribution:
    if set(given) in ({"mean", "std"}, {"mean", "cv"}):
        mean = given["mean"]
        if family.positive:
            require_positive(f"the mean of a {name} law", mean)
        if "cv" in given and mean == 0:
            raise InputError("a cv means nothing when the mean is zero. Give std.")
        return family.from_moments(mean, given["std"] if "std" in given else given["cv"] * abs(mean))
    for form, build in family.forms.items():
        if set(given) == set(form):
            return build(*(given[key] for key in form))
    forms = "; or ".join(["mean with std or cv", *(" with ".join(form) for form in family.forms)])
    raise InputError(f"{name} takes {forms}. It was given {', '.join(given) or 'none of these'}.")
