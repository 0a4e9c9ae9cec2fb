"""Surrogates of responses that mislead them, with a target at half the true pf.

MORE is a JSON list of {name, variables, limit_state, pf}, whose limit states read "R - (response)".
They are run beside those of solver_responses.py.
"""

import argparse
import inspect
import json
import re
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
from solver_responses import RESPONSES

import ssi
from ssi.models.formula import Formula

ROUTES = {
    "stepwise": {"surrogate": "stepwise"},
    "chaos": {"surrogate": "chaos"},
    "response-surface": {"method": "response-surface"},
}


def study(problem, route, seed):
    """Whether it is met; pf and its interval over the true pf; the runs; the variables; any doubt."""
    formulas = {name: Formula(text) for name, text in problem["outputs"].items()}
    names, points = [name for name in problem["variables"] if name != "R"], set()

    def solver(**values):
        points.update(map(tuple, np.column_stack(list(values.values()))))
        return {name: formula(values) for name, formula in formulas.items()}

    solver.__signature__ = inspect.Signature(inspect.Parameter(name, 3) for name in names)
    states, variables, truth = problem["limit_states"], problem["variables"], problem["pf"]
    try:
        found = ssi.failure_probability(
            states, variables, model=solver, pf=truth / 2, seed=seed, **ROUTES[route]
        )
    except ssi.AnalysisError:
        return False, np.nan, np.nan, np.nan, len(points), len(variables), True
    ratios = np.array([found.pf, *found.interval]) / truth
    return found.met, *ratios, len(points), len(variables), bool(found.doubts)


def summary(rows):
    met, pf, low, high, runs, variables, doubted = np.array(rows, dtype=float).T
    few = runs[variables <= 12] if (variables <= 12).any() else runs
    return (
        f"falsely met: {met.sum():.0f} of {met.size}  within 25%: {np.mean(np.abs(pf - 1) <= 0.25):6.1%}  "
        f"intervals hold: {np.mean((low <= 1) & (high >= 1)):6.1%}  doubted: {doubted.sum():.0f}  "
        f"median runs: {np.median(few):.0f}"
    )


def listed(path):
    return [
        {**one, "outputs": {"s": one["limit_state"].removeprefix("R - ")}, "limit_states": {"g": "R - s"}}
        for one in json.loads(path.read_text())
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("more", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="a pattern in the responses' names")
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=list(ROUTES))
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    problems = [*(listed(options.more) if options.more else ()), *RESPONSES]
    cases = list(product(options.routes, range(options.first_seed, options.first_seed + options.seeds)))
    by_route = {route: [] for route in options.routes}
    with ProcessPoolExecutor(options.processes) as pool:
        for problem in (one for one in problems if re.search(options.only, one["name"])):
            start = time.perf_counter()
            rows = list(pool.map(study, [problem] * len(cases), *zip(*cases, strict=True)))
            for (route, _), row in zip(cases, rows, strict=True):
                by_route[route].append(row)
            ratios = " ".join(f"{row[1]:.2f}" for row in rows)
            print(
                f"{problem['name']:22} {summary(rows)}  {time.perf_counter() - start:.0f} s  {ratios}",
                flush=True,
            )
    by_route["all"] = [row for own in by_route.values() for row in own]
    for route, rows in by_route.items():
        print(f"{route:22} {summary(rows)}")
