"""The editor in Chromium, on a simulated fluxonium with a resonator: how soon it answers a slider, an edit, a move."""
import statistics
from pathlib import Path

from chromium import Tab, browser, editor
from harness import Row, require

BIASES = 200
LINES = 6
RECIPE = """
version: 1
stages:
  spectrum:
    use: simulate
    model: fluxonium-resonator
    params: {EJ: 3.4, EC: 1.08, EL: 0.2, fr: 5.6, g: 0.3, bias_half: 0.6, period: 1.1}
    lines: [0->1, 0->2, 0->3, 0->4, 0->5, 0->6]
    bias: {from: 0, to: 1, count: %d}
    frequency: {from: 0.5, to: 8.5, count: %d}
    fwhm: 40 MHz
    noise: 0.1
"""
FIT = """
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
    model: fluxonium-resonator
    params: {EJ: 3.4, EC: 1.08, EL: 0.2, fr: 5.6, g: 0.3, bias_half: 0.6, period: 1.1}
  fit: {use: fit-circuit, from: points}
"""

# Times an action until the end of the first painting of the map for which a condition holds.
PAINTED = """
const painted = (action, holds) => new Promise((done) => {
  const {plot} = editor.board, start = performance.now();
  plot.paint = () => {
    Plot.prototype.paint.call(plot);
    contextOf(plot.canvas).getImageData(0, 0, 1, 1); // the canvas would otherwise put its drawing off
    if (holds()) done(performance.now() - start);
  };
  action();
});
"""
SLIDE = """(() => {
  const {slider} = editor.sliders.rows[%d], before = editor.lines.curves;
  slider.valueAsNumber += %d;
  return painted(() => slider.dispatchEvent(new Event("input")), () => editor.lines.curves != before);
})()"""
DROP = """(() => {
  const count = editor.scan.fitted.length;
  editor.board.selection.set([{line: null, x: [%g, %g], y: [null, null]}]);
  return painted(() => button("drop").click(), () => editor.scan.fitted.length < count);
})()"""
ZOOM = """painted(() => (({plot}) => plot.show(movedSpan(plot.x, (x) => 0.5 + 0.95 * (x - 0.5)),
  movedSpan(plot.y, (y) => 4 + 0.95 * (y - 4))))(editor.board), () => true)"""


def slide(tab: Tab) -> Row:
    times = []
    for step in range(70):
        times.append(tab.evaluate(SLIDE % (step // 10, 8 if step % 10 < 7 else -8)))
        sizes = tab.evaluate("[...editor.lines.curves.values()].map(({y}) => y.length)")
        require(len(sizes) >= LINES and min(sizes) >= BIASES, f"the lines were drawn at only {sizes} biases")
    tab.evaluate("editor.sliders.reset()")
    return Row("Editor: ms from a slider's move to its lines on the map", statistics.median(times), 50, False,
               f"median of {len(times)}, and nine in ten within {statistics.quantiles(times, n=10)[-1]:.0f} ms; "
               f"{len(sizes)} lines of `fluxonium-resonator` at {sizes[0]} biases")


def refit(tab: Tab) -> Row:
    times = []
    for left in (0.1, 0.3, 0.5, 0.7, 0.9):
        times.append(tab.evaluate(DROP % (left, left + 0.02)) / 1000)
        tab.wait()
    found = tab.evaluate("editor.scene.sliders[0].value")
    require(abs(found - 3.4) < 0.01, f"the fit gives EJ = {found}")
    return Row("Editor: seconds from dropping points to the new fit on the page", statistics.median(times), 1, False,
               f"median of {len(times)}, at most {max(times):.2f} s; "
               f"{tab.evaluate('editor.scan.fitted.length')} points")


def zoom(tab: Tab) -> Row:
    times = [tab.evaluate(ZOOM) for _ in range(40)]
    tab.wait("editor.backdrop.detail && editor.backdrop.field == editor.backdrop.detail")
    return Row("Editor: ms from a step of zoom to its picture, on 10 million cells", statistics.median(times), None,
               False, f"median of {len(times)}, at most {max(times):.0f} ms; no graphics card")


def run(binary: Path, work: Path) -> list[Row]:
    (work / "fit.yaml").write_text(RECIPE % (BIASES, 800) + FIT)
    (work / "large.yaml").write_text(RECIPE % (2000, 5000))
    rows = []
    with browser() as tab:
        for recipe, measures in (("fit.yaml", [slide, refit]), ("large.yaml", [zoom])):
            with editor(binary, work, recipe) as address:
                tab.open(address)
                tab.evaluate(PAINTED)
                rows += [measure(tab) for measure in measures]
    return rows
