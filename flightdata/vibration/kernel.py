"""The compiled loops of oscillators under a record. Importing this module imports numba.

Oscillators advance side by side, so that the processor takes several in one instruction. Each is one
complex mode: its state is multiplied by a pole and fed by the input, and its real part is the response.
All that they need lies in one flat array, in rows of `LANES`: only then can the compiler see that no two
rows overlap.
"""

import numpy as np

from ssi._compiled import compiled
from ssi._types import Array, Indices

LANES, ROWS = 24, 10
# An oscillator stays in the registers for so many samples, so they must come in multiples of it.
STEPS = 4
# Where each row starts. The first five are constants, and the last two are the latest responses.
POLE_REAL, POLE_IMAG, FEED_REAL, FEED_IMAG, DIRECT, REAL, IMAG, HIGHEST, BEFORE, LAST = range(
    0, ROWS * LANES, LANES
)
# The responses to so many samples stay in the processor's cache.
_BLOCK = 128
# With 16 samples a period, a crest lies at most 2% above its highest sample.
_NEAR_PEAK = 0.95


@compiled
def _advance(samples: Array, bank: Array, lanes: int, responses: Array) -> None:
    """Writes the responses to `samples`, after the two before them, and keeps their largest magnitudes."""
    for j in range(lanes):
        responses[j], responses[LANES + j] = bank[BEFORE + j], bank[LAST + j]
        bank[HIGHEST + j] = abs(bank[LAST + j])
    for i in range(samples.size // STEPS):
        values = samples[STEPS * i], samples[STEPS * i + 1], samples[STEPS * i + 2], samples[STEPS * i + 3]
        row = LANES * (STEPS * i + 2)
        for j in range(lanes):
            x, y, highest = bank[REAL + j], bank[IMAG + j], bank[HIGHEST + j]
            real, imag, direct = bank[POLE_REAL + j], bank[POLE_IMAG + j], bank[DIRECT + j]
            feed_real, feed_imag = bank[FEED_REAL + j], bank[FEED_IMAG + j]
            for k in range(STEPS):
                value = values[k]
                response = x + direct * value
                x, y = real * x + (feed_real * value - imag * y), imag * x + (feed_imag * value + real * y)
                highest = abs(response) if abs(response) > highest else highest
                responses[np.uint64(row + LANES * k + j)] = response
            bank[REAL + j], bank[IMAG + j], bank[HIGHEST + j] = x, y, highest
    end = LANES * samples.size
    for j in range(lanes):
        bank[BEFORE + j], bank[LAST + j] = responses[end + j], responses[end + LANES + j]
        # Numbers that decay past the smallest normal one are a hundred times slower.
        if abs(bank[REAL + j]) + abs(bank[IMAG + j]) < 1e-200:
            bank[REAL + j] = bank[IMAG + j] = 0.0


@compiled
def _crest(before: float, at: float, after: float) -> float:
    """The vertex of the parabola through a turning sample and its neighbours."""
    bend = before - 2 * at + after
    return at - (after - before) ** 2 / (8 * bend) if bend != 0 else at


@compiled
def largest(samples: Array, bank: Array, peaks: Array, between: bool) -> None:
    """Raises `peaks` to the largest magnitude of each response; with `between`, between samples too."""
    flat = np.empty((_BLOCK + 2) * LANES)
    responses = flat.reshape((_BLOCK + 2, LANES))
    for first in range(0, samples.size, _BLOCK):
        block = samples[first : first + _BLOCK]
        _advance(block, bank, peaks.size, flat)
        for j in range(peaks.size):
            highest = bank[HIGHEST + j]
            if between and highest > _NEAR_PEAK * peaks[j]:
                near = _NEAR_PEAK * max(highest, peaks[j])
                for i in range(1, block.size + 1):
                    before, at, after = responses[i - 1, j], responses[i, j], responses[i + 1, j]
                    if abs(at) > near and (at - before) * (at - after) >= 0:
                        peaks[j] = max(peaks[j], abs(_crest(before, at, after)))
            peaks[j] = max(peaks[j], highest)


@compiled
def turning_points(samples: Array, bank: Array, turns: Array, between: bool) -> Indices:
    """Writes each response's peaks and valleys to its row of `turns`, and returns their numbers."""
    lanes = len(turns)
    flat, found = np.empty((_BLOCK + 2) * LANES), np.zeros(lanes, np.intp)
    responses = flat.reshape((_BLOCK + 2, LANES))
    places = np.empty(_BLOCK + 1, np.intp)
    for first in range(0, samples.size, _BLOCK):
        block = samples[first : first + _BLOCK]
        _advance(block, bank, lanes, flat)
        for j in range(lanes):
            at, count = responses[1, j], 0
            rising = at > responses[0, j]
            # No branch here: it would be mispredicted at every turn.
            for i in range(1, block.size + 1):
                after = responses[np.uint64(i + 1), np.uint64(j)]
                places[np.uint64(count)] = i
                count += (after > at) != rising
                rising, at = after > at, after
            for k in range(count):
                i = places[k]
                at = responses[i, j]
                turns[j, found[j] + k] = (
                    _crest(responses[i - 1, j], at, responses[i + 1, j]) if between else at
                )
            found[j] += count
    return found
