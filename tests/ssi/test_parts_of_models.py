"""A limit state among many is analysed on its own outputs, with the answer that the whole model gives."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssi
from ssi.distributions.joint import Joint
from ssi.models.model import Formulas, parse_formulas
from ssi.reliability.problem import Problem

UNIT = "normal(mean=0, std=1)"
LAWS = {"a": UNIT, "b": UNIT, "R": "normal(mean=30, std=2)"}
STATES = {"both": "R - p - q", "one": "R - q", "none": "R - 21"}


@pytest.fixture(scope="module", params=["stepwise", "chaos", "kriging"])
def surface(request):
    frame = pd.DataFrame(np.random.default_rng(0).uniform(-6, 6, (60, 2)), columns=["a", "b"])
    frame = frame.assign(p=3 * frame.a, q=5 * frame.b, unused=frame.a * frame.b)
    return ssi.fit_surrogate(frame, LAWS, outputs=["p", "q", "unused"], kind=request.param)


def test_each_limit_state_has_the_pf_of_its_own_outputs(surface):
    result = ssi.failure_probability(STATES, LAWS, model=surface)
    betas = {"both": 30 / math.sqrt(38), "one": 30 / math.sqrt(29), "none": 4.5}
    for name, beta in betas.items():
        assert result.limit_states[name].pf == pytest.approx(stats.norm.sf(beta), rel=0.2)


def test_a_limit_state_is_spared_the_others_but_not_its_own_nan():
    formulas = parse_formulas({"root": "sqrt(a)", "plane": "3 - a"}, ["a"])
    problem, u = Problem(Formulas(formulas), Joint({"a": UNIT})), np.array([[-1.0]])
    assert problem(u, (1,)).tolist() == [[math.inf, 4]]
    for event in ((0,), (0, 1), ()):
        with pytest.raises(ssi.AnalysisError, match='NaN for "root"'):
            problem(u, event)
