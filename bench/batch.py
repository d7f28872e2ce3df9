"""Batches: time and memory against the number of spectra, two cores against one, and the cost of one more file."""
import os
import tempfile
from pathlib import Path

from harness import Finished, Row, require, run_recipe

SIMULATE = """
version: 1
foreach: {seed: %s}
stages:
  spectrum:
    use: simulate
    model: transmon
    params: {EJ: 15, EC: 0.2, bias_zero: 0, period: 1}
    lines: [0->1]
    bias: {from: -0.3, to: 0.3, count: 101}
    frequency: {from: 3.3, to: 4.9, count: 401}
    fwhm: 20 MHz
    noise: 0.1
    seed: ${seed}
"""

ANALYSE = """
version: 1
foreach: {data: "spectra/*.npz"}
stages:
  spectrum: {use: load, path: "${data}"}
  filtered: {use: sato-filter, from: spectrum, lines: ridge, scales: [2.5]}
  contours: {use: contour, from: filtered, height: 0.3, min_length: 20}
  groups: {use: assign-by-rule, from: contours, rules: [{line: 0->1, when: length >= 20}]}
  regions: {use: xor, from: groups}
  points: {use: extract, from: regions}
  fit:
    use: fit-circuit
    from: points
    model: transmon
    params: {EJ: 14, EC: {value: 0.2, fixed: true}, bias_zero: 0.01, period: 1.05}
expect:
  - abs(fit.params.EJ.value - 15) < 0.05
"""
STAGES = 7


def simulate(binary: Path, work: Path, count: int) -> list[Path]:
    recipe = work / "simulate.yaml"
    recipe.write_text(SIMULATE % list(range(count)))
    return [Path(item["out"]) / "spectrum.npz" for item in run_recipe(binary, recipe, work / "made").json()["items"]]


def add(folder: Path, spectra: list[Path]) -> None:
    (folder / "spectra").mkdir(parents=True, exist_ok=True)
    (folder / "analyse.yaml").write_text(ANALYSE)
    for path in spectra:
        os.link(path, folder / "spectra" / f"{path.parent.name}.npz")


def analyse(binary: Path, folder: Path, cores: int, cold: bool = True) -> Finished:
    """Every item must meet its expect line, or the run's exit code raises an error."""
    if cold:
        # Set aside, not deleted: ext4 makes new files slowly for minutes after many were removed.
        aside = Path(tempfile.mkdtemp(dir=folder))
        for old in ("cache", "results"):
            if (folder / old).exists():
                (folder / old).rename(aside / old)
    os.sync()  # so that this run does not wait for the last one's writes
    return run_recipe(binary, folder / "analyse.yaml", folder / "results", cache=folder / "cache", cores=cores)


def fastest(binary: Path, folder: Path, cores: int, repeats: int) -> Finished:
    return min((analyse(binary, folder, cores) for _ in range(repeats)), key=lambda done: done.seconds)


def stages_run(done: Finished) -> int:
    return sum(stage["status"] == "ran" for item in done.json()["items"] for stage in item["stages"].values())


def cost_of_an_item(done: Finished, folder: Path, items: int) -> str:
    cache, results = (sum(path.stat().st_size for path in (folder / name).rglob("*") if path.is_file()) / items / 2**20
                      for name in ("cache", "results"))
    milliseconds = 1000 * done.seconds / items
    return f"{milliseconds:.0f} ms on two cores, {cache:.1f} MiB of cache and {results:.1f} MiB of results"


def run(binary: Path, work: Path, few: int = 100) -> list[Row]:
    many = 10 * few
    spectra = simulate(binary, work, many + 1)
    small, large = work / "small", work / "large"
    add(small, spectra[:few])
    add(large, spectra[:many])
    short = fastest(binary, small, cores=2, repeats=3)
    # In pairs, since a shared machine's speed drifts by more than the margin over the target.
    runs, summaries = [], set()
    for cores in (1, 2) * 5:
        runs.append(analyse(binary, large, cores))
        summaries.add((large / "results" / "summary.csv").read_bytes())
    require(len(summaries) == 1, "one core and two give different results")
    gains = sorted(one.seconds / two.seconds for one, two in zip(runs[::2], runs[1::2]))
    long = min(runs[1::2], key=lambda done: done.seconds)
    require(stages_run(long) == STAGES * many, "the large batch did not compute every stage")
    plain_cost = cost_of_an_item(long, large, many)
    add(large, spectra[many:])
    again = analyse(binary, large, cores=2, cold=False)
    drawn = work / "drawn"
    add(drawn, spectra[:few])
    pictures = run_recipe(binary, drawn / "analyse.yaml", drawn / "results", "--plots", "png",
                          cache=drawn / "cache", cores=2)
    return [
        Row(f"Batch: time of {many:,} spectra over {few}", long.seconds / short.seconds, 11, False,
            f"{long.seconds:.1f} s and {short.seconds:.2f} s. Each map of 101 x 401 takes {plain_cost}; "
            f"with pictures and reports, {cost_of_an_item(pictures, drawn, few)}"),
        Row(f"Batch: peak memory of {many:,} spectra over {few}", long.peak_bytes / short.peak_bytes, 1.5, False,
            f"{long.peak_bytes / 2**20:.0f} MiB and {short.peak_bytes / 2**20:.0f} MiB"),
        Row("Batch: speed of two cores over one", gains[len(gains) // 2], 1.7, True,
            f"the median of {len(gains)} pairs of runs on {many:,} spectra, from {gains[0]:.2f} to {gains[-1]:.2f}, "
            "with the same summary"),
        Row("Batch: items computed after adding one file", stages_run(again) / STAGES, 1, False,
            f"{again.seconds:.1f} s for {many + 1:,} spectra"),
    ]
