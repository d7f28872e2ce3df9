"""A headless Chromium, driven through its debugging pipe, and the editor's process for it to show."""
import base64
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PATIENCE = 120  # seconds, for anything that the page is waited on for
SETTLED = ("typeof editor == 'object' && document.body.dataset.phase == 'idle'"
           " && (editor.backdrop.whole != null || !editor.scan.map)")


class Tab:
    """One page, with a real mouse."""

    def __init__(self, to_browser: int, from_browser: int) -> None:
        self.to_browser, self.from_browser, self.unread = to_browser, from_browser, b""
        self.count, self.session = 0, ""
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self.session = self.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        self.call("Runtime.enable")

    def call(self, method: str, **params: Any) -> Any:
        self.count += 1
        request = {"id": self.count, "method": method, "params": params}
        if self.session:
            request["sessionId"] = self.session
        os.write(self.to_browser, json.dumps(request).encode() + b"\0")
        while True:
            message = self.next_message()
            if message.get("method") == "Runtime.exceptionThrown" or "error" in message:
                raise RuntimeError(message)
            if message.get("id") == self.count:
                return message["result"]

    def next_message(self) -> Any:
        while b"\0" not in self.unread:
            more = os.read(self.from_browser, 1 << 20)
            if not more:
                raise RuntimeError("Chromium has ended")
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        return json.loads(text)

    def evaluate(self, expression: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)
        if "exceptionDetails" in answer:
            raise RuntimeError(answer["exceptionDetails"])
        return answer["result"].get("value")

    def wait(self, condition: str = SETTLED) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self.evaluate(f"Boolean({condition})"):
            if time.monotonic() > deadline:
                raise TimeoutError(condition)
            time.sleep(0.2)

    def resize(self, width: int, height: int) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def open(self, address: str) -> None:
        self.call("Page.navigate", url=address)
        self.wait()

    def on_map(self, x: float, y: float) -> tuple[float, float]:
        """Where in the window a bias and a frequency are."""
        left, top = self.evaluate(f"""(() => {{
            const {{plot}} = editor.board, [toX, toY] = plot.projection(), box = plot.canvas.getBoundingClientRect();
            return [box.left + toX({x}), box.top + toY({y})]; }})()""")
        return left, top

    def on(self, selector: str) -> tuple[float, float]:
        """Where in the window an element's middle is."""
        left, top = self.evaluate(f"""(({{x, y, width, height}}) => [x + width / 2, y + height / 2])(
            document.querySelector({json.dumps(selector)}).getBoundingClientRect())""")
        return left, top

    def hover(self, at: tuple[float, float]) -> None:
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=at[0], y=at[1])

    def drag(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        for kind, (x, y) in (("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def click(self, at: tuple[float, float]) -> None:
        self.drag(at, at)

    def screenshot(self, path: Path) -> None:
        self.evaluate("new Promise((done) => setTimeout(() => requestAnimationFrame(done), 400))")
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))


@contextmanager
def browser(width: int = 1366, height: int = 768) -> Iterator[Tab]:
    """Chromium reads its commands from file 3, and answers on file 4."""
    commands, to_browser = os.pipe()
    from_browser, answers = os.pipe()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = ["--headless", "--remote-debugging-pipe", "--disable-gpu", "--no-first-run", "--disable-sync",
                 "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
                 f"--user-data-dir={profile}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        process = subprocess.Popen(["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh",
                                    os.environ.get("FLUXTRACE_CHROMIUM", "chromium"), *flags],
                                   stdin=commands, stdout=answers, stderr=subprocess.DEVNULL)
        os.close(commands)
        os.close(answers)
        try:
            tab = Tab(to_browser, from_browser)
            tab.resize(width, height)
            yield tab
        finally:
            process.terminate()
            process.wait()
            os.close(to_browser)
            os.close(from_browser)


@contextmanager
def editor(binary: Path, folder: Path, *arguments: str) -> Iterator[str]:
    """Run `fluxtrace edit` in a folder, with a cache there, and give its address."""
    command = [str(binary), "edit", *arguments, "--no-browser", "--quiet", "--cache", "cache"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip() if process.stdout else ""
            if not address:
                raise RuntimeError(f"{command} printed no address")
            yield address
        finally:
            process.terminate()
