"""Values with their errors, doubts, and the tables that show them."""
from __future__ import annotations

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass

from ._types import Json

MARKS = {"fixed": "fixed", "on_bound": "ON A BOUND", "undetermined": "UNDETERMINED"}


@dataclass(frozen=True, repr=False)
class Estimate:
    """A value with its standard error, which is 0 for a fixed value and infinite where nothing limits it."""

    value: float
    stderr: float
    unit: str = ""
    undetermined: bool = False  # the data do not fix the value, so do not quote it
    fixed: bool = False
    on_bound: bool = False
    range: tuple[float, float] | None = None  # where an undetermined value may lie; an open end is infinite

    def __repr__(self) -> str:
        return " ".join(filter(None, _cells(self)))


@dataclass(frozen=True)
class Doubt:
    """A reason to look twice at a result. Scripts can rely on its code. A grave one withdraws the trust."""

    code: str
    text: str
    params: tuple[str, ...]
    grave: bool


@dataclass(frozen=True)
class Reading:
    """Another circuit that the data allow, with the peaks on other lines."""

    params: dict[str, float]
    odds: float  # against the reading that was taken, so at most 1
    differs: str  # such as "the lower line is 1->2"


@dataclass(frozen=True)
class Ranked:
    """One fit of a comparison."""

    fit: str  # its stage
    model: str
    log_evidence: float
    behind: float  # the best fit's log_evidence minus this one's
    moves: dict[str, float]  # how far each shared value lies from the best fit's, in both errors in quadrature


class Estimates(dict[str, Estimate]):
    """Estimates by name, which show as a table."""

    def __missing__(self, name: str) -> Estimate:
        raise KeyError(f"there is no {name!r}, only {', '.join(self)}")

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        return "\n".join(f"{name:{width}}  {estimate!r}" for name, estimate in self.items())

    def _repr_html_(self) -> str:
        rows = ("".join(f'<td style="text-align: left">{html.escape(cell)}</td>' for cell in (name, *_cells(estimate)))
                for name, estimate in self.items())
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def estimates(entries: Mapping[str, Json]) -> Estimates:
    return Estimates({name: _estimate(entry) for name, entry in entries.items()})


def _estimate(entry: Json) -> Estimate:
    value, stderr = entry["value"], entry.get("stderr", 0)
    return Estimate(math.nan if value is None else float(value), math.inf if stderr is None else float(stderr),
                    entry["unit"], range=_range(entry.get("range")), **{mark: entry.get(mark, False) for mark in MARKS})


def _range(ends: list[float | None] | None) -> tuple[float, float] | None:
    if ends is None:
        return None
    low, high = ends
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def _cells(estimate: Estimate) -> tuple[str, str, str]:
    """The value to the second digit of its error, the unit, and the marks."""
    number = f"{estimate.value:.7g}"
    if math.isinf(estimate.stderr):
        number += " ± unknown"
    elif estimate.stderr > 0:
        last = math.floor(math.log10(estimate.stderr)) - 1
        if -10 < last <= 0:
            number = f"{estimate.value:.{-last}f} ± {estimate.stderr:.{-last}f}"
        else:
            number += f" ± {estimate.stderr:.2g}"
    marks = [text for mark, text in MARKS.items() if getattr(estimate, mark)]
    if estimate.range:
        marks.append(f"from {estimate.range[0]:.4g} to {estimate.range[1]:.4g}")
    return number, estimate.unit, ", ".join(marks)
