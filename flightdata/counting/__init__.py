"""Rainflow counting by ASTM E1049."""
