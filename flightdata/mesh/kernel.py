"""The compiled loops that add up the loads at many points and count them. Importing this imports numba.

The loads pass in short stretches, each used by several points while it is in the processor's cache.
No history is ever held whole.
"""

import math

import numpy as np

from flightdata.counting.kernel import count_samples
from ssi._compiled import compiled, compiled_fused
from ssi._types import Array, Indices

NORMAL_STRESS, PRINCIPAL, MISES = range(3)
NO_CORRECTION, GOODMAN, GERBER, WALKER = range(4)
# Samples that are counted at a time, and those whose tensors fit the nearest cache with their loads.
_STRETCH, _TENSORS = 3840, 320
# Rounding must not choose the sign of a pure shear, or turning the axes would change the damage.
_TIE = 1e-9
# A mean that reaches the ultimate strength is given this much room, so that it is the worst there is.
_LEAST_ROOM = 1e-3
_BITS, _TERMS = 8, 7
_Weights = tuple[float, float, float, float, float, float, float]


@compiled_fused
def _add_up(weights: Array, loads: Array, start: int, size: int, out: Array) -> None:
    """A row of `out` for each row of weights, whose last is the preload's.

    Six loads go in one pass, which spares the stores between them. Those that are lacking weigh nothing.
    """
    end, last = start + size, loads.shape[0] - 1
    for c in range(0, last + 1, 6):
        c1, c2, c3, c4, c5 = (
            min(c + 1, last),
            min(c + 2, last),
            min(c + 3, last),
            min(c + 4, last),
            min(c + 5, last),
        )
        l0, l1, l2 = loads[c, start:end], loads[c1, start:end], loads[c2, start:end]
        l3, l4, l5 = loads[c3, start:end], loads[c4, start:end], loads[c5, start:end]
        for row in range(len(weights)):
            w0, w1, w2 = weights[row, c], weights[row, c1] * (c1 > c), weights[row, c2] * (c2 > c1)
            w3, w4, w5 = (
                weights[row, c3] * (c3 > c2),
                weights[row, c4] * (c4 > c3),
                weights[row, c5] * (c5 > c4),
            )
            preload = weights[row, last + 1]
            for i in range(size):
                added = (out[row, i] if c else preload) + w0 * l0[i] + w1 * l1[i] + w2 * l2[i]
                out[row, i] = added + w3 * l3[i] + w4 * l4[i] + w5 * l5[i]


@compiled_fused
def _mises(mean: float, xx: float, yy: float, xy: float, yz: float, zx: float) -> float:
    size = math.sqrt(3 * (xx * (xx + yy) + yy * yy + xy * xy + yz * yz + zx * zx))
    return size if mean >= -_TIE * size else -size


@compiled_fused
def _signed(tensor: Array, measure: int, out: Array) -> None:
    """From the mean stress, and the deviator's xx, yy, xy, yz and zx."""
    mean, xx, yy, xy, yz, zx = tensor[0], tensor[1], tensor[2], tensor[3], tensor[4], tensor[5]
    if measure == MISES:
        for i in range(out.size):
            out[i] = _mises(mean[i], xx[i], yy[i], xy[i], yz[i], zx[i])
        return
    for i in range(out.size):
        a, b, c, d, e, f = xx[i], yy[i], -xx[i] - yy[i], xy[i], yz[i], zx[i]
        radius = math.sqrt((a * (a + b) + b * b + d * d + e * e + f * f) * (1 / 3))
        j3 = a * (b * c - e * e) - d * (d * c - e * f) + f * (d * e - b * f)
        # The principal stresses are mean + radius·w, for the roots of w³ - 3w = 2h.
        h = min(abs(j3) / (2 * radius * radius * radius + 1e-300), 1.0)
        w = 1.7320508075688772 + h * (0.3333 + h * (-0.0885 + 0.02315 * h))
        w = 2 * (w * w * w + h) / (3 * (w * w - 1))
        w = 2 * (w * w * w + h) / (3 * (w * w - 1))
        opposite = 0.5 * (w + math.sqrt(max(12 - 3 * w * w, 0.0)))
        highest = mean[i] + radius * (w if j3 >= 0 else opposite)
        lowest = mean[i] - radius * (opposite if j3 >= 0 else w)
        out[i] = highest if highest + lowest >= -_TIE * radius else lowest


@compiled_fused
def _padded(weights: Array, row: int) -> _Weights:
    """Those of six loads, and the preload's."""
    own, last = weights[row], weights.shape[1] - 1
    a, b, c = own[0], own[1] if last > 1 else 0.0, own[2] if last > 2 else 0.0
    d, e, f = own[3] if last > 3 else 0.0, own[4] if last > 4 else 0.0, own[5] if last > 5 else 0.0
    return a, b, c, d, e, f, own[last]


@compiled_fused
def _dot(w: _Weights, x: tuple[float, ...]) -> float:
    return w[6] + w[0] * x[0] + w[1] * x[1] + w[2] * x[2] + w[3] * x[3] + w[4] * x[4] + w[5] * x[5]


@compiled_fused
def _mises_of_few(weights: Array, loads: Array, start: int, out: Array) -> None:
    """For up to six loads, in one pass that stores no tensor."""
    end, last = start + out.size, loads.shape[0] - 1
    l0, l1, l2 = loads[0, start:end], loads[min(1, last), start:end], loads[min(2, last), start:end]
    l3, l4, l5 = loads[min(3, last), start:end], loads[min(4, last), start:end], loads[last, start:end]
    mean, xx, yy = _padded(weights, 0), _padded(weights, 1), _padded(weights, 2)
    xy, yz, zx = _padded(weights, 3), _padded(weights, 4), _padded(weights, 5)
    for i in range(out.size):
        x = l0[i], l1[i], l2[i], l3[i], l4[i], l5[i]
        out[i] = _mises(_dot(mean, x), _dot(xx, x), _dot(yy, x), _dot(xy, x), _dot(yz, x), _dot(zx, x))


@compiled
def _stress(weights: Array, measure: int, loads: Array, start: int, tensor: Array, out: Array) -> None:
    if measure == NORMAL_STRESS:
        _add_up(weights, loads, start, out.size, out.reshape(1, out.size))
        return
    if measure == MISES and len(loads) <= 6:
        _mises_of_few(weights, loads, start, out)
        return
    for at in range(0, out.size, _TENSORS):
        own = out[at : at + _TENSORS]
        _add_up(weights, loads, start + at, own.size, tensor)
        _signed(tensor, measure, own)


@compiled
def history(weights: Array, measure: int, loads: Array) -> Array:
    """One point's stress at every sample."""
    out, tensor = np.empty(loads.shape[1]), np.empty((6, _TENSORS))
    for start in range(0, out.size, _STRETCH):
        _stress(weights, measure, loads, start, tensor, out[start : start + _STRETCH])
    return out


def power_table(exponent: float) -> Array:
    """For `_raise`: the power of each binary exponent, of each start of a mantissa, and a binomial series."""
    starts = 1 + (np.arange(2**_BITS) + 0.5) / 2**_BITS
    of_exponents = np.exp2(np.minimum((np.arange(2048) - 1023) * exponent, 900))
    # What is negligible is zero, since arithmetic on denormal numbers is slow.
    of_exponents[(of_exponents < 1e-250) | (np.arange(2048) == 0)] = 0
    series = np.cumprod([(exponent - i) / (i + 1) for i in range(_TERMS)])
    return np.concatenate([of_exponents, starts**exponent, 1 / starts, series])


@compiled_fused
def _raise(values: Array, table: Array, out: Array) -> None:
    """Several times as fast as the C library's power, and within 1e-12 of it up to an exponent of 50."""
    bits, series = values.view(np.uint64), table[-_TERMS:]
    c1, c2, c3, c4, c5, c6, c7 = series[0], series[1], series[2], series[3], series[4], series[5], series[6]
    for i in range(values.size):
        fraction = bits[i] & np.uint64(2**52 - 1)
        start = np.uint64(2048) + (fraction >> np.uint64(52 - _BITS))
        x = (1 + np.int64(fraction) * 2.0**-52) * table[start + np.uint64(2**_BITS)] - 1
        rest = 1 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * (c5 + x * (c6 + x * c7))))))
        out[i] = table[(bits[i] >> np.uint64(52)) & np.uint64(2047)] * table[start] * rest


@compiled
def _correct(ranges: Array, means: Array, rule: Array, tables: Array, spare: Array) -> None:
    """As `MeanStress.equivalent`, in place. `rule` is the method, the ultimate and the load ratio."""
    method, ultimate, ratio = rule[0], rule[1], rule[2]
    if method == WALKER:
        # The range times (peak over range)^(1 - gamma).
        for i in range(ranges.size):
            means[i] = max(means[i] + 0.5 * ranges[i], 0.0) * (1 - ratio) / (ranges[i] + 1e-300)
        _raise(means, tables[2], spare)
        for i in range(ranges.size):
            ranges[i] *= spare[i]
    elif method != NO_CORRECTION:
        lever = (1 + ratio) / (1 - ratio) / 2 / ultimate
        for i in range(ranges.size):
            share = max(means[i], 0.0) / ultimate
            full = ranges[i] / max(1 - (share if method == GOODMAN else share * share), _LEAST_ROOM)
            k = full * lever
            ranges[i] = full / (1 + k) if method == GOODMAN else 2 * full / (1 + math.sqrt(1 + 4 * k * k))


@compiled
def _close_loops(points: Array, size: int, ranges: Array, means: Array) -> tuple[int, int]:
    """The four-point rule, in place: how many points stay open, and how many cycles close."""
    top = closed = 0
    for i in range(size):
        point = points[i]
        if top >= 1 and point == points[top - 1]:
            continue
        if top >= 2 and (point > points[top - 1]) == (points[top - 1] > points[top - 2]):
            top -= 1
        points[top] = point
        top += 1
        while top >= 4:
            a, b, c, d = points[top - 4], points[top - 3], points[top - 2], points[top - 1]
            if abs(b - c) > min(abs(a - b), abs(c - d)):
                break
            ranges[closed], means[closed] = abs(b - c), 0.5 * (b + c)
            closed += 1
            points[top - 3] = d
            top -= 2
    return top, closed


@compiled
def _tally(
    ranges: Array,
    means: Array,
    count: float,
    rule: Array,
    tables: Array,
    spare: Array,
    kept: Array,
    sums: Array,
) -> None:
    """`sums` are the damage on the first slope, and the number of cycles in `kept`, if that has any room."""
    if count == 0:
        return
    _correct(ranges, means, rule, tables, spare)
    _raise(ranges, tables[0], spare)
    total = 0.0
    for i in range(ranges.size):
        total += spare[i]
    sums[0] += count * total
    if kept.shape[1]:
        _raise(ranges, tables[1], means)
        at = int(sums[1])
        for i in range(ranges.size):
            kept[0, at + i], kept[1, at + i], kept[2, at + i] = ranges[i], count * spare[i], count * means[i]
        sums[1] += ranges.size


@compiled
def _knee_level(kept: Array, size: int, curve: Array) -> float:
    """The level of the knee at which Miner's sum is 1, by bisection.

    `curve` is the two slopes, the passes over the knee's cycles, and the cut-off's level over the knee's.
    Cycles whose side of the knee is settled leave the list, so the search costs a few passes over it.
    """
    first, second, passes, to_cutoff = curve[0], curve[1], curve[2], curve[3]
    upper = lower = largest = 0.0
    for i in range(size):
        upper, lower, largest = upper + kept[1, i], lower + kept[2, i], max(largest, kept[0, i])
    if not (upper > 0 and lower > 0):
        return 0.0
    high = max((2 * passes * upper) ** (1 / first), (2 * passes * lower) ** (1 / second))
    low = 1e-3 * min(high, largest)
    upper = lower = 0.0
    while high > low * (1 + 1e-12):
        level = math.sqrt(low * high)
        above, below, open_ones = 0.0, 0.0, 0
        for i in range(size):
            span, on_first, on_second = kept[0, i], kept[1, i], kept[2, i]
            is_upper, is_lower = span >= high, (span < low) & (span >= high * to_cutoff)
            is_open = (not (is_upper | is_lower)) & (span >= low * to_cutoff)
            upper += on_first * is_upper
            lower += on_second * is_lower
            above += on_first * (is_open & (span >= level))
            below += on_second * (is_open & (span < level) & (span >= level * to_cutoff))
            kept[0, open_ones], kept[1, open_ones], kept[2, open_ones] = span, on_first, on_second
            open_ones += is_open
        size = open_ones
        if passes * ((upper + above) / level**first + (lower + below) / level**second) >= 1:
            low = level
        else:
            high = level
    return float(high)


@compiled
def weigh(
    weights: Array,
    measure: int,
    loads: Array,
    stretches: Indices,
    counts: Array,
    between: bool,
    rule: Array,
    tables: Array,
    curve: Array,
    room: Indices,
    together: int,
) -> Array:
    """By history and flight: its damage, or with `room` for cycles its knee's level; its lowest and highest.

    `weights` are by history, component and case. Each of `stretches` is a start, an end and a flight, and
    its `counts` are those of a cycle that closes, of a half cycle in its residue, and of one that closes
    when it repeats. `between` is that of `Stretches`.
    """
    flights, longest = room.size - 1, (stretches[:, 1] - stretches[:, 0]).max() + 2
    out = np.empty((3, len(weights), flights))
    tensor, stress = np.empty((6, _TENSORS)), np.empty(_STRETCH)
    stacks, state = np.empty((together, 2 * longest)), np.zeros((together, 3), np.intp)
    ranges, means, spare = (
        np.empty(longest + _STRETCH),
        np.empty(longest + _STRETCH),
        np.empty(longest + _STRETCH),
    )
    kept, sums = np.empty((together, 3, room[-1])), np.zeros((together, flights, 2))
    for first in range(0, len(weights), together):
        batch = min(together, len(weights) - first)
        for j in range(batch):
            for flight in range(flights):
                sums[j, flight, 0], sums[j, flight, 1] = 0.0, room[flight]
                out[1, first + j, flight], out[2, first + j, flight] = np.inf, -np.inf
        for s in range(len(stretches)):
            begin, end, flight = stretches[s, 0], stretches[s, 1], stretches[s, 2]
            for start in range(begin, end, _STRETCH):
                piece = stress[: min(_STRETCH, end - start)]
                for j in range(batch):
                    _stress(weights[first + j], measure, loads, start, tensor, piece)
                    if start == begin:
                        # The first sample is a reversal whichever way the stress goes, so it is put in twice.
                        stacks[j, 0], stacks[j, 1] = piece[0], piece[0]
                        state[j, 0], state[j, 1], state[j, 2] = 0, 1, 1
                    state[j, 0], state[j, 1], rising, n, _ = count_samples(
                        piece, stacks[j], state[j, 0], state[j, 1], state[j, 2] != 0, ranges, means
                    )
                    state[j, 2] = rising
                    _tally(ranges[:n], means[:n], counts[s, 0], rule, tables, spare, kept[j], sums[j, flight])
            for j in range(batch):
                stack, size, own = stacks[j], state[j, 1] + 1, sums[j, flight]
                for i in range(size):
                    out[1, first + j, flight] = min(out[1, first + j, flight], stack[i])
                    out[2, first + j, flight] = max(out[2, first + j, flight], stack[i])
                size, n = _close_loops(stack, size, ranges, means)
                _tally(ranges[:n], means[:n], counts[s, 0], rule, tables, spare, kept[j], own)
                for i in range(size - 1):
                    ranges[i], means[i] = abs(stack[i + 1] - stack[i]), 0.5 * (stack[i + 1] + stack[i])
                _tally(ranges[: size - 1], means[: size - 1], counts[s, 1], rule, tables, spare, kept[j], own)
                for i in range(size):
                    stack[size + i] = stack[i]
                _, n = _close_loops(stack, 2 * size, ranges, means)
                _tally(ranges[:n], means[:n], counts[s, 2], rule, tables, spare, kept[j], own)
        for j in range(batch):
            lows, highs = out[1, first + j], out[2, first + j]
            lowest, highest, widest = np.inf, -np.inf, 0.0
            for flight in range(flights):
                lowest, highest = min(lowest, lows[flight]), max(highest, highs[flight])
                widest = max(widest, highs[flight] - lows[flight])
            for flight in range(flights):
                own = sums[j, flight]
                # A wider cycle takes the place of the flight's own largest.
                for i in range(2 if between else 0):
                    span = highs[flight] - lows[flight] + i * max(highest - lowest - widest, 0.0)
                    ranges[0], means[0] = span, (highest if i else highs[flight]) - span / 2
                    _tally(ranges[:1], means[:1], 2.0 * i - 1, rule, tables, spare, kept[j], own)
                out[0, first + j, flight] = own[0]
                if room[-1]:
                    cycles = kept[j, :, room[flight] :]
                    out[0, first + j, flight] = _knee_level(cycles, int(own[1]) - room[flight], curve)
    return out
