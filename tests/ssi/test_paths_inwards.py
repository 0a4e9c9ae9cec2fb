"""Regions that only a corner meets are followed towards the means."""

import math

import numpy as np
import pytest
from scipy import stats

import ssi
from ssi.distributions.joint import Joint
from ssi.reliability.tail.inwards import Region
from ssi.reliability.tail.space import InputSpace

tail = stats.norm.sf
UNIT = "normal(mean=0, std=1)"
LAWS = {**dict.fromkeys("abcdefgh", UNIT), "R": "lognormal(log_mean=0.48, log_std=0.06)"}


def slipping(jump):
    """The joint slips beyond a plane in six inputs, at a beta of 4.35."""

    def stress(a, b, c, d, e, f, g, h):
        slips = (c - d - 0.8 * e - 0.4 * f + 0.6 * g + 0.5 * h) / math.sqrt(3.41) > 4.35
        return (1 + 0.1 * a) / (1 + 0.02 * b) + np.where(slips, jump, 0)

    return stress


def failing(jump):
    """By quadrature over b and R."""
    scores, weights = np.polynomial.hermite_e.hermegauss(60)
    room = np.outer(np.exp(0.48 + 0.06 * scores) - jump, 1 + 0.02 * scores)
    return weights @ tail((room - 1) / 0.1) @ weights / weights.sum() ** 2


TRUTH = failing(0) + tail(4.35) * failing(0.9)


def judged(jump, seed):
    model = slipping(jump)
    return ssi.failure_probability("R - s", LAWS, model=model, surrogate="stepwise", pf=TRUTH / 2, seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_slip_that_only_corners_wake_is_found(seed):
    result = judged(0.9, seed)
    assert not result.met
    assert result.pf == pytest.approx(TRUTH, rel=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_a_solver_that_gives_no_answer_once_the_joint_slips_blocks(seed):
    result = judged(math.nan, seed)
    assert (result.verdict.holds, result.met) == (True, False)
    assert any(doubt.blocks for doubt in result.doubts if doubt.code == "failed-runs")


@pytest.mark.parametrize(("dimension", "most_runs"), [(5, 25), (40, 60)])
def test_a_path_ends_near_the_nearest_point_of_a_plane(dimension, most_runs):
    names = [f"x{i:02}" for i in range(dimension)]
    space = InputSpace(Joint(dict.fromkeys(names, UNIT)), names)
    runs = np.full((1, dimension), 5.0)
    while True:
        inside = (runs[:, 1] + runs[:, 3]) / math.sqrt(2) > 4
        more = Region(space, runs, inside, near=3).next_runs(np.arange(len(runs)) == 0)
        if not len(more):
            break
        runs = np.vstack([runs, more])
    assert len(runs) < most_runs
    assert 4 < np.linalg.norm(runs[inside], axis=1).min() < 4 / 0.8
