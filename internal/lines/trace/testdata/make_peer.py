"""Write peer.json: a small simulated map, and what SciPy and scikit-image make of it."""
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from skimage.measure import find_contours

HERE = Path(__file__).resolve().parent
sys.dont_write_bytecode = True
sys.path.insert(0, str(HERE.parents[2] / "bench" / "peer"))
import tracing  # noqa: E402

HEIGHT, MIN_LENGTH = 0.3, 6


def simulate() -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """A ring, which gives a contour a hole, beside a sloping line."""
    i, j = np.mgrid[:36, :52]
    distances = (np.hypot(i - 17, j - 16) - 9, j - 35 - 0.2 * i)
    dips = sum(1 / (1 + (d / 2) ** 2) for d in distances)
    noise = np.random.default_rng(7).normal(0, 0.15, i.shape)
    return np.linspace(-1, 1, 36), np.linspace(5, 6, 52), np.round(3 - dips + noise, 3)


def case(scales: list[float], valley: bool) -> dict[str, Any]:
    bias, frequency, signal = simulate()
    image = tracing.sato(signal, scales, valley)
    contours = list(tracing.outlines(bias, frequency, image, HEIGHT, MIN_LENGTH))
    contours.sort(key=lambda c: (c["bias_min"], c["freq_min"]))
    rules = {0: lambda c: c["freq_mean"] < 5.6, 1: lambda c: c["freq_mean"] >= 5.6}
    points = tracing.points(bias, frequency, image, contours, rules, widen=(1, 5))
    facts = []
    for contour in contours:
        mask = contour.pop("mask")
        i, j = np.nonzero(mask)
        facts.append({**contour, "area": len(i), "peak": image[mask].max(),
                      "slope": np.polyfit(bias[i], frequency[j], 1)[0] if len(set(i)) > 1 else 0,
                      "curvature": 2 * np.polyfit(bias[i], frequency[j], 2)[0] if len(set(i)) > 2 else 0})
    return {"scales": scales, "lines": "valley" if valley else "ridge", "response": np.round(image, 6).ravel().tolist(),
            "contours": facts, "points": points.tolist(),
            "crossings": np.round(np.vstack(find_contours(image, HEIGHT)), 4).tolist()}


def main() -> None:
    bias, frequency, signal = simulate()
    fixture = {"bias": bias.tolist(), "frequency": frequency.tolist(), "signal": signal.ravel().tolist(),
               "height": HEIGHT, "min_length": MIN_LENGTH, "cases": [case([1.7], True), case([1, 2.5, 8], False)]}
    (HERE / "peer.json").write_text(json.dumps(fixture, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
