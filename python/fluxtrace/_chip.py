"""A whole chip from a table of scans, by way of the recipe that `fluxtrace init --scans` writes."""
from __future__ import annotations

import csv
import html
import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _yaml
from ._analysis import Analysis, Scratch, write_recipe
from ._errors import InputError
from ._fit import _change, _init, _model_flags, _param
from ._program import call
from ._progress import Progress
from ._result import StrPath
from ._scans import _columns, absolute, write_scans
from ._tables import read_table
from ._types import Json
from ._values import Doubt, Estimate, estimates

STAGE = "chip"
PATH_COLUMNS = ("data", "bias_file", "frequency_file")


def chip(scans: object, *, model: str | Mapping[str, object] | None = None,
         params: Mapping[str, object] | None = None, park: Mapping[str, Mapping[str, float]] | None = None,
         settings: Mapping[str, object] | None = None, out: StrPath | None = None, progress: Progress = True,
         **load: object) -> Chip:
    """Fits each qubit of a chip, and gives their crosstalk and the settings that park them all.

    scans: a row for each scan, as the path of a CSV file, a DataFrame or a dict of columns. The columns are `qubit`,
        `data`, and one for each source, whose cell is its value or "bias". In a DataFrame or a dict, `data` may be
        anything that `fit` takes as one scan, and a path starts from the working directory.
    model, params, settings, progress, load: as for `fit`.
    park: further ways to park the chip, such as {"idle": {"q0": 5.1}}.
    out: a folder in which to keep the results, pictures and report.

    A qubit whose fit fails has an `error`, and gives a warning.
    """
    scratch = Scratch()
    table = absolute(scans) if isinstance(scans, (str, os.PathLike)) else _write_table(scans, scratch.path)
    given = {name: _param(name, value) for name, value in (params or {}).items()}
    flags = [flag for flag in _model_flags(model or "", given, scratch.path) if flag != "--only-params"]
    recipe = _init([], [f"--scans={table}", *flags], load, scratch.path)
    changes: dict[str, object] = {f"{STAGE}.park": park} if park else {}
    for name, value in {**changes, **(settings or {})}.items():
        _change(recipe, name, _yaml.literal(value))

    analysis = Analysis(write_recipe(scratch.path, recipe), Path.cwd(), progress, draft=recipe, scratch=scratch)
    folder = scratch.path / "results" if out is None else Path(out).expanduser().absolute()
    outcome, reply = analysis.run([], folder, "none" if out is None else "png")
    stage = outcome["gathered"]["stages"][STAGE]
    if "result" not in stage:
        raise reply.error()
    result = Chip(stage["result"], folder, scratch)
    if not result.trusted:
        grave = (doubt.text for doubt in result.doubts if doubt.grave)
        warnings.warn(" ".join(["This chip is not trusted.", *grave]), stacklevel=2)
    return result


def _write_table(scans: Any, folder: Path) -> str:
    """Writes the table, and each scan that it holds as arrays, into a folder."""
    names = _columns(scans)
    columns = [list(scans[name]) for name in names]
    if not names or len(set(map(len, columns))) != 1:
        raise InputError("give the scans as a path, a DataFrame, or a dict of columns that have one length")
    rows = [[_cell(str(name), value, folder / f"row{line}") for name, value in zip(names, row)]
            for line, row in enumerate(zip(*columns), 2)]
    with open(folder / "scans.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([names, *rows])
    return "scans.csv"


def _cell(column: str, value: Any, own_folder: Path) -> str:
    # pandas marks an empty cell by NaN, which differs from itself, or by its own NA.
    if value is None or isinstance(value, (float, np.floating)) and value != value or type(value).__name__ == "NAType":
        return ""
    if column.lower() in PATH_COLUMNS and isinstance(value, (str, os.PathLike)):
        return absolute(value) if value else ""
    if column.lower() == "data":
        own_folder.mkdir()
        return f"{own_folder.name}/{write_scans((value,), {}, own_folder)[0].path}"
    return _yaml.flow(_yaml.literal(value)) if isinstance(value, (list, tuple, dict)) else str(value)


def _doubts(entries: list[Json]) -> list[Doubt]:
    return [Doubt(d["code"], d["text"], tuple(d["params"]), d["grave"]) for d in entries]


@dataclass(frozen=True)
class Qubit:
    """One qubit of a chip. Its flux has the sign that makes its own source's gain positive."""

    source: str  # its own
    trusted: bool
    error: str  # why it has no values, or empty
    params: dict[str, Estimate]
    derived: dict[str, Estimate]
    at: dict[str, dict[str, Estimate]]  # predictions at "sweet" and at other working points
    doubts: list[Doubt]


class Chip:
    """What `chip` found. `json` holds all of it, as the manual's reference lists it."""

    __module__ = "fluxtrace"

    def __init__(self, json: Json, folder: Path, scratch: Scratch) -> None:
        self.json, self.folder, self._scratch = json, folder, scratch
        self.trusted: bool = json["trusted"]
        self.doubts = _doubts(json["doubts"])
        self.sources: list[str] = json["crosstalk"]["controls"]
        self.park: dict[str, dict[str, Estimate]] = {
            name: estimates(settings) for name, settings in json["park"].items()}
        self.qubits = {name: _qubit(json["qubits"][name]) for name in json["crosstalk"]["driven"]}
        self.table = read_table(folder / f"{STAGE}.csv", text=("qubit", "source", "undetermined", "error"))

    def matrix(self, field: str = "value") -> NDArray[Any]:
        """The crosstalk in flux quanta, as [qubit, source]. `field` may also be "stderr" or "undetermined"."""
        return _array(self.json["crosstalk"]["matrix"], field)

    def inverse(self, field: str = "value") -> NDArray[Any]:
        """Its inverse, as [source, qubit]."""
        if not self.json["crosstalk"]["inverse"]:
            raise InputError(next(doubt.text for doubt in self.doubts if doubt.code == "no-inverse"))
        return _array(self.json["crosstalk"]["inverse"], field)

    def export(self, path: StrPath, *, to: str, into: StrPath | None = None, park: str = "sweet",
               names: Mapping[str, object] | None = None, overwrite: bool = False) -> list[Json]:
        """Writes the values for "qibocal", "quam" or "laboneq", and returns each one's qubit, field, old and new.

        into: the lab's own file, of which a patched copy is written.
        names: the program's names for the qubits, where they are others.

        It warns of what it leaves out.
        """
        flags = ["--json", f"--to={to}", f"--park={park}", f"--output={absolute(path)}", *["--force"] * overwrite]
        flags += [f"--name={ours}={theirs}" for ours, theirs in (names or {}).items()]
        flags += [] if into is None else [f"--into={absolute(into)}"]
        # The folder may have been written again since, so the export takes this result's own values.
        own = Scratch()
        (own.path / f"{STAGE}.json").write_text(json.dumps(self.json), encoding="utf-8")
        reply = call("export", flags, [str(own.path)], Path.cwd(), False)
        if reply.code:
            raise reply.error()
        written = json.loads(reply.output)
        for note in written["notes"]:
            warnings.warn(note, stacklevel=2)
        return list(written["changes"])

    def _rows(self) -> list[list[str]]:
        rows = [["qubit", "source", "f01", "anharmonicity", "sweet spot", ""]]
        for name, qubit in self.qubits.items():
            at = qubit.at.get("sweet", {})
            values = [at.get("f01_dressed", at.get("f01")), at.get("anharmonicity"),
                      self.park.get("sweet", {}).get(qubit.source)]
            verdict = "FAILED" if qubit.error else "" if qubit.trusted else "NOT TRUSTED"
            rows.append([name, qubit.source, *("" if value is None else repr(value) for value in values), verdict])
        return rows

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, *(f"doubt: {doubt.text}" for doubt in self.doubts)])

    def _repr_html_(self) -> str:
        rows = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in self._rows())
        doubts = "".join(f"<li>{html.escape(doubt.text)}</li>" for doubt in self.doubts)
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + f"</table><ul>{doubts}</ul>"


def _qubit(entry: Json) -> Qubit:
    return Qubit(entry["source"], entry["trusted"], entry["error"], estimates(entry["params"]),
                 estimates(entry["derived"]), {name: estimates(at) for name, at in entry["at"].items()},
                 _doubts(entry["doubts"]))


def _array(rows: list[list[Json]], field: str) -> NDArray[Any]:
    """An error that nothing limits is infinite."""
    if field not in ("value", "stderr", "undetermined"):
        raise InputError(f"the field must be value, stderr or undetermined, not {field!r}")
    return np.array([[np.inf if entry[field] is None else entry[field] for entry in row] for row in rows])
