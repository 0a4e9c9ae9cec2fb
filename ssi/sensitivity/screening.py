"""Morris's elementary effects, for many outputs at once.

An effect is a slope times the variable's span, √12 standard deviations: the width of a uniform law.
So a linear model has no sigma under any law, and effects are in the unit of the output.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ssi._types import Array, floats
from ssi._words import plural
from ssi.distributions import Distribution, DistributionLike
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError, InputError
from ssi.models.model import ONLY, ModelLike, Values, as_model, require_numbers, size_of
from ssi.sensitivity.by_output import ByOutput, solver_warnings, surrogate_warnings
from ssi.surrogates.designs import Space, Spread, latin_hypercube

LEVELS = 6


@dataclass(frozen=True)
class Effects:
    """By variable: the mean effect, its mean size, and its scatter, which shows curvature or interaction."""

    mu: Mapping[str, float]
    mu_star: Mapping[str, float]
    sigma: Mapping[str, float]

    @classmethod
    def of(cls, effects: Mapping[str, Array]) -> Effects:
        # Variables may have unequal numbers of effects, so all are summed end to end.
        counts = np.array([own.size for own in effects.values()])
        joined, starts = np.concatenate(list(effects.values())), np.cumsum(counts) - counts
        mu = np.add.reduceat(joined, starts) / counts
        mu_star = np.add.reduceat(np.abs(joined), starts) / counts
        sigma = np.sqrt(np.add.reduceat((joined - np.repeat(mu, counts)) ** 2, starts) / (counts - 1))
        return cls(*(dict(zip(effects, measure.tolist(), strict=True)) for measure in (mu, mu_star, sigma)))

    def above(self, measure: Mapping[str, float], threshold: float) -> list[str]:
        """Largest first: the variables whose `measure` exceeds `threshold` times the largest mu*."""
        least = threshold * max(self.mu_star.values())
        return sorted(
            (name for name, value in measure.items() if value > least), key=lambda name: -measure[name]
        )


@dataclass(frozen=True, repr=False)
class Screening(ByOutput[Effects]):
    """With one output, `mu`, `mu_star` and `sigma` are its own."""

    @property
    def mu(self) -> Mapping[str, float]:
        return self._only.mu

    @property
    def mu_star(self) -> Mapping[str, float]:
        return self._only.mu_star

    @property
    def sigma(self) -> Mapping[str, float]:
        return self._only.sigma

    def selected(self, threshold: float = 0.05) -> list[str]:
        """The variables whose mu* exceeds `threshold` times the largest, for any output."""
        return list(
            dict.fromkeys(
                name
                for effects in self.outputs.values()
                for name in effects.above(effects.mu_star, threshold)
            )
        )

    def _figures(self) -> dict[str, object]:
        return {"leading": tuple(self.selected()[:5]), "outputs": len(self.outputs), "calls": self.calls}

    def _columns(self) -> list[dict[str, object]]:
        return [
            {
                "output": output,
                "variable": name,
                "mu": e.mu[name],
                "mu_star": e.mu_star[name],
                "sigma": e.sigma[name],
            }
            for output, e in self.outputs.items()
            for name in e.mu
        ]


def trajectory_points(space: Space, trajectories: int, seed: int) -> dict[str, Array]:
    """One run after another, each moving one variable by half its levels.

    Levels are at mid-quantiles, so finite.
    """
    if not 2 <= trajectories <= 100_000:
        raise InputError("the number of trajectories must lie between 2 and 100,000.")
    rng, dimension = np.random.default_rng([seed, 8]), space.dimension
    # Every level starts equally often.
    starts = (
        rng.permuted(
            np.tile(np.arange(trajectories)[:, None], dimension) + rng.integers(0, LEVELS, dimension), axis=0
        )
        % LEVELS
    )
    moved = (
        np.arange(dimension + 1)[None, :, None]
        > rng.permuted(np.tile(np.arange(dimension), (trajectories, 1)), axis=1)[:, None, :]
    )
    levels = (starts[:, None, :] + LEVELS // 2 * moved) % LEVELS
    return space.values((levels.reshape(-1, dimension) + 0.5) / LEVELS)


def from_runs(inputs: Values, outputs: Values, spans: Mapping[str, float]) -> Screening:
    """Any two runs in a row that differ in one variable give an effect.

    Pairs with a failed run are left out.
    """
    steps = np.diff([inputs[name] for name in spans], axis=1)
    single = np.count_nonzero(steps, axis=0) == 1
    pairs = [np.flatnonzero(single & (step != 0)) for step in steps]
    found, lost = {}, 0
    for output, y in outputs.items():
        effects, changes = {}, np.diff(y)
        lost = max(lost, int(np.sum(~np.isfinite(y))))
        for name, step, rows in zip(spans, steps, pairs, strict=True):
            slopes = changes[rows] / step[rows]
            effects[name] = slopes[np.isfinite(slopes)] * spans[name]
            if effects[name].size < 2:
                raise AnalysisError(
                    f'fewer than 2 pairs of runs differ in "{name}" alone and have an answer, '
                    "so it cannot be screened."
                )
        found[output] = Effects.of(effects)
    return Screening(
        found,
        size_of(inputs),
        (f"Screening leaves out {plural(lost, 'run')} with no answer.",) if lost else (),
    )


def from_gradients(gradients: Mapping[str, Values], spans: Mapping[str, float]) -> Screening:
    """`gradients[output][variable]` holds a derivative at each of several points."""
    found, calls = {}, 0
    for output, slopes in gradients.items():
        if missing := [name for name in spans if name not in slopes]:
            raise InputError(f'there is no derivative of "{output}" with respect to "{missing[0]}".')
        effects = {name: np.atleast_1d(floats(slopes[name])) * span for name, span in spans.items()}
        calls = max(e.size for e in effects.values())
        if not all(np.isfinite(e).all() for e in effects.values()):
            raise AnalysisError(f'some derivatives of "{output}" are NaN or infinite.')
        found[output] = Effects.of({name: np.broadcast_to(e, max(calls, 2)) for name, e in effects.items()})
    return Screening(found, calls)


def spans_of(laws: Mapping[str, Distribution], names: Sequence[str]) -> dict[str, float]:
    return {name: math.sqrt(12) * laws[name].std for name in names}


def morris(
    model: ModelLike | None,
    variables: Mapping[str, DistributionLike],
    trajectories: int = 15,
    seed: int = 0,
    *,
    gradient: Callable[..., Any] | None = None,
) -> Screening:
    """Rank variables in `trajectories` × (variables + 1) calls.

    With `gradient`, a function like the model that returns derivatives by variable (or by output, then
    variable), `trajectories` points are enough, and the model is not called.

    >>> round(morris("3*a + b", {"a": "uniform(lower=0, upper=1)", "b": "normal(mean=0, std=1)"}).mu["a"], 9)
    3.0
    """
    joint = Joint(variables)
    space, spans = Space(joint.laws, joint.names, Spread("laws")), spans_of(joint.laws, joint.names)
    if gradient is not None:
        design = latin_hypercube(max(trajectories, 2), joint.dimension, np.random.default_rng(seed))
        return from_gradients(_point_by_point(gradient, space.values(design)), spans)
    if model is None:
        raise InputError("screening needs a model, or its gradient.")
    function, inputs = as_model(model, joint.laws), trajectory_points(space, trajectories, seed)
    warnings = surrogate_warnings(function, joint.laws)
    outputs = function(inputs)
    require_numbers(function, inputs, outputs, finite=True)
    screening = from_runs(inputs, outputs, spans)
    warnings += solver_warnings(function)
    return replace(screening, calls=screening.calls + function.extra_calls, warnings=warnings)


def _point_by_point(gradient: Callable[..., Any], points: Values) -> dict[str, Values]:
    """The points are few, and one at a time is right whether the function is written for one or for many."""
    found = []
    for row in zip(*points.values(), strict=True):
        point = dict(zip(points, row, strict=True))
        try:
            slopes = gradient(**point)
        except (TypeError, IndexError):
            slopes = gradient(**{name: np.array([value]) for name, value in point.items()})
        found.append(
            slopes if all(isinstance(entry, Mapping) for entry in slopes.values()) else {ONLY: slopes}
        )
    return {
        output: {name: np.hstack([slopes[output][name] for slopes in found]) for name in by_variable}
        for output, by_variable in found[0].items()
    }
