"""Factors of safety that follow from a reliability target."""
