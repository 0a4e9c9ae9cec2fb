"""Samples that may not be the load: no-data codes, spikes and clipping, with what to say of each."""

from dataclasses import dataclass

import numpy as np

from flightdata.readers.extremes import CodeMonitor, Marked, RailMonitor
from flightdata.readers.spikes import SpikeMonitor
from ssi._types import Array, Indices
from ssi._words import plural
from ssi.tables.options import option_hint

NO_DATA, SPIKES, CLIPPING = "no-data", "spikes", "clipping"
# With more repeats than this share, away from its extremes, a sensor is slower than its logger.
_HOLDS = 0.02


@dataclass(frozen=True, eq=False)
class Suspects:
    """Of one channel. `spikes` are lines, and `samples` counts those that are no code."""

    codes: tuple[Marked, ...]
    spikes: Indices
    spike_values: Array
    rails: tuple[Marked, ...]
    samples: int

    def problems(self, word: str) -> dict[str, str]:
        """By code. `word` is what the file's rows are called."""
        found = {}
        if self.codes:
            values = " and ".join(f"{code.value:.10g}" for code in self.codes)
            found[NO_DATA] = (
                f"{values} looks like a no-data code, "
                f"in {plural(sum(c.count for c in self.codes), 'sample')}, "
                f"the first at {word} {min(code.line for code in self.codes)}"
            )
        if self.spikes.size:
            worst = int(np.abs(self.spike_values - np.median(self.spike_values) / 2).argmax())
            found[SPIKES] = (
                f"spikes: {plural(self.spikes.size, 'sample')} far from the neighbours, "
                f"such as {self.spike_values[worst]:.6g} at {word} {self.spikes[worst]}"
            )
        if self.rails:
            count = sum(rail.count for rail in self.rails)
            share = f"{100 * count / self.samples:.2g}%" if count < 0.995 * self.samples else "all"
            found[CLIPPING] = (
                f"clipping: {share} of the samples ({count}) sit on a rail at "
                f"{' and '.join(f'{rail.value:.6g}' for rail in self.rails)}, "
                f"the first at {word} {min(rail.line for rail in self.rails)}"
            )
        return found

    def advice(self, code: str) -> str:
        if code == NO_DATA:
            return (
                f"If it is one, give {option_hint('no_data', f'{self.codes[0].value!r}'.removesuffix('.0'))}."
            )
        if code == SPIKES:
            return f"If the part did not see that load, give {option_hint('despike')}."
        return "If the sensor was at its limit, the true peaks were higher and the damage is too low."


class SuspectMonitor:
    def __init__(self) -> None:
        self._codes, self._spikes = CodeMonitor(), SpikeMonitor(self._watch_rails)
        self._rails = RailMonitor(-1), RailMonitor(1)
        self._samples = 0

    def update(self, values: Array, lines: Indices, low: float, high: float) -> None:
        """`values` have no gaps, and `low` and `high` are their extremes."""
        sound, lines = self._codes.update(values, lines, low, high)
        self._samples += sound.size
        self._spikes.update(sound, lines)

    def _watch_rails(self, values: Array, lines: Indices, low: float, high: float) -> None:
        """A code or a spike would hide a rail, so this sees neither."""
        for rail, extreme in zip(self._rails, (low, high), strict=True):
            rail.update(values, lines, extreme)

    def finish(self, repeats: int = 0) -> Suspects:
        """`repeats` counts the samples that equal the one before."""
        lines, values = self._spikes.finish()
        order = np.argsort(lines)
        holds = repeats - sum(side.repeats for side in self._rails) > _HOLDS * self._samples
        rails = [rail for side in self._rails if (rail := side.rail(holds=holds))]
        return Suspects(
            tuple(self._codes.codes.values()), lines[order], values[order], tuple(rails), self._samples
        )
