"""Loading a 200 MB chunked and deflated map: time against h5py, and the whole run's memory against the map's size."""
import hashlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from harness import Row, require, run_peer, run_recipe

MAP_BYTES = 200_000_000
REPEATS = 3

RECIPE = """
version: 1
stages:
  spectrum: {use: load, path: map.h5}
"""

PEER = """
import json, time, h5py
start = time.perf_counter()
with h5py.File(%r) as file:
    bias, frequency, signal = file["bias"][:], file["frequency"][:], file["signal"][:]
print(json.dumps({"seconds": time.perf_counter() - start}))
"""


def digest(signal: Any) -> str:
    return hashlib.sha256(np.ascontiguousarray(signal, np.result_type(signal, float)).data).hexdigest()


def simulate(path: Path, dtype: str, transposed: bool, shuffle: bool) -> str:
    """Write an arc in noise, in h5py's own choice of chunks, and return the digest of signal[bias, frequency]."""
    frequency = np.linspace(4, 6, 10_000)
    bias = np.linspace(-0.4, 0.4, MAP_BYTES // np.dtype(dtype).itemsize // len(frequency))
    signal = np.empty((len(bias), len(frequency)), dtype)
    random = np.random.default_rng(1)
    for row, centre in zip(signal, 5.8 * np.sqrt(np.cos(np.pi * bias))):
        line = 1 / (1 + 200j * (frequency - centre)) + 0.1 * random.standard_normal(2 * len(row)).view(complex)
        row[:] = line if signal.dtype.kind == "c" else line.real
    with h5py.File(path, "w") as file:
        file["bias"], file["frequency"] = bias, frequency
        file.create_dataset("signal", data=signal.T if transposed else signal, compression="gzip", shuffle=shuffle)
    return digest(signal)


def run(binary: Path, work: Path) -> list[Row]:
    recipe, data, out = work / "load.yaml", work / "map.h5", work / "out"
    recipe.write_text(RECIPE)
    rows = []
    for name, dtype, transposed, shuffle in (("float64", "f8", False, False),
                                             ("complex64, transposed and shuffled", "c8", True, True)):
        written = simulate(data, dtype, transposed, shuffle)
        runs = [run_recipe(binary, recipe, out) for _ in range(REPEATS)]
        require(digest(np.load(out / "spectrum.npz")["signal"]) == written, "the map differs from the one written")
        ours = min(done.json()["stages"]["spectrum"]["seconds"] for done in runs)
        peer = min(run_peer(PEER % str(data)).json()["seconds"] for _ in range(REPEATS))
        peak = max(done.peak_bytes for done in runs)
        rows += [Row(f"Load 200 MB of deflated HDF5 ({name}): times as fast as h5py", peer / ours, 1, True,
                     f"{ours:.2f} s against {peer:.2f} s; every value is equal"),
                 Row("The same: peak memory over the map's size", peak / MAP_BYTES, 3, False,
                     f"{peak / 1e6:.0f} MB for the whole run, which also caches and exports the map")]
    return rows
