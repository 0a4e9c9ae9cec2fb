"""The views of spectra, of events, and of a vibration verdict."""
