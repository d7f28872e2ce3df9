"""Time fluxtrace and SciPy side by side, check that their answers agree, and print the ratios.

Every module here with a function `run(binary, work)` is a benchmark. Name some to run only those.
"""
import argparse
import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import REPO, Row


def benchmarks() -> list[str]:
    return sorted(path.stem for path in Path(__file__).parent.glob("*.py")
                  if path.name != "run.py" and "\ndef run(" in path.read_text())


def print_row(row: Row) -> None:
    target = "none" if row.target is None else f"{'at least' if row.at_least else 'at most'} {row.target:g}"
    print(f"| {row.work} | {row.figure:.3g} | {target}{'' if row.met else ', NOT MET'} | {row.detail} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(benchmarks())}")
    names = parser.parse_args().names or benchmarks()
    if unknown := set(names) - set(benchmarks()):
        parser.error(f"unknown benchmark {', '.join(sorted(unknown))}")
    all_met = True
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder) / "fluxtrace"
        subprocess.run(["go", "build", "-o", binary, "./cmd/fluxtrace"], cwd=REPO, check=True)
        print("| Work | Figure | Target | Behind it |\n|---|---|---|---|")
        for name in names:
            with tempfile.TemporaryDirectory(dir=folder) as work:
                for row in importlib.import_module(name).run(binary, Path(work)):
                    print_row(row)
                    all_met &= row.met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
