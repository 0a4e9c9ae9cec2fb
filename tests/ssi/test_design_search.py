"""The searches of the optimiser, and the sums behind its simulations."""

import math

import numpy as np
import pytest
from scipy import stats

from ssi.models.model import Formulas, Model, parse_formulas
from ssi.optimization.problem import DesignProblem, DesignSpace
from ssi.optimization.search import Searcher
from ssi.reliability.tally import Tally


class Coarse(Model):
    """Two bars of the areas s and t in series, with the step of kriging."""

    step, calls = 1e-3, 0

    def __call__(self, inputs):
        self.calls += 1
        return {"g": 1 - inputs["F"] * (1 / inputs["s"] + 4 / inputs["t"])}


def test_a_search_asks_no_more_of_its_gradients_than_a_coarse_step_gives():
    space = DesignSpace({"s": (1, 300), "t": (1, 300)}, {"F": "normal(mean=1, std=0.1)"})
    mass, model = Formulas(parse_formulas({"m": "s + t"}, "st")), Coarse()
    found = Searcher(DesignProblem(space, mass, model, None, 1e-3), 0).decoupled(np.full(2, 0.5), 1e-3)
    assert found.converged
    assert sum(space.design(found.x).values()) == pytest.approx(
        9 * (1 + 0.1 * stats.norm.isf(1e-3)), rel=2e-3
    )
    assert model.calls < 2000


@pytest.mark.parametrize(("weight", "cov"), [(1e-100, math.sqrt(1 / 4 - 1 / 100)), (1e-170, math.inf)])
def test_weights_whose_squares_underflow_claim_no_precision(weight, cov):
    tally = Tally((0,), np.ones(1), 1)
    tally.add(100, -np.ones((4, 1)), np.full((4, 1), 3.0), np.full(4, weight))
    assert tally.member(0) == pytest.approx((0.04 * weight, cov), rel=1e-12, abs=0)
    assert tally.cov == pytest.approx(cov)
    assert (tally.importance() is None) == math.isinf(cov)
