"""Rare large outputs, which may hold most of a variance and fall between all the runs of a chaos."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from ssi._types import Array, floats
from ssi.distributions.joint import Joint
from ssi.models.model import Model, require_numbers
from ssi.surrogates.surrogate import Surrogate

# The normal scores of a probe along an axis, and in every variable at once.
_AXIS, _CORNER = 3.7, 2.5
# What lies beyond this score is likely to have had no run, and a probe stands for all of it.
_UNSEEN = 2.8
_NOTABLE = 0.03


def tail_probes(dimension: int, most: int, seed: int) -> Array:
    """Both ways along every axis, which share probes if there are too few; then a few corners."""
    pairs, rng = most // 2, np.random.default_rng([seed, 23])
    groups = min(dimension, pairs)
    axes = (np.arange(dimension) % max(groups, 1) == np.arange(groups)[:, None]) * _AXIS
    corners = _CORNER * rng.choice([-1, 1], (min(pairs - groups, dimension, 4), dimension))
    return floats(np.vstack([axes, -axes, corners, -corners]))


def rare_outputs(
    model: Model, chaos: Surrogate, joint: Joint, probes: Array, variances: Mapping[str, float]
) -> list[str]:
    """A warning for each output whose error at a probe could be a notable share of its variance."""
    if not len(probes):
        return ["No run was spare to look for rare large outputs, which a chaos misses. Raise `runs`."]
    inputs, warnings = joint.values(probes), []
    outputs, predicted = model(inputs), chaos(inputs)
    require_numbers(model, inputs, outputs, finite=True)
    # A corner stands for two variables that are both far out.
    masses = np.where(np.abs(probes).max(axis=1) == _AXIS, ndtr(-_UNSEEN), ndtr(-2.0) ** 2)
    for name, variance in variances.items():
        missed = masses * (outputs[name] - predicted[name]) ** 2
        if (share := missed.max() / (missed.max() + variance)) > _NOTABLE:
            row = int(missed.argmax())
            place = ", ".join(
                f"{n} = {inputs[n][row]:.4g}" for n, u in zip(joint.names, probes[row], strict=True) if u
            )
            warnings.append(
                f'The chaos of "{name}" misses rare large outputs: at {place[:200]} it gives '
                f"{predicted[name][row]:.4g}, and the model {outputs[name][row]:.4g}. They may hold "
                f"{share:.0%} of the variance or more, which the indices leave out. Use the sampling method, "
                "with many `runs`."
            )
    return warnings


def is_spiked(y: Array) -> bool:
    """One run in fifty holds most of the variance."""
    squares = np.sort((y - np.median(y)) ** 2)
    return bool(squares[-max(y.size // 50, 1) :].sum() > squares.sum() / 2)
