"""The exceptions."""
from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """A stage failed, or an `expect` line is not met. `results` holds the stages that did finish."""

    __module__ = "fluxtrace"

    def __init__(self, message: str, results: dict[str, Result] | None = None) -> None:
        super().__init__(message)
        self.results = results or {}


class InputError(Error, ValueError):
    """The arguments or the recipe are wrong, and nothing was computed."""

    __module__ = "fluxtrace"
