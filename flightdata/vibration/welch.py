"""The PSD of a record by Welch's method, and whether a PSD can stand for that record."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft, special

from flightdata.vibration.psd import Psd
from flightdata.vibration.record import Record
from ssi._types import Array
from ssi.errors import InputError, require_positive
from ssi.verdict import Doubt

_SHORTEST_SEGMENT, _LONGEST_SEGMENT = 16, 1 << 18
_PIECE = 1 << 18
# The level is compared between so many stretches of the record.
_STRETCHES = 12
# A stationary Gaussian record fails each check by chance this rarely; and what matters less is let pass.
_FALSE_ALARM = 1e-5
_LEVEL_MATTERS, _KURTOSIS_MATTERS, _TONES_MATTER = 1.25, 0.3, 0.2
_FEWEST_FOR_TONES = 15


def estimate_psd(record: Record, *, resolution: float | None = None) -> Psd:
    """With Hann windows that overlap by half, and lines about `resolution` Hz apart.

    Unless it is given, they are about 1 Hz apart, or as close as 15 windows allow. A record that is not
    stationary and Gaussian gets a doubt, since spectral damage may then be far too low.
    """
    size = _segment_size(record, resolution)
    window = np.hanning(size + 1)[:-1]
    total, squares, count = np.zeros(size // 2 + 1), np.zeros(size // 2 + 1), 0
    for segments in _segments(record, size):
        powers = np.abs(fft.rfft(segments * window)) ** 2
        total, squares, count = (
            total + powers.sum(axis=0),
            squares + (powers**2).sum(axis=0),
            count + len(powers),
        )
    densities = 2 * total / (count * record.rate * (window @ window))
    densities[[0, -1]] /= 2
    frequencies = fft.rfftfreq(size, 1 / record.rate)
    if not densities[1:].any():
        raise InputError(f"{record.name}: the record is still in every whole window, so it has no PSD.")
    bandwidth = Psd(frequencies, densities, lines=True)._bandwidth()
    findings = _unlike_noise(record, bandwidth)
    if count >= _FEWEST_FOR_TONES:
        # Between windows, the power in a line of noise scatters as much as its mean, and a tone's little.
        steady = squares * count < 1.15 * total**2
        if (share := total[steady].sum() / total.sum()) > _TONES_MATTER:
            findings.append(f"{share:.0%} of its power lies in steady tones")
    doubts = list(record.doubts)
    if findings:
        text = (
            f"{record.name} is not stationary and Gaussian: {'; '.join(findings)}. "
            "Damage and extremes from its "
            "PSD may be far off. Use the record itself, or a steady part of it."
        )
        doubts.append(Doubt("not-gaussian", text))
    return Psd(
        frequencies,
        densities,
        unit=record.unit,
        lines=True,
        name=record.name,
        doubts=doubts,
        warnings=[text for text in record.warnings if "level at rest" not in text],
    )


def _segment_size(record: Record, resolution: float | None) -> int:
    if resolution is None:
        wanted = min(max(record.rate * 1.42, 1024), record.samples / 8, _LONGEST_SEGMENT)
        size = max(2 ** math.floor(math.log2(wanted)), _SHORTEST_SEGMENT)
    else:
        require_positive("the resolution", resolution)
        size = 2 * round(min(record.rate / resolution, 1e15) / 2)
    if not _SHORTEST_SEGMENT <= size <= record.samples:
        raise InputError(
            f"{record.name}: a window of {size} samples does not fit. "
            f"It must hold at least {_SHORTEST_SEGMENT}, "
            f"and at most the record's {record.samples}. Change the resolution."
        )
    return size


def _centred(record: Record) -> Iterator[Array]:
    for piece in record._pieces(_PIECE):
        yield piece + (record.offset - record.mean)


def _segments(record: Record, size: int) -> Iterator[Array]:
    held = np.empty(0)
    for piece in _centred(record):
        held = np.concatenate([held, piece])
        if held.size >= size:
            segments = np.lib.stride_tricks.sliding_window_view(held, size)[:: size // 2]
            yield segments
            held = held[len(segments) * (size // 2) :]


def _unlike_noise(record: Record, bandwidth: float) -> list[str]:
    """What sets the record apart from stationary Gaussian noise of this bandwidth, beyond chance."""
    squares, sizes, fourth, done = np.zeros(_STRETCHES), np.zeros(_STRETCHES), 0.0, 0
    for piece in _centred(record):
        stretch = np.arange(done, done + piece.size) * _STRETCHES // record.samples
        squares += np.bincount(stretch, piece**2, _STRETCHES)
        sizes += np.bincount(stretch, minlength=_STRETCHES)
        fourth, done = fourth + float(piece**2 @ piece**2), done + piece.size
    variance, independent = squares.sum() / done, 2 * bandwidth * record.duration
    findings = []

    levels, freedom = squares / sizes / variance, max(independent / _STRETCHES, 1.0)
    low, high = special.chdtri(freedom, [1 - _FALSE_ALARM, _FALSE_ALARM]) / freedom
    if levels.min() < low / _LEVEL_MATTERS or levels.max() > high * _LEVEL_MATTERS:
        findings.append(
            f"its rms goes from {math.sqrt(levels.min() * variance):.3g} to "
            f"{math.sqrt(levels.max() * variance):.3g} with time"
        )
    kurtosis = fourth / done / variance**2
    if abs(kurtosis - 3) > max(_KURTOSIS_MATTERS, 5 * math.sqrt(24 / independent)):
        findings.append(f"its kurtosis is {kurtosis:.3g}, against 3")
    return findings
