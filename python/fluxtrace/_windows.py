"""The windows to measure next, and an analysis that is extended with what they gave."""
from __future__ import annotations

import copy
import dataclasses
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._analysis import Analysis, Scratch, write_recipe
from ._errors import InputError
from ._scans import AXES, _numbers
from ._types import Json


class _Shown(Protocol):
    """What a plan needs of its stage's result."""

    @property
    def json(self) -> Json: ...

    def _repr_html_(self) -> str: ...


_Result = TypeVar("_Result", bound=_Shown)


class Window(NamedTuple):
    """A run of frequencies, in GHz, at one bias."""

    bias: float
    frequencies: NDArray[np.float64]


@dataclasses.dataclass(frozen=True)
class NextScan(Generic[_Result]):
    """What to measure next. It is a sequence of windows, the most useful first."""

    result: _Result  # of the stage; its `table` has each window's bias, from, to, count and why

    @property
    def advice(self) -> list[str]:
        """A sentence for each group of windows."""
        return list(self.result.json["advice"])

    @property
    def expected_errors(self) -> dict[str, float]:
        """Each goal's error after the windows. It is infinite where they leave the goal open, or are a survey."""
        return {name: np.inf if error is None else error for name, error in self.result.json["expected_errors"].items()}

    def __iter__(self) -> Iterator[Window]:
        return (Window(w["bias"], np.linspace(w["from"], w["to"], w["count"])) for w in self.result.json["windows"])

    @overload
    def __getitem__(self, index: int) -> Window: ...

    @overload
    def __getitem__(self, index: slice) -> list[Window]: ...

    def __getitem__(self, index: int | slice) -> Window | list[Window]:
        return list(self)[index]

    def __len__(self) -> int:
        return len(self.result.json["windows"])

    def __repr__(self) -> str:
        return repr(self.result)

    def _repr_html_(self) -> str:
        return self.result._repr_html_()


def extended(analysis: Analysis, measured: Iterable[tuple[float, ArrayLike, ArrayLike]], scan: int) -> Analysis:
    """A copy of an analysis with more windows. Those of all rounds along one scan's sweep make one further scan."""
    if analysis.draft is None:
        raise InputError(f"this result comes from {analysis.recipe}; save the windows, and load them in that recipe")
    samples = _samples(measured)
    recipe, scratch = copy.deepcopy(analysis.draft), Scratch()
    shutil.copytree(analysis.recipe.parent, scratch.path, dirs_exist_ok=True)
    name = "windows" if scan == 0 else f"windows{scan + 1}"
    path = scratch.path / f"{name}.npz"
    if name in recipe["stages"]:
        samples = _joined(path, samples)
    else:
        search = _search_of(recipe)
        _add_scan(recipe, search, name, scan)
        # The lines that init lists are those of the first scans, and the windows may show others.
        if f"{search}.lines" not in analysis.changed and recipe["stages"][search].pop("lines", None):
            recipe["stages"][search]["photons"] = [1, 2]
    np.savez(path, **samples)
    return dataclasses.replace(analysis, recipe=write_recipe(scratch.path, recipe), draft=recipe, scratch=scratch)


def _samples(measured: Iterable[Any]) -> Json:
    """The bias, frequency and signal of each sample."""
    windows = []
    for number, window in enumerate(measured, 1):
        if not isinstance(window, (tuple, list)) or len(window) != len(AXES):
            raise InputError(f"window {number} must be (bias, frequencies, signal)")
        bias, frequency, signal = (_numbers(f"window {number}'s {name}" if name != "signal" else name, part)
                                   for name, part in zip(AXES, window))
        if bias.ndim or frequency.ndim != 1 or signal.shape != frequency.shape:
            raise InputError(f"window {number} needs one bias and a signal for each frequency, but their shapes are "
                             f"{bias.shape}, {signal.shape} and {frequency.shape}")
        windows.append((np.full(frequency.shape, bias), frequency, signal))
    if not windows:
        raise InputError("there is no window to extend the fit with")
    return {name: np.concatenate(parts) for name, parts in zip(AXES, zip(*windows))}


def _joined(path: Path, samples: Json) -> Json:
    with np.load(path) as earlier:
        return {name: np.concatenate([earlier[name], samples[name]]) for name in AXES}


def _search_of(recipe: Json) -> str:
    for name, stage in recipe["stages"].items():
        if stage["use"] == "assign-by-model":
            return str(name)
    raise InputError("only a fit whose lines were found by assign-by-model can be extended")


def _add_scan(recipe: Json, search_name: str, name: str, scan: int) -> None:
    """Loads the windows with another scan's controls, and hands their peaks to the search."""
    stages = recipe["stages"]
    search = stages[search_name]
    inputs = [search["from"]] if isinstance(search["from"], str) else search["from"]
    if not 0 <= scan < len(inputs):
        raise InputError(f"there is no scan {scan} among {len(inputs)}; they are counted from 0")
    source = stages[inputs[scan]]
    while "from" in source:
        source = stages[source["from"]]
    load = {"use": "load", "path": f"{name}.npz", **{axis: axis for axis in AXES}, "frequency_unit": "GHz",
            **{key: source[key] for key in ("controls", "bias_unit") if key in source}}
    search["from"] = [*inputs, f"{name}_peaks"]
    recipe["stages"] = {name: load, f"{name}_peaks": {"use": "find-peaks", "from": name}, **stages}
