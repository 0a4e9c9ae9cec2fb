"""Sobol indices: the shares of an output's variance."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from ssi._types import Array, floats
from ssi.distributions import Distribution, DistributionLike
from ssi.distributions.correlation import CorrelationLike
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError, InputError, require_choice
from ssi.models.model import Model, ModelLike, Values, as_model, require_numbers
from ssi.sensitivity.by_output import ByOutput, solver_warnings, surrogate_warnings
from ssi.sensitivity.rare import is_spiked, rare_outputs, tail_probes
from ssi.surrogates.chaos import on_laws
from ssi.surrogates.designs import Space, Spread
from ssi.surrogates.polynomial import Polynomial
from ssi.surrogates.runs import RunSet
from ssi.surrogates.training import Recipe, first_design, least_runs

Interval = tuple[float, float]
_RESAMPLES = 200
# Above this, the variance that a chaos misses is too small to speak of.
_GOOD_Q2 = 0.99


@dataclass(frozen=True)
class Indices:
    """`second` is by pair of names. Intervals (95%) come from sampling only, by order and then name."""

    first: Mapping[str, float]
    total: Mapping[str, float]
    second: Mapping[tuple[str, str], float]
    mean: float
    std: float
    intervals: Mapping[str, Mapping[str, Interval] | Mapping[tuple[str, str], Interval]] = field(
        default_factory=dict
    )


@dataclass(frozen=True, repr=False)
class Sobol(ByOutput[Indices]):
    """With one output, `first`, `second`, `total` and `intervals` are its own."""

    @property
    def first(self) -> Mapping[str, float]:
        return self._only.first

    @property
    def second(self) -> Mapping[tuple[str, str], float]:
        return self._only.second

    @property
    def total(self) -> Mapping[str, float]:
        return self._only.total

    @property
    def intervals(self) -> Mapping[str, Mapping[str, Interval] | Mapping[tuple[str, str], Interval]]:
        return self._only.intervals

    def _figures(self) -> dict[str, object]:
        if len(self.outputs) != 1:
            return {"outputs": len(self.outputs), "calls": self.calls}
        largest = sorted(self.total, key=lambda name: -self.total[name])[:3]
        return {"total": {name: self.total[name] for name in largest}, "calls": self.calls}

    def _columns(self) -> list[dict[str, object]]:
        return [
            {"output": output, "variable": name, "first": indices.first[name], "total": indices.total[name]}
            for output, indices in self.outputs.items()
            for name in indices.first
        ]


def _constant(name: str) -> AnalysisError:
    return AnalysisError(f'the output "{name}" is constant, so it has no variance to share out.')


def polynomial_indices(polynomial: Polynomial, laws: Mapping[str, Distribution]) -> dict[str, Indices]:
    """Exact for the polynomial under `laws`, wherever its runs were. Constant outputs are left out."""
    names, found = polynomial.inputs, {}
    no_pair = dict.fromkeys(itertools.combinations(names, 2), 0.0)
    for output, expansion in on_laws(polynomial, laws).items():
        parts: dict[tuple[str, ...], float] = defaultdict(float)
        for term, value in expansion.items():
            parts[tuple(names[i] for i, _ in term)] += value**2
        parts.pop((), None)
        if (variance := sum(parts.values())) > 0:
            found[output] = Indices(
                {name: parts.get((name,), 0) / variance for name in names},
                {name: sum(part for key, part in parts.items() if name in key) / variance for name in names},
                no_pair | {key: part / variance for key, part in parts.items() if key in no_pair},
                expansion.get((), 0.0),
                math.sqrt(variance),
            )
    return found


def _finite_outputs(model: Model, inputs: Values) -> dict[str, Array]:
    outputs = model(inputs)
    require_numbers(model, inputs, outputs, finite=True)
    for name, values in outputs.items():
        if np.ptp(values) <= 1e-13 * np.abs(values).max():
            raise _constant(name)
    return outputs


def _estimates(y: Array, dimension: int) -> Array:
    """First (Saltelli), total (Jansen) and second order, from the rows A, B, each AB, each BA."""
    y = (y - y[:2].mean()) / max(y[:2].std(), 1e-300)
    a, b, ab, ba = y[0], y[1], y[2 : 2 + dimension], y[2 + dimension :]
    first = np.mean(b * (ab - a) + a * (ba - b), axis=1) / 2
    total = np.mean((a - ab) ** 2 + (b - ba) ** 2, axis=1) / 4
    closed = ba @ ab.T / a.size - np.mean(a * b)
    return floats(
        np.concatenate(
            [first, total, ((closed + closed.T) / 2 - first - first[:, None])[np.triu_indices(dimension, 1)]]
        )
    )


def sampled_indices(model: Model, joint: Joint, runs: int, seed: int) -> Sobol:
    """The bootstrap takes the quasi-random points as independent, so its intervals are on the wide side."""
    names, dimension = joint.names, joint.dimension
    if runs < (least := 16 * (2 * dimension + 2)):
        raise InputError(
            f"sampling needs at least {least} runs for {dimension} variables, and many more to be precise."
        )
    unit = qmc.Sobol(2 * dimension, bits=52, seed=seed).random_base2(
        int(math.log2(runs / (2 * dimension + 2)))
    )
    a, b = np.hsplit(special.ndtri(unit.clip(1e-16, 1 - 1e-16)), 2)
    mixed = [
        np.where(axis, second, first)
        for first, second in ((a, b), (b, a))
        for axis in np.eye(dimension, dtype=bool)
    ]
    outputs, rng = (
        _finite_outputs(model, joint.values(np.vstack([a, b, *mixed]))),
        np.random.default_rng(seed),
    )
    pairs, found, widest = list(itertools.combinations(names, 2)), {}, 0.0
    for output, values in outputs.items():
        y = values.reshape(-1, len(a))
        estimates = _estimates(y, dimension)
        half = 1.96 * np.std(
            [_estimates(y[:, rng.integers(0, len(a), len(a))], dimension) for _ in range(_RESAMPLES)], axis=0
        )
        first, total, second = (part.tolist() for part in np.split(estimates, [dimension, 2 * dimension]))
        ends = list(zip((estimates - half).tolist(), (estimates + half).tolist(), strict=True))
        found[output] = Indices(
            dict(zip(names, first, strict=True)),
            dict(zip(names, total, strict=True)),
            dict(zip(pairs, second, strict=True)),
            float(y[:2].mean()),
            float(y[:2].std()),
            {
                "first": dict(zip(names, ends[:dimension], strict=True)),
                "total": dict(zip(names, ends[dimension : 2 * dimension], strict=True)),
                "second": dict(zip(pairs, ends[2 * dimension :], strict=True)),
            },
        )
        widest = max(widest, float(half[: 2 * dimension].max()))
    warnings = (
        (f"With so few runs, an index is known only to ± {widest:.2f}. Raise `runs`.",)
        if widest > 0.1
        else ()
    )
    return Sobol(found, len(a) * (2 * dimension + 2), warnings)


def sobol(
    model: ModelLike,
    variables: Mapping[str, DistributionLike],
    method: str = "chaos",
    runs: int = 200,
    seed: int = 0,
    *,
    correlation: CorrelationLike | None = None,
    widen: float = 1.0,
) -> Sobol:
    """First, second and total indices from at most `runs` points, from a sparse `chaos` or by `sampling`.

    `widen` spreads the chaos's runs; the indices are still those of the real laws. A chaos that fails
    its validation is an error, and a few of its runs look for rare large outputs that it would miss.
    The indices have no meaning for correlated variables, so these are refused.
    """
    require_choice("the method", method, ("chaos", "sampling"))
    joint = Joint(variables, correlation)
    joint.require_independent("a Sobol index")
    function, runs = as_model(model, joint.laws), int(runs)
    warnings = surrogate_warnings(function, joint.laws)
    if method == "sampling":
        indices = sampled_indices(function, joint, runs, seed)
    else:
        indices = _chaos_indices(function, joint, runs, seed, widen)
    warnings += solver_warnings(function)
    return replace(
        indices, calls=indices.calls + function.extra_calls, warnings=(*warnings, *indices.warnings)
    )


def _chaos_indices(model: Model, joint: Joint, runs: int, seed: int, widen: float) -> Sobol:
    if runs < (least := least_runs(joint.dimension, "chaos")):
        raise InputError(f"a chaos of {joint.dimension} variables needs at least {least} runs.")
    space, recipe = Space(joint.laws, joint.names, Spread("widened", widen)), Recipe("chaos")
    probes = tail_probes(joint.dimension, min(runs // 8, runs - least), seed)
    inputs = space.values(first_design(space, runs, seed)[len(probes) :])
    chaos = recipe.fit(RunSet.of(inputs, _finite_outputs(model, inputs)))
    assert isinstance(chaos, Polynomial)
    for name, cause in recipe.acceptance.shortfalls(chaos).items():
        hint = " A few rare large outputs defeat it." if is_spiked(chaos.validations[name].observed) else ""
        raise AnalysisError(
            f'the chaos of "{name}" fails its validation: {cause}.{hint} Raise `runs`, '
            "or use the sampling method."
        )
    indices = polynomial_indices(chaos, joint.laws)
    variances = {name: one.std**2 for name, one in indices.items()}
    rare = rare_outputs(model, chaos, joint, probes, variances)
    return Sobol(indices, runs, (*rare, *_missed_variance(chaos)))


def _missed_variance(chaos: Polynomial) -> tuple[str, ...]:
    quality = {name: min(check.q2, check.test_q2 or 0) for name, check in chaos.validations.items()}
    return tuple(
        f'The chaos of "{name}" misses {1 - q:.1%} of its variance, and the indices may be off by as much.'
        for name, q in quality.items()
        if q < _GOOD_Q2
    )
