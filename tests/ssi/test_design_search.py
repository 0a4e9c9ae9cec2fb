"""The local search of the optimiser."""

import numpy as np
import pytest
from scipy import stats

from ssi.models.model import Formulas, Model, parse_formulas
from ssi.optimization.problem import DesignProblem, DesignSpace
from ssi.optimization.search import Searcher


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
