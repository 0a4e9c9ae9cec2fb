"""The auto method beside OpenTURNS's subset simulation, with each limit state as a black box.

PROBLEMS is a JSON list of {name, variables, limit_state, pf}; without it, those of hard_problems.py.
"""

import argparse
import json
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from hard_problems import PROBLEMS

import ssi
from ssi.distributions.joint import Joint
from ssi.models.formula import Formula


def ours(problem, seed, method):
    formula, calls = Formula(problem["limit_state"]), []

    def black_box(**values):
        calls.append(len(next(iter(values.values()))))
        return formula(values)

    try:
        found = ssi.failure_probability(black_box, problem["variables"], method, seed=seed)
    except ssi.AnalysisError:
        return np.nan, np.nan, np.nan, sum(calls), True
    assert found.calls == sum(calls)
    return found.pf, *(found.interval or (np.nan, np.nan)), found.calls, bool(found.warnings)


def openturns(problem, seed, _):
    """Its default 10,000 samples a level."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    formula, joint, calls = Formula(problem["limit_state"]), Joint(problem["variables"]), []

    def black_box(u):
        calls.append(len(u))
        return formula(joint.values(np.array(u)))[:, None]

    function = ot.PythonFunction(joint.dimension, 1, func_sample=black_box)
    algorithm = ot.SubsetSampling(
        ot.ThresholdEvent(
            ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(joint.dimension))),
            ot.LessOrEqual(),
            0,
        )
    )
    algorithm.setMaximumOuterSampling(10)
    algorithm.setBlockSize(1000)
    algorithm.setMaximumTimeDuration(20)
    try:
        algorithm.run()
    except (RuntimeError, TypeError):
        return np.nan, np.nan, np.nan, sum(calls), True
    pf, width = (
        algorithm.getResult().getProbabilityEstimate(),
        algorithm.getResult().getConfidenceLength(0.95),
    )
    return pf, pf - width / 2, pf + width / 2, sum(calls), False


def summary(runs, truth):
    pf, low, high, calls, warned = runs.T
    quiet = ((pf > 2 * truth) | (pf < truth / 2)) & (warned == 0)
    return (
        f"within 10%: {np.mean(np.abs(pf / truth - 1) <= 0.1):6.1%}  intervals hold: "
        f"{np.mean((low <= truth) & (truth <= high)):6.1%}  "
        f"quietly off by 2: {quiet.sum()}  warned or refused: {warned.sum():.0f}  median calls: "
        f"{np.median(calls):.0f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--only", default="", help="a pattern in the problems' names")
    parser.add_argument("--no-peer", action="store_true")
    options = parser.parse_args()
    problems = [
        p
        for p in (json.loads(options.problems.read_text()) if options.problems else PROBLEMS)
        if re.search(options.only, p["name"])
    ]
    count = options.seeds
    with ProcessPoolExecutor() as pool:
        for name, tool in {
            options.method: ours,
            **({} if options.no_peer else {"OpenTURNS": openturns}),
        }.items():
            results = []
            for problem in problems:
                start = time.perf_counter()
                results.append(
                    np.array(list(pool.map(tool, [problem] * count, range(count), [options.method] * count)))
                )
                bias = np.median(results[-1][:, 0]) / problem["pf"]
                print(
                    f"  {problem['name']:26} {summary(results[-1], problem['pf'])}  median/true: "
                    f"{bias:.3f}  {time.perf_counter() - start:.0f} s",
                    flush=True,
                )
            print(f"{name}: {summary(np.vstack(results), np.repeat([p['pf'] for p in problems], count))}")
