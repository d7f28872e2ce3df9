"""The four-junction circuit: one sweep and the whole fit against SciPy's sparse solver, and the paper's memory."""
import csv
import os
from pathlib import Path
from typing import Any

from harness import REPO, Row, best_of_peer, execute, require, run_recipe

PAPER = REPO / "recipes" / "ultrastrong.yaml"
LINES = ("0->1", "0->2", "1->3")
TOLERANCE = 1e-5  # GHz

SWEEP = """
version: 1
stages:
  sweep:
    use: levels
    model: four-junction
    params: {EJ: 278, EC: 2.88, alpha: 0.66, beta: 1.62, Lr: 5.0, Cr: 175}
    truncation: {charge: [9, 6, 7], qubit_levels: 25, fock: 15}
    bias: {from: 0.5, to: 0.51, count: 31}
    lines: [0->1, 0->2, 1->3]
"""

# The peer's time leaves out building its matrices, and ours does not.
PEER_SWEEP = """
import json, time
import numpy as np
import models
circuit = models.FourJunction(**models.PAPER)
start = time.perf_counter()
levels = circuit.%s(np.linspace(0.5, 0.51, 31), qubit_levels=25, fock=15)
print(json.dumps({"seconds": time.perf_counter() - start, "lines": models.three_lines(levels).T.ravel().tolist()}))
"""

# What the fit's priors and the paper's Rabi curve give in SciPy, each with its standard error.
PEER_FIT = {"EJ": (277.9, 3.7), "EC": (3.14, 0.26), "alpha": (0.665, 0.013), "beta": (1.60, 0.04)}


def frequencies(table: Path) -> list[float]:
    """A points table's frequencies, line by line and by rising bias."""
    with table.open(newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: (LINES.index(row["line"]), float(row["bias"])))
    return [float(row["frequency"]) for row in rows]


def sweep_row(method: str, peer: Any, seconds: float, ours: list[float], target: float) -> Row:
    worst = max(abs(a - b) for a, b in zip(ours, peer["lines"], strict=True))
    require(worst < TOLERANCE, f"the sweep differs from SciPy's {method} by {worst * 1e6:.3g} kHz")
    return Row(f"Four-junction sweep, times faster than SciPy's `{method}`", peer["seconds"] / seconds, target, True,
               f"{seconds:.3f} s against {peer['seconds']:.2f} s; lines agree to {worst * 1e6:.2g} kHz")


DESIGN = ["EJ=246+-15%", "EC=3+-10%", "alpha=0.64+-5%", "beta=1.27+-25%", "Lr=5+-5%", "Cr=175+-5%", "period=2.4475"]


def unaided_row(binary: Path, work: Path, sweep: float) -> Row:
    recipe = work / "unaided.yaml"
    written = execute([binary, "init", PAPER.with_suffix(".npz"), "--model", "four-junction", "-o", recipe,
                       *(f"--param={param}" for param in DESIGN)], os.environ)
    done = min((run_recipe(binary, recipe, work / "unaided") for _ in range(2)), key=lambda run: run.seconds)
    fit, seconds = done.json()["stages"]["fit"]["result"], written.seconds + done.seconds
    require(fit["trusted"] and abs(fit["params"]["EJ"]["value"] - 278) < 8, "init and run miss the paper's EJ")
    return Row("`init` and `run` for the four-junction circuit, in sweeps of SciPy's `levels`", seconds / sweep, 1,
               False, f"{seconds:.2f} s against {sweep:.2f} s")


def run(binary: Path, work: Path) -> list[Row]:
    recipe = work / "sweep.yaml"
    recipe.write_text(SWEEP)
    sweep = min(run_recipe(binary, recipe, work / "sweep").json()["stages"]["sweep"]["seconds"] for _ in range(5))
    ours = frequencies(work / "sweep" / "sweep.csv")
    plain, reduced = best_of_peer(PEER_SWEEP % "levels"), best_of_peer(PEER_SWEEP % "levels_reduced")

    papers = [run_recipe(binary, PAPER, work / "paper") for _ in range(3)]
    fit = min((paper.json()["stages"]["circuit"] for paper in papers), key=lambda stage: stage["seconds"])
    for name, (value, error) in PEER_FIT.items():
        found = fit["result"]["params"][name]["value"]
        require(abs(found - value) < error / 2, f"the fit gives {name} {found:.4g}, and SciPy's {value}")
    # Pictures take memory too, and a later flag overrides the harness's.
    peak = max(paper.peak_bytes for paper in [*papers, run_recipe(binary, PAPER, work / "drawn", "--plots", "png")])
    return [
        sweep_row("levels", plain, sweep, ours, 30),
        sweep_row("levels_reduced", reduced, sweep, ours, 4),
        Row("The whole circuit fit, in sweeps of SciPy's `levels`", fit["seconds"] / plain["seconds"], 1, False,
            f"{fit['seconds']:.2f} s against {plain['seconds']:.2f} s; {fit['result']['rms'] * 1e3:.2f} MHz rms"),
        unaided_row(binary, work, plain["seconds"]),
        Row("Peak memory of recipes/ultrastrong.yaml, MB", peak / 1e6, 300, False, "all stages, with pictures"),
    ]
