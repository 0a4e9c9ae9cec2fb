"""A record at a multiple of its rate, made ready for an oscillator that joins samples with straight lines."""

from functools import cache

import numpy as np

from ssi._types import Array

# The filter reaches this many samples to each side, and is flat to 0.4 of the rate.
REACH, _KAISER = 14, 8.0
# Straight lines between samples damp a frequency by sinc². This is its inverse, to the fourth order.
_UNDAMPING = np.array([0, 0, 1, 0, 0]) - np.array([0, 1, -2, 1, 0]) / 12 + np.array([1, -4, 6, -4, 1]) / 90
_ROWS = 2048


@cache
def _phases(factor: int) -> Array:
    """One column of taps for each new sample, to multiply a window of the record."""
    at = np.arange(-REACH * factor, REACH * factor)
    taps = (np.sinc(at / factor) * np.kaiser(at.size + 1, _KAISER)[:-1]).reshape(-1, factor)
    # Each phase must pass a constant unchanged, or a steady level would turn into ripple.
    taps /= taps.sum(axis=0)
    return np.convolve(taps.ravel(), _UNDAMPING, "same").reshape(-1, factor)[::-1].copy()


class Resampler:
    """Band-limited. Its output lags by `REACH` samples, and any way of cutting the record gives the same."""

    def __init__(self, factor: int) -> None:
        self._phases, self._earlier = _phases(factor), np.zeros(2 * REACH - 1)

    def __call__(self, piece: Array) -> Array:
        joined = np.concatenate([self._earlier, piece])
        self._earlier = joined[piece.size :]
        if self._phases.shape[1] == 1:
            return np.convolve(joined[REACH - 3 : joined.size - REACH + 2], _UNDAMPING, "valid")
        windows = np.lib.stride_tricks.sliding_window_view(joined, 2 * REACH)
        finer = np.empty((piece.size, self._phases.shape[1]))
        for first in range(0, piece.size, _ROWS):
            # A product of matrices is several times as fast as a polyphase loop.
            rows = slice(first, first + _ROWS)
            np.matmul(np.ascontiguousarray(windows[rows]), self._phases, out=finer[rows])
        return finer.ravel()
