"""Shows what a long run is doing."""
from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Union

Progress = Union[bool, Callable[[str, int, int], None]]

QUIET_SECONDS = 2  # a quick run shows nothing
REDRAW_SECONDS = 0.2
LOG_SECONDS = 10  # between lines, where a line cannot be drawn again


class Meter:
    """Keeps one line on standard error, or passes each step to the user's function."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.works: dict[str, str] = {}
        self.start = time.monotonic()
        self.due = self.start + QUIET_SECONDS
        self.width = 0

    def advance(self, work: str, done: int, total: int) -> None:
        if callable(self.progress):
            self.progress(work, done, total)
        elif done >= total:
            self.works.pop(work, None)
        elif self.progress:
            self.works[work] = work if total == 1 else f"{work} {done}/{total}"

    def draw(self) -> None:
        now = time.monotonic()
        if not self.works or now < self.due or sys.stderr is None:
            return
        text = f"fluxtrace: {', '.join(self.works.values())} ({now - self.start:.0f} s)"
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            print("\r" + text.ljust(self.width), end="", file=sys.stderr, flush=True)
            self.width, self.due = len(text), now + REDRAW_SECONDS
        else:
            print(text, file=sys.stderr, flush=True)
            self.due = now + LOG_SECONDS

    def close(self) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)
