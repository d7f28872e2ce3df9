"""Reads the tables that stages write."""
from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def read_table(path: Path, text: tuple[str, ...] = ("line",)) -> NDArray[np.void]:
    """A structured array with a field for each column. An empty cell among numbers is NaN, and `text` stays text."""
    with open(path, encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    columns = [_column(name, [row[i] for row in rows], name in text) for i, name in enumerate(names)]
    table = np.empty(len(rows), [(name, column.dtype) for name, column in zip(names, columns)])
    for name, column in zip(names, columns):
        table[name] = column
    return table


def _column(name: str, cells: list[str], is_text: bool) -> NDArray[Any]:
    if is_text:
        return np.array(cells, str)
    if any(cells) and set(cells) <= {"true", "false", ""}:
        return np.array([cell == "true" for cell in cells])
    try:
        return np.array([float(cell or "nan") for cell in cells], int if name == "scan" else float)
    except ValueError:
        return np.array(cells, str)
