"""Make docs/editor.png: correct the wrong fit of a simulated fluxonium in Chromium, and take a picture of the page.

It needs Go and Chromium: python3 bench/editor_picture.py
"""
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from chromium import Tab, browser, editor
from harness import REPO

BY_EYE = {"EJ": 3.43, "EC": 1.01, "EL": 0.5, "bias_half": 0.62, "period": 1.1}


def change(tab: Tab, action: Callable[[], None]) -> None:
    revision = tab.evaluate("editor.status.revision")
    action()
    tab.wait(f"editor.status.revision > {revision}")
    tab.wait()


def correct(tab: Tab) -> None:
    for name, value in BY_EYE.items():
        tab.click(tab.on(f"[data-name={name}] .value"))
        tab.evaluate("document.activeElement.select()")
        tab.call("Input.insertText", text=str(value))
    change(tab, lambda: tab.click(tab.on("#search")))
    tab.click(tab.on("[value=mask]"))
    change(tab, lambda: tab.drag(tab.on_map(-0.02, 2.3), tab.on_map(1.01, 2.5)))
    tab.click(tab.on("[value=select]"))
    tab.drag(tab.on_map(-0.02, 5.3), tab.on_map(1.01, 8.5))
    tab.click(tab.on(".name[value='']"))
    change(tab, lambda: tab.click(tab.on("#rename")))
    tab.click(tab.on("[value=move]"))
    tab.hover(tab.on_map(0.3, 6.2))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        subprocess.run(["go", "build", "-o", work / "fluxtrace", "./cmd/fluxtrace"], cwd=REPO, check=True)
        shutil.copy(REPO / "testdata" / "editor" / "scan.yaml", work)
        with editor(work / "fluxtrace", work, "scan.yaml") as address, browser() as tab:
            tab.open(address)
            correct(tab)
            tab.screenshot(REPO / "docs" / "editor.png")


if __name__ == "__main__":
    main()
