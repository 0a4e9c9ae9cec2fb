"""1e7 Monte Carlo samples of 83 variables through 60 linear surfaces, against OpenTURNS.

Our side is `ssi run` on 300 generated runs. The time of the samples is what they add to a run of
10,000, which leaves out the imports, the fit and the report.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import openturns as ot
from timing import whole_process

from ssi.surrogates.stepwise import fit_stepwise

SAMPLES, VARIABLES, OUTPUTS, RUNS, UNIFORM = 10_000_000, 83, 60, 300, 30
NAMES, RESPONSES = [f"x{i}" for i in range(VARIABLES)], [f"y{k}" for k in range(OUTPUTS)]

rng = np.random.default_rng(0)
slopes = rng.standard_normal((OUTPUTS, VARIABLES))
limits = 4 * np.linalg.norm(slopes, axis=1)
x = rng.uniform(-4, 4, (RUNS, VARIABLES))
y = x @ slopes.T


def study(folder, samples):
    np.savetxt(
        folder / "runs.csv", np.hstack([x, y]), delimiter=",", header=",".join(NAMES + RESPONSES), comments=""
    )
    laws = ["uniform(mean=0, std=1)"] * UNIFORM + ["normal(mean=0, std=1)"] * (VARIABLES - UNIFORM)
    lines = [
        f'kind = "reliability"\n[model]\ntable = "runs.csv"\noutputs = {json.dumps(RESPONSES)}',
        f'[analysis]\nmethod = "monte-carlo"\nsamples = {samples}\n[variables]',
        *(f'{name} = "{law}"' for name, law in zip(NAMES, laws, strict=True)),
        "[limit_states]",
        *(f'g{k} = "{limit} - y{k}"' for k, limit in enumerate(limits)),
    ]
    (folder / "study.toml").write_text("\n".join(lines))
    return folder / "study.toml"


def openturns(block=100_000):
    laws = [ot.Uniform(-(3**0.5), 3**0.5)] * UNIFORM + [ot.Normal()] * (VARIABLES - UNIFORM)
    joint = ot.JointDistribution(laws)
    margins = ot.LinearFunction([0.0] * VARIABLES, limits, ot.Matrix(-slopes))
    failures = sum(
        (np.asarray(margins(joint.getSample(block))).min(axis=1) <= 0).sum() for _ in range(SAMPLES // block)
    )
    return failures / SAMPLES


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (fixed, _, _), (whole, memory, printed) = (
            whole_process("-m", "ssi_app", "run", study(Path(folder), count), "--json")
            for count in (10_000, SAMPLES)
        )
    start = time.perf_counter()
    pf = openturns()
    theirs = time.perf_counter() - start
    # With noise no plane is exact, so the quadratic terms are tried too.
    fit_stepwise(NAMES, x, dict(zip(RESPONSES, (y + rng.standard_normal(y.shape)).T, strict=True)))
    fitting = time.perf_counter() - start - theirs
    print(f"pf {json.loads(printed)['pf']:.3e} against {pf:.3e}")
    for name, ours in (("the samples", whole - fixed), ("the whole command", whole)):
        print(f"{name}: {ours:.1f} s against {theirs:.1f} s, {theirs / ours:.1f} times as fast")
    print(f"peak memory: {memory:.2f} GB")
    print(f"fitting 60 noisy surfaces: {fitting:.1f} s, {fitting / theirs:.2f} of the OpenTURNS run")
