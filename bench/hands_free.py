"""Assigning lines with no manual step: how long it takes on a measured map, and how often it is right.

Run this file itself to see the study case by case:  hands_free.py BINARY [FIRST_SEED [COUNT]]
FLUXTRACE_RELEASED may name the released program, to compare times with.
"""
import importlib
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness import PEER, REPO, Row, best_of_peer, execute, require, run_recipe, shared

FIRST_SEED, CASES = 1000, 100
RANGES = {"EJ": (2.0, 10.0), "EC": (0.5, 1.5), "EL": (0.1, 1.5)}
NOISE, FWHM = 0.4, 0.04  # for lines of height 1; GHz
BIAS, FREQUENCY = np.linspace(-1, 1, 201), np.linspace(0.1, 10.1, 1001)

RECIPE = """version: 1
stages:
  spectrum: {use: load, path: map.npz}
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
    model: fluxonium
    params:
      EJ: {min: 2, max: 10}
      EC: {min: 0.5, max: 1.5}
      EL: {min: 0.1, max: 1.5}
      bias_zero: {min: -2, max: 2}
      period: {min: 1, max: 4}
  fit: {use: fit-circuit, from: points}
  refined: {use: refine, from: fit}
"""

SWEEP = """
import json, time, numpy as np, models
start = time.perf_counter()
models.FourJunction(**models.PAPER).levels(np.linspace(0.5, 0.51, 31))
print(json.dumps({"seconds": time.perf_counter() - start}))
"""


@dataclass(frozen=True)
class Outcome:
    seed: int
    truth: dict[str, float]
    error: float  # the worst relative error of EJ, EC and EL; infinite if the run failed
    warnings: list[str]  # a failed run has its error here
    seconds: float
    vouched: bool = False  # the fit is trusted, and none of the three is marked undetermined

    @property
    def right(self) -> bool:
        return self.error < 0.01


def stray_lines(random: np.random.Generator) -> list[NDArray[np.float64]]:
    """A level line such as a box mode, a sloping one such as a defect, and the arc of a neighbouring qubit."""
    level, sloping, top = random.uniform(1, 9.5, 3)
    arc = np.abs(np.cos(np.pi * (BIAS - random.uniform(-1, 1)) / random.uniform(3, 8)))
    return [np.full_like(BIAS, level), sloping + random.uniform(-1.5, 1.5) * BIAS, top * np.sqrt(arc)]


def simulate(seed: int) -> tuple[dict[str, float], NDArray[np.float64]]:
    """A map of the lines 0->1 to 0->4 from SciPy's levels, over 0.55 to 1.7 periods at any offset."""
    sys.path.append(str(PEER))
    sys.dont_write_bytecode = True
    models = importlib.import_module("models")
    random = np.random.default_rng(seed)
    truth = {name: random.uniform(*limits) for name, limits in RANGES.items()}
    period = random.uniform(1.2, 3.6)
    zero = random.uniform(-0.5, 0.5) * period
    levels = models.fluxonium((BIAS - zero) / period, basis=120, levels=5, **truth)
    signal = random.normal(0, NOISE, (len(BIAS), len(FREQUENCY)))
    for line in [*levels.T[1:], *stray_lines(random)]:
        signal += FWHM**2 / (FWHM**2 + 4 * (FREQUENCY - line[:, None]) ** 2)
    return truth | {"period": period, "bias_zero": zero}, signal


def try_case(binary: Path, work: Path, seed: int) -> Outcome:
    truth, signal = simulate(seed)
    np.savez(work / "map.npz", bias=BIAS, frequency=FREQUENCY, signal=signal)
    (work / "case.yaml").write_text(RECIPE)
    done = run_recipe(binary, work / "case.yaml", work / "out", check=False)
    stages = done.json()["stages"]
    if done.exit_code != 0:
        return Outcome(seed, truth, np.inf, [s["error"] for s in stages.values() if "error" in s], done.seconds)
    fit = stages["refined"]["result"]
    error = max(abs(fit["params"][name]["value"] / truth[name] - 1) for name in RANGES)
    vouched = fit["trusted"] and not any(fit["params"][name].get("undetermined") for name in RANGES)
    return Outcome(seed, truth, error, fit["warnings"], done.seconds, vouched)


def study(binary: Path, work: Path) -> list[Row]:
    outcomes = [try_case(binary, work, seed) for seed in range(FIRST_SEED, FIRST_SEED + CASES)]
    right = [o for o in outcomes if o.right]
    silent = [o for o in outcomes if not o.right and o.vouched]
    return [
        Row(f"Of {CASES} simulated fluxoniums, found within 1% from ranges alone", len(right), 90, True,
            f"{sum(o.vouched for o in right)} of them trusted; "
            f"median {np.median([o.seconds for o in outcomes]):.1f} s each"),
        Row(f"Of the {CASES}, off by more and yet trusted", len(silent), 2, False,
            ", ".join(f"seed {o.seed} off by {o.error:.1%}" for o in silent) or "none"),
    ]


def timing(binary: Path, work: Path) -> list[Row]:
    sweep = best_of_peer(SWEEP, repeats=1)["seconds"]
    ranged = run_recipe(binary, REPO / "testdata/acceptance/fluxonium-hands-free.yaml", work / "out",
                        "--set", f"public={shared('public').resolve()}", check=False)
    require(ranged.json()["ok"], "fluxonium-hands-free.yaml does not meet its expect lines")
    recipe = work / "init.yaml"
    written = execute([binary, "init", shared("public/qfit/joint_qubit_twotone.h5"), "--model", "fluxonium-resonator",
                       "-o", recipe], os.environ)
    done = run_recipe(binary, recipe, work / "out")
    require(abs(done.json()["stages"]["fit"]["result"]["params"]["EJ"]["value"] - 3.377) < 0.02, "init and run miss EJ")
    routes = [("fluxonium-hands-free.yaml", ranged.seconds, 3.0),
              ("init and run on that map", written.seconds + done.seconds, 0.5)]
    return [Row(f"{route}, in SciPy sweeps of the four-junction circuit", seconds / sweep, most, False,
                f"{seconds:.2f} s against {sweep:.2f} s for one sweep") for route, seconds, most in routes]


def against_released(binary: Path, released: Path, work: Path) -> list[Row]:
    def measured(program: Path) -> float:
        recipe = work / "ratio.yaml"
        written = execute([program, "init", shared("public/qfit/joint_qubit_twotone.h5"), "--model",
                           "fluxonium-resonator", "-o", recipe, "--force"], os.environ)
        return written.seconds + run_recipe(program, recipe, work / "ratio").seconds

    def scenes(program: Path) -> float:
        lines = subprocess.run([REPO / "bench/trials/run.py", program, "scenes", "--seeds", "0:2"],
                               capture_output=True, text=True, check=True).stderr
        return sum(float(seconds) for seconds in re.findall(r" (\d+\.\d) s  ", lines))

    rows = []
    for inputs, seconds in ("QFit's map", measured), ("the scenes of seeds 0 and 1", scenes):
        before, now = seconds(released), seconds(binary)
        rows.append(Row(f"init and run on {inputs}, over the released program's time", now / before, 0.5, False,
                        f"{now:.1f} s against {before:.1f} s"))
    return rows


def run(binary: Path, work: Path) -> list[Row]:
    rows = [*study(binary, work), *timing(binary, work)]
    if released := os.environ.get("FLUXTRACE_RELEASED"):
        rows += against_released(binary, Path(released), work)
    return rows


def main(binary: str, first: str = str(FIRST_SEED), count: str = str(CASES)) -> None:
    with tempfile.TemporaryDirectory() as work:
        for seed in range(int(first), int(first) + int(count)):
            o = try_case(Path(binary), Path(work), seed)
            truth = " ".join(f"{name} {value:.3f}" for name, value in o.truth.items())
            print(f"{seed} {'right' if o.right else 'WRONG'} {o.error:.2%} {o.seconds:.1f} s  {truth}",
                  *o.warnings, sep="\n    ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
