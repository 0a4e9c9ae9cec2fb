"""The report on a whole finite-element model."""
