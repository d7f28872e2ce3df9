"""The loop of measuring, fitting and planning, on a simulated fluxonium."""
import re
from pathlib import Path

import numpy as np
import pytest

import fluxtrace

PAGE = Path(__file__).parents[2] / "docs" / "next-scan.md"
RECIPE = """version: 1
stages:
  lines: {use: levels, model: fluxonium, params: {EJ: 3.0, EC: 0.9, EL: 0.6}, lines: [0->1, 0->2],
          bias: {from: -0.1, to: 1.1, count: 1201}}
"""


@pytest.fixture
def measure(tmp_path):
    (tmp_path / "device.yaml").write_text(RECIPE)
    points = fluxtrace.run(tmp_path / "device.yaml", progress=False)["lines"].points
    lines = [np.sort(points[points["line"] == name], order="bias") for name in ("0->1", "0->2")]
    random = np.random.default_rng(1)

    def measure(bias, frequencies):
        centres = [np.interp(bias, line["bias"], line["frequency"]) for line in lines]
        signal = sum(1 / (1 + ((frequencies - centre) / 0.012) ** 2) for centre in centres)
        return signal + random.normal(0, 0.04, len(frequencies))
    return measure


def test_the_manuals_loop_narrows_the_values_and_reruns_without_the_instrument(measure):
    names = {"measure": measure}
    exec(re.search(r"^```python\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)[1], names)
    fit, windows = names["fit"], names["windows"]
    assert fit.trusted
    for name, truth in {"EJ": 3.0, "EC": 0.9, "EL": 0.6}.items():
        found = fit.params[name]
        assert not found.undetermined and abs(found.value - truth) < 4 * found.stderr < 0.01 * truth
        assert found.stderr < 3 * windows.expected_errors[name]
    assert not any("find 0->3" in sentence for sentence in windows.advice)  # it was looked for, and is not there
    assert sum(len(frequencies) for _, frequencies in windows) <= 3000
    assert all(np.allclose(np.diff(frequencies), 0.008) for _, frequencies in windows)
    assert windows.advice[0] in repr(windows)
    assert fluxtrace.run("analysis/recipe.yaml", progress=False)["fit"].params == fit.params

    bad = {"no window": [], "must be .bias": [(0.1, [4, 5])], "shapes": [(0.1, [4, 5], [1])]}
    for complaint, measured in bad.items():
        with pytest.raises(fluxtrace.InputError, match=complaint):
            fit.extend(measured)
