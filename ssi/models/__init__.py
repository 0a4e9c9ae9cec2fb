"""Models: formulas, functions, solvers and surrogates all map named input arrays to named output arrays."""
