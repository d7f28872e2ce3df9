"""Simulated maps whose lines come from NumPy alone, so that the tests do not check the program against itself."""
import numpy as np

FLUXONIUM = {"EJ": 4.1, "EC": 0.92, "EL": 0.58}
TRANSMON = {"EJ": 18.0, "EC": 0.24, "d": 0.3}
BIAS_ZERO, PERIOD = 0.1, 2.0


def flux_at(bias):
    return (np.asarray(bias) - BIAS_ZERO) / PERIOD


def fluxonium(flux, EJ, EC, EL, size=60):
    """The Hamiltonian and the charge, on the states of the oscillator."""
    lower = np.diag(np.sqrt(np.arange(1, size)), 1)
    spread = (2 * EC / EL) ** 0.25
    phases, states = np.linalg.eigh(spread * (lower + lower.T))
    cosine = states * np.cos(phases - 2 * np.pi * flux) @ states.T
    return np.sqrt(8 * EC * EL) * np.diag(np.arange(size)) - EJ * cosine, 0.5j / spread * (lower.T - lower)


def transmon(flux, EJ, EC, d, ng=0, reach=20):
    charge = np.arange(-reach, reach + 1)
    hop = np.eye(len(charge), k=1) * EJ * np.hypot(np.cos(np.pi * flux), d * np.sin(np.pi * flux)) / 2
    return np.diag(4 * EC * (charge - ng) ** 2) - hop - hop.T, np.diag(charge)


def levels(qubit, fluxes, params, count=3):
    """The lowest levels over the ground state, a row for each flux."""
    energies = np.array([np.linalg.eigvalsh(qubit(flux, **params)[0])[:count + 1] for flux in np.atleast_1d(fluxes)])
    return energies[:, 1:] - energies[:, :1]


def draw(lines, frequency, seed, width=0.03, noise=0.05):
    """A map with a Lorentzian at each of lines[bias, k]."""
    peaks = 1 / (1 + (2 * (frequency - lines[:, :, None]) / width) ** 2)
    return peaks.sum(axis=1) + np.random.default_rng(seed).normal(0, noise, (len(lines), len(frequency)))


def fluxonium_map(first=-0.3, last=1.5, count=41, drift=0, seed=1):
    bias, frequency = np.linspace(first, last, count), np.linspace(0.2, 7, 600)
    return bias, frequency, draw(levels(fluxonium, flux_at(bias - drift), FLUXONIUM, 2), frequency, seed)


def points(bias, lines, seed=1, noise=0.001):
    """A table of lines[bias, k] as the lines 0->1, 0->2 and so on."""
    return {"line": np.tile([f"0->{k + 1}" for k in range(lines.shape[1])], len(bias)),
            "bias": np.repeat(bias, lines.shape[1]),
            "frequency": lines.ravel() + np.random.default_rng(seed).normal(0, noise, lines.size)}
