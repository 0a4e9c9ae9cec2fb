"""A generated launch: noise at lift-off and at the speed of sound, an engine's tone, a staging shock."""

import numpy as np

from flightdata.vibration.psd import Psd

RATE, SECONDS = 5000, 24


def files() -> dict[str, str]:
    rng, time = np.random.default_rng(19), np.arange(RATE * SECONDS) / RATE
    densities = Psd([20, 80, 500, 2000], [0.002, 0.03, 0.03, 0.002]).at(np.fft.rfftfreq(time.size, 1 / RATE))
    phases = np.exp(2j * np.pi * rng.random(densities.size))
    noise = np.fft.irfft(np.sqrt(densities * RATE * time.size / 2) * phases)
    bursts = 0.15 + 0.85 * np.exp(-(((time - 3) / 2) ** 2)) + 0.6 * np.exp(-(((time - 12) / 3) ** 2))
    tone = 1.5 * np.sin(2 * np.pi * 48 * time) * np.exp(-(((time - 17) / 1.5) ** 2))
    since = np.maximum(time - 21, 0)
    shock = 14 * np.sin(2 * np.pi * 700 * since) * np.exp(-150 * since)
    acceleration = noise * bursts + tone + shock
    rows = "".join(f"{at:.6f},{value:.3f}\n" for at, value in zip(time, acceleration, strict=True))
    return {"launch.csv": f"# Generated, and no real flight.\ntime [s],acceleration [g]\n{rows}"}
