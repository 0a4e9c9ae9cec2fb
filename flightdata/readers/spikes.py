"""Spikes, found block by block.

A spike is up to three samples that leave their neighbours' band by twice its width, with the signal as quiet
after them as before. A shock builds up or rings down, which widens that band, so it is none.
"""

from collections.abc import Callable

import numpy as np

from ssi._types import Array, Indices, Mask

_WIDEST = 3
# All of the near neighbours on each side set the band. Of the far ones, a few may be spikes themselves.
_NEAR, _FAR, _FORGIVEN = 6, 16, 3
_BANDS = 2.0
# A blip below this share of the record's span is noise, however quiet its surroundings.
_LEAST_SHARE = 0.1
_REACH = _FAR + _WIDEST
_FEWEST_SAMPLES = 12


class SpikeMonitor:
    """Feed it values with no gaps. It passes the others on to `sound`, with their lines and extremes."""

    def __init__(self, sound: Callable[[Array, Indices, float, float], None]) -> None:
        self._sound = sound
        self._values, self._lines = np.empty(0), np.empty(0, dtype=np.intp)
        self._started = False
        self._found: list[tuple[Indices, Array, Array]] = []
        self._taken_to = -1
        self._low, self._high = np.inf, -np.inf

    def update(self, values: Array, lines: Indices) -> None:
        self._values = np.concatenate([self._values, values])
        self._lines = np.concatenate([self._lines, lines])
        if self._values.size > 4 * _REACH:
            self._search()

    def finish(self) -> tuple[Indices, Array]:
        """The line and the value of each sample of a spike. Call it once, when the last block is in."""
        if self._started or self._values.size >= _FEWEST_SAMPLES:
            self._pad(at_end=True)
            self._search()
        if not self._found:
            return np.empty(0, dtype=np.intp), np.empty(0)
        lines, values, heights = map(np.concatenate, zip(*self._found, strict=True))
        matters = (heights > _LEAST_SHARE * (self._high - self._low)) & (lines >= 0)
        return lines[matters], values[matters]

    def _pad(self, *, at_end: bool) -> None:
        """So that the first and last samples have neighbours: a usual value of those near them."""
        near = self._values[-_NEAR - 1 :] if at_end else self._values[: _NEAR + 1]
        values, lines = np.full(_REACH, np.median(near)), np.full(_REACH, -1)
        order = 1 if at_end else -1
        self._values = np.concatenate([self._values, values][::order])
        self._lines = np.concatenate([self._lines, lines][::order])

    def _search(self) -> None:
        if not self._started:
            self._pad(at_end=False)
            self._started = True
        values, lines = self._values, self._lines
        starts, is_spike = _abrupt(values), np.zeros(values.size, dtype=bool)
        is_spike[: self._taken_to + 1] = True
        for width in range(1, _WIDEST + 1) if starts.size else ():
            found, heights = _outside(values, starts, width)
            is_new = found & ~is_spike[starts]
            at = (starts[is_new, None] + np.arange(width)).ravel()
            if at.size:
                is_spike[at] = True
                self._found.append((lines[at], values[at], np.repeat(heights[is_new], width)))
        judged = slice(_REACH, values.size - _REACH)
        kept = ~is_spike[judged] if is_spike[judged].any() else slice(None)
        if (sound := values[judged][kept]).size:
            low, high = float(sound.min()), float(sound.max())
            self._low, self._high = min(self._low, low), max(self._high, high)
            self._sound(sound, lines[judged][kept], low, high)
        # A spike that starts here may end among the samples that are judged next.
        self._taken_to = _REACH - 1 + int(is_spike[-_REACH:].sum())
        self._values, self._lines = values[-2 * _REACH :], lines[-2 * _REACH :]


def _abrupt(values: Array) -> Indices:
    """The samples that are reached by a far larger step than any near them: a cheap and necessary sign."""
    steps = np.diff(values)
    np.abs(steps, out=steps)
    first, last = _REACH - 1, values.size - _REACH - 1
    usual = np.maximum(steps[first - 1 : last - 1], steps[first - 3 : last - 3])
    np.maximum(usual, steps[first + 4 : last + 4], out=usual)
    usual *= _BANDS
    at = np.flatnonzero(steps[first:last] > usual) + first
    for shift in (-5, 6, -2, 5, -4):
        at = at[steps[at] > _BANDS * steps[at + shift]]
    return at + 1


def _outside(values: Array, starts: Indices, width: int) -> tuple[Mask, Array]:
    """Whether the `width` samples from each start are a spike, and how far they leave the band."""
    reach = np.arange(1, _FAR + 1)
    before, after = values[starts[:, None] - reach], values[starts[:, None] + width - 1 + reach]
    near, far = np.hstack([before[:, :_NEAR], after[:, :_NEAR]]), np.sort(np.hstack([before, after]))
    low = np.minimum(near.min(axis=1), far[:, _FORGIVEN])[:, None]
    high = np.maximum(near.max(axis=1), far[:, -1 - _FORGIVEN])[:, None]
    own = values[starts[:, None] + np.arange(width)]
    beyond = np.maximum(own - high, low - own)
    found = beyond.min(axis=1) > _BANDS * (high - low)[:, 0]
    if width > 1:
        # A glitch is flat. A pulse that rises and falls, or swings both ways, may be real.
        found &= np.ptp(own, axis=1) <= 0.2 * beyond.max(axis=1)
    # In a list of peaks and valleys, an overload stands alone too.
    turns = [np.diff(np.sign(np.diff(side)), axis=1) for side in (before, after)]
    is_list = np.all(np.abs(np.hstack(turns)) == 2, axis=1)
    # Where the sampling is too slow to follow a shock, the ringing after it still gives it away.
    calm, ringing = (np.median(np.abs(np.diff(side, 2)), axis=1) for side in (before, after))
    rings = (ringing > 4 * calm) & (ringing > 0.005 * beyond.max(axis=1))
    return found & ~is_list & ~rings, beyond.max(axis=1)
