"""Inputs for the tests of vibration, and plain calculations that share no code with the product."""

import math

import numpy as np
from scipy import integrate

GEVS = ([20, 50, 800, 2000], [0.026, 0.16, 0.16, 0.026])


def table(frequencies, levels, name="psd [g^2/Hz]"):
    rows = "".join(f"{float(f)!r},{float(level)!r}\n" for f, level in zip(frequencies, levels, strict=True))
    return f"frequency [Hz],{name}\n{rows}"


def density(points, f):
    logs = np.interp(np.log(np.maximum(f, 1e-30)), np.log(points[0]), np.log(points[1]), -np.inf, -np.inf)
    return np.exp(logs)


def gain(f, natural, q):
    r = f / natural
    return 1 / np.abs(1 - r**2 + 1j * r / q)


def random_response(points, natural, q=10):
    """The rms and the rate of upward crossings of the pseudo-acceleration."""
    f = np.geomspace(points[0][0], points[0][-1], 20001)
    power = density(points, f) * gain(f, natural, q) ** 2
    m0, m2 = (integrate.trapezoid(power * f**n, f) for n in (0, 2))
    return math.sqrt(m0), math.sqrt(m2 / m0)


def random_damage(points, natural, seconds, slope=4, q=10):
    """Σ n · amplitude^slope, by the narrow band."""
    rms, rate = random_response(points, natural, q)
    return rate * seconds * (math.sqrt(2) * rms) ** slope * math.gamma(1 + slope / 2)


def sweep_damage(points, natural, octaves_per_minute, slope=4, q=10):
    f = np.geomspace(points[0][0], points[0][-1], 20001)
    return integrate.trapezoid((density(points, f) * gain(f, natural, q)) ** slope, f) / (
        octaves_per_minute * math.log(2) / 60
    )


def noise(densities, rate, size, seed):
    """Gaussian, with the PSD that the function `densities` gives."""
    levels = densities(np.fft.rfftfreq(size, 1 / rate))
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(levels.size))
    return np.fft.irfft(np.sqrt(levels * rate * size / 2) * phases)


def record_text(values, rate, name="acceleration [g]"):
    return f"time [s],{name}\n" + "".join(f"{i / rate:.7f},{x:.7g}\n" for i, x in enumerate(values))
