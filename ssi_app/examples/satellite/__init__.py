"""A box satellite of our own in CalculiX, after Roussouly et al."""
