"""Fatigue tests from files, for `ssi fit` and for the studies that need a strength."""
