"""Design under a probability constraint."""
