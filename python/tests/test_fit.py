"""Every form of data, and what a fit gives."""
import json
import shutil
import sqlite3
import stat
from pathlib import Path

import numpy as np
import pytest

import fluxtrace

from . import circuits
from .circuits import BIAS_ZERO, FLUXONIUM, PERIOD, flux_at, fluxonium, levels


def assert_right(fit, truth):
    assert fit.trusted
    for name, value in truth.items():
        assert abs(fit.params[name].value - value) < 4 * fit.params[name].stderr < 0.03 * max(abs(value), 1), name


def test_arrays_give_the_circuit(fit):
    assert_right(fit, {**FLUXONIUM, "period": PERIOD})
    assert fit.params["EJ"].unit == "GHz"
    assert not any(doubt.grave for doubt in fit.doubts)


def test_the_command_line_gives_the_same(fit, scan, command):
    np.savez("scan.npz", **dict(zip(("bias", "frequency", "signal"), scan)))
    command("init", "scan.npz", "--model", "fluxonium", "-o", "scan.yaml")
    stages = json.loads(command("run", "scan.yaml", "--json", "--plots", "none"))["stages"]
    assert stages[fit.stage]["result"]["params"] == fit.json["params"]


def test_a_model_that_is_left_out_is_chosen(fit, scan):
    assert fluxtrace.fit(*scan, progress=False).json["params"] == fit.json["params"]


def test_compare_ranks_a_wrong_value_last(fit):
    ranking = fit.compare(held={"params": {"EC": {"value": 1.01 * FLUXONIUM["EC"], "fixed": True}}}).ranking
    assert [ranked.fit for ranked in ranking] == [fit.stage, "held"]
    assert ranking[1].behind > 7 and "EJ" in ranking[1].moves


def test_covariance(fit):
    assert sorted(fit.free) == sorted(fit.params)
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx([fit.params[name].stderr for name in fit.free])
    # The program's own propagation of bias_half = bias_zero ± period/2 must follow from the matrix.
    share = (fit.derived["bias_half"].value - fit.params["bias_zero"].value) / fit.params["period"].value
    slopes = np.array([{"bias_zero": 1, "period": share}.get(name, 0) for name in fit.free])
    assert np.sqrt(slopes @ fit.covariance @ slopes) == pytest.approx(fit.derived["bias_half"].stderr, rel=1e-3)


def test_points(fit):
    first = fit.points[(fit.points["line"] == "0->1") & fit.points["inlier"]]
    assert len(first) > 35
    assert first["frequency"] == pytest.approx(levels(fluxonium, flux_at(first["bias"]), FLUXONIUM)[:, 0], abs=0.005)


def test_curves_keep_the_order_of_the_biases(fit):
    bias = [1.1, 0.2, 3.0, 0.2]
    curves = fit.curves(bias, ["0->1", "1->3"])
    true = levels(fluxonium, flux_at(bias), FLUXONIUM)
    assert curves["bias"].tolist() == bias
    assert curves["0->1"] == pytest.approx(true[:, 0], abs=0.01)
    assert curves["1->3"] == pytest.approx(true[:, 2] - true[:, 0], abs=0.01)
    assert set(fit.curves()) == {"bias", *fit.json["lines"]}


def test_curves_at_more_biases_than_a_command_line_holds(fit):
    bias = np.random.default_rng(1).uniform(0, 1, 12_000)
    curve = fit.curves(bias, "0->1")["0->1"]
    assert curve[::1000] == pytest.approx(levels(fluxonium, flux_at(bias[::1000]), FLUXONIUM)[:, 0], abs=0.01)


def test_hasattr_answers(fit):
    results = fluxtrace.run(fit.save("analysis"))
    names = [name for name in dir(fluxtrace.Result) if isinstance(getattr(fluxtrace.Result, name), property)]
    has = {stage: {name for name in names if hasattr(result, name)} for stage, result in results.items()}
    assert has["spectrum"] == {"doubts", "readings", "map"}
    assert has["peaks"] == {"doubts", "readings", "points", "table"}
    assert has["fit"] == set(names) - {"map", "ranking"}


def test_a_prior(scan):
    fit = fluxtrace.fit(*scan, model="fluxonium", params={"EL": "580.2+-0.01 MHz", "EJ": "4+-15%"})
    assert fit.params["EL"].value == pytest.approx(0.5802, abs=2e-5)
    assert 0 < fit.params["EL"].stderr < 1.2e-5


def test_predict(fit):
    f01 = fit.predict(flux=0.5)["f01"]
    assert abs(f01.value - levels(fluxonium, 0.5, FLUXONIUM)[0, 0]) < 4 * f01.stderr < 0.005
    bias = fit.predict(line="0->1", frequency=np.float32(3), near=0.8)["bias"].value
    assert levels(fluxonium, flux_at(bias), FLUXONIUM)[0, 0] == pytest.approx(3, abs=0.005)
    with pytest.raises(fluxtrace.Error, match=r"never reaches 40 GHz: it runs from 0\.2\d+ to 4\.91"):
        fit.predict(line="0->1", frequency=40, near=0.8)


def test_figure(fit):
    curves = fit.figure("my figure.pdf", width=86).table
    assert Path("my figure.pdf").read_bytes().startswith(b"%PDF")
    assert set(curves["line"]) == set(fit.json["lines"])
    with pytest.raises(fluxtrace.InputError, match="pdf"):
        fit.figure("figure.doc")


def test_display(fit):
    assert "trusted" in repr(fit) and repr(fit.params["EJ"]) in repr(fit)
    page = fit._repr_html_()
    assert ">EJ</td>" in page and 'src="data:image/png;base64,iVBORw0KGgo' in page


@pytest.mark.parametrize("form", ["keywords", "transposed", "meshes", "lists", "dict", "path", "list of one"])
def test_each_form_of_a_map_gives_the_same(form, fit, scan):
    bias, frequency, signal = scan
    named = {"bias": bias, "frequency": frequency, "signal": signal}
    np.savez("file.npz", **named)
    data = {"keywords": (), "transposed": (bias, frequency, signal.T),
            "meshes": (*np.meshgrid(bias, frequency), signal.T), "lists": [array.tolist() for array in scan],
            "dict": [named], "path": [Path("file.npz")], "list of one": [[scan]]}[form]
    again = fluxtrace.fit(*data, model="fluxonium", **(named if form == "keywords" else {}))
    assert again.params == fit.params


def test_masked_cells_are_left_out(scan):
    bias, frequency, signal = scan
    masked = np.ma.masked_where(np.broadcast_to(frequency > 6, signal.shape), signal)
    assert fluxtrace.fit(bias, frequency, masked, model="fluxonium").points["frequency"].max() < 6


def test_a_square_data_array_goes_by_its_names_and_units():
    xarray = pytest.importorskip("xarray")
    bias, frequency = np.linspace(-0.5, 0.7, 120), np.linspace(4, 5.8, 120)
    signal = circuits.draw(levels(circuits.transmon, flux_at(bias), circuits.TRANSMON, 1), frequency, 1, width=0.06)
    array = xarray.DataArray(signal.T[None], dims=("power", "drive", "coil"), coords={
        "power": [-20], "drive": ("drive", frequency * 1e6, {"units": "kHz"}),
        "coil": ("coil", bias, {"units": "<µA>"})})
    fit = fluxtrace.fit(array, model="transmon", params={"EC": 0.24})
    assert_right(fit, {"EJ": 18, "bias_zero": BIAS_ZERO})
    assert fit.params["EC"] == fluxtrace.Estimate(0.24, 0, "GHz", fixed=True)
    assert fit.params["bias_zero"].unit == "<µA>"
    assert "&lt;µA&gt;" in fit._repr_html_() and "<µA>" not in fit._repr_html_()
    with pytest.raises(fluxtrace.InputError, match="'power': 2"):
        fluxtrace.fit(xarray.concat([array, array], "power"), model="transmon")


def test_a_data_array_over_a_multi_index(fit, scan):
    xarray = pytest.importorskip("xarray")
    bias, frequency, signal = scan
    array = xarray.DataArray(signal, coords={"coil": bias, "frequency": frequency})
    stacked = array.stack(cell=("frequency", "coil"))
    for form in [stacked], [array.expand_dims(z2=[0.3]).stack(sources=("z2", "coil"))], [array.coil, frequency, array]:
        assert fluxtrace.fit(*form, model="fluxonium").params == fit.params
    windowed = fluxtrace.fit(stacked[stacked.frequency < 6 + stacked.coil / 2], model="fluxonium")
    assert_right(windowed, FLUXONIUM)


def test_a_fits_points_can_be_fitted_again(fit):
    again = fluxtrace.fit(fit.points[fit.points["bias"] > 0], model="fluxonium")
    assert_right(again, FLUXONIUM)
    assert again.points["bias"].min() > 0


def test_scans_with_their_own_offsets(scan):
    later = circuits.fluxonium_map(0.7, 1.4, 25, drift=0.03, seed=2)
    fit = fluxtrace.fit([scan, later], model="fluxonium", per_scan=["bias_half"])
    assert_right(fit, {**FLUXONIUM, "bias_half": 1.1, "bias_half[1]": 1.13})
    assert "bias_half[1]" in fit.free
    assert set(fit.points["scan"]) == {0, 1}
    assert fit.predict(flux=0.5, scan=1)["bias"].value == pytest.approx(1.13, abs=0.002)


def test_controls():
    z = np.linspace(-1, 1, 21)
    tables = [circuits.points(z, levels(fluxonium, 0.2 + 0.5 * z1 + 0.04 * z2, FLUXONIUM))
              for z1, z2 in ((z, 0), (0.5, z))]
    start = {"EJ": 4, "EC": 1, "EL": 0.6, "flux": 0.21, "flux_per_z1": 0.49, "flux_per_z2": 0.03}
    fit = fluxtrace.fit(tables, model="fluxonium", controls=[{"z1": "bias", "z2": 0}, {"z1": 0.5, "z2": "bias"}],
                        params={name: {"value": value} for name, value in start.items()})
    assert_right(fit, {**FLUXONIUM, "flux": 0.2, "flux_per_z1": 0.5, "flux_per_z2": 0.04})
    assert fit.predict(z1=0.4, z2=1)["flux"].value == pytest.approx(0.44, abs=0.001)


def test_scans_of_different_controls_need_no_start():
    z = np.linspace(-1, 1, 41)
    tables = [circuits.points(z, levels(fluxonium, 0.2 + 0.5 * z1 + 0.04 * z2, FLUXONIUM))
              for z1, z2 in ((z, 0), (0.3, z))]
    fit = fluxtrace.fit(tables, model="fluxonium", controls=[{"z1": "bias", "z2": 0}, {"z1": 0.3, "z2": "bias"}])
    assert_right(fit, FLUXONIUM)
    assert fit.params["flux_per_z2"].value / fit.params["flux_per_z1"].value == pytest.approx(0.08, abs=0.001)
    fit.save("analysis")


def test_a_netlist_gets_the_recipe_that_init_writes(scan, command):
    netlist = {"branches": [["JJ", 0, 1, "EJ=4", "EC=0.9"], ["L", 0, 1, "EL=0.6", "flux=f"]]}
    fit = fluxtrace.fit(*scan, model=netlist)
    assert_right(fit, FLUXONIUM)
    np.savez("scan.npz", **dict(zip(("bias", "frequency", "signal"), scan)))
    Path("netlist.yaml").write_text(json.dumps(netlist))
    command("init", "scan.npz", "--circuit", "netlist.yaml", "-o", "scan.yaml")
    assert fluxtrace.run("scan.yaml")["fit"].params == fit.params


def test_a_netlists_elements_that_params_leave_out_are_held():
    z = np.linspace(0, 0.5, 11)
    netlist = {"branches": [["JJ", 0, 1, "EJ=4", "C"], ["L", 0, 1, "EL=0.58", "flux=f"]]}
    fit = fluxtrace.fit(circuits.points(z, levels(fluxonium, z, FLUXONIUM)), model=netlist,
                        params={"EJ": {"value": 4}, "C": {"value": "20 fF"}})
    assert sorted(fit.free) == ["C", "EJ"]
    assert_right(fit, {"EJ": 4.1, "C": 19.3702 / 0.92})


def test_a_netlist_from_a_map(scan):
    netlist = {"branches": [["JJ", 0, 1, "EJ", "EC"], ["L", 0, 1, "EL", "flux=f"]]}
    fit = fluxtrace.fit(*scan, model=netlist, params={"EJ": (3, 6), "EC": (0.7, 1.2), "EL": (0.4, 0.8),
                                                      "bias_half": (0.9, 1.3), "period": (1.5, 2.5)})
    assert_right(fit, FLUXONIUM)


def test_settings_and_later_stages_are_saved(scan, command):
    refined = fluxtrace.fit(*scan, model="fluxonium", settings={"peaks.min_snr": 6}).then("refine")
    recipe = refined.save("analysis")
    assert "min_snr: 6" in recipe.read_text()
    shutil.move("analysis", "moved")
    command("check", "moved/recipe.yaml")
    assert fluxtrace.run("moved/recipe.yaml")[refined.stage].params == refined.params
    assert_right(refined, FLUXONIUM)


@pytest.mark.parametrize("name", ["--a: #1 ${x} {b, 'c'} \"[µ]\" 😀.npz", "recipe.yaml"])
def test_a_files_name_stays_a_name(name, fit, scan):
    with open(name, "wb") as file:
        np.savez(file, bias=scan[0], frequency=scan[1], signal=scan[2])
    unit = "V\n  evil: ${x}, $(y) \\"
    again = fluxtrace.fit(name, model="fluxonium", bias_unit=unit)
    assert (again.params["period"].value, again.params["period"].unit) == (fit.params["period"].value, unit)
    recipe = again.save("-- ${out}")
    Path(name).unlink()
    assert fluxtrace.run(recipe)["fit"].params == again.params


def test_a_file_for_each_trace_is_saved_whole(command):
    bias, frequency = np.linspace(-0.5, 0.7, 25), np.linspace(4, 5.8, 300)
    signal = circuits.draw(levels(circuits.transmon, flux_at(bias), circuits.TRANSMON, 1), frequency, 1)
    Path("traces").mkdir()
    for at, trace in zip(bias, signal):
        np.savetxt(f"traces/[V] {at:.2f}.csv", np.c_[frequency, trace], delimiter=",", header="freq,mag", comments="")
    fit = fluxtrace.fit("traces/[V] *.csv", model="transmon", params={"EC": "240 MHz"})
    assert_right(fit, {"EJ": 18})
    recipe = fit.save("analysis")
    shutil.rmtree("traces")
    command("check", recipe)


def test_a_database_that_is_being_written_is_saved_whole(fit, scan):
    """The tables are those of QCoDeS, and the run is still in the -wal file."""
    live = sqlite3.connect("lab.db")
    live.executescript("""
        PRAGMA journal_mode = WAL;
        PRAGMA wal_autocheckpoint = 0;
        CREATE TABLE experiments (exp_id INTEGER, name TEXT, sample_name TEXT);
        CREATE TABLE runs (run_id INTEGER, exp_id INTEGER, name TEXT, result_table_name TEXT, is_completed INTEGER,
                           run_timestamp INTEGER, parameters TEXT);
        CREATE TABLE layouts (layout_id INTEGER, run_id INTEGER, parameter TEXT, label TEXT, unit TEXT);
        CREATE TABLE dependencies (dependent INTEGER, independent INTEGER, axis_num INTEGER);
        CREATE TABLE results (id INTEGER PRIMARY KEY, bias NUMERIC, frequency NUMERIC, signal NUMERIC);
        INSERT INTO experiments VALUES (1, 'test', 'fluxonium');
        INSERT INTO runs VALUES (1, 1, 'map', 'results', 1, 0, 'bias,frequency,signal');
        INSERT INTO layouts VALUES (1, 1, 'bias', '', ''), (2, 1, 'frequency', '', 'GHz'), (3, 1, 'signal', '', '');
        INSERT INTO dependencies VALUES (3, 1, 0), (3, 2, 1);""")
    cells = np.stack([*np.meshgrid(*scan[:2], indexing="ij"), scan[2]], axis=-1).reshape(-1, 3)
    live.executemany("INSERT INTO results (bias, frequency, signal) VALUES (?, ?, ?)", cells.tolist())
    live.commit()
    recipe = fluxtrace.fit("lab.db", model="fluxonium", run=1).save("analysis")
    live.close()
    Path("lab.db").unlink()
    assert [path.name for path in Path("analysis/data").iterdir()] == ["lab.db"]
    assert fluxtrace.run(recipe)["fit"].params["EJ"].value == pytest.approx(fit.params["EJ"].value, rel=1e-6)


def test_saved_files_are_made_in_a_folder_as_open_as_any(fit, monkeypatch):
    """On Windows they inherit its permissions, and keep them."""
    modes, replace = set(), fluxtrace._save.os.replace

    def watch(source, target):
        modes.update(stat.S_IMODE(folder.stat().st_mode) for folder in Path("analysis").glob(".*"))
        replace(source, target)

    monkeypatch.setattr(fluxtrace._save.os, "replace", watch)
    fit.save("analysis")
    assert modes == {stat.S_IMODE(Path("analysis").stat().st_mode)}


def test_saving_loses_nothing(fit):
    recipe = fit.save("analysis")
    fit.save("analysis")
    ours = recipe.read_text()
    recipe.write_text("mine")
    with pytest.raises(fluxtrace.InputError, match="would replace analysis.recipe.yaml;"):
        fit.save("analysis")
    assert recipe.read_text() == "mine"
    assert sorted(path.name for path in recipe.parent.iterdir()) == ["data", "recipe.lock", "recipe.yaml"]
    assert fit.save("analysis", overwrite=True).read_text() == ours


def test_a_changed_file_is_not_taken_for_the_one_that_was_fitted(scan):
    np.savez("scan.npz", bias=scan[0], frequency=scan[1], signal=scan[2])
    fit = fluxtrace.fit("scan.npz", model="fluxonium")
    np.savez("scan.npz", bias=scan[0], frequency=scan[1] * 1.01, signal=scan[2])
    for further in (lambda: fit.predict(flux=0.5), lambda: fit.save("analysis")):
        with pytest.raises(fluxtrace.Error, match="no longer gives this result"):
            further()


@pytest.mark.parametrize("change, message", [
    ({"signal": np.zeros((40, 600))}, r"bias is \(41,\), frequency \(600,\) and signal \(40, 600\)"),
    ({"signal": np.zeros(600)}, r"signal \(600,\)"),
    ({"signal": [[1, 2], [3]]}, "signal"),
    ({"bias": ["a"] * 41}, "bias must hold real numbers"),
    ({"frequency": []}, "frequency must hold real numbers"),
    ({"model": "fluxonim"}, 'did you mean "fluxonium"'),
    ({"params": {"EQ": (1, 2)}}, "EQ"),
    ({"params": {"EJ": (1, 2, 3)}}, "parameter EJ"),
    ({"params": {"EJ": (5, 2)}}, "EJ"),
    ({"params": {"EJ": float("nan")}}, "EJ"),
    ({"per_scan": ["EQ"]}, "EQ"),
    ({"controls": [{"z": "bias"}] * 2}, "controls has 2 entries"),
    ({"settings": {"peeks.min_snr": 4}}, "the stages are .*peaks"),
    ({"settings": {"peaks.min_snt": 4}}, 'did you mean "min_snr"'),
    ({"settings": {"peaks.min_snr": object()}}, "cannot hold"),
    ({"model": ""}, "name the circuit"),
    ({"bias_range": 3}, "first,last"),
    ({"parms": {}}, "no argument 'parms'"),
    ({"frequency_unit": "furlong"}, "furlong"),
])
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
def test_bad_input_is_named(change, message, scan):
    with pytest.raises(fluxtrace.InputError, match=message):
        fluxtrace.fit(**{**dict(zip(("bias", "frequency", "signal"), scan)), "model": "fluxonium", **change})


def test_other_faults_are_named(scan, fit):
    with pytest.raises(fluxtrace.InputError, match="scan 2 of 2: the shapes"):
        fluxtrace.fit([scan, (scan[0][1:], *scan[1:])], model="fluxonium")
    with pytest.raises(fluxtrace.InputError, match="give bias, frequency and signal"):
        fluxtrace.fit(scan[2], model="fluxonium")
    with pytest.raises(fluxtrace.Error, match="missing.h5"):
        fluxtrace.fit("missing.h5", model="fluxonium")
    with pytest.raises(fluxtrace.Error, match="peak"):
        fluxtrace.fit(*scan[:2], np.random.default_rng(1).normal(size=scan[2].shape), model="fluxonium")
    with pytest.raises(KeyError, match="'Ej', only .*EJ"):
        fit.params["Ej"]


def test_a_gate_sweep_with_both_parities():
    def f01(ng):
        n = np.arange(-15, 16)
        levels = np.linalg.eigvalsh(np.diag(4 * 0.4 * (n - ng)**2) - 6.1 / 2 * (np.eye(31, k=1) + np.eye(31, k=-1)))
        return levels[1] - levels[0]

    gate, frequency = np.linspace(-0.1, 0.12, 41), np.arange(3.93, 4, 0.0004)
    signal = [sum(1 / (1 + ((frequency - f01(ng + odd)) / 0.001)**2) for odd in (0, 0.5)) for ng in gate / 0.21]
    noise = np.random.default_rng(0).normal(0, 0.05, np.shape(signal))
    fit = fluxtrace.fit(gate, frequency, signal + noise, model="transmon", sweep="charge")
    for name, truth in {"EJ": 6.1, "EC": 0.4, "gate_period": 0.21}.items():
        assert fit.params[name].value == pytest.approx(truth, rel=0.01)
