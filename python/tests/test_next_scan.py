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
    assert [window.bias for window in windows[:2]] == [windows[0].bias, list(windows)[1].bias]
    assert windows.advice[0] in repr(windows)
    assert fluxtrace.run("analysis/recipe.yaml", progress=False)["fit"].params == fit.params

    bad = {"no window": [], "must be .bias": [(0.1, [4, 5])], "shapes": [(0.1, [4, 5], [1])]}
    for complaint, measured in bad.items():
        with pytest.raises(fluxtrace.InputError, match=complaint):
            fit.extend(measured)


def dressed_lines(flux):
    """The qubit's line, its two-photon line and the resonator's, for EJ 18.5, EC 0.22, d 0.3, fr 7.2 and g 0.07."""
    n, a = np.arange(-15, 16), np.diag(np.sqrt([1, 2, 3]), 1)
    ej = 18.5 * np.hypot(np.cos(np.pi * flux), 0.3 * np.sin(np.pi * flux))
    bare, states = np.linalg.eigh(np.diag(4 * 0.22 * n**2) - ej / 2 * (np.eye(31, k=1) + np.eye(31, k=-1)))
    charge = states[:, :6].T @ np.diag(n) @ states[:, :6]
    energies, states = np.linalg.eigh(np.kron(np.diag(bare[:6]), np.eye(4)) + 7.2 * np.kron(np.eye(6), a.T @ a)
                                      + 0.07 * np.kron(charge, a + a.T))
    level = energies[abs(states).argmax(1)] - energies[0]
    return level[4], level[8] / 2, level[1]


def test_the_loop_leads_from_the_resonator_to_the_qubit():
    random = np.random.default_rng(3)

    def measure(bias, frequencies):
        shapes = zip(dressed_lines(bias), (0.004, 0.0025, 0.0005))
        signal = sum(1 / (1 + ((frequencies - centre) / width) ** 2) for centre, width in shapes)
        return signal + random.normal(0, 0.05, len(frequencies))

    bias, frequency = np.linspace(-0.55, 0.55, 41), np.arange(7.19, 7.22, 0.0003)
    fit = fluxtrace.fit(bias, frequency, [measure(b, frequency) for b in bias], model="transmon-resonator")
    assert fit.params["EC"].undetermined
    for _ in range(2):
        windows = fit.next_scan(cells=8000, step="2 MHz", bias_range=(-0.5, 0.5), frequency_range=(3, 8))
        fit = fit.extend([(b, f, measure(b, f)) for b, f in windows])
    for name, truth in {"EJ": 18.5, "EC": 0.22, "g": 0.07}.items():
        assert not fit.params[name].undetermined and fit.params[name].value == pytest.approx(truth, rel=0.02)
