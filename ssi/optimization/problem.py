"""A design problem, seen from the unit cube of its design variables."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from ssi._types import Array, floats
from ssi.distributions import DistributionLike
from ssi.distributions.joint import Correlation, Joint
from ssi.distributions.text import laws_at
from ssi.errors import AnalysisError, InputError, SsiError, require_choice
from ssi.models.calling import describe_point
from ssi.models.formula import NAME, require_name
from ssi.models.model import Model
from ssi.sources.plan import Domain
from ssi.surrogates.designs import Spread, latin_hypercube


class UndefinedDesignError(AnalysisError):
    """The laws or the model have no value at one design. A search steps around it."""


@dataclass(frozen=True)
class DesignSpace:
    """With a `quantile`, each law that moves with the design is replaced by that quantile of it,
    as Braydi et al. do.
    """

    bounds: Mapping[str, tuple[float, float]]
    variables: Mapping[str, DistributionLike]
    correlation: Correlation = field(default_factory=dict)
    quantile: float | None = None

    def __post_init__(self) -> None:
        if not self.bounds:
            raise InputError("at least one design variable is needed.")
        for name, (lower, upper) in self.bounds.items():
            require_name(name)
            if name in self.variables or not -np.inf < lower < upper < np.inf:
                raise InputError(
                    f'"{name}" needs finite bounds with lower below upper, '
                    "and must not also be among the variables."
                )

    @cached_property
    def moving(self) -> list[str]:
        return [
            name
            for name, law in self.variables.items()
            if isinstance(law, str) and set(NAME.findall(law)) & set(self.bounds)
        ]

    def design(self, x: Array) -> dict[str, float]:
        lower, upper = np.transpose(list(self.bounds.values()))
        return dict(zip(self.bounds, (lower + (upper - lower) * np.clip(x, 0, 1)).tolist(), strict=True))

    def initial(self, given: Mapping[str, float]) -> dict[str, float]:
        """The middle of the bounds, where no value is `given`."""
        design = {name: given.get(name, (lower + upper) / 2) for name, (lower, upper) in self.bounds.items()}
        for name, (lower, upper) in self.bounds.items():
            if not lower <= design[name] <= upper:
                raise InputError(f'the initial value of "{name}" is outside its bounds.')
        return design

    def position(self, design: Mapping[str, float]) -> Array:
        return floats(
            [(design[name] - lower) / (upper - lower) for name, (lower, upper) in self.bounds.items()]
        )

    @cached_property
    def _real_joint(self) -> Callable[[tuple[float, ...]], Joint]:
        """The objective, the constraints and the limit states each ask for the same few designs."""
        return lru_cache(maxsize=4 * len(self.bounds) + 8)(self._new_joint)

    def _new_joint(self, x: tuple[float, ...]) -> Joint:
        design = self.design(floats(x))
        try:
            return self.joint_at(design)
        except InputError as error:
            place = ", ".join(f"{name} = {value:.6g}" for name, value in design.items())
            raise UndefinedDesignError(f"the laws are undefined at {place}: {error}") from None

    def joint_at(self, design: Mapping[str, float]) -> Joint:
        """The real laws at a design that the user gave, so one that is undefined there is their error."""
        return Joint(laws_at(self.variables, design), self.correlation)

    def means(self, x: Array) -> dict[str, Array]:
        return self._real_joint(tuple(x)).means()

    def joint(self, x: Array) -> Joint:
        joint = self._real_joint(tuple(x))
        if self.quantile is None:
            return joint
        fixed = {name: float(joint.laws[name].ppf(self.quantile)) for name in self.moving}
        return Joint(
            {**joint.laws, **fixed},
            {pair: rho for pair, rho in self.correlation.items() if not set(pair) & set(fixed)},
        )

    def with_real_laws(self) -> "DesignSpace":
        return replace(self, quantile=None)


@dataclass(frozen=True)
class TrainingSpace:
    """Runs over every design and its scatter together, so that one surrogate serves the whole search."""

    space: DesignSpace
    names: tuple[str, ...]
    spread: Spread

    @property
    def dimension(self) -> int:
        return len(self.space.bounds) + len(self.names)

    def values(self, unit: Array) -> dict[str, Array]:
        count, space, rows = len(self.space.bounds), self.space.with_real_laws(), []
        for point in unit:
            laws = space.joint(point[:count]).laws
            moved = {
                name: float(self.spread.values(name, laws[name], floats([q]))[0])
                for name, q in zip(self.names, point[count:], strict=True)
            }
            rows.append({name: moved.get(name, law.mean) for name, law in laws.items()})
        return {name: floats([row[name] for row in rows]) for name in rows[0]}


@dataclass(frozen=True, kw_only=True)
class DesignDomain(Domain):
    """Every design in `space`. `joint` holds the laws at the `initial` one."""

    space: DesignSpace
    initial: Mapping[str, float]
    usual_kind: ClassVar[str] = "chaos"

    @classmethod
    def of(cls, space: DesignSpace, initial: Mapping[str, float]) -> "DesignDomain":
        joint = space.joint_at(initial)
        return cls(joint, tuple(space.bounds), tuple(space.moving), space=space, initial=initial)

    def design(self, names: tuple[str, ...], spread: Spread) -> TrainingSpace:
        return TrainingSpace(self.space, names, spread)


@dataclass(frozen=True)
class DesignProblem:
    """The objective and the ordinary constraints (zero or more) are taken with every variable at its mean."""

    space: DesignSpace
    objective: Model
    limit_states: Model
    constraints: Model | None
    pf: float
    scope: str = "system"
    seed: int = 0

    def __post_init__(self) -> None:
        require_target(self.pf, self.scope)

    @cached_property
    def starts(self) -> Array:
        """The middle of the box and a few other designs, without those where the model is undefined."""
        size, rng = len(self.space.bounds), np.random.default_rng(self.seed)
        starts = [x for x in (np.full(size, 0.5), *latin_hypercube(5, size, rng)) if self.is_defined(x)]
        if len(starts) < 3:
            starts += itertools.islice(filter(self.is_defined, rng.random((200, size))), 4)
        if not starts:
            self.require_defined(np.full(size, 0.5))
        return np.array(starts)

    @cached_property
    def names(self) -> list[str]:
        return list(self.at_means(self.limit_states, self.starts[0]))

    @property
    def groups(self) -> list[tuple[int, ...]]:
        """The series systems that must each meet the target."""
        columns = range(len(self.names))
        return [tuple(columns)] if self.scope == "system" else [(column,) for column in columns]

    def at_means(self, model: Model | None, x: Array) -> dict[str, float]:
        if model is None:
            return {}
        means = self.space.means(x)
        try:
            outputs = model(means)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, SsiError):
                raise
            # A function written with `math` raises where one written with numpy gives NaN.
            raise UndefinedDesignError(
                f"the model raised {error!r} at {describe_point(means, 0)}."
            ) from error
        if undefined := [name for name, values in outputs.items() if not np.isfinite(values).all()]:
            raise UndefinedDesignError(
                f'the model returned NaN or infinity for "{undefined[0]}" at {describe_point(means, 0)}. '
                "Narrow the bounds of the design to where it is defined."
            )
        return {name: float(values[0]) for name, values in outputs.items()}

    def require_defined(self, x: Array) -> None:
        for model in (self.objective, self.constraints, self.limit_states):
            self.at_means(model, x)

    def is_defined(self, x: Array) -> bool:
        try:
            self.require_defined(x)
        except UndefinedDesignError:
            return False
        return True

    def cost(self, x: Array) -> float:
        return next(iter(self.at_means(self.objective, x).values()))


def require_target(pf: float, scope: str) -> None:
    require_choice("the scope", scope, ("system", "each"))
    if not 1e-15 <= pf <= 0.4:
        raise InputError(f"the target pf must lie between 1e-15 and 0.4, not {pf:g}.")
