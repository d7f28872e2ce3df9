"""Loading a file for each trace, and a QCoDeS run: how time and memory grow from a usual input to ten times that."""
import io
import json
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from harness import Finished, Row, require, run_recipe

FREQUENCY = np.linspace(4e9, 5e9, 1000)
BIASES = 500  # in the usual input
GROWTH = 10
ALLOWED = 1.3 * GROWTH  # sorting the axes costs a little more than in proportion
REPEATS = 2


def simulate(biases: int) -> tuple[Any, Any]:
    noise = np.random.default_rng(1).standard_normal((biases, 2 * len(FREQUENCY)))
    return np.arange(biases) / 1000 - 1, np.round(noise, 6).view(complex)


def write_traces(folder: Path, bias: Any, signal: Any) -> dict[str, Any]:
    for current, trace in zip(bias, signal):
        numbers = np.c_[FREQUENCY, trace.real, trace.imag].ravel()
        rows = "%.0f 0 0 %.6f %.6f 0 0 0 0\n" * len(FREQUENCY) % tuple(numbers)
        (folder / f"vna_{current:.3f}mA.s2p").write_text("# Hz S RI R 50\n" + rows)
    return {"path": "vna_*mA.s2p"}


def write_run(folder: Path, bias: Any, signal: Any) -> dict[str, Any]:
    """A row for each point, with its complex value as an npy array, as QCoDeS stores it."""
    sample = io.BytesIO()
    np.save(sample, signal[0, :1])
    header = sample.getvalue()[:-signal.itemsize]
    db = sqlite3.connect(folder / "lab.db")
    db.executescript("""
        CREATE TABLE experiments (exp_id INTEGER PRIMARY KEY, name);
        CREATE TABLE runs (run_id INTEGER PRIMARY KEY, exp_id, name, result_table_name, run_timestamp, is_completed,
                           parameters);
        CREATE TABLE layouts (layout_id INTEGER PRIMARY KEY, run_id, parameter, label, unit);
        CREATE TABLE dependencies (dependent, independent, axis_num);
        CREATE TABLE results (id INTEGER PRIMARY KEY, current numeric, frequency numeric, s21 complex);
        INSERT INTO runs VALUES (1, 1, 'map', 'results', 0, 1, 'current,frequency,s21');
        INSERT INTO layouts VALUES (1, 1, 'current', '', 'mA'), (2, 1, 'frequency', '', 'Hz'), (3, 1, 's21', '', '');
        INSERT INTO dependencies VALUES (3, 1, 0), (3, 2, 1);""")
    db.executemany("INSERT INTO results VALUES (NULL, ?, ?, ?)",
                   ((current, f, header + z.tobytes()) for current, trace in zip(bias.tolist(), signal)
                    for f, z in zip(FREQUENCY.tolist(), trace)))
    db.commit()
    db.close()
    return {"path": "lab.db", "run": 1}


def measure(binary: Path, folder: Path, write: Callable[[Path, Any, Any], dict[str, Any]], biases: int) -> Finished:
    folder.mkdir()
    bias, signal = simulate(biases)
    recipe = folder / "load.yaml"
    recipe.write_text(json.dumps({"version": 1, "stages": {"map": {"use": "load"} | write(folder, bias, signal)}}))
    runs = [run_recipe(binary, recipe, folder / "out") for _ in range(REPEATS)]
    got = np.load(folder / "out" / "map.npz")
    require(np.allclose(got["bias"], bias) and np.allclose(got["signal"], signal), "the map is not the one written")
    return min(runs, key=lambda done: done.seconds)


def run(binary: Path, work: Path) -> list[Row]:
    rows = []
    for name, write in (("5,000 Touchstone files against 500", write_traces),
                        ("a QCoDeS run of 5 million rows against 500,000", write_run)):
        usual, large = (measure(binary, work / f"{write.__name__}-{n}", write, n) for n in (BIASES, GROWTH * BIASES))
        rows += [Row(f"Load {name}: time", large.seconds / usual.seconds, ALLOWED, False,
                     f"{large.seconds:.1f} s against {usual.seconds:.2f} s, with the hashing; the values agree"),
                 Row("The same: peak memory", large.peak_bytes / usual.peak_bytes, ALLOWED, False,
                     f"{large.peak_bytes / 1e6:.0f} MB against {usual.peak_bytes / 1e6:.0f} MB")]
    return rows
