import json

import numpy as np
import pytest

import fluxtrace

GAINS = np.array([[1.0, 0.06], [-0.05, 1.1]])
OFFSETS = np.array([0.1, -0.05])


def scan(qubit, sources, ej, random):
    """Two lines of a transmon against the source whose cell is "bias", from the series in √(2EC/EJ)."""
    bias = np.linspace(-0.25, 0.25, 31) - (OFFSETS[qubit] if sources[qubit] == "bias" else 0)
    flux = OFFSETS[qubit] + sum(g * (bias if z == "bias" else z) for g, z in zip(GAINS[qubit], sources))
    xi = np.sqrt(0.4 / (ej * np.cos(np.pi * flux)))
    f01 = 0.2 * (4 / xi - 1 - xi / 4 - 21 * xi**2 / 128)
    f12 = f01 - 0.2 * (1 + 9 * xi / 16 + 81 * xi**2 / 128)
    return {"line": ["0->1"] * 31 + ["1->2"] * 31, "bias": np.r_[bias, bias],
            "frequency": np.r_[f01, f12] + random.normal(0, 5e-4, 62), "sigma": np.full(62, 5e-4)}


def table(ej=18, seed=0):
    random = np.random.default_rng(seed)
    rows = [(0, ("bias", 0)), (0, (0.05, "bias")), (1, (0, "bias")), (1, ("bias", 0.2))]
    return {"qubit": [f"q{qubit}" for qubit, _ in rows], "z0 (V)": [z[0] for _, z in rows],
            "z1 (V)": [z[1] for _, z in rows], "EC": [0.2, np.nan, None, None],
            "data": [scan(qubit, z, (ej, 20)[qubit], random) for qubit, z in rows]}


def calibrate(scans, **more):
    return fluxtrace.chip(scans, model="transmon", params={"d": 0}, progress=False, **more)


@pytest.fixture(scope="module")
def chip(own_cache):
    return calibrate(table(), park={"idle": {"q0": 5}})


def test_a_table_gives_the_matrix_and_the_settings(chip):
    assert chip.trusted and chip.sources == ["z0", "z1"] and list(chip.table["qubit"]) == ["q0", "q1"]
    assert chip.matrix() == pytest.approx(GAINS, abs=0.005)
    assert chip.inverse() @ chip.matrix() == pytest.approx(np.eye(2))
    assert [z.value for z in chip.park["sweet"].values()] == pytest.approx(np.linalg.solve(GAINS, -OFFSETS), abs=1e-3)
    assert chip.qubits["q0"].params["EC"].fixed and not chip.qubits["q1"].params["EC"].fixed
    assert chip.qubits["q0"].at["idle"]["f01"].value == pytest.approx(5)
    assert "q1" in repr(chip) and "<td>z1</td>" in chip._repr_html_()


def test_an_export_writes_over_nothing(chip):
    changes = chip.export("state.json", to="quam", park="idle", names={"q0": "qA"})
    assert {"qubit": "qA", "field": "f_01", "old": "", "new": "5000000000"} in changes
    with open("state.json") as file:
        assert json.load(file)["qubits"]["qA"]["z"]["joint_offset"] == chip.park["idle"]["z0"].value
    with pytest.raises(fluxtrace.InputError, match="would replace"):
        chip.export("state.json", to="qibocal")


def test_diff_finds_the_qubit_that_aged(chip):
    difference = fluxtrace.diff(chip, calibrate(table(ej=17.5, seed=1)))
    moved = {move.name for move in difference.beyond(6)}
    assert "chip.qubits.q0.params.EJ" in moved and not any(".q1." in name for name in moved)
    assert all(move.sigmas is not None for move in difference.values if "curvature" in move.name)
    assert "chip.park.idle.z0" in {move.name for move in difference.only_old}
    assert "moved by more than 3 standard errors" in repr(difference)


def test_diff_refuses_a_chip_whose_folder_was_written_again():
    old, new = (calibrate(table(ej), out="chip") for ej in (18, 17.5))
    with pytest.raises(fluxtrace.InputError, match="its own `out`"):
        fluxtrace.diff(old, new)


def test_diff_takes_fits(fit):
    difference = fluxtrace.diff(fit, fit)
    assert {"fit.params.EJ": 0}.items() <= {move.name: move.sigmas for move in difference.values}.items()
    with pytest.raises(fluxtrace.InputError, match="none.lock"):
        fluxtrace.diff(fit, "none.lock")


def test_a_bad_row_is_named():
    scans = table()
    scans["z1 (V)"][0] = "bias"
    with pytest.raises(fluxtrace.InputError, match="scans.csv:2: .*z0 and z1"):
        calibrate(scans)
