"""From flight records to cycles, equivalent loads and virtual flights."""

from flightdata.counting.count import count_cycles, count_stream
from flightdata.counting.cycles import Cycles, equivalent_range, miner_damage, rainflow_matrix
from flightdata.readers.channels import read_channels
from flightdata.readers.signal import read_signal

__all__ = [
    "Cycles",
    "count_cycles",
    "count_stream",
    "equivalent_range",
    "miner_damage",
    "rainflow_matrix",
    "read_channels",
    "read_signal",
]
