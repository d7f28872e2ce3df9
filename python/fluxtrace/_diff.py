"""How far each value moved between two results."""
from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Union

from ._analysis import Scratch
from ._chip import STAGE, Chip
from ._errors import InputError
from ._program import Reply, call
from ._result import Result, StrPath
from ._types import Json

Side = Union[StrPath, Result, Chip]


@dataclass(frozen=True)
class Move:
    """One value on both sides. What a side lacks is None."""

    name: str  # such as fit.params.EJ
    old: float | None
    new: float | None
    old_stderr: float | None
    new_stderr: float | None
    unit: str
    sigmas: float | None  # new minus old, over both errors in quadrature
    item: str = ""  # in a batch
    note: str = ""


class Difference:
    """What `diff` found. `values` has the farthest moved first, and `json` also the changed data and settings."""

    __module__ = "fluxtrace"

    def __init__(self, json: Json, text: str) -> None:
        self.json, self._text = json, text
        self.values = [Move(**move) for move in json["values"]]
        self.only_old = [Move(**move) for move in json["only_old"]]
        self.only_new = [Move(**move) for move in json["only_new"]]

    def beyond(self, sigmas: float) -> list[Move]:
        """The values that moved by more than so many standard errors."""
        return [move for move in self.values if abs(move.sigmas or 0) > sigmas]

    def __repr__(self) -> str:
        return self._text


def diff(old: Side, new: Side) -> Difference:
    """Compares two results: each a Result, a Chip, a lock file, a results folder, or git's "REV:PATH"."""
    scratch = Scratch()
    sides = [_operand(side, scratch.path / name) for name, side in (("old", old), ("new", new))]

    def ask(*flags: str) -> Reply:
        reply = call("diff", flags, sides, Path.cwd(), False)
        if reply.code:
            raise reply.error()
        return reply

    return Difference(json.loads(ask("--json").output), ask().output.decode().rstrip())


def _operand(side: Side, folder: Path) -> str:
    if isinstance(side, Chip):
        kept = side.folder / f"{STAGE}.json"
        if not kept.exists() or json.loads(kept.read_bytes())["qubits"] != side.json["qubits"]:
            raise InputError(f"{side.folder} no longer holds this chip's results; give each chip its own `out`")
        return str(side.folder)
    if isinstance(side, Result):
        folder.mkdir()
        (folder / f"{side.stage}.json").write_text(json.dumps(side.json), encoding="utf-8")
        return str(folder)
    return os.path.expanduser(side)
