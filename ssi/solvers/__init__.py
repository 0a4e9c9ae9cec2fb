"""Driving a solver: templates, campaigns of runs, their store, and readers of results."""
