"""Turns the user's data into files that the program reads."""
from __future__ import annotations

import csv
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._types import Json

AXES = ("bias", "frequency", "signal")
POINT_COLUMNS = ("line", "bias", "frequency", "sigma")
FREQUENCY_UNITS = {unit.lower(): unit for unit in ("Hz", "kHz", "MHz", "GHz", "THz")}
FORMS = "give bias, frequency and signal, a path, an xarray DataArray, a table of points, or a list of those"


@dataclass
class Scan:
    """One scan's file. Its path is absolute for the user's own, and else within the recipe's folder."""

    path: str
    from_arrays: bool = False
    bias_unit: str = ""


def write_scans(data: tuple[object, ...], options: Json, folder: Path) -> list[Scan]:
    """Writes fit's data into a folder. It takes what it has used out of the options, and adds what init must know."""
    if not data and all(axis in options for axis in AXES):
        data = tuple(options.pop(axis) for axis in AXES)
    if len(data) == 1 and isinstance(data[0], (list, tuple)):
        data = tuple(data[0])
    if _is_one_map(data):
        data = (data,)
    if not data or not all(map(_is_scan, data)):
        raise InputError(f"cannot tell the data from {', '.join(type(part).__name__ for part in data) or 'nothing'}: "
                         + FORMS)
    scans = []
    for i, source in enumerate(data):
        try:
            scans.append(_write(source, options, folder / ("scan" if len(data) == 1 else f"scan{i + 1}")))
        except InputError as error:
            raise InputError(str(error) if len(data) == 1 else f"scan {i + 1} of {len(data)}: {error}") from None
    if all(scan.from_arrays for scan in scans):
        options.update(bias=None, frequency=None, rows="bias")
    return scans


def _is_scan(source: Any) -> bool:
    if isinstance(source, (list, tuple)):
        return len(source) == len(AXES) and all(hasattr(part, "__len__") for part in source)
    return isinstance(source, (str, os.PathLike)) or _is_labelled(source) or bool(_columns(source))


def _is_labelled(source: object) -> bool:
    return all(hasattr(source, name) for name in ("dims", "coords", "ndim"))


def _is_one_map(parts: tuple[Any, ...]) -> bool:
    """Whether these are bias, frequency and signal, and not three scans. A 1-D DataArray can be an axis or a scan."""
    flat = [_is_labelled(part) and part.ndim == 1 for part in parts]
    return len(parts) == len(AXES) and not all(flat) and all(flat[k] or not _is_scan(parts[k]) for k in (0, 1))


def _without_multi_index(array: Any) -> Any:
    """Makes each level of a MultiIndex a plain coordinate."""
    stacked = [name for name in array.dims if name in array.indexes and array.indexes[name].nlevels > 1]
    return array.reset_index(stacked) if stacked else array


def _changing_axes(array: Any) -> Json:
    return {name: axis for name, axis in array.coords.items()
            if axis.ndim and axis.size and (axis.values != axis.values.flat[0]).any()}


def _columns(source: Any) -> list[str]:
    """Of a structured array, a dict or a pandas DataFrame."""
    if isinstance(source, np.ndarray):
        return list(source.dtype.names or ())
    return list(source.keys()) if isinstance(source, dict) or hasattr(source, "columns") else []


def absolute(path: str | os.PathLike[str]) -> str:
    return Path(path).expanduser().absolute().as_posix()


def _write(source: Any, options: Json, stem: Path) -> Scan:
    if isinstance(source, (str, os.PathLike)):
        return Scan(absolute(source))
    if _is_labelled(source):
        return _write_labelled(source, options, stem)
    if not _columns(source):
        return _write_map(source, options, stem)
    if all(axis in _columns(source) for axis in AXES):
        return _write_map([source[axis] for axis in AXES], options, stem)
    return _write_points(source, stem)


def _numbers(name: str, values: Any) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError as cause:
        raise InputError(f"{name} is no regular array: {cause}") from None
    if array.dtype.kind not in ("biufc" if name == "signal" else "iuf") or not array.size:
        raise InputError(f"{name} must hold {'' if name == 'signal' else 'real '}numbers, "
                         f"but has the type {array.dtype} and the shape {array.shape}")
    if array.dtype not in (np.float32, np.complex64):
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    return np.where(values.mask, np.nan, array) if isinstance(values, np.ma.MaskedArray) else array


def _write_map(arrays: Any, options: Json, stem: Path, frequency_name: str = "frequency") -> Scan:
    """Saves signal[bias, frequency]. Either axis may also be a mesh of the signal's shape."""
    bias, frequency, signal = (_numbers(name, values) for name, values in zip(AXES, arrays))

    def fits(shape: tuple[int, ...]) -> bool:
        return len(shape) == 2 and bias.shape in (signal.shape, shape[:1]) \
            and frequency.shape in (signal.shape, shape[1:])

    transposed = options.get("rows") == "frequency" or bias.ndim == 2 and (bias == bias[0]).all()
    if fits(signal.shape[::-1]) and (transposed or not fits(signal.shape)):
        bias, frequency, signal = bias.T, frequency.T, signal.T
    elif not fits(signal.shape):
        raise InputError(f"the shapes do not match: bias is {bias.shape}, frequency {frequency.shape} and signal "
                         f"{signal.shape}; signal must be (len(bias), len(frequency)), or its transpose")
    named: Json = {"bias": bias, frequency_name: frequency, "signal": signal}
    np.savez(stem.with_suffix(".npz"), **named)
    return Scan(stem.name + ".npz", from_arrays=True)


def _write_labelled(array: Any, options: Json, stem: Path) -> Scan:
    array = _without_multi_index(array).squeeze()
    if array.ndim not in (1, 2):
        raise InputError(f"the DataArray has the dimensions {dict(array.sizes)}; reduce it to two, as with .sel()")
    axes = _changing_axes(array)
    frequencies = [name for name, axis in axes.items()
                   if "freq" in str(name).lower() or _unit(axis).lower() in FREQUENCY_UNITS]
    frequency = _choose_axis("frequency", options, frequencies, axes)
    others = [name for name, axis in axes.items()
              if (array.ndim == 1 or axis.dims != frequency.dims) and name not in frequencies]
    bias = _choose_axis("bias", options, others, axes)
    if bias.ndim == 1:
        array = array.transpose(bias.dims[0], ...)
    arrays = [(axis.transpose(*array.dims) if axis.ndim == 2 else axis).values for axis in (bias, frequency, array)]
    name, unit = "frequency", _unit(frequency)
    if unit and not options.get("frequency_unit"):
        if unit.lower() not in FREQUENCY_UNITS:
            raise InputError(f"the frequencies are in {unit!r}; convert them to Hz or a multiple of it")
        name += "_" + FREQUENCY_UNITS[unit.lower()]
    scan = _write_map(_gridded(*arrays) if array.ndim == 1 else arrays, {}, stem, name)
    scan.bias_unit = _unit(bias)
    return scan


def _gridded(*cells: NDArray[Any]) -> list[NDArray[Any]]:
    """From a bias, a frequency and a signal for each cell, makes a row for each bias. NaN fills up the shorter rows."""
    bias, frequency, signal = (_numbers(name, values) for name, values in zip(AXES, cells))
    order = np.lexsort((frequency, bias))
    biases, starts, counts = np.unique(bias[order], return_index=True, return_counts=True)
    rows = np.repeat(np.arange(len(biases)), counts)
    places = rows, np.arange(len(order)) - starts[rows]
    frequencies, signals = (np.full((len(biases), counts.max()), np.nan, part.dtype) for part in (frequency, signal))
    frequencies[places], signals[places] = frequency[order], signal[order]
    return [biases, frequencies, signals]


def _unit(axis: Any) -> str:
    return str(axis.attrs.get("units") or axis.attrs.get("unit") or "")


def _choose_axis(role: str, options: Json, likely: list[str], axes: Json) -> Any:
    names = [options[role]] if options.get(role) else likely
    if len(names) != 1 or names[0] not in axes:
        raise InputError(f"name the DataArray's {role} with {role}=...; its coordinates are {list(axes)}")
    return axes[names[0]]


def _write_points(table: Any, stem: Path) -> Scan:
    names = [name for name in POINT_COLUMNS if name in _columns(table)]
    if "bias" not in names or "frequency" not in names:
        raise InputError(f"a table of points needs the columns bias and frequency, but has {_columns(table)}")
    columns = {name: np.asarray(table[name]) if name == "line" else _numbers(name, table[name]) for name in names}
    shapes = {name: column.shape for name, column in columns.items()}
    if set(shapes.values()) != {(columns["bias"].size,)}:
        raise InputError(f"the columns must be vectors of one length, but their shapes are {shapes}")
    with open(stem.with_suffix(".csv"), "w", encoding="utf-8", newline="") as file:
        rows = zip(*(column.tolist() for column in columns.values()))
        # NaN, which differs from itself, stands for an empty cell.
        csv.writer(file, lineterminator="\n").writerows([names, *([c if c == c else "" for c in row] for row in rows)])
    return Scan(stem.name + ".csv")
