"""Saves an analysis as a folder that needs nothing else: the recipe, its data and its lock file."""
from __future__ import annotations

import contextlib
import copy
import filecmp
import glob
import itertools
import os
import re
import shutil
import sqlite3
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from . import _yaml
from ._analysis import RECIPE_NAME, Analysis, write_recipe
from ._errors import Error, InputError
from ._program import call
from ._types import Json

FILE_SETTINGS = ("path", "bias_file", "frequency_file")


def save(analysis: Analysis, folder: Path, overwrite: bool, verify: Callable[[Analysis], object]) -> Path:
    """Builds and tries the whole folder aside, so that a failure replaces nothing."""
    if analysis.draft is None:
        raise InputError(f"this result comes from {analysis.recipe}, which is saved already; "
                         "`fluxtrace lock` records its results")
    recipe = copy.deepcopy(analysis.draft)
    recipe["stages"].update(copy.deepcopy(analysis.settings))
    folder.mkdir(parents=True, exist_ok=True)
    with _folder_aside(folder) as aside:
        _gather(recipe, analysis.recipe.parent, aside)
        verify(Analysis(write_recipe(aside, recipe), aside, analysis.progress))
        reply = call("lock", [], [RECIPE_NAME], aside, analysis.progress)
        if reply.code:
            raise reply.error()
        moves = {file: folder / file.relative_to(aside) for file in sorted(aside.rglob("*")) if file.is_file()}
        changed = {new: old for new, old in moves.items() if not (old.exists() and filecmp.cmp(new, old, False))}
        lost = [str(old) for old in changed.values() if old.exists()]
        if lost and not overwrite:
            raise InputError(f"nothing was saved, since it would replace {', '.join(lost)}; "
                             "choose another folder, or give overwrite=True")
        for new, old in changed.items():
            old.parent.mkdir(parents=True, exist_ok=True)
            os.replace(new, old)
    return folder / RECIPE_NAME


@contextlib.contextmanager
def _folder_aside(parent: Path) -> Iterator[Path]:
    """Not tempfile's, which only its owner may enter. On Windows, files keep that restriction when they move out."""
    aside = parent.absolute() / f".fluxtrace-{uuid.uuid4().hex[:12]}"
    aside.mkdir()
    try:
        yield aside
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def _gather(recipe: Json, home: Path, target: Path) -> None:
    """Copies the files that the recipe reads, and points it at the copies."""
    places = []
    for stage, setting in itertools.product(recipe["stages"].values(), FILE_SETTINGS):
        if setting in stage:
            var = re.fullmatch(r"\$\{(\w+)\}", stage[setting])
            places.append((recipe["vars"], var[1]) if var else (stage, setting))
    sources = [home / holder[key].replace("$${", "${") for holder, key in places]
    copies: dict[Path, Path] = {}
    for source, (holder, key) in zip(sources, places):
        if source not in copies:
            # Files of one name from several folders each get a folder of their own.
            clash = len({other for other in sources if other.name.lower() == source.name.lower()}) > 1
            inner = Path("data", str(len(copies) + 1) if clash or not source.exists() else "")
            copies[source] = inner / _copy(source, target / inner)
        holder[key] = _yaml.literal(copies[source].as_posix())


def _copy(source: Path, target: Path) -> Path:
    """Copies a file, or all that a wildcard matches, and returns its path from the target."""
    root = next(parent for parent in source.parents if parent.is_dir())
    pattern = source.relative_to(root)
    wildcards = str(pattern).replace("[", "[[]")  # the program knows only * and ?
    matches = [str(source)] if source.exists() else glob.glob(f"{glob.escape(str(root))}/{wildcards}")
    for file in filter(Path.is_file, map(Path, matches)):
        copied = target / file.relative_to(root)
        copied.parent.mkdir(parents=True, exist_ok=True)
        _copy_file(file, copied)
    return pattern


def _copy_file(source: Path, target: Path) -> None:
    """A database that is being written has its latest rows in a -wal file. SQLite's backup takes both at one moment."""
    real = source.resolve()
    if not real.with_name(real.name + "-wal").exists():
        shutil.copyfile(source, target)
        return
    try:
        with contextlib.closing(sqlite3.connect(real.as_uri() + "?mode=ro", uri=True)) as live, \
                contextlib.closing(sqlite3.connect(target)) as saved:
            live.backup(saved)
            saved.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.Error as cause:
        raise Error(f"cannot copy the database {source}: {cause}") from None
