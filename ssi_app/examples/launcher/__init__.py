"""A launcher equipment bay of our own in CalculiX, after Braydi et al."""
