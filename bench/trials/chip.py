"""A simulated row of tunable transmons with their resonators and flux crosstalk, and the table of its scans."""
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.linalg as la

import models
from scenes import Array, Field, Params

REACH = 2  # each qubit is scanned against the sources of neighbours this near; further ones do nothing to it


@dataclass(frozen=True)
class Chip:
    qubits: dict[str, Params]  # with f01_max_dressed, and the flux with all sources at zero
    matrix: Array  # flux quanta per volt, [qubit, source]


def dressed(p: Params, flux: Array) -> Array:
    """The qubit's line, its two-photon line and the resonator's, as [flux, line]."""
    a, lines = models.ladder(4), []
    for e, n in models.transmon_states(flux, p["EJ"], p["EC"], p["d"], 0, 15, 6):
        h = np.kron(np.diag(e), np.eye(4)) + p["fr"] * np.kron(np.eye(6), a.T @ a) + p["g"] * np.kron(n, a + a.T)
        energies, states = la.eigh(h)
        level = energies[abs(states).argmax(1)] - energies[0]
        lines.append([level[4], level[8] / 2, level[1]])
    return np.array(lines)


def write(folder: Path, seed: int, count: int = 5, ageing: float = 0) -> Chip:
    """Writes scans.csv and its maps. `ageing` lowers the first qubit's EJ by that share, and draws other noise."""
    random, noise = np.random.default_rng(seed), np.random.default_rng([seed, int(ageing > 0)])
    apart = abs(np.subtract.outer(range(count), range(count)))
    cross = random.uniform(0.03, 0.07, apart.shape) * random.choice([-1, 1], apart.shape) / np.maximum(apart, 1)
    matrix = np.where(apart == 0, random.uniform(0.9, 1.2, count), cross * (apart <= REACH))
    qubits, rows = {}, ["qubit,data," + ",".join(f"z{k} (V)" for k in range(count))]

    def save(i: int, name: str, controls: dict[int, str], bias: Array, freq: Array, clean: Field) -> None:
        signal = clean + noise.normal(0, 0.025, (*clean.shape, 2)) @ [1, 1j]
        np.savez(folder / f"q{i}-{name}.npz", bias=bias, freq=freq * 1e9, s21=signal.astype("c8"))
        rows.append(f"q{i},q{i}-{name}.npz," + ",".join(controls.get(k, "0") for k in range(count)))

    def two_tone(lines: Array, freq: Array, second: float) -> Array:
        peaks = [1 / (1 + (2 * (freq - lines[:, k, None]) / width)**2) for k, width in enumerate((0.008, 0.004))]
        return 1 + 0.3 * np.exp(0.7j) * (peaks[0] + second * peaks[1])

    for i in range(count):
        limits = {"EJ": (16, 22), "EC": (0.19, 0.23), "d": (0.2, 0.35), "fr": (7.1, 7.7), "g": (0.06, 0.075)}
        p, offset = {name: random.uniform(*pair) for name, pair in limits.items()}, random.uniform(-0.2, 0.2)
        p["EJ"] *= 1 - ageing * (i == 0)
        own, top = matrix[i, i], dressed(p, np.zeros(1))[0, 0]
        qubits[f"q{i}"] = p | {"f01_max_dressed": top, "flux": offset}
        bias, freq = np.linspace(-0.8, 0.8, 61), p["fr"] + np.linspace(-0.006, 0.012, 121)
        detuning = freq - dressed(p, offset + own * bias)[:, 2:]
        save(i, "resonator", {i: "bias"}, bias, freq, 1 - 0.8 / (1 + 2j * detuning / 0.001))
        bias, freq = -offset / own + np.linspace(-0.2, 0.2, 41), np.arange(top - 0.6, top + 0.05, 0.002)
        save(i, "qubit", {i: "bias"}, bias, freq, two_tone(dressed(p, offset + own * bias), freq, 0.5))
        held, bias = round(0.15 - offset / own, 3), np.linspace(-0.4, 0.4, 15)
        for k in np.flatnonzero((apart[i] > 0) & (apart[i] <= REACH)):
            lines = dressed(p, offset + own * held + matrix[i, k] * bias)
            freq = lines[7, 0] + np.arange(-0.17, 0.17, 0.002)
            save(i, f"z{k}", {i: str(held), int(k): "bias"}, bias, freq, two_tone(lines, freq, 0))
    (folder / "scans.csv").write_text("\n".join(rows) + "\n")
    return Chip(qubits, matrix)
