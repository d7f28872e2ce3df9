"""The errors of `refine` over many noise seeds, against the Cramér-Rao limit and against the errors that it states.

The maps and the limit are computed here, with the peer's Rabi model, and share no code with the program. Each map
goes through the whole recipe, from tracing on.
"""
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness import PEER, Row, require, run_recipe

sys.path.insert(0, str(PEER))
import models  # noqa: E402

Array = NDArray[np.float64]
SEEDS = 100
WIDTH = 0.01  # GHz
RABI = {"g": 3.45, "delta": 0.83, "fr": 5.17, "a_minus": 4.01e-4, "a_plus": 3.42e-4,
        "eps_per_bias": 823.7, "bias_half": 0.685}
BIAS = np.linspace(0.6677, 0.7039, 301)
FREQUENCY = np.linspace(5.0, 5.4, 401)
LINES = [(0, 1), (0, 2), (1, 3)]
RECIPE = """
version: 1
stages:
  spectrum: {use: load, path: map.npz}
  filtered: {use: sato-filter, from: spectrum, lines: valley, scales: [3]}
  contours: {use: contour, from: filtered, height: 0.25, min_length: 20}
  groups:
    use: assign-by-rule
    from: contours
    rules:
      - {line: 0->1, when: length >= 100, where: abs(bias - 0.685) > 0.007 && freq < 5.21}
      - {line: 0->2, when: length >= 100, where: abs(bias - 0.685) < 0.006 && freq > 5.195}
      - {line: 1->3, when: length >= 20, where: abs(bias - 0.685) < 0.002 && freq < 5.195}
  regions: {use: xor, from: groups, widen: {bias: 1, frequency: 2}}
  points: {use: extract, from: regions}
  rabi:
    use: fit-rabi
    from: points
    params: {g: 3.5, delta: 1.0, fr: 5.18, a_minus: 1e-4, a_plus: 1e-4, eps_per_bias: 800, bias_half: 0.68495}
  refined: {use: refine, from: rabi}
"""


def centres(values: Array, lines: list[tuple[int, int]]) -> Array:
    """Frequencies by bias and line."""
    g, delta, fr, a_minus, a_plus, eps_per_bias, bias_half = values
    levels = models.rabi(eps_per_bias * (BIAS - bias_half), g, delta, fr, a_minus, a_plus, fock=20)
    return np.stack([levels[:, to] - levels[:, start] for start, to in lines], axis=1)


def shapes(at: Array) -> Array:
    """Lorentzians by bias, frequency and line."""
    return 1 / (1 + (2 * (FREQUENCY[None, :, None] - at[:, None, :]) / WIDTH) ** 2)


@dataclass(frozen=True)
class Scene:
    name: str
    depths: Array  # by bias and line
    stray: Array  # what the map holds besides the lines
    noise: float


def scenes(truth: Array) -> list[Scene]:
    at, distance = centres(truth, LINES), np.abs(BIAS - RABI["bias_half"])
    # Lines fade as they leave the resonator. The excited level is filled only near the middle, where selection
    # rules then close two of the lines.
    fading = 0.5 / (1 + ((at - 5.19) / 0.08) ** 2)
    fading[:, 2] *= 0.6 * np.exp(-(distance / 0.004) ** 2)
    fading[:, 1:] *= 1 - np.exp(-(distance / 0.0005) ** 2)[:, None]
    stray = -0.15 * shapes((5.225 + 6000 * (distance - 0.009) ** 2)[:, None])[:, :, 0]
    return [Scene("even lines", np.full_like(at, 0.5), np.zeros(1), 0.12),
            Scene("fading lines", fading, np.zeros(1), 0.12),
            Scene("a stray along a faded line", fading, stray, 0.12)]


def limits(truth: Array, scene: Scene) -> Array:
    """The Cramér-Rao limits with the width known, and with the depths and a background free at each bias."""
    def signal(values: Array) -> Array:
        return np.einsum("bfl,bl->bf", shapes(centres(values, LINES)), scene.depths)

    steps = np.diag(truth * np.where(truth < 1e-2, 1e-4, 1e-8))
    slopes = np.stack([(signal(truth + step) - signal(truth - step)) / (2 * step.sum()) for step in steps], axis=2)
    at = centres(truth, LINES)
    in_view = (at > FREQUENCY[0] - 2 * WIDTH) & (at < FREQUENCY[-1] + 2 * WIDTH)
    information = np.zeros((len(truth), len(truth)))
    for own, seen, slope in zip(shapes(at), in_view, slopes):
        basis = np.column_stack([np.ones(len(FREQUENCY)), own[:, seen]])
        left = slope - basis @ np.linalg.lstsq(basis, slope, rcond=None)[0]
        information += left.T @ left / scene.noise ** 2
    return np.sqrt(np.diag(np.linalg.inv(information)))


def study(binary: Path, work: Path, truth: Array, scene: Scene) -> list[Row]:
    clean = 1 + scene.stray - np.einsum("bfl,bl->bf", shapes(centres(truth, LINES)), scene.depths)
    fitted = []
    for seed in range(SEEDS):
        noise = scene.noise * np.random.default_rng(seed).standard_normal(clean.shape)
        np.savez(work / "map.npz", bias=BIAS, frequency=FREQUENCY, signal=clean + noise)
        result = run_recipe(binary, work / "recipe.yaml", work / "out").json()["stages"]["refined"]["result"]
        fitted.append([[result["params"][name][key] for name in RABI] for key in ("value", "stderr")])
    errors, stated = np.array(fitted)[:, 0] - truth, np.array(fitted)[:, 1]
    require(bool(np.isfinite(stated).all()), "every parameter has an error")
    ratios = np.sqrt(np.mean(errors ** 2, axis=0)) / limits(truth, scene)
    covered = np.abs(errors) < stated
    by_name = ", ".join(f"{name} {ratio:.2f}" for name, ratio in zip(RABI, ratios))
    shares = ", ".join(f"{name} {share:.0%}" for name, share in zip(RABI, covered.mean(axis=0)))
    what = f"`refine`, {scene.name}, {SEEDS} seeds"
    # The limit takes the stray as known, and the program is not told of it: that figure shows a weakness, not a target.
    target = None if scene.stray.any() else 1.5
    return [Row(f"{what}: worst rms error over the Cramér-Rao limit", ratios.max(), target, False, by_name),
            Row(f"{what}: % within one sigma", 100 * covered.mean(), 60, True, shares),
            Row(f"{what}: % within one sigma", 100 * covered.mean(), 76, False, "the same")]


def run(binary: Path, work: Path) -> list[Row]:
    (work / "recipe.yaml").write_text(RECIPE)
    truth = np.array(list(RABI.values()))
    return [row for scene in scenes(truth) for row in study(binary, work, truth, scene)]
