"""Choosing the model: init without one against init with it, and compare on transmons with a harmonic and without.

Run this file itself for one study, case by case:  model_choice.py BINARY scenes|measured|harmonics
"""
import importlib
import os
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.linalg as la

from harness import PEER, REPO, Row, run_recipe

sys.path[:0] = [str(REPO / "bench" / "trials"), str(PEER)]

SEEDS, DEVICES, HARMONIC = range(3), 20, -0.02

RECIPE = """version: 1
stages:
  spectrum: {use: load, path: map.npz}
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
    model: transmon
    photons: 2
    params: {EJ: auto, EC: auto, d: auto, harmonic2: auto, bias_zero: auto, period: auto}
  harmonic: {use: fit-circuit, from: points, line_errors: true}
  plain: {use: fit-circuit, from: points, line_errors: true, params: {harmonic2: {value: 0, fixed: true}}}
  compared: {use: compare, from: [plain, harmonic]}
"""


def cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def unnamed_study(binary: Path, name: str) -> list[Row]:
    import trial
    module = importlib.import_module(name)
    cases = module.cases() if name == "measured" else module.cases(SEEDS)
    tallies, seconds = [], []
    for chosen in (cases, [trial.unnamed(case) for case in cases]):
        start = cpu_seconds()
        tallies.append(trial.Tally(trial.attempt_all(binary, chosen)))
        seconds.append(cpu_seconds() - start)
    named, unnamed = (tally.count("right") for tally in tallies)
    return [
        Row(f"`{name}` without a model: right, over right with it", unnamed / named, 0.9, True,
            f"{unnamed} against {named} of {len(cases)}"),
        Row(f"`{name}` without a model: wrong", tallies[1].count("WRONG"), 0, False,
            f"{tallies[0].count('WRONG')} with it"),
        Row(f"`{name}` without a model: CPU time, over that with it", seconds[1] / seconds[0], 5, False,
            f"{seconds[1]:.0f} s against {seconds[0]:.0f} s"),
    ]


def write_transmon(path: Path, seed: int, harmonic: float) -> None:
    """A simulated map of 0->1 and 0->2/2 over 0.6 periods, from SciPy's levels."""
    random = np.random.default_rng(seed)
    EJ, EC, d, period = random.uniform((16, 0.19, 0.1, 1.2), (24, 0.28, 0.4, 2.4))
    flux, charge, levels = np.linspace(-0.3, 0.3, 51), np.arange(-20, 21), []
    for turn in np.exp(2j * np.pi * flux):
        first, second = (EJ / 4 * (1 + d + (1 - d) * turn**k) for k in (1, 2))
        hop = first * np.eye(41, k=1) + harmonic * second * np.eye(41, k=2)
        levels.append(la.eigvalsh(np.diag(4 * EC * charge**2) - hop - hop.conj().T)[:3])
    lines = (np.array(levels)[:, 1:] - np.array(levels)[:, :1]) / [1, 2]
    frequency = np.linspace(lines.min() - 0.1, lines.max() + 0.1, 801)
    signal = random.normal(0, 0.07, (len(flux), len(frequency)))
    for height, centres in zip((1, 0.7), lines.T):
        signal += height / (1 + ((frequency - centres[:, None]) / 0.004) ** 2)
    np.savez(path, bias=random.uniform(-0.3, 0.3) + period * flux, frequency=frequency, signal=signal)


def harmonic_study(binary: Path, work: Path) -> list[Row]:
    (work / "case.yaml").write_text(RECIPE)
    rows = []
    for harmonic, wanted in ((HARMONIC, "harmonic"), (0, "plain")):
        leads = []
        for seed in range(DEVICES):
            write_transmon(work / "map.npz", seed, harmonic)
            compared = run_recipe(binary, work / "case.yaml", work / "out", check=False).json()["stages"]["compared"]
            ranking = compared["result"]["ranking"] if "result" in compared else []
            leads.append(sum(r["log_evidence"] * (1 if r["fit"] == wanted else -1) for r in ranking))
        rows.append(Row(f"Of {DEVICES} simulated transmons with a harmonic of {harmonic:.0%}, compare prefers {wanted}",
                        sum(lead > 0 for lead in leads), DEVICES - 1, True,
                        f"by {min(leads):.1f} to {max(leads):.1f} in log evidence"))
    return rows


def run(binary: Path, work: Path) -> list[Row]:
    rows = harmonic_study(binary, work) + unnamed_study(binary, "scenes")
    # The list of measured maps stays beside the public data.
    if folder := os.environ.get("FLUXTRACE_SHARED"):
        sys.path.append(str(Path(folder) / "trials"))
        rows += unnamed_study(binary, "measured")
    return rows


def main(binary: str, study: str) -> None:
    sys.path.append(str(Path(os.environ.get("FLUXTRACE_SHARED", ".")) / "trials"))
    with tempfile.TemporaryDirectory() as work:
        rows = harmonic_study(Path(binary), Path(work)) if study == "harmonics" else unnamed_study(Path(binary), study)
    for row in rows:
        print(f"{row.work}: {row.figure:.3g} ({row.detail})")


if __name__ == "__main__":
    main(*sys.argv[1:])
