import time

import numpy as np
import pytest

import ssi
from ssi.models.formula import Formula

A, B = np.array([0.5, 2.0, 3.0]), np.array([-1.0, 2.0, 4.0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a**2 + 2**-a - b/a/2*3", -(A**2) + 2**-A - B / A / 2 * 3),
        ("a**b**2 - - + b", A ** (B**2) + B),
        ("b**3 + b**4 + 1e1*.5 - 2.", B**3 + B**4 + 3),
        (
            "sqrt(a)*abs(b) + exp(a) - log(a) + log10(a)",
            np.sqrt(A) * abs(B) + np.exp(A) - np.log(A) + np.log10(A),
        ),
        (
            "sin(a) + cos(pi*b) + tan(a) + hypot(a, b, 2)",
            np.sin(A) + np.cos(np.pi * B) + np.tan(A) + np.sqrt(A**2 + B**2 + 4),
        ),
        ("min(a, b, 2.5) + max(a)", [-0.5, 4, 5.5]),
        ("where(a + 1 > b + 1, a, 0) + (a == b) - (a != 3)", [-0.5, 0, 0]),
        ("where(b > 0, sqrt(b), 0)", [0, 2**0.5, 2]),
        (" + ".join(["a"] * 5000), 5000 * A),
    ],
    ids=range(9),
)
def test_formulas_mean_what_they_mean_in_python(text, expected):
    assert Formula(text)({"a": A, "b": B}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["sqrt(b) > 0", "where(sqrt(b) > 0, 1, 2)", "min(1, sqrt(b))", "max(sqrt(b), 1)", "1**sqrt(b)"]
)
def test_nan_is_never_swallowed(text):
    assert np.isnan(Formula(text)({"b": B})).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "not an allowed function"),
        ("a.real", "character 2"),
        ("a[0]", "character 2"),
        ("a if b else 1", '"if"'),
        ("a^2", r"Write a power as \*\*"),
        ("a < b < 2", "chained"),
        ("sqrt(a, b)", "takes 1"),
        ("(a", "ends where"),
        ("", "ends where"),
        ("1e999", "too large"),
        ("(" * 5000 + "a" + ")" * 5000, "levels of nesting"),
        ("-" * 5000 + "a", "levels of nesting"),
        ("a+" * 10**6 + "a", "characters"),
    ],
    ids=range(13),
)
def test_what_is_outside_the_list_is_refused_at_once(text, cause):
    start = time.process_time()
    with pytest.raises(ssi.InputError, match=cause):
        Formula(text)
    assert time.process_time() - start < 1


def test_a_tower_of_powers_is_floating_point():
    assert Formula("9**9**9**9")({}) == np.inf
