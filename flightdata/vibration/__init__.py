"""Fatigue from PSDs, sweeps and records of vibration, and whether the tests cover the life."""

from typing import TYPE_CHECKING

from ssi._lazy import lazy_names

if TYPE_CHECKING:
    from flightdata.vibration.envelopes import envelope as envelope
    from flightdata.vibration.event import Event as Event
    from flightdata.vibration.psd import Psd as Psd
    from flightdata.vibration.qualification import vibration_verdict as vibration_verdict
    from flightdata.vibration.reading import read_psd as read_psd
    from flightdata.vibration.reading import read_sweep as read_sweep
    from flightdata.vibration.record import Record as Record
    from flightdata.vibration.record import read_record as read_record
    from flightdata.vibration.sine import Dwell as Dwell
    from flightdata.vibration.sine import Sweep as Sweep
    from flightdata.vibration.spectra import spectrum as spectrum
    from flightdata.vibration.spectral import damage_rates as damage_rates
    from flightdata.vibration.welch import estimate_psd as estimate_psd
else:
    __all__, __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "envelopes": ["envelope"],
            "event": ["Event"],
            "psd": ["Psd"],
            "qualification": ["vibration_verdict"],
            "reading": ["read_psd", "read_sweep"],
            "record": ["Record", "read_record"],
            "sine": ["Dwell", "Sweep"],
            "spectra": ["spectrum"],
            "spectral": ["damage_rates"],
            "welch": ["estimate_psd"],
        },
    )
