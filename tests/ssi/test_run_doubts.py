"""A doubt on a run reaches every verdict that rests on it: fresh, stored, or through a surrogate."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from samples import f06, strip, title

import ssi

ROD = f"{title('stresses in rod elements  (crod)')}\n     1    {{{{ 100*x }}}}    0.0"
BEND = f"{title('stresses in bend elements  (cbend)')}\n0        60   61   0.000   9.000000E+03"
VARIABLES = {"x": "normal(mean=1, cv=0.05)", "r": "normal(mean=150, cv=0.05)"}


@pytest.fixture
def solver(write, tmp_path):
    write("run.txt", f06(("SUBCASE 1", ROD), ("SUBCASE 1", BEND)))
    every = {"file": "m.f06", "quantity": "von_mises"}
    outputs = {"every": every, "rods": {**every, "element_type": "CROD"}}
    return lambda: ssi.Solver(
        ["cp", "run.txt", "m.f06"], outputs, templates=["run.txt"], folder=tmp_path, store=tmp_path / "store"
    )


def outcome(output, model, **keys):
    result = ssi.failure_probability(f"r - {output}", VARIABLES, "form", model=model, pf=1e-3, **keys)
    return result.met, [
        doubt.code for doubt in result.doubts if doubt.code not in ("approximation", "extrapolated")
    ]


@pytest.mark.slow
def test_fresh_and_stored_runs_carry_their_doubt_to_the_outputs_that_it_concerns(solver):
    for _ in ("fresh", "stored"):
        assert outcome("every", solver()) == (False, ["unread-elements"])
    assert outcome("rods", solver()) == (True, [])


@pytest.mark.slow
def test_a_saved_surrogate_keeps_the_doubts_of_its_runs(solver, tmp_path):
    fitted = ssi.failure_probability(
        "r - max(every, rods)", VARIABLES, "form", model=solver(), runs=8
    ).surrogate
    runs = solver().run(pd.DataFrame({"x": np.linspace(0.7, 1.3, 8)}))
    for surrogate in (fitted, ssi.fit_surrogate(runs, ["x"], ["every", "rods"])):
        loaded = ssi.load_surrogate(surrogate.save(tmp_path / "surrogate.json"))
        assert outcome("every", loaded) == (False, ["unread-elements", "unconfirmed"])
        assert outcome("rods", loaded) == (True, ["unconfirmed"])


def test_screening_warns_of_them(solver):
    assert "cbend" in " ".join(ssi.morris(solver(), {"x": VARIABLES["x"]}, trajectories=2).warnings)


def as_first_released(store):
    with closing(sqlite3.connect(store / "runs.sqlite")) as database, database:
        for key, outputs in database.execute("SELECT key, outputs FROM runs").fetchall():
            values = {name: 7.0 for name in json.loads(outputs) if name.startswith("{")}
            database.execute("UPDATE runs SET outputs = ? WHERE key = ?", (json.dumps(values), key))


PRINTS = "*EL PRINT, ELSET=E\nS\n*NODE PRINT, NSET=TIP\nU\n"
STATIC = "*STEP\n*STATIC\n*CLOAD, OP=NEW\nTIP, 3, {{ x }}\n" + PRINTS + "*END STEP\n"
MODES = "*STEP\n*FREQUENCY\n2\n*END STEP\n"


@pytest.mark.parametrize(
    ("steps", "quantity", "codes"),
    [
        (STATIC + STATIC + MODES, "uz", []),
        (STATIC, "von_mises", ["inside-thickness"]),
        (STATIC + MODES + STATIC, "uz", ["earlier-reader"]),
    ],
    ids=range(3),
)
def test_a_value_of_the_first_release_is_reused_with_the_doubts_that_its_deck_calls_for(
    ccx, write, tmp_path, steps, quantity, codes
):
    deck, outputs = write("m.inp", strip(steps=steps)), {"y": {"file": "m.dat", "quantity": quantity}}
    solver, points = (
        ssi.Solver(["ccx", "-i", "m"], outputs, templates=[deck], store=tmp_path),
        pd.DataFrame({"x": [5]}),
    )
    solver.run(points)
    as_first_released(tmp_path)
    assert solver.run(points).y.tolist() == [7]
    assert [doubt.code for doubt in solver.doubts] == codes


def test_a_nastran_value_of_the_first_release_is_always_in_doubt(solver, tmp_path):
    model, points = solver(), pd.DataFrame({"x": [1.0]})
    model.run(points)
    as_first_released(tmp_path / "store")
    assert model.run(points).rods.tolist() == [7]
    assert [(doubt.code, doubt.blocks) for doubt in model.doubts] == [("earlier-reader", True)]
