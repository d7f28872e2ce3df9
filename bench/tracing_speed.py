"""Tracing: a whole Rabi job and the filter against SciPy and scikit-image, and time and memory against size."""
import os
import shutil
from pathlib import Path

import numpy as np

from harness import REFERENCE, Finished, Row, best_of_peer, require, run_peer, run_recipe

RABI = """
version: 1
stages:
  spectrum: {use: load, path: "%s", bias: current, bias_unit: mA, frequency: freq, signal: mag}
  filtered: {use: sato-filter, from: spectrum, lines: valley, scales: [3]}
  contours: {use: contour, from: filtered, height: 0.25, min_length: 20}
  groups:
    use: assign-by-rule
    from: contours
    rules:
      - {line: 0->1, when: abs(bias_mean - 0.685) > 0.006 && freq_max < 5.21 && length >= 100}
      - {line: 0->2, when: abs(bias_mean - 0.685) < 0.006 && freq_mean > 5.2 && length >= 100}
      - {line: 1->3, when: abs(bias_mean - 0.685) < 0.003 && freq_mean < 5.2}
  regions: {use: xor, from: groups, widen: {bias: 1, frequency: 2}}
  points: {use: extract, from: regions}
  rabi:
    use: fit-rabi
    from: points
    truncation: {fock: 13}
    params: {g: 3.5, delta: 1.2, fr: 5.18, a_minus: 1e-4, a_plus: 1e-4, eps_per_bias: 760, bias_half: 0.68495,
             period: {value: 2.4475, fixed: true}}
"""

# The clock starts after the imports, which favours the peer: ours includes starting the program.
PEER_RABI = """
import json, time
import numpy as np
import tracing
start = time.perf_counter()
data = np.load(%r)
bias, frequency = data["current"], data["freq"]
image = tracing.sato(data["mag"], [3], valley=True)
contours = list(tracing.outlines(bias, frequency, image, 0.25, 20))
points = tracing.points(bias, frequency, image, contours, {
    0: lambda c: abs(c["bias_mean"] - 0.685) > 0.006 and c["freq_max"] < 5.21 and c["length"] >= 100,
    1: lambda c: abs(c["bias_mean"] - 0.685) < 0.006 and c["freq_mean"] > 5.2 and c["length"] >= 100,
    2: lambda c: abs(c["bias_mean"] - 0.685) < 0.003 and c["freq_mean"] < 5.2})
g, delta, fr = tracing.fit_rabi(points).x[:3]
print(json.dumps({"seconds": time.perf_counter() - start, "points": len(points), "g": g, "delta": delta, "fr": fr}))
"""

TRACE = """
version: 1
stages:
  spectrum: {use: load, path: map.npz}
  filtered: {use: sato-filter, from: spectrum, lines: valley, scales: [2, 4, 8]}
  contours: {use: contour, from: filtered, height: 0.4}
  groups:
    use: assign-by-rule
    from: contours
    rules: [{line: 0->1, when: freq_mean < 5}, {line: 0->2, when: freq_mean > 5}]
  regions: {use: xor, from: groups}
  points: {use: extract, from: regions}
"""

# scikit-image 0.19 takes finite differences where we take the Gaussian's derivatives, so it agrees only roughly, and
# not at the borders. SciPy's filter is the exact check.
PEER_FILTER = """
import json, time
import numpy as np
from skimage.filters import sato
signal = np.load(%r)["signal"]
start = time.perf_counter()
theirs = sato(signal, sigmas=[2, 4, 8], black_ridges=True, mode="reflect")
seconds = time.perf_counter() - start
inside = np.s_[64:-64, 64:-64]
theirs, ours = theirs[inside], np.load(%r)["signal"][inside]
print(json.dumps({"seconds": seconds, "rms": np.sqrt(np.mean((ours / ours.max() - theirs / theirs.max()) ** 2))}))
"""

EXACT_FILTER = """
import numpy as np
import tracing
print(np.abs(tracing.sato(np.load(%r)["signal"], [2, 4, 8], valley=True) - np.load(%r)["signal"]).max())
"""


def rabi_job(binary: Path, work: Path) -> Row:
    data, recipe = str(REFERENCE / "ultrastrong.npz"), work / "rabi.yaml"
    recipe.write_text(RABI % data)
    ours = min((run_recipe(binary, recipe, work / f"rabi-{k}") for k in range(5)), key=lambda done: done.seconds)
    peer, stages = best_of_peer(PEER_RABI % data), ours.json()["stages"]
    require(abs(stages["points"]["result"]["count"] / peer["points"] - 1) < 0.05, "the two sides find different points")
    apart = {name: abs(stages["rabi"]["result"]["params"][name]["value"] - peer[name]) for name in ("g", "delta", "fr")}
    require(max(apart.values()) < 0.02, f"the fits differ by {apart} GHz")
    return Row("Spectrum to Rabi fit, cold: speed over SciPy", peer["seconds"] / ours.seconds, 3, True,
               f"{ours.seconds:.2f} s with start-up, {peer['seconds']:.2f} s without; "
               f"g, delta and fr within {1000 * max(apart.values()):.0f} MHz")


def simulate(folder: Path, biases: int, frequencies: int) -> None:
    """Two arcs of dips, 12 pixels wide, in noise."""
    bias, frequency = np.linspace(-1, 1, biases), np.linspace(4, 6, frequencies)
    signal = np.random.default_rng(1).normal(1, 0.2, (biases, frequencies))
    for row, x in zip(signal, bias):
        for centre in (4.8 - 0.5 * x**2, 5.3 + 0.4 * x**2):
            row -= 1 / (1 + ((frequency - centre) / (6 * (frequency[1] - frequency[0]))) ** 2)
    folder.mkdir()
    np.savez(folder / "map.npz", bias=bias, frequency=frequency, signal=signal)
    (folder / "trace.yaml").write_text(TRACE)


def trace(binary: Path, folder: Path, biases: int) -> Finished:
    shutil.rmtree(folder / "results", ignore_errors=True)
    os.sync()  # so that this run does not wait for the last one's writes
    done = run_recipe(binary, folder / "trace.yaml", folder / "results")
    count = done.json()["stages"]["points"]["result"]["count"]
    require(count > 0.98 * 2 * biases, f"two lines over {biases} biases gave {count} points")
    return done


def computing(done: Finished) -> float:
    """The tracing stages' own time, without the disk's."""
    return float(sum(stage["seconds"] for name, stage in done.json()["stages"].items() if name != "spectrum"))


def run(binary: Path, work: Path, biases: int = 2000, frequencies: int = 4000) -> list[Row]:
    rows, small, large, cells = [rabi_job(binary, work)], work / "small", work / "large", biases * frequencies
    simulate(small, biases, frequencies)
    runs = [trace(binary, small, biases) for _ in range(3)]
    filtering = min(done.json()["stages"]["filtered"]["seconds"] for done in runs)
    files = (str(small / "map.npz"), str(small / "results" / "filtered.npz"))
    peer, worst = best_of_peer(PEER_FILTER % files, repeats=1), run_peer(EXACT_FILTER % files).json()
    require(worst < 1e-4 and peer["rms"] < 0.02,
            f"we are off SciPy's by up to {worst:.2g} of the maximum, and scikit-image's by {peer['rms']:.2g} rms")
    shutil.rmtree(small)
    simulate(large, 5 * biases // 2, 4 * frequencies)
    large_runs = [trace(binary, large, 5 * biases // 2) for _ in range(2)]
    short, long = (min(map(computing, some)) for some in (runs, large_runs))
    peak, large_peak = (max(done.peak_bytes for done in some) for some in (runs, large_runs))
    return rows + [
        Row(f"Sato filter, {biases} x {frequencies}, scales 2, 4, 8: speed over scikit-image",
            peer["seconds"] / filtering, 10, True,
            f"{filtering:.2f} s and {peer['seconds']:.1f} s; within {peer['rms']:.1%} rms of it, "
            f"and {worst:.0e} of SciPy's Gaussian derivatives"),
        Row("Tracing that map: bytes a pixel", max(peak / cells, large_peak / (10 * cells)), 40, False,
            f"the process peaks at {peak / 2**20:.0f} MiB, and at {large_peak / 2**20:.0f} MiB for ten times the map"),
        Row("Tracing: time of ten times that map over its own", long / short, 12, False,
            f"{long:.2f} s and {short:.2f} s from filter to points; the whole runs take "
            f"{min(done.seconds for done in large_runs):.1f} s and {min(done.seconds for done in runs):.1f} s"),
    ]
