"""The next scan: the time to plan it, and whether it buys the errors that it promises, on 20 simulated devices."""
import json
import os
import sys
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from harness import PEER, REPO, Row, execute, require, run_recipe

SEEDS = range(10)


def rounds(binary: Path, folder: Path, family: str, seed: int) -> list[Any]:
    """The stages of each run of the trials' loop. A device whose first scan gives no fit has none."""
    sys.path[:0] = [str(REPO / "bench" / "trials"), str(PEER)]
    import loop
    import scenes
    made, seen = loop.whole_map(family, seed)
    stage = {"use": "next-scan", "from": "fit", "cells": loop.CELLS, "step": made.frequency[1] - made.frequency[0],
             "bias_range": [made.bias[0], made.bias[-1]], "bias_step": made.bias[1] - made.bias[0],
             "frequency_range": [made.frequency[0], made.frequency[-1]]}
    folder.mkdir()
    runs = []
    for _ in range(loop.ROUNDS):
        signal = np.where(seen, made.signal, np.nan)
        scenes.saved(scenes.Measurement(family, made.bias, made.frequency, signal, made.truth), folder)
        recipe = folder / "round.yaml"
        execute([binary, "init", folder / "scan.npz", "--model", family, "-o", recipe, "--force"], os.environ)
        done = run_recipe(binary, recipe, folder / "out", "next", "--set", f"next={json.dumps(stage)}", check=False)
        if done.exit_code:
            break
        runs.append(done.json()["stages"])
        loop.measure(seen, made, runs[-1]["next"]["result"]["windows"])
    return runs


def error_ratios(runs: list[Any]) -> list[float]:
    """Each goal's error after a round over the expected one, for the rounds that began with one reading."""
    ratios = []
    for before, after in zip(runs, runs[1:]):
        if not before["fit"]["result"]["readings"]:
            for name, expected in before["next"]["result"]["expected_errors"].items():
                if expected and name in after["fit"]["result"]["params"]:
                    ratios.append((after["fit"]["result"]["params"][name]["stderr"] or np.inf) / expected)
    return ratios


def run(binary: Path, work: Path) -> list[Row]:
    devices = [rounds(binary, work / f"{family}-{seed}", family, seed)
               for family in ("fluxonium", "transmon") for seed in SEEDS]
    ratios = [median(own) for own in map(error_ratios, devices) if own]
    require(len(ratios) > len(devices) / 2, f"only {len(ratios)} devices were left with one reading")
    planning = [stages["next"]["seconds"] for runs in devices for stages in runs]
    fitting = [stages["points"]["seconds"] + stages["fit"]["seconds"] for runs in devices for stages in runs]
    shares = np.divide(planning, fitting)
    return [Row("Errors after a round, over expected_errors", median(ratios), 1.5, False,
                f"median of {len(ratios)} devices, from {min(ratios):.2g} to {max(ratios):.2g}"),
            Row("Planning, over the search and fit before it", float(np.median(shares)), 1, False,
                f"{median(planning):.2g} s and {median(fitting):.2g} s in the median of {len(shares)} rounds; "
                f"at most {shares.max():.2g}")]
