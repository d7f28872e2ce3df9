"""The measurements of scenes.py with nothing usual about them: any device, sweep, window, drive and temperature.

Many of these maps cannot fix the circuit. What they try is that a value is never wrong without a mark.
"""
from collections.abc import Callable
from pathlib import Path
from zlib import crc32

import numpy as np
from numpy.random import Generator

import scenes
from scenes import Measurement, Params
from trial import Case, Input


def between(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def fluxonium(random: Generator) -> Params:
    charging = between(random, 0.5, 3.5)
    josephson = min(10, charging * between(random, 1, 7))
    return {"EJ": josephson, "EC": charging, "EL": josephson / between(random, 2, 20)}


def transmon(random: Generator) -> Params:
    charging, top = between(random, 0.12, 0.34), random.uniform(4.5, 8)
    return {"EJ": (top + charging)**2 / 8 / charging, "EC": charging, "d": random.uniform(0.3, 0.85)}


def coupled_fluxonium(random: Generator) -> Params:
    return fluxonium(random) | {"fr": random.uniform(4.5, 8), "g": between(random, 0.05, 0.4)}


FAMILIES: dict[str, tuple[str, Callable[[Generator], Params]]] = {
    "fluxonium": ("fluxonium", fluxonium),
    "transmon": ("transmon", transmon),
    "coupled": ("fluxonium-resonator", coupled_fluxonium),
}


def window(model: str, energies: scenes.Array, p: Params, random: Generator) -> tuple[float, float]:
    """All of the low lines, or the band that a source happens to cover."""
    if model == "transmon":
        top, swing = energies[:, 1].max(), np.ptp(energies[:, 1])
        return top - swing * random.uniform(0.5, 1) - random.uniform(0.2, 0.5), top + random.uniform(0.05, 0.3)
    while True:  # until a line from the ground state is in view at most biases
        centre = p.get("fr") or np.median(energies[:, random.integers(1, 3)])
        width = between(random, 3, 12)
        low = max(0.2, centre - width * random.uniform(0.3, 0.7))
        if ((energies > low) & (energies < low + width)).any(1).mean() > 0.5:
            return low, low + width


def simulate(family: str, seed: int) -> Measurement:
    model, draw = FAMILIES[family]
    device, coil, defect, probe, amplifier = (
        np.random.default_rng([seed, crc32(family.encode()), i]) for i in range(5))
    p = draw(device)
    periods, period, bias_half = between(coil, 0.25, 4), coil.uniform(0.5, 5), coil.uniform(-2, 2)
    biases = max(int(between(coil, 31, 201)), int(30 * periods))
    flux = coil.random() + periods * np.linspace(-0.5, 0.5, biases)
    ladder = scenes.solve(model, flux, p)
    frequency = np.linspace(*window(model, ladder[0], p, probe), int(between(probe, 300, 1200)))
    ladder = scenes.with_defect(ladder, defect) if defect.random() < 0.5 else ladder
    clean = scenes.two_tone(ladder, frequency, p.get("fr", probe.uniform(6.8, 7.8)), False, probe,
                            power=between(probe, 0.4, 4), warmth=between(probe, 0.3, 2))
    signal = scenes.record(clean, scenes.contrast_of(clean), amplifier, noisiness=between(amplifier, 0.5, 2))
    truth = p | {"period": period, "bias_half": bias_half}
    bias = bias_half + period * (flux - 0.5)
    return Measurement(model, bias, frequency, np.abs(signal) if seed % 3 == 2 else signal, truth)


def case(family: str, seed: int) -> Case:
    def prepare(folder: Path) -> Input:
        return scenes.saved(simulate(family, seed), folder)

    return Case(f"{family}-{seed}", prepare)


def cases(seeds: range) -> list[Case]:
    return [case(family, seed) for family in FAMILIES for seed in seeds]
