"""The fatigue and crack-growth constants of Esnault and Klein, on a spectrum of our own."""
