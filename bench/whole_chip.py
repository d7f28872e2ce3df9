"""A chip: the time for 50 qubits against that for 5, and what one changed file costs."""
import json
import os
import sys
from pathlib import Path

import numpy as np

from harness import PEER, REPO, Finished, Row, execute, require, run_recipe


def calibrate(binary: Path, folder: Path, count: int) -> tuple[float, Finished]:
    """The seconds of init and run together, and the run."""
    sys.path[:0] = [str(REPO / "bench" / "trials"), str(PEER)]
    import chip
    folder.mkdir()
    truth = chip.write(folder, 0, count)
    init = execute([binary, "init", "--scans", folder / "scans.csv", "--model", "transmon-resonator",
                    "-o", folder / "chip.yaml"], os.environ)
    done = run_recipe(binary, folder / "chip.yaml", folder / "out", cache=folder / "cache")
    found = json.loads((folder / "out" / "chip.json").read_text())
    require(found["trusted"], f"the chip of {count} is not trusted: {found['warnings']}")
    parked = [found["park"]["sweet"][f"z{k}"]["value"] for k in range(count)]
    off = abs(truth.matrix @ parked + [p["flux"] for p in truth.qubits.values()]).max()
    require(off < 0.002, f"the chip of {count} is parked {off:.2g} flux quanta from its sweet spots")
    return init.seconds + done.seconds, done


def run(binary: Path, work: Path) -> list[Row]:
    few, _ = calibrate(binary, work / "few", 5)
    folder = work / "many"
    many, _ = calibrate(binary, folder, 50)
    with np.load(folder / "q7-qubit.npz") as scan:
        arrays = {name: scan[name][1:] if name != "freq" else scan[name] for name in scan}
    np.savez(folder / "q7-qubit.npz", **arrays)
    again = run_recipe(binary, folder / "chip.yaml", folder / "out", cache=folder / "cache")
    computed = [item["vars"]["qubit"] for item in again.json()["items"]
                if any(stage["status"] == "ran" for stage in item["stages"].values())]
    require("q7" in computed, "the changed file was not read")
    return [Row("Chip of 50 qubits, against 5", many / few, 15, False, f"{many:.0f} s and {few:.1f} s"),
            Row("Qubits computed after one file of the 50 changes", len(computed), 1, False, f"{again.seconds:.1f} s")]
