"""Make the manual's pictures in docs/pictures, from the program's own output on simulated data.

It follows docs/tutorial.md, with its correction in a real browser. It needs Go, Chromium and Pillow.
"""
import argparse
import re
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

from chromium import Tab, browser, editor
from harness import REPO, require

TUTORIAL = REPO / "docs" / "tutorial.md"
PICTURES = REPO / "docs" / "pictures"
# A map is mostly noise, which does not compress. Few colours and a modest width keep a picture near 100 kB.
COLOURS = 96
WIDTH = 720


def keep(name: str, *parts: Path, width: int = WIDTH) -> None:
    """Put pictures side by side, and save them small."""
    images = [Image.open(part).convert("RGB") for part in parts]
    whole = Image.new("RGB", (sum(image.width for image in images), max(image.height for image in images)), "white")
    left = 0
    for image in images:
        whole.paste(image, (left, 0))
        left += image.width
    whole.thumbnail((width, whole.height), Image.Resampling.BOX)
    # An octree keeps the few pixels of a line's colour, which a median cut would give up for more greys.
    small = whole.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # It also blends the paper's white with the palest greys.
    palette, paper = small.getpalette(), 3 * small.getpixel((0, 0))
    palette[paper:paper + 3] = whole.getpixel((0, 0))
    small.putpalette(palette)
    small.save(PICTURES / name, optimize=True)


def results_of(binary: Path, work: Path, recipe: str | Path, *arguments: str) -> Path:
    """Run a recipe, and give its results' folder."""
    subprocess.run([binary, "run", recipe, *arguments, "--cache", "cache", "--quiet"], cwd=work, check=True)
    return work / "results" / Path(recipe).stem


def start_tutorial(binary: Path, work: Path) -> None:
    shown = re.findall(r"```yaml file=simulate.yaml\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.DOTALL)
    (work / "simulate.yaml").write_text(shown[0])
    (results_of(binary, work, "simulate.yaml") / "scan.npz").replace(work / "scan.npz")
    subprocess.run([binary, "init", "scan.npz", "--model", "fluxonium", "--bias-unit", "mA", "-o", "scan.yaml",
                    "--force"], cwd=work, check=True)
    keep("points.png", results_of(binary, work, "scan.yaml") / "points.png")


def fill(tab: Tab, box: str, text: str) -> None:
    tab.click(tab.on(box))
    tab.evaluate("document.activeElement.select()")
    tab.call("Input.insertText", text=text)


def correct_tutorial(binary: Path, work: Path) -> None:
    before = (work / "scan.yaml").read_text().splitlines()
    with editor(binary, work, "scan.yaml") as address, browser() as tab:
        tab.open(address)
        revision = tab.evaluate("editor.status.revision")
        fill(tab, "[placeholder='+ line']", "2->3")
        tab.call("Input.dispatchKeyEvent", type="keyDown", key="Enter", text="\r", windowsVirtualKeyCode=13)
        tab.wait("editor.lines.curves.has('2->3')")
        tab.click(tab.on(".name[value='']"))
        fill(tab, "#line", "2->3")
        tab.click(tab.on("#rename"))
        tab.wait(f"editor.status.revision > {revision}")
        tab.wait()
        tab.hover(tab.on_map(0.24, 6.2))
        tab.screenshot(work / "editor.png")
    keep("editor.png", work / "editor.png", width=Image.open(work / "editor.png").width)
    added = [line for line in (work / "scan.yaml").read_text().splitlines() if line not in before]
    shown = re.findall(r"^\+(.*)", TUTORIAL.read_text(encoding="utf-8"), re.MULTILINE)
    require(added == shown, f"the tutorial does not show this edit: {added}")


def finish_tutorial(binary: Path, work: Path) -> None:
    results = results_of(binary, work, "scan.yaml", "--set", "predict.sweep=true",
                         "--set", "figure={use: figure, from: fit, x: flux, format: png}")
    for name in ("fit.png", "predict.png", "figure.png"):
        keep(name, results / name)


def draw_examples(binary: Path, work: Path) -> None:
    results = results_of(binary, work, REPO / "testdata" / "pictures" / "joint.yaml")
    keep("joint.png", *sorted(results.glob("fit*.png"), key=lambda path: path.stem), width=2 * WIDTH)
    results = results_of(binary, work, REPO / "recipes" / "ultrastrong.yaml", "circuit")
    keep("contours.png", results / "contours.png")
    keep("circuit.png", results / "circuit.png")
    results = results_of(binary, work, REPO / "recipes" / "coupled-fluxoniums.yaml", "fit")
    keep("netlist.png", results / "fit-circuit.png")
    with browser() as tab:
        tab.call("Page.navigate", url=(results / "report.html").as_uri())
        tab.wait("document.querySelector('canvas.plot')?.plot.owner.field")
        tab.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        tab.screenshot(work / "report.png")
    keep("report.png", work / "report.png", width=Image.open(work / "report.png").width)


def draw_chip(binary: Path, work: Path) -> None:
    for arguments in ("example", "chip"), ("run", "chip.yaml", "--cache", "cache"):
        subprocess.run([str(binary), *arguments], cwd=work, check=True, capture_output=True)
    keep("crosstalk.png", work / "results" / "chip" / "chip.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, help="use this fluxtrace, in place of building one")
    parser.add_argument("--work", type=Path, help="keep the results and the cache in this folder")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work = (given.work or Path(folder)).resolve()
        work.mkdir(exist_ok=True)
        binary = (given.program or work / "fluxtrace").resolve()
        if not given.program:
            subprocess.run(["go", "build", "-o", binary, "./cmd/fluxtrace"], cwd=REPO, check=True)
        for step in (draw_examples, draw_chip, start_tutorial, correct_tutorial, finish_tutorial):
            step(binary, work)


if __name__ == "__main__":
    main()
