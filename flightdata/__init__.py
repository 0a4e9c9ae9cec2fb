"""From flight records to cycles, equivalent loads, virtual flights and the fatigue verdict."""

from typing import TYPE_CHECKING

from ssi._lazy import lazy_names

if TYPE_CHECKING:
    from flightdata.counting.count import count_cycles as count_cycles
    from flightdata.counting.count import count_stream as count_stream
    from flightdata.counting.cycles import Cycles as Cycles
    from flightdata.counting.cycles import equivalent_range as equivalent_range
    from flightdata.counting.cycles import miner_damage as miner_damage
    from flightdata.counting.cycles import rainflow_matrix as rainflow_matrix
    from flightdata.fatigue.analysis import fatigue_verdict as fatigue_verdict
    from flightdata.readers.channels import read_channels as read_channels
    from flightdata.readers.selection import Cleaning as Cleaning
    from flightdata.reading import read_signal as read_signal
    from flightdata.situations import Level as Level
else:
    __all__, __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "counting.count": ["count_cycles", "count_stream"],
            "counting.cycles": ["Cycles", "equivalent_range", "miner_damage", "rainflow_matrix"],
            "fatigue.analysis": ["fatigue_verdict"],
            "readers.channels": ["read_channels"],
            "readers.selection": ["Cleaning"],
            "reading": ["read_signal"],
            "situations": ["Level"],
        },
    )
