"""Recipes, failures, progress and interrupts."""
import ast
import gc
import graphlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fluxtrace

from .circuits import TRANSMON, levels, transmon

RECIPE = """version: 1
vars: {EJ: 18}
stages:
  map:
    use: simulate
    model: transmon
    params: {EJ: "${EJ}", EC: 0.24, d: 0.3}
    lines: [0->1]
    bias: {from: 0, to: 0.3, count: 7}
    frequency: {from: 4, to: 6, count: 401}
    fwhm: 20 MHz
    noise: 0.01
  peaks: {use: find-peaks, from: map}
"""

# Minutes of work, in steps that are counted.
SLOW = """version: 1
stages:
  sweep:
    use: levels
    model: fluxonium
    params: {EJ: 4, EC: 1, EL: 0.5}
    truncation: {basis: 600}
    lines: [0->1]
    bias: {from: 0, to: 0.5, count: 50000}
"""


def saved(text):
    Path("recipe.yaml").write_text(text)
    return "recipe.yaml"


def test_stages_give_arrays():
    results = fluxtrace.run(saved(RECIPE), settings={"EJ": np.float64(17)})
    assert results["map"].map["signal"].shape == (7, 401)
    points = results["peaks"].points
    true = levels(transmon, points["bias"], {**TRANSMON, "EJ": 17})[:, 0]
    assert points["frequency"] == pytest.approx(true, abs=0.002)
    assert list(fluxtrace.run("recipe.yaml", "map")) == ["map"]
    assert os.listdir() == ["recipe.yaml"]
    with pytest.raises(fluxtrace.Error, match="'peaks' has no params"):
        results["peaks"].params
    with pytest.raises(fluxtrace.InputError, match="saved already"):
        results["peaks"].save("copy")


@pytest.mark.parametrize("text", ["null", "true", "007", "1e3", "[a", "{a: b}", "${EJ}", "$${EJ}", "a\\b\"'", "a\nb",
                                  " a #b ", "0->1", "µ\u2028😀"])
def test_text_stays_text(text):
    model = {"use": "levels", "model": "transmon", "params": {"EJ": 18, "EC": 0.2, "bias_zero": 0, "period": 1},
             "lines": ["0->1"], "bias": [0]}
    for settings in {"model": {**model, "bias_unit": text}}, {"model": model, "model.bias_unit": text}:
        assert fluxtrace.run(saved(RECIPE), "model", settings=settings)["model"].derived["bias_half"].unit == text


def test_a_later_run_does_not_pass_for_an_earlier_one():
    first = fluxtrace.run(saved(RECIPE), out="kept")
    assert len(first["peaks"].points) == 7 and Path("kept/peaks.png").exists()
    fluxtrace.run("recipe.yaml", out="kept", settings={"EJ": 17})
    with pytest.raises(fluxtrace.Error, match="has been replaced"):
        first["peaks"].points


def test_temporary_files_go_with_the_result(tmp_path, monkeypatch):
    os.mkdir("temporary")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    result = fluxtrace.run(saved(RECIPE))["peaks"]
    gc.collect()
    assert len(result.points) == 7
    del result
    gc.collect()
    assert os.listdir("temporary") == []


def test_a_batch():
    results = fluxtrace.run(saved(RECIPE.replace("vars: {EJ: 18}", "") + "foreach: {EJ: [16, 18]}"))
    tops = [result.points["frequency"].max() for name, result in results.items() if name.endswith("/peaks")]
    assert tops == pytest.approx([levels(transmon, 0, {**TRANSMON, "EJ": ej})[0, 0] for ej in (16, 18)], abs=0.002)


def test_failures_carry_the_message_and_what_finished():
    with pytest.raises(fluxtrace.InputError, match='recipe.yaml:13:.*did you mean "find-peaks"'):
        fluxtrace.run(saved(RECIPE.replace("find-peaks", "find-peeks")))
    with pytest.raises(fluxtrace.Error, match="gone.npz") as failure:
        fluxtrace.run(saved(RECIPE + "  other: {use: load, path: gone.npz}"))
    assert list(failure.value.results) == ["map", "peaks"]
    with pytest.raises(fluxtrace.Error, match="peaks.count > 99") as failure:
        fluxtrace.run(saved(RECIPE + "expect: [peaks.count > 99]"))
    assert failure.value.results["peaks"].json["count"] == 7


def test_a_missing_program(monkeypatch):
    monkeypatch.setenv("FLUXTRACE_PROGRAM", "nowhere")
    with pytest.raises(fluxtrace.Error, match="cannot start .*nowhere"):
        fluxtrace.run(saved(RECIPE))


def test_progress_goes_to_a_function_which_can_end_the_run():
    def watch(stage, done, total):
        if done > 0:
            raise InterruptedError(f"{stage} {done < total}")

    with pytest.raises(InterruptedError, match="sweep True"):
        fluxtrace.run(saved(SLOW), progress=watch)


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
def test_an_interrupt_stops_the_program():
    """As in Jupyter, the signal goes to Python alone."""
    script = f"import fluxtrace; fluxtrace.run({saved(SLOW)!r})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True, start_new_session=True,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as python:
        shown = python.stderr.readline()
        python.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in python.stderr.read()
    assert shown.startswith("fluxtrace: sweep")
    with pytest.raises(ProcessLookupError):
        os.killpg(python.pid, signal.SIGKILL)


@pytest.mark.parametrize("estimate, text", [
    ((4.09838, 0.00124, "GHz"), "4.0984 ± 0.0012 GHz"),
    ((0.2, 0, "GHz", False, True), "0.2 GHz fixed"),
    ((0.2, np.inf, "", True), "0.2 ± unknown UNDETERMINED"),
    ((12345.678, 234.5), "12345.68 ± 2.3e+02"),
])
def test_estimates_show_to_their_errors(estimate, text):
    assert repr(fluxtrace.Estimate(*estimate)) == text


def test_ranges_and_readings_show():
    loose = {"value": 0.211, "stderr": None, "unit": "GHz", "undetermined": True, "range": [0.106, None]}
    reading = {"params": {"EC": 0.106}, "odds": 0.4, "differs": "the lower line is 1->2"}
    fit = fluxtrace.Result("fit", {"params": {"EC": loose}, "derived": {}, "correlation": {}, "trusted": True,
                                   "readings": [reading]}, None, None)
    assert fit.params["EC"].range == (0.106, np.inf)
    assert fit.readings == [fluxtrace.Reading(**reading)]
    assert repr(fit).splitlines() == ["fit, trusted, 1 value undetermined",
                                      "EC  0.211 ± unknown GHz UNDETERMINED, from 0.106 to inf",
                                      "or the lower line is 1->2, at odds of 0.4"]


def test_the_modules_import_each_other_in_no_circle():
    imports = {}
    for path in Path(fluxtrace.__file__).parent.glob("*.py"):
        own = [node for node in ast.walk(ast.parse(path.read_bytes())) if getattr(node, "level", 0)]
        imports[path.stem] = {node.module or alias.name for node in own for alias in node.names}
    assert "_result" in imports["_fit"]
    graphlib.TopologicalSorter(imports).prepare()
