"""A blade support, after Ferlin et al., on generated data."""
