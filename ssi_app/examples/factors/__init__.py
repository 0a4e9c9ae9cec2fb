"""Factors of safety for a small satellite, on generated data."""
