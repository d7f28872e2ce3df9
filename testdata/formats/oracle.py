"""Print, as JSON, what NumPy, h5py, netCDF4 or SciPy reads from each file named, under fluxtrace's array names.

Each array gives its shape and a hash of its numbers, or its text.
"""
import hashlib
import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

Arrays = Iterator[tuple[str, Any]]


def fields(name: str, values: Any) -> Arrays:
    """A plain array, or each field of a record array."""
    if values.dtype.names in (("real", "imag"), ("re", "im")):
        yield name, values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
    elif values.dtype.names:
        for field in values.dtype.names:
            yield from fields(f"{name}/{field}".lstrip("/"), values[field])
    else:
        yield name or "array", values


def from_labber(file: h5py.File) -> Arrays:
    data = file["Data/Data"][:]
    for i, (name, part) in enumerate(file["Data/Channel names"]):
        if part != b"Imaginary":
            yield name.decode(), data[:, i] + 1j * data[:, i + 1] if part == b"Real" else data[:, i]


def from_hdf5(path: Path) -> Arrays:
    with h5py.File(path) as file:
        if "Data/Channel names" in file:
            yield from from_labber(file)
            return
        names: list[str] = []
        file.visit(names.append)
        for name in names:
            item = file[name]
            if isinstance(item, h5py.Dataset) and b"not a netCDF variable" not in item.attrs.get("NAME", b""):
                yield from fields(name, item[...])


def from_matlab(name: str, values: Any) -> Arrays:
    if not isinstance(values, np.ndarray) or isinstance(values, scipy.io.matlab.MatlabOpaque) or values.size == 0:
        return
    elements = values.ravel(order="F")
    if values.dtype.names:
        for i, element in enumerate(elements, 1):
            for field in values.dtype.names:
                yield from from_matlab(f"{name}({i})/{field}" if values.size > 1 else f"{name}/{field}", element[field])
    elif values.dtype.kind == "O":
        for i, element in enumerate(elements, 1):
            yield from from_matlab(f"{name}{{{i}}}", element)
    elif values.dtype.kind != "U":
        yield name, values


def read(path: Path) -> Arrays:
    if path.suffix == ".npy":
        yield from fields("", np.load(path))
    elif path.suffix == ".npz":
        for name, values in np.load(path).items():
            yield from fields(name, values)
    elif path.suffix == ".mat":
        with warnings.catch_warnings(action="ignore"):  # of the objects that it cannot read
            variables = scipy.io.loadmat(path)
        for name, values in variables.items():
            if not name.startswith("__"):
                yield from from_matlab(name, values)
    elif path.suffix == ".nc":
        import netCDF4
        with netCDF4.Dataset(path) as file:
            for name, variable in file.variables.items():
                values = variable[...]
                yield name, np.ma.filled(values.astype(float), np.nan) if values.dtype.kind in "fiu" else values
    else:
        yield from from_hdf5(path)


def describe(values: Any) -> dict[str, Any]:
    if values.dtype.kind in "OSU":
        return {"shape": values.shape, "text": [v.decode() if isinstance(v, bytes) else str(v) for v in values.flat]}
    parts = [values.real, values.imag] if values.dtype.kind == "c" else [values]
    numbers = np.concatenate([part.astype("<f8").ravel() for part in parts])
    numbers[np.isnan(numbers)] = np.inf  # NaNs differ in their bits
    return {"shape": values.shape, "hash": hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()[:16]}


def survey(paths: list[Path]) -> str:
    """One line of JSON for each array."""
    return "".join(json.dumps({"file": path.as_posix(), "name": name, **describe(values)}) + "\n"
                   for path in paths for name, values in read(path))


if __name__ == "__main__":
    print(survey([Path(name) for name in sys.argv[1:]]), end="")
