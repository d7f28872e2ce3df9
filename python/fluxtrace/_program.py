"""Finds and calls the fluxtrace program."""
from __future__ import annotations

import importlib.metadata
import json
import os
import queue
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from ._errors import Error, InputError
from ._progress import Meter, Progress

EXIT_USAGE = 2
POLL_SECONDS = 0.2  # how often a silent program's progress is redrawn, and Windows can notice an interrupt
GRACE_SECONDS = 5  # how long the program may take to stop by itself


def locate() -> str:
    """The program that FLUXTRACE_PROGRAM names, else the one installed with this package, else that on the PATH."""
    chosen = os.environ.get("FLUXTRACE_PROGRAM")
    if chosen:
        return os.path.abspath(shutil.which(chosen) or chosen)
    name = "fluxtrace.exe" if os.name == "nt" else "fluxtrace"
    site = Path(__file__).parents[1]
    candidates = [site / "bin" / name]  # pip install --target
    for installed in importlib.metadata.distributions(name="fluxtrace", path=[str(site)]):
        candidates += [site / file for file in installed.files or [] if file.name == name]
    found = next((str(path) for path in candidates if path.is_file()), None) or shutil.which(name)
    if not found:
        raise Error("the fluxtrace program is missing: install fluxtrace's wheel, or set FLUXTRACE_PROGRAM to it")
    return os.path.abspath(found)


@dataclass
class Reply:
    """What one command said."""

    code: int = 0
    output: bytes = b""
    warnings: list[str] = field(default_factory=list)
    complaints: list[str] = field(default_factory=list)

    def error(self) -> Error:
        message = "\n".join(self.complaints) or f"the fluxtrace program ended with code {self.code}"
        return InputError(message) if self.code == EXIT_USAGE else Error(message)

    def hear(self, line: str, meter: Meter) -> None:
        """Sorts a line of standard error: the log and the progress are JSON, and the closing errors are not."""
        try:
            event = json.loads(line)
        except ValueError:
            event = None
        if not isinstance(event, dict):
            self.complaints.append(line)
        elif "work" in event:
            meter.advance(event["work"], event["done"], event["total"])
        elif event.get("level") == "warn":
            self.warnings.append(event["message"])


def call(command: str, flags: Sequence[str], operands: Sequence[str], folder: Path, progress: Progress) -> Reply:
    """Runs one command in a folder. Whatever ends this function, such as an interrupt, ends the program too."""
    arguments = [locate(), command, "--log-json", *flags, "--", *operands]
    reply, meter = Reply(), Meter(progress)
    lines: queue.Queue[str | None] = queue.Queue()
    with tempfile.TemporaryFile() as output:
        try:
            process = subprocess.Popen(arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=output,
                                       stderr=subprocess.PIPE)
        except (OSError, ValueError) as cause:
            raise Error(f"cannot start {arguments[0]}: {cause}") from None
        try:
            threading.Thread(target=_forward, args=(process.stderr, lines), daemon=True).start()
            _listen(lines, reply, meter)
            reply.code = process.wait()
        finally:
            _stop(process)
            meter.close()
        output.seek(0)
        reply.output = output.read()
    return reply


def _forward(stream: IO[bytes], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line.decode("utf-8", "replace").rstrip("\r\n"))
    lines.put(None)


def _listen(lines: queue.Queue[str | None], reply: Reply, meter: Meter) -> None:
    while True:
        meter.draw()
        try:
            line = lines.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
        if line is None:
            return
        reply.hear(line, meter)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
