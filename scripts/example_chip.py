#!/usr/bin/env python3
"""Writes the scans of the example `chip`: three qubits of the trials' simulated chip, as magnitudes."""
import sys
import tempfile
from pathlib import Path

import numpy as np

REPO = Path(__file__).resolve().parent.parent


def main() -> None:
    sys.path[:0] = [str(REPO / "bench" / "trials"), str(REPO / "bench" / "peer")]
    import chip
    with tempfile.TemporaryDirectory() as scratch:
        truth = chip.write(Path(scratch), seed=0, count=3)
        for path in Path(scratch).glob("*.npz"):
            with np.load(path) as scan:
                np.savez_compressed(REPO / "recipes" / f"chip-{path.name}", bias=scan["bias"],
                                    frequency_GHz=scan["freq"] / 1e9, magnitude=abs(scan["s21"]).astype("f2"))
        header, *rows = (Path(scratch) / "scans.csv").read_text().splitlines()
    renamed = [row.replace(",", ",chip-", 1) for row in rows]
    (REPO / "recipes" / "chip-scans.csv").write_text("\n".join([header, *renamed, ""]))
    print(truth)


if __name__ == "__main__":
    main()
