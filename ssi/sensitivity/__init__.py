"""Which variables matter: Morris screening and Sobol indices."""
