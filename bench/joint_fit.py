"""Joint fits: the fit stage's time against the number of scans, each of which has its own flux offset."""
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from harness import PEER, Row, require, run_recipe

TRUTH = {"EJ": 4.0, "EC": 1.0, "EL": 0.8}
NOISE = 0.001


def write(folder: Path, count: int, walk: float) -> Path:
    """Tables of two lines of one fluxonium at 60 biases, and a recipe that fits them as one from `init` does.

    In each scan the flux also takes a random walk, with steps of `walk` quanta.
    """
    sys.path.insert(0, str(PEER))
    import models
    random, bias = np.random.default_rng(count), np.linspace(0.2, 0.8, 60)
    stages: dict[str, object] = {}
    for k in range(count):
        flux = bias + random.normal(0, 0.003) + random.normal(0, walk, 60).cumsum()
        levels = models.fluxonium(flux, TRUTH["EJ"], TRUTH["EC"], TRUTH["EL"])
        rows = [f"0->{n},{x},{f + random.normal(0, NOISE)},{NOISE}\n"
                for n in (1, 2) for x, f in zip(bias, levels[:, n])]
        (folder / f"{count}-{k}.csv").write_text("line,bias,frequency (GHz),sigma (GHz)\n" + "".join(rows))
        stages[f"scan{k}"] = {"use": "load-points", "path": f"{count}-{k}.csv"}
    params = {name: 1.01 * value for name, value in TRUTH.items()} | {"bias_half": 0.5, "period": 1}
    stages["fit"] = {"use": "fit-circuit", "from": list(stages), "model": "fluxonium", "params": params,
                     "per_scan": ["bias_half"], "wander": True, "line_errors": True}
    recipe = folder / f"joint-{count}.yaml"
    recipe.write_text(json.dumps({"version": 1, "stages": stages}))
    return recipe


def fit_seconds(binary: Path, work: Path, count: int, walk: float) -> float:
    recipe = write(work, count, walk)
    fits = [run_recipe(binary, recipe, work / "out").json()["stages"]["fit"] for _ in range(3)]
    found = fits[0]["result"]["params"]["EJ"]
    require(abs(found["value"] - TRUTH["EJ"]) < 4 * found["stderr"], f"{count} scans give EJ = {found}")
    require(fits[0]["result"]["trusted"], f"the fit of {count} scans is not trusted")
    return float(min(fit["seconds"] for fit in fits))


def seconds_to_stop(binary: Path, work: Path, after: float) -> float:
    """Interrupts the last fit of 30 scans."""
    command = [str(binary), "run", "joint-30.yaml", "--plots", "none", "--force", "--cache", "cache"]
    with subprocess.Popen(command, cwd=work, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        time.sleep(after)
        process.send_signal(signal.SIGINT)
        start = time.perf_counter()
        require(process.wait() == 130, f"the fit was not interrupted after {after:.1f} s")
    return time.perf_counter() - start


def run(binary: Path, work: Path) -> list[Row]:
    rows = []
    for name, walk in ("Joint fit of 30 scans, against 3", 0.0), ("The same with drift", 5e-5):
        few, many = fit_seconds(binary, work, 3, walk), fit_seconds(binary, work, 30, walk)
        rows.append(Row(name, many / few, 15, False, f"{many:.2f} s and {few:.3f} s"))
    slowest = max(seconds_to_stop(binary, work, share * many) for share in (0.2, 0.4, 0.6, 0.8))
    return [*rows, Row("Seconds for that fit to stop on Ctrl-C", slowest, 1, False, "the longest of four moments")]
