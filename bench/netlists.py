"""Netlists: sweeps against scqubits, a search against SciPy's sweeps, and the paper's recipe against a release.

SCQUBITS_PYTHON names a Python that has scqubits 4.3.1. FLUXTRACE_RELEASED may name the released program.
"""
import csv
import json
import math
import os
from pathlib import Path
from typing import Any
from unittest import mock

from circuit import PAPER, PEER_SWEEP
from harness import PEER, REFERENCE, REPO, Row, best_of_peer, execute, require, run_recipe

Record = dict[str, Any]
LINES = [f"0->{level}" for level in range(1, 7)]
POINTS = 21
OUR_ERROR, PEER_ERROR = 2e-5, 1.1e-3  # GHz; the peer's cut-offs were chosen for 1 MHz


def sweep_recipe(circuit: Record) -> Record:
    """The straight line from the circuit's first point to its last, with no truncation given."""
    first, last = circuit["points"][0], circuit["points"][-1]
    branches = [branch + [f"flux={name}"] * (name in first["flux"])
                for branch, name in zip(circuit["branches"], circuit["names"], strict=True)]
    params: dict[str, float] = {}
    for kind, prefix in ("flux", ""), ("charge", "ng"):
        for name, start in first[kind].items():
            params |= {prefix + name: start, f"{prefix}{name}_per_bias": last[kind][name] - start}
    return {"version": 1,
            "circuits": {"timed": {"branches": branches, "charges": {node: f"ng{node}" for node in first["charge"]}}},
            "stages": {"sweep": {"use": "levels", "model": "timed", "params": params, "lines": LINES,
                                 "bias": {"from": 0, "to": 1, "count": POINTS}}}}


def time_scqubits(reference: Path, name: str) -> Record:
    """The better of two runs, on one thread, which spares the peer the CPU time of idle ones."""
    python = os.environ.get("SCQUBITS_PYTHON")
    if not python:
        raise FileNotFoundError("needs scqubits: set SCQUBITS_PYTHON to a Python that has it")
    env = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
    env.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", PYTHONDONTWRITEBYTECODE="1")
    runs = [execute([python, PEER / "time_scqubits.py", reference, name], env).json() for _ in range(2)]
    best: Record = min(runs, key=lambda run: run["setup_seconds"] + run["seconds"])
    return best


def sweep_row(binary: Path, work: Path, reference: Path, name: str, circuit: Record) -> Row:
    recipe = work / "sweep.yaml"
    recipe.write_text(json.dumps(sweep_recipe(circuit)))
    seconds = min(run_recipe(binary, recipe, work / name).json()["stages"]["sweep"]["seconds"] for _ in range(5))
    with (work / name / "sweep.csv").open(newline="") as file:
        found = {(row["line"], round(float(row["bias"]) * (POINTS - 1))): float(row["frequency"])
                 for row in csv.DictReader(file)}

    def miss(point: int, levels: list[float]) -> float:
        return max(abs(found[line, point] - level) for line, level in zip(LINES, levels, strict=True))

    peer = time_scqubits(reference, name)
    ours = max(miss(0, circuit["points"][0]["levels"]), miss(POINTS - 1, circuit["points"][-1]["levels"]))
    apart = max(miss(point, levels) for point, levels in enumerate(peer["levels"]))
    require(ours < OUR_ERROR and apart < PEER_ERROR,
            f"{name}: {ours:.2g} GHz from the reference, {apart:.2g} from scqubits")
    theirs = peer["setup_seconds"] + peer["seconds"]
    return Row(f"Sweep of {name}, times faster than scqubits", theirs / seconds, 15, True,
               f"{seconds * 1e3:.1f} ms to {ours * 1e6:.1f} kHz, against {theirs:.2f} s to {apart * 1e6:.0f} kHz")


def best_seconds(binary: Path, recipe: Path, out: Path) -> float:
    return min(run_recipe(binary, recipe, out).seconds for _ in range(3))


SNAIL = {"branches": [["JJ", 0, 1, "Ic=170 nA", "9.7 fF"], ["JJ", 1, 2, "Ic", "9.7 fF"], ["JJ", 2, 3, "Ic", "9.7 fF"],
                      ["JJ", 3, 0, "Ics=50 nA", "2.8 fF", "flux=f"], ["C", 0, 3, "Cs=100 fF"]]}


def snail_seconds(binary: Path, work: Path) -> float:
    """init and run on a simulated map of 41 biases, whose device is 5% off its design."""
    device = {"Ic": 178.5, "Ics": 47.5, "Cs": 95}
    design, simulation, recipe = (work / f"snail-{name}.yaml" for name in ("design", "map", "fit"))
    design.write_text(json.dumps(SNAIL))
    simulation.write_text(json.dumps({"version": 1, "circuits": {"snail": SNAIL}, "stages": {"map": {
        "use": "simulate", "model": "snail", "params": device | {"bias_zero": 0.07, "period": 1.3},
        "lines": ["0->1", "0->2/2"], "bias": {"from": -0.3, "to": 1, "count": 41},
        "frequency": {"from": 2, "to": 10, "count": 1600}, "fwhm": "15 MHz", "noise": 0.05}}}))
    run_recipe(binary, simulation, work / "snail-map")
    written = execute([binary, "init", work / "snail-map/map.npz", "--circuit", design, "-o", recipe], os.environ)
    finished = run_recipe(binary, recipe, work / "snail-fit")
    found = finished.json()["stages"]["fit"]["result"]["params"]
    require(all(abs(found[name]["value"] / value - 1) < 0.01 for name, value in device.items()),
            f"the SNAIL is {found}")
    return written.seconds + finished.seconds


def plain_row(binary: Path, released: Path, work: Path) -> Row:
    with mock.patch.dict(os.environ, FLUXTRACE_KERNELS="plain"):
        before, now = (best_seconds(program, PAPER, work / "plain") for program in (released, binary))
    return Row("recipes/ultrastrong.yaml with plain kernels, times faster than the released program", before / now, 1.5,
               True, f"{now:.2f} s against {before:.2f} s")


def run(binary: Path, work: Path) -> list[Row]:
    reference = REFERENCE / "circuits.json"
    rows = [sweep_row(binary, work, reference, name, circuit)
            for name, circuit in json.loads(reference.read_text()).items()
            if sum(circuit["modes"].values()) > 1 and not name.endswith("-as-mutual")]  # scqubits doubles a mutual
    mean = math.prod(row.figure for row in rows) ** (1 / len(rows))
    rows.append(Row("Sweeps of netlists, times faster than scqubits", mean, 35, True,
                    "geometric mean, with both sides' set-up and our choice of bases"))
    search = best_seconds(binary, REPO / "bench/trials/recipes/pair-hands-free.yaml", work / "pair")
    sweep = best_of_peer(PEER_SWEEP % "levels", repeats=1)["seconds"]
    rows.append(Row("Two fluxoniums from their map, in sweeps of SciPy's `levels`", search / sweep, 5, False,
                    f"{search:.2f} s against {sweep:.2f} s"))
    snail = snail_seconds(binary, work)
    rows.append(Row("A SNAIL from its map, in sweeps of SciPy's `levels`", snail / sweep, 3, False,
                    f"{snail:.2f} s against {sweep:.2f} s"))
    if released := os.environ.get("FLUXTRACE_RELEASED"):
        rows.append(plain_row(binary, Path(released), work))
    return rows
