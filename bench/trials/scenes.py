"""Simulated spectroscopy of superconducting circuits, with the blemishes of a real measurement and a known truth.

`simulate(name, seed)` draws a device, sweeps its flux and records what the readout sees. Frequencies are in GHz and
flux in flux quanta. A scene that departs from its model has the same device as its plain scene with the same seed.
"""
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import scipy.linalg as la
from numpy.random import Generator
from numpy.typing import NDArray

import models
from trial import Case, Input

Array = NDArray[np.float64]
Field = NDArray[Any]  # real or complex
Params = dict[str, float]
Ranges = dict[str, tuple[float, float]]
Ladder = tuple[Array, Field]  # energies [bias, level] and the driven operator [bias, level, level]

BIASES, FREQUENCIES, LEVELS = 101, 900, 8
GHZ_PER_KELVIN = 20.84
SWEEP = np.linspace(-1, 1, BIASES)


@dataclass(frozen=True)
class Scene:
    model: str  # the circuit that the experimenter has in mind
    ranges: Ranges  # fr and g add a mode, whether or not the model has one
    periods: tuple[float, float] = (0.7, 1.4)  # the length of the sweep
    wander: Callable[[Generator], Array] | None = None  # flux that the bias does not account for
    lone_line: bool = False


@dataclass(frozen=True)
class Measurement:
    model: str
    bias: Array
    frequency: Array
    signal: Array | Field  # [bias, frequency]
    truth: Params  # without the flux calibration where the flux wanders


def drift(random: Generator) -> Array:
    """A coil that settles after the sweep starts, and a random walk: a few thousandths of a flux quantum each."""
    settling = random.choice([-1, 1]) * random.uniform(0.004, 0.012) * np.exp(-(SWEEP + 1) / random.uniform(0.3, 1))
    return settling + np.cumsum(random.normal(0, 0.003 / BIASES**0.5, BIASES))


def jumps(random: Generator) -> Array:
    """One or two vortices that move during the sweep."""
    times = random.uniform(-0.6, 0.6, random.integers(1, 3))
    return (SWEEP[:, None] > times) @ (random.choice([-1, 1], len(times)) * random.uniform(0.01, 0.06, len(times)))


def bend(random: Generator) -> Array:
    """Flux that is not quite proportional to the bias."""
    square, cube = random.choice([-1, 1], 2) * random.uniform(0.004, 0.015, 2)
    return square * SWEEP**2 + cube * SWEEP**3


LIGHT: Ranges = {"EJ": (2.5, 5.5), "EC": (0.8, 1.3), "EL": (0.5, 1.2)}
TRANSMON: Ranges = {"EJ": (14, 20), "EC": (0.19, 0.28), "d": (0.45, 0.75)}
SCENES = {
    "light": Scene("fluxonium", LIGHT),
    "heavy": Scene("fluxonium", {"EJ": (3.4, 6), "EC": (0.48, 0.7), "EL": (0.13, 0.4)}),
    "integer": Scene("fluxonium", {"EJ": (4, 6.5), "EC": (1.2, 1.8), "EL": (0.12, 0.25)}),
    "fluxonium-resonator": Scene("fluxonium-resonator", LIGHT | {"fr": (6, 7.5), "g": (0.06, 0.2)}),
    "transmon": Scene("transmon", TRANSMON),
    "transmon-resonator": Scene("transmon-resonator", TRANSMON | {"fr": (6.7, 7.3), "g": (0.05, 0.1)}),
    "transmon-crossing": Scene("transmon-resonator", TRANSMON | {"EJ": (24, 30), "fr": (5.4, 5.8), "g": (0.03, 0.08)}),
    "rabi": Scene("rabi", {"g": (3.1, 3.8), "delta": (0.7, 1), "fr": (4.9, 5.5), "a_minus": (2e-4, 5e-4),
                           "a_plus": (2e-4, 5e-4)}, periods=(0.016, 0.024)),
    "three-junction": Scene("three-junction", {"EJ": (40, 70), "EC": (1, 1.6), "alpha": (0.58, 0.68)}, (0.08, 0.14)),
    "drift": Scene("fluxonium", LIGHT, wander=drift),
    "jumps": Scene("fluxonium", LIGHT, wander=jumps),
    "nonlinear": Scene("fluxonium", LIGHT, wander=bend),
    "third-period": Scene("fluxonium", LIGHT, periods=(0.32, 0.35)),
    "lone-line": Scene("fluxonium", LIGHT, lone_line=True),
    "hidden-resonator": Scene("fluxonium", LIGHT | {"fr": (5.5, 7.5), "g": (0.25, 0.6)}),
    "array-mode": Scene("fluxonium", LIGHT | {"fr": (8, 11), "g": (0.1, 0.3)}),
    "transmon-jumps": Scene("transmon", TRANSMON, wander=jumps),
    "transmon-lone-line": Scene("transmon", TRANSMON, lone_line=True),
}


def stack(states: Iterable[Ladder]) -> Ladder:
    energies, operators = zip(*states)
    return np.array(energies), np.array(operators, dtype=complex)


def diagonalise(hamiltonian: Field, operator: Field, levels: int) -> Ladder:
    energies, vectors = la.eigh(hamiltonian, subset_by_index=(0, levels - 1))
    return energies - energies[0], vectors.conj().T @ operator @ vectors


def three_junction(flux: Array, p: Params) -> Iterator[Ladder]:
    """Solved in the span of the lowest states at three fluxes, which is enough for a narrow sweep."""
    n = np.arange(-8, 9)
    q = np.stack([m.ravel() for m in np.meshgrid(n, n, indexing="ij")])
    up, one = np.eye(len(n), k=1), np.eye(len(n))
    fixed = np.diag(4 * p["EC"] * np.einsum("in,ij,jn->n", q, la.inv(np.eye(2) + p["alpha"]), q))
    fixed -= p["EJ"] / 2 * (np.kron(up + up.T, one) + np.kron(one, up + up.T))
    loop = -p["EJ"] * p["alpha"] / 2 * np.kron(up, up)

    def hamiltonian(f: float, fixed: Field, loop: Field) -> Field:
        return fixed + np.exp(2j * np.pi * f) * loop + np.exp(-2j * np.pi * f) * loop.conj().T

    anchors = [la.eigh(hamiltonian(f, fixed, loop), subset_by_index=(0, 15))[1] for f in flux[::BIASES // 2]]
    basis = np.linalg.qr(np.hstack(anchors))[0]
    fixed, loop, charge = (basis.conj().T @ m @ basis for m in (fixed, loop, np.diag(q.sum(0))))
    return (diagonalise(hamiltonian(f, fixed, loop), charge, LEVELS) for f in flux)


def rabi(flux: Array, p: Params) -> Iterator[Ladder]:
    """Driven through the resonator."""
    a, z, x = models.ladder(16), np.diag([1.0, -1.0]), np.eye(2)[::-1]
    for eps in models.eps_of_flux(flux):
        fr = p["fr"] * (1 + p["a_plus" if eps > 0 else "a_minus"] * abs(eps))
        qubit = np.kron((eps * z + p["delta"] * x) / 2, np.eye(len(a)))
        yield diagonalise(qubit + fr * np.kron(np.eye(2), a.T @ a) + p["g"] * np.kron(z, a + a.T),
                          np.kron(np.eye(2), a + a.T), 4)


def with_mode(qubit: Iterable[Ladder], fr: float, g: float) -> Iterator[Ladder]:
    """The charge coupled to an oscillator, which a little of the drive reaches directly."""
    a = models.ladder(5)
    for energies, charge in qubit:
        one, empty = np.eye(len(energies)), np.eye(len(a))
        yield diagonalise(np.kron(np.diag(energies), empty) + fr * np.kron(one, a.T @ a) + g * np.kron(charge, a + a.T),
                          np.kron(charge, empty) + 0.1 * np.kron(one, a + a.T), LEVELS)


def with_defect(ladder: Ladder, random: Generator) -> Ladder:
    """A two-level defect that the lowest line crosses, with a splitting of 10 to 30 MHz."""
    energies, charge = ladder
    crossing = np.argsort(energies[:, 1])[random.integers(len(energies) // 4, 3 * len(energies) // 4)]
    coupling = random.uniform(0.005, 0.015) / np.abs(charge[crossing, 0, 1:]).max()
    states = []
    for e, n in zip(energies, charge):
        hamiltonian = np.diag(np.append(e, energies[crossing, 1])).astype(complex)
        hamiltonian[-1, 1:-1] = coupling * n[0, 1:]
        states.append(diagonalise(hamiltonian, np.pad(n, (0, 1)), len(e) + 1))
    return stack(states)


def solve(model: str, flux: Array, p: Params) -> Ladder:
    if model in ("rabi", "three-junction"):
        return stack((rabi if model == "rabi" else three_junction)(flux, p))
    if model.startswith("fluxonium"):
        qubit = models.fluxonium_states(flux, p["EJ"], p["EC"], p["EL"], 90, 14 if "fr" in p else LEVELS)
    else:
        qubit = models.transmon_states(flux, p["EJ"], p["EC"], p["d"], 0.0, 20, LEVELS if "fr" in p else 4)
    return stack(with_mode(qubit, p["fr"], p["g"]) if "fr" in p else qubit)


def window(model: str, energies: Array, p: Params, random: Generator) -> Array:
    """The probe frequencies that an experimenter would settle on."""
    if model == "rabi":
        low, high = p["fr"] - 0.2, p["fr"] + 0.25
    elif model.startswith("transmon"):
        low, high = energies[:, 1].min() - 0.3, energies[:, 2 if "fr" in p else 1].max() + 0.2
        high = min(high, max(p.get("fr", 0), np.sqrt(8 * p["EJ"] * p["EC"])) + 0.2)
    elif model == "three-junction":
        low, high = 1, min(20, energies[:, 2].max() + 0.5)
    else:
        low, high = random.uniform(0.2, 1.5), random.uniform(8.5, 11)
    return np.linspace(low, high, FREQUENCIES)


def populations(energies: Array, random: Generator, warmth: float = 1) -> Array:
    weights = np.exp(-energies / (GHZ_PER_KELVIN * warmth * random.uniform(0.04, 0.09)))
    return weights / weights.sum(1, keepdims=True)


def ripple(frequency: Array, random: Generator) -> Array:
    """Standing waves between two pairs of mismatches, of unit rms."""
    turns = random.uniform(4, 20, (2, 1)) * (frequency - frequency[0]) / np.ptp(frequency)
    return np.sin(2 * np.pi * (turns + random.random((2, 1)))).sum(0)


def readout(ladder: Ladder, fr: float, random: Generator) -> Field:
    """The response [bias, level] of a notch resonator to a fixed tone, as each level pulls it."""
    energies, charge = ladder
    gaps = energies[:, None, :] - energies[:, :, None]
    pull = (np.abs(charge)**2 * (1 / (fr - gaps + 0.1j) - 1 / (fr + gaps + 0.1j)).real).sum(2)
    half_width = random.uniform(0.7, 2) * np.median(np.abs(pull[:, 1:3] - pull[:, :1]))
    detuning = (pull - np.median(pull[:, 0])) / half_width + random.uniform(-0.7, 0.7)
    return 1 - 0.8 * np.exp(0.3j * random.normal()) / (1 + 1j * detuning)


def two_tone(ladder: Ladder, frequency: Array, fr: float, lone_line: bool, random: Generator,
             power: float = 1, warmth: float = 1) -> Field:
    """The steady state under a swept drive: each transition saturates, and moves population between two responses."""
    energies, charge = ladder
    share, response = populations(energies, random, warmth), readout(ladder, fr, random)
    step, inside = frequency[1] - frequency[0], (energies > frequency[0]) & (energies < frequency[-1])
    strength = random.uniform(1, 2) * (0.01 + step) / np.median(np.abs(charge[:, 0] * inside).max(1))
    drive = power * strength * np.exp(0.15 * ripple(frequency, random))
    signal = np.outer((share * response).sum(1), np.ones(len(frequency)))
    for i, j in [(0, 1)] if lone_line else combinations(range(energies.shape[1]), 2):
        if i > 1:
            break
        gap = (energies[:, j] - energies[:, i])[:, None]
        # Flux noise dephases a steep line. The width is at least what the frequency step resolves.
        decay = 0.6 * step + 0.02 * np.abs(np.gradient(gap, axis=0))
        paths = charge[:, i, :] * charge[:, :, j] / (energies - energies[:, i, None] - gap / 2 + 0.03j)
        rates = [np.abs(charge[:, i, j, None]) * drive, np.abs(paths.sum(1, keepdims=True)) * drive**2 / 2]
        for photons, rate in enumerate(rates[:1] if lone_line else rates, 1):
            moved = rate**2 / (rate**2 + decay**2 + (photons * frequency - gap)**2) / 2
            signal += moved * ((share[:, i] - share[:, j]) * (response[:, j] - response[:, i]))[:, None]
    return signal


def one_tone(ladder: Ladder, frequency: Array, random: Generator) -> Field:
    """Transmission past the resonator: a mismatched notch at each transition, as deep as its weight."""
    energies, field = ladder
    share, half_width = populations(energies, random), random.uniform(0.002, 0.005)
    notch = 0.6 * np.exp(0.3j * random.normal())
    signal = np.ones((BIASES, len(frequency)), complex)
    for i, j in combinations(range(energies.shape[1]), 2):
        weight = (share[:, i] - share[:, j]) * np.abs(field[:, i, j])**2
        detuning = (frequency - (energies[:, j] - energies[:, i])[:, None]) / half_width
        signal -= notch * weight[:, None] / (1 + 1j * detuning)
    return signal * (1 + 0.04 * ripple(frequency, random)) * np.exp(-2j * np.pi * random.uniform(0, 50) * frequency)


def contrast_of(clean: Field) -> float:
    """How far the strongest line stands out at a usual bias."""
    middle = np.median(clean.real, 1, keepdims=True) + 1j * np.median(clean.imag, 1, keepdims=True)
    return float(np.median(np.abs(clean - middle).max(1)))


def record(clean: Field, contrast: float, random: Generator, noisiness: float = 1) -> Field:
    """Adds two stray modes, leakage of the drive, a gain that jitters from trace to trace, and amplifier noise."""
    biases, frequencies = clean.shape
    pixel = np.arange(frequencies, dtype=float)
    background = 0.06 * ripple(pixel, random) * np.exp(2j * np.pi * random.random())
    for centre in random.uniform(0, frequencies, 2):
        height = random.uniform(0.3, 1) * np.exp(2j * np.pi * random.random())
        background += height / (1 + ((pixel - centre) / random.uniform(1, 4))**2)
    gain = 1 + random.normal(0, 0.02, (biases, 1)) + 1j * random.normal(0, 0.02, (biases, 1))
    noise = random.normal(0, noisiness * contrast / random.uniform(8, 20), (*clean.shape, 2)) @ [1, 1j]
    return (gain * (clean + contrast * background) + noise) * np.exp(2j * np.pi * random.random())


def simulate(name: str, seed: int) -> Measurement:
    """One map of a scene. Every third seed keeps only the magnitude, as many experiments do."""
    scene = SCENES[name]
    family = crc32(str(list(scene.ranges.values())[:3]).encode())
    device, coil, wander, defect, probe, amplifier = (np.random.default_rng([seed, family, i]) for i in range(6))
    p = {key: device.uniform(*limits) for key, limits in scene.ranges.items()}
    has_mode = scene.model == "rabi" or scene.model.endswith("-resonator")
    truth = {key: value for key, value in p.items() if has_mode or key not in ("fr", "g")}
    periods, period = coil.uniform(*scene.periods), coil.uniform(0.5, 5)
    near_half = scene.model in ("rabi", "three-junction")
    middle = 0.5 + periods * coil.uniform(-0.15, 0.15) if near_half else coil.random()
    flux = middle + periods / 2 * SWEEP
    bias_half = period * coil.uniform(-0.5, 0.5)
    ladder = solve(scene.model, flux + (scene.wander(wander) if scene.wander else 0), p)
    frequency = window(scene.model, ladder[0], p, probe)
    if scene.model == "rabi":
        clean, contrast = one_tone(ladder, frequency, probe), 0.3
    else:
        ladder = ladder if scene.lone_line else with_defect(ladder, defect)
        clean = two_tone(ladder, frequency, truth.get("fr", probe.uniform(6.8, 7.8)), scene.lone_line, probe)
        contrast = contrast_of(clean)
    signal = record(clean, contrast, amplifier)
    if scene.model == "rabi":
        truth |= {"eps_per_bias": float(models.eps_of_flux(1.5)) / period, "bias_half": bias_half}
    elif not scene.wander:
        truth |= {"period": period, "bias_half": bias_half}
    bias = bias_half + period * (flux - 0.5)
    return Measurement(scene.model, bias, frequency, np.abs(signal) if seed % 3 == 2 else signal, truth)


def saved(made: Measurement, folder: Path) -> Input:
    """Each value must come within 1%, and the anchor within 1% of the sweep."""
    np.savez(folder / "scan.npz", bias=made.bias, frequency=made.frequency, signal=made.signal)
    want = {key: (value, 0.01 * float(np.ptp(made.bias) if key == "bias_half" else value))
            for key, value in made.truth.items()}
    return Input(f"scan.npz --model {made.model}", want, simulated=True)


def case(name: str, seed: int) -> Case:
    return Case(f"{name}-{seed}", lambda folder: saved(simulate(name, seed), folder))


def cases(seeds: range) -> list[Case]:
    return [case(name, seed) for name in SCENES for seed in seeds]
