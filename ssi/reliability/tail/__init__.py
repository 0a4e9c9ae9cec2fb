"""Confirming a surrogate where the structure fails: which runs to make there, and what they show."""
