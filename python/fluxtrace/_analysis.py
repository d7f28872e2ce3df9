"""A recipe as Python runs it: the user's file or our own draft, with the stages that were added since."""
from __future__ import annotations

import dataclasses
import json
import re
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path

from . import _yaml
from ._program import Reply, call
from ._progress import Progress
from ._types import Json

RECIPE_NAME = "recipe.yaml"


class Scratch:
    """A temporary folder that lasts as long as something refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="fluxtrace-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@dataclasses.dataclass(frozen=True)
class Analysis:
    recipe: Path
    folder: Path  # the working directory, from which paths in the settings start
    progress: Progress
    settings: Json = dataclasses.field(default_factory=dict)  # as --set takes them
    draft: Json | None = None  # what the recipe holds, if we wrote it
    scratch: Scratch | None = None  # holds the draft and its arrays
    changed: tuple[str, ...] = ()  # the user's own settings in the draft, such as "points.lines"

    def run(self, stages: Sequence[str], out: Path, plots: str) -> tuple[Json, Reply]:
        """The outcome, in which stages may have failed. It raises an error if the run could not start."""
        # A command line holds only 32,000 characters on Windows, which an array soon passes.
        scratch = Scratch()
        sets = scratch.path / "settings.txt"
        sets.write_bytes("".join(f"{name}={_set_value(value)}\n" for name, value in self.settings.items()).encode())
        flags = ["--json", f"--out={out}", f"--plots={plots}", f"--set-file={sets}"]
        reply = call("run", flags, [str(self.recipe), *stages], self.folder, self.progress)
        reply.complaints = [self._without_position(line) for line in reply.complaints]
        try:
            return json.loads(reply.output), reply
        except ValueError:
            raise reply.error() from None

    def _without_position(self, complaint: str) -> str:
        """A place in a draft, or in a flag that we wrote, tells the user nothing."""
        places = [r"--set \w+=\{use: .*?\}", *([re.escape(str(self.recipe)) + r"[:\d]*"] if self.draft else [])]
        return re.sub(f"^({'|'.join(places)}): ", "", complaint)

    def with_stage(self, kind: str, settings: Json) -> tuple[Analysis, str]:
        """Adds a stage under a new name. The names in a user's recipe are not known here, hence the prefix."""
        stem = ("" if self.draft else "then_") + kind.replace("-", "_")
        taken = {*self.settings, *(self.draft["stages"] if self.draft else ())}
        name = next(name for name in [stem, *(f"{stem}{i + 2}" for i in range(len(taken)))] if name not in taken)
        stage = _yaml.literal({"use": kind, **settings})
        return dataclasses.replace(self, settings={**self.settings, name: stage}), name


def _set_value(value: object) -> str:
    """--set reads YAML only from quotes and brackets."""
    return _yaml.quoted(value) if isinstance(value, str) else _yaml.flow(value)


def write_recipe(folder: Path, recipe: Json) -> Path:
    path = folder / RECIPE_NAME
    path.write_bytes(_yaml.document(recipe).encode())
    return path
