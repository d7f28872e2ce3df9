"""Small simulated maps, each plain but for one everyday trouble. The seed draws the device and the noise."""
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import models
from trial import Case, Input

Array = np.ndarray


class Bench:
    """A device on a flux line, and the file that its measurement leaves."""

    def __init__(self, seed: int, folder: Path) -> None:
        self.random, self.folder = np.random.default_rng(seed), folder
        self.zero, self.period = self.random.uniform(-0.3, 0.3), self.random.uniform(1.2, 2.4)
        self.truth: dict[str, float] = {}

    def draw(self, **ranges: tuple[float, float]) -> dict[str, Any]:
        self.truth = {name: self.random.uniform(*limits) for name, limits in ranges.items()}
        return dict(self.truth)

    def sweep(self, low: float, high: float, count: int = 41) -> Array:
        flux = np.linspace(low, high, count)
        self.bias = self.zero + self.period * flux
        return flux

    def probe(self, low: float, high: float, count: int = 601) -> None:
        self.freq = np.linspace(low, high, count)

    def transmon(self, low: float = -0.25, high: float = 0.25, below: float = 0.35) -> Array:
        device = self.draw(EJ=(16, 24), EC=(0.19, 0.26))
        levels = models.transmon(self.sweep(low, high), **device)
        self.truth["f01_max"] = models.transmon(0, **device)[0, 1]
        self.probe(levels[:, 1].min() - below, levels[:, 1].max() + 0.15)
        return levels

    def line(self, centres: Array, width: float) -> Array:
        return 1 / (1 + (2 * (self.freq - centres[:, None]) / width) ** 2)

    def noisy(self, signal: Array, level: float = 0.07) -> Array:
        noise = self.random.normal(0, level, (2, *signal.shape))
        return signal + noise[0] + (1j * noise[1] if np.iscomplexobj(signal) else 0)

    def save(self, flags: str, judged: str, **arrays: Array) -> Input:
        """Energies must come within 1%, the top of an arc within 1 MHz, and its place within 1% of the sweep."""
        np.savez(self.folder / "scan.npz", **{"bias": self.bias, "freq": self.freq} | arrays)
        truth = self.truth | {"bias_zero": self.zero, "period": self.period}
        tolerance = {"f01_max": 0.001, "bias_zero": 0.01 * np.ptp(self.bias)}
        want = {name: (truth[name], tolerance.get(name, 0.01 * truth[name])) for name in judged.split()}
        return Input(f"scan.npz {flags}", want, simulated=True)


def two_photons(b: Bench, e: Array) -> Array:
    return b.line(e[:, 1], 0.02) + 0.6 * b.line(e[:, 2] / 2, 0.012)


def warm_transmon(b: Bench) -> Input:
    """The second line is 1->2, as wide as 0->1. Read as 0->2/2 it doubles EC."""
    e = b.transmon()
    signal = b.line(e[:, 1], 0.015) + 0.5 * b.line(e[:, 2] - e[:, 1], 0.015)
    return b.save("--model transmon", "EJ EC", mag=b.noisy(signal))


def crossed_mode(b: Bench) -> Input:
    """0->1 crosses a mode that the model lacks."""
    e = b.transmon()
    mode = np.median(e[:, 1]) - 0.15
    half = (e[:, 1] - mode) / 2
    gap = np.hypot(half, 0.03)
    upper = (1 + half / gap)[:, None] / 2
    branches = upper * b.line(mode + half + gap, 0.012) + (1 - upper) * b.line(mode + half - gap, 0.012)
    return b.save("--model transmon", "EJ EC", mag=b.noisy(branches + 0.6 * b.line(e[:, 2] / 2, 0.008)))


def weakly_tunable(b: Bench) -> Input:
    device = b.draw(EJ=(16, 24), EC=(0.19, 0.26), d=(0.92, 0.96))
    e = models.transmon(b.sweep(-0.7, 0.8, 61), **device)
    b.probe(e[:, 2].min() / 2 - 0.05, e[:, 1].max() + 0.05, 401)
    signal = b.line(e[:, 1], 0.005) + 0.6 * b.line(e[:, 2] / 2, 0.003)
    return b.save("--model transmon", "EJ EC d period", mag=b.noisy(signal))


def straight_piece(b: Bench) -> Input:
    """A short piece far from the top. It fixes nothing, so `flagged` is the best outcome."""
    e = b.transmon(0.196, 0.204)
    b.probe(e[:, 1].min() - 0.03, e[:, 1].max() + 0.03, 241)
    return b.save("--model transmon", "f01_max bias_zero", mag=b.noisy(b.line(e[:, 1], 0.004)))


def wrapped_phase(b: Bench) -> Input:
    turn = np.pi - 0.03 + 0.5 * b.noisy(two_photons(b, b.transmon()))
    return b.save("--model transmon", "EJ EC", phase=np.angle(np.exp(1j * turn)))


def decibels_and_degrees(b: Bench) -> Input:
    """The line shows only in the phase."""
    z = b.noisy(np.exp(1j * (2 + 0.5 * two_photons(b, b.transmon()))), 0.03)
    return b.save("--model transmon", "EJ EC", mag_dB=20 * np.log10(abs(z)) - 30, phase_deg=np.degrees(np.angle(z)))


def intermediate_frequency(b: Bench) -> Input:
    e = b.transmon(-0.1, 0.1, below=0.05)
    oscillator = round(b.freq[0] - 0.1, 1)
    return b.save(f"--model transmon --frequency-offset {oscillator}GHz", "f01_max bias_zero",
                  freq=(b.freq - oscillator) * 1e9, mag=b.noisy(b.line(e[:, 1], 0.004)))


def resonator_scan(b: Bench, device: dict[str, Any], flux: Array, span: float) -> Array:
    e = models.transmon_resonator(flux, **device)
    centre = e[np.arange(len(e)), abs(e - device["fr"]).argmin(1)]
    b.probe(centre.mean() - span / 2, centre.mean() + span / 2, 201)
    return b.noisy((1 - 0.8 / (1 + 2j * (b.freq - centre[:, None]) / 0.001)) * np.exp(-2j * np.pi * 80 * b.freq), 0.03)


def qubit_above_resonator(b: Bench) -> Input:
    """The line swings by about its own width."""
    device = b.draw(EJ=(48, 54), EC=(0.24, 0.27), d=(0.68, 0.75), fr=(5.8, 6.1), g=(0.05, 0.07))
    return b.save("--model transmon-resonator", "period", s21=resonator_scan(b, device, b.sweep(-0.7, 0.8, 61), 0.02))


def few_biases(b: Bench) -> Input:
    device = b.draw(EJ=(14, 17), EC=(0.2, 0.23), fr=(7, 7.3), g=(0.06, 0.07))
    signal = resonator_scan(b, device, b.sweep(-0.22, 0.18, 9), 0.01)
    return b.save("--model transmon-resonator", "bias_zero", s21=signal)


def fluxonium(b: Bench, lines: int, top: float, **ranges: tuple[float, float]) -> Array:
    e = models.fluxonium(b.sweep(-0.75, 0.65, 101), **b.draw(**ranges), basis=160)[:, 1:lines + 1]
    b.probe(max(0.1, e.min() - 0.2), min(top, e.max() + 0.2), 800)
    return b.noisy(np.sum([b.line(centres, 5 * (b.freq[1] - b.freq[0])) for centres in e.T], 0), 0.12)


def light_fluxonium(b: Bench) -> Input:
    """A small junction with no shunt capacitor, and only its lowest line."""
    signal = fluxonium(b, 1, 12, EJ=(2, 9), EC=(2.8, 5), EL=(0.2, 0.7))
    return b.save("--model fluxonium", "EJ EC EL period", mag=signal)


def large_inductance(b: Bench) -> Input:
    signal = fluxonium(b, 3, 9, EJ=(3, 6), EC=(1.5, 4), EL=(0.03, 0.07))
    return b.save("--model fluxonium", "EJ EC EL period", mag=signal)


def picked_points(b: Bench) -> Input:
    """No map, only a short table without line names."""
    e = models.fluxonium(b.sweep(0, 0.55, 12), **b.draw(EJ=(2, 6), EC=(0.8, 1.4), EL=(0.4, 1)))[:, 1:4]
    b.probe(0, 1)
    rows = np.c_[np.repeat(b.bias, 3), b.noisy(e, 0.002).ravel()]
    np.savetxt(b.folder / "points.csv", rows, "%.5f", ",", header="current (mA),frequency (GHz)", comments="")
    return Input("points.csv --model fluxonium", b.save("", "EJ EC EL").want, simulated=True)


SLIPS = [warm_transmon, crossed_mode, weakly_tunable, straight_piece, wrapped_phase, decibels_and_degrees,
         intermediate_frequency, qubit_above_resonator, few_biases, light_fluxonium, large_inductance, picked_points]


def case(slip: Callable[[Bench], Input], seed: int) -> Case:
    return Case(f"{slip.__name__.replace('_', '-')}-{seed}", lambda folder: slip(Bench(seed, folder)))


def unlucky_noise(folder: Path) -> Input:
    """A scan like qubit_above_resonator, on which a high score came with no peak assigned."""
    shutil.copyfile(Path(__file__).with_name("files") / "resonator-scan.npz", folder / "scan.npz")
    return Input("scan.npz --model transmon-resonator", {"period": (1.6, 0.016)}, simulated=True)


def cases(seeds: range) -> list[Case]:
    return [case(slip, seed) for slip in SLIPS for seed in seeds] + [Case("unlucky-noise", unlucky_noise)]
