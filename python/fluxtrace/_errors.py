"""The exceptions."""
from __future__ import annotations

from typing import Any


class Error(Exception):
    """A stage failed, or an `expect` line is not met. `results` has a Result for each that did finish."""

    __module__ = "fluxtrace"

    def __init__(self, message: str, results: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.results = results or {}


class InputError(Error, ValueError):
    """The arguments or the recipe are wrong, and nothing was computed."""

    __module__ = "fluxtrace"


class MissingError(Error, AttributeError):
    """A result lacks what was asked of it. As an AttributeError it lets `hasattr` answer."""
