"""What the benchmarks share: timing both sides in fresh processes, and the rows of the table."""
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REPO = Path(__file__).resolve().parent.parent
PEER = REPO / "bench" / "peer"
REFERENCE = REPO / "testdata" / "reference"


@dataclass(frozen=True)
class Row:
    """One target. `figure` is a ratio to the peer, or a quantity where there is no peer."""

    work: str
    figure: float
    target: float | None  # None for a figure that is only reported
    at_least: bool  # whether the figure must reach the target, or stay under it
    detail: str  # what lies behind the figure: both times, and how well the answers agree

    @property
    def met(self) -> bool:
        if self.target is None:
            return True
        return self.figure >= self.target if self.at_least else self.figure <= self.target


@dataclass(frozen=True)
class Finished:
    """A process that has ended."""

    seconds: float  # by the wall clock, start-up included
    peak_bytes: int
    exit_code: int
    stdout: str
    stderr: str

    def json(self) -> Any:
        return json.loads(self.stdout)


class Disagreement(Exception):
    """The two sides gave different answers, so their times mean nothing."""


def require(holds: bool, what: str) -> None:
    if not holds:
        raise Disagreement(what)


def shared(name: str) -> Path:
    """A file of the public data."""
    folder = os.environ.get("FLUXTRACE_SHARED")
    if not folder:
        raise FileNotFoundError("needs the public data: set FLUXTRACE_SHARED to the folder that holds public/")
    return Path(folder) / name


def execute(command: Sequence[str | Path], env: Mapping[str, str], check: bool = True) -> Finished:
    """Run a command under GNU time, whose own small process keeps this one's memory out of the child's peak."""
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        done = subprocess.run(["/usr/bin/time", "-f", "%M", "-o", peak.name, *command],
                              env=env, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        kilobytes = int(peak.read().split()[-1])
    if check and done.returncode != 0:
        raise RuntimeError(f"{command} ended with exit {done.returncode}:\n{done.stderr}")
    return Finished(seconds, kilobytes * 1024, done.returncode, done.stdout, done.stderr)


def run_recipe(binary: Path, recipe: Path, out: Path, *flags: str, cache: Path | None = None,
               cores: int | None = None, check: bool = True) -> Finished:
    """Run a recipe with --json and no pictures, on an empty cache unless one is given."""
    # GOMAXPROCS would still let the kernel do the program's writing on another core.
    pin = ["taskset", "--cpu-list", ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))] if cores else []
    with tempfile.TemporaryDirectory(dir=out.parent) as empty:
        return execute([*pin, binary, "run", recipe, "--json", "--plots", "none", "--out", out,
                        "--cache", cache or empty, *flags], os.environ, check)


def run_peer(script: str, threads: int = 1) -> Finished:
    """Run Python source in a fresh process that can import the peer's `models` and `tracing`."""
    # These two pin OpenBLAS to old, slow kernels, which would flatter us.
    env = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
    env.update(OPENBLAS_NUM_THREADS=str(threads), OMP_NUM_THREADS=str(threads), PYTHONPATH=str(PEER),
               PYTHONDONTWRITEBYTECODE="1")
    return execute([sys.executable, "-c", script], env)


def best_of_peer(script: str, repeats: int = 2) -> Any:
    """The JSON that a script prints, from the run with the least `seconds` in it, on one thread or two."""
    answers = [run_peer(script, threads).json() for threads in (1, 2) for _ in range(repeats)]
    return min(answers, key=lambda answer: answer["seconds"])
