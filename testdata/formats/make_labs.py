"""The map of make_layouts.py in pieces, behind links and packed, and a table of points. labs_test.go reads them."""
import io
import sqlite3
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import openpyxl
import scipy.io
import zstandard

from make_layouts import BIAS, BIAS_MESH, FREQ, FREQ_MESH, S21, STOPPED_AT, add_traces, labber_log

POINTS = [("01", -0.5, 5170, 2), ("02", -0.5, 9250, 4), ("01", 0.25, 4500, 1)]  # frequencies and errors in MHz


def write_stopped(folder: Path) -> None:
    """Four of five biases were measured, and other things were logged at each."""
    logged = {"stamp": 1.8e9 + np.array([0, 61, 119, 183.]), "coil_voltage": np.array([-15.2, -4.9, 5.3, 14.8])}
    for name, beside, attrs in (("qkit", ["stamp", "coil_voltage"], {"x_ds_url": "/x", "y_ds_url": "/frequency"}),
                                ("unlinked-clock", ["stamp"], {}), ("unlinked-voltage", ["coil_voltage"], {})):
        with h5py.File(folder / f"{name}.h5", "w") as file:
            file.update({"current" if name == "unlinked-voltage" else "x": BIAS, "frequency": FREQ})
            file.update({key: logged[key] for key in beside})
            file.create_dataset("s21", data=S21[:4], maxshape=(None, None)).attrs.update(attrs)
    with h5py.File(folder / "nexus.h5", "w") as file:
        file.update({"a": BIAS, "b": FREQ, "flux_readback": 2 * BIAS, "s": S21})
        file.attrs.update(signal="s", axes=["a", "b"])
    with h5py.File(folder / "plottr.ddh5", "w") as file:
        for name, values, rows in (("current", BIAS_MESH, 30), ("frequency", FREQ_MESH, 30), ("s21", S21, STOPPED_AT)):
            file.create_dataset(f"data/{name}", data=values.ravel()[:rows], maxshape=(None,))
        file["data/s21"].attrs["axes"] = ["current", "frequency"]


def write_traces(folder: Path) -> None:
    with h5py.File(folder / "groups.h5", "w") as file:
        for i, bias in enumerate(BIAS[:4]):
            points = STOPPED_AT - 3 * len(FREQ) if i == 3 else len(FREQ)
            group = file.create_group(f"sweep/trace_{i + 8}")
            group.update({"f": FREQ[:points], "I": S21[i, :points].real, "Q": S21[i, :points].imag})
            group.attrs.update(current=bias, time=1.8e9 + 7 * i * i)
    with h5py.File(folder / "datasets.h5", "w") as file:
        file.update({"frequency": FREQ} | {f"s21/flux={bias:.1f}": trace for bias, trace in zip(BIAS, S21)})
    np.savez(folder / "numbered.npz", freq=FREQ, current=BIAS, **{f"trace{i + 8}": row for i, row in enumerate(S21)})
    np.savez(folder / "pairs.npz", **{f"at_{bias:.1f}V/{key}": values for bias, z in zip(BIAS, S21)
                                      for key, values in (("freq", FREQ), ("s21", np.c_[z.real, z.imag]))})
    np.savez(folder / "tables.npz", **{f"scan_{bias:.1f}": np.c_[FREQ, z.real] for bias, z in zip(BIAS, S21)})
    rows = np.zeros(len(BIAS), [("bias", "f8"), ("freq", "f8", FREQ.shape), ("s21", "c16", FREQ.shape)])
    rows["bias"], rows["freq"], rows["s21"] = BIAS, FREQ, S21
    for name, storage in {"rows": {}, "rows-chunked": {"chunks": (2,), "compression": "gzip"}}.items():
        with h5py.File(folder / f"{name}.h5", "w", libver="latest" if storage else "earliest") as file:
            file.create_dataset("sweep", data=rows, **storage)
    with h5py.File(folder / "ragged.h5", "w") as file:
        file.update(bias=BIAS[:4], freq=FREQ)
        ragged = file.create_dataset("s", (4,), h5py.vlen_dtype("f8"))
        for i in range(4):
            ragged[i] = S21.real[i, :STOPPED_AT - i * len(FREQ)]


def write_oscillators(folder: Path) -> None:
    bands, oscillators = S21.reshape(len(BIAS), 2, 4), np.array([3.9e9, 4.3e9])
    np.savez(folder / "stepped-oscillator.npz", flux=BIAS, LO=oscillators, IF_MHz=(FREQ[:4] - 3.9e9) / 1e6, s=bands)
    np.savez(folder / "band-matrix.npz", flux=BIAS, freq=FREQ.reshape(2, 4), s=bands)
    scipy.io.savemat(folder / "bands.mat", {"flux": BIAS, "freq": FREQ, "s": bands.transpose(2, 1, 0)})
    with h5py.File(folder / "oscillator-attribute.h5", "w") as file:
        file.update(flux=BIAS, freq=FREQ - 3.9e9, s=S21)
        file.attrs.update(qubit_LO=3.9, readout_LO=7.1, LO_power=13.)


def write_two_tones(folder: Path) -> None:
    """The analyser's three points at each step scatter evenly about the map's value."""
    points = S21.reshape(-1, 1) + np.array([-1, 0.25, 0.75])
    for name, step in {"labber-two-tones": 1e5, "labber-zero-span": 0}.items():
        steps = {"Drive - Frequency": FREQ_MESH, "Yoko - Current": BIAS_MESH}
        with labber_log(folder / f"{name}.hdf5", steps, {}) as file:
            add_traces(file, [points.real, points.imag], [[7e9, step]], [3])


def write_packed(folder: Path) -> None:
    with h5py.File(folder / "zstandard.h5", "w") as file:
        file.update(bias=BIAS, freq=FREQ)
        signal = file.create_dataset("s", S21.shape, S21.dtype, chunks=(1, len(FREQ)), compression=32015,
                                     allow_unknown_filter=True)
        for i, row in enumerate(S21):
            signal.id.write_direct_chunk((i, 0), zstandard.ZstdCompressor().compress(row.tobytes()))
    with h5py.File(folder / "blosc.h5", "w") as file:
        file.update(bias=BIAS, freq=FREQ)
        signal = file.create_dataset("s", S21.shape, "f8", chunks=S21.shape, compression=32001,
                                     allow_unknown_filter=True)
        signal.id.write_direct_chunk((0, 0), bytes(100))
    stored: dict[str, tuple[str, list[int], dict[str, Any]]] = {
        "unsigned": ("i2", [1, -2, -32767, -1], {"_Unsigned": "true", "missing_value": np.int16(-1)}),
        "ranged": ("i2", [-1, 0, 10, 11], {"valid_range": np.array([0, 10], "i2"), "scale_factor": 0.5}),
        "unsigned_ranged": ("i1", [1, -56, -55, 0], {"_Unsigned": "true", "valid_min": np.int8(1),
                                                     "valid_max": np.int8(-56)}),
        "unwritten": ("i4", [7, 8], {})}
    for name, kind in {"packed-classic": "NETCDF3_CLASSIC", "packed": "NETCDF4"}.items():
        with netCDF4.Dataset(folder / f"{name}.nc", "w", format=kind) as data:
            data.createDimension("n", 4)
            for key, (element, values, attrs) in stored.items():
                variable = data.createVariable(key, element, ("n",))
                variable.set_auto_maskandscale(False)
                variable[:len(values)] = values
                variable.setncatts(attrs)


def write_points(folder: Path) -> None:
    lines, bias, frequency, error = (np.array(column) for column in zip(*POINTS))
    book = openpyxl.Workbook()
    book.active.append(["Cooldown 3"])
    sheet = book.create_sheet("picked")
    for row in [[], [None, "Line", "Flux", "Frequency (MHz)", "Error (MHz)"], *([None, *p] for p in POINTS),
                [None, "01", None, 4000, 1]]:
        sheet.append(row)
    sheet["B5"], sheet["B5"].number_format = 1, "00"  # shows as 01
    sheet["C5"].number_format = "0.0"  # shows as 0.3
    book.save(folder / "points.xlsx")
    np.savez(folder / "points.npz", line=lines, flux=bias, freq=frequency * 1e6, sigma=error * 1e6, other=np.arange(7))
    scipy.io.savemat(folder / "points.mat", {"flux": [-0.5, 0.25], "f01": [5.17, 4.5], "f01_err": [0.002, 0.001],
                                             "f02": [9.25, np.nan], "f02_err": [0.004, np.nan]})
    for name, words in {"matrix": lines, "cell": lines.astype(object)}.items():
        scipy.io.savemat(folder / f"points-{name}.mat",
                         {"line": words, "flux": bias, "freq": frequency, "sigma": error})
    with h5py.File(folder / "points.h5", "w") as file:
        for name, line in {"ge": "01", "gf": "02"}.items():
            file[f"{name}/flux"] = bias[lines == line]
            for key, values in {"freq": frequency, "err": error}.items():
                file.create_dataset(f"{name}/{key}", data=values[lines == line]).attrs["unit"] = "MHz"


def write_database(path: Path) -> None:
    """QCoDeS' tables, as far as they are read. Run 1 has a row for each value, and run 2 one for each trace."""
    def blob(values: Any) -> bytes:
        out = io.BytesIO()
        np.save(out, values)
        return out.getvalue()

    db = sqlite3.connect(path)
    db.executescript("""
        PRAGMA page_size=512; PRAGMA journal_mode=WAL;
        CREATE TABLE experiments (exp_id INTEGER PRIMARY KEY, name TEXT);
        CREATE TABLE runs (run_id INTEGER PRIMARY KEY, exp_id INTEGER, name TEXT, result_table_name TEXT,
                           run_timestamp INTEGER, is_completed INTEGER, parameters TEXT);
        CREATE TABLE layouts (layout_id INTEGER PRIMARY KEY, run_id INTEGER, parameter TEXT, label TEXT, unit TEXT);
        CREATE TABLE dependencies (dependent INTEGER, independent INTEGER, axis_num INTEGER);
        INSERT INTO experiments VALUES (1, 'cooldown');
        INSERT INTO runs VALUES (1, 1, 'two tones', 'results-1-1', 1.8e9, 0, 'dac,f,mag,phase'),
                                (2, 1, 'traces', 'odd`"name', 1.8e9, 1, 'dac,f,s21,qubit');
        INSERT INTO layouts VALUES (1, 1, 'dac', '', 'A'), (2, 1, 'f', '', 'Hz'), (3, 1, 'mag', '', ''),
            (4, 1, 'phase', '', 'rad'), (5, 2, 'dac', '', 'A'), (6, 2, 'f', '', 'Hz'), (7, 2, 's21', '', ''),
            (8, 2, 'qubit', '', '');
        INSERT INTO dependencies VALUES (3, 1, 0), (3, 2, 1), (4, 1, 0), (4, 2, 1), (7, 5, 0), (7, 6, 1), (7, 8, 2);
        CREATE TABLE "results-1-1" (id INTEGER PRIMARY KEY, dac numeric, f numeric, mag numeric, phase numeric);
        CREATE TABLE "odd`""name" (id INTEGER PRIMARY KEY, dac numeric, f array, s21 array, qubit text);""")
    rows = [row for bias, f, z in zip(BIAS_MESH.flat, FREQ_MESH.flat, S21.flat)
            for row in ((bias, f, abs(z), None), (bias, f, None, np.angle(z)))]
    db.executemany('INSERT INTO "results-1-1" VALUES (NULL, ?, ?, ?, ?)', rows[:2 * STOPPED_AT + 1])
    db.executemany('INSERT INTO "odd`""name" VALUES (NULL, ?, ?, ?, ?)',
                   [(bias, blob(FREQ), blob(gain * trace), qubit) for bias, trace in zip(BIAS, S21)
                    for qubit, gain in (("q1", 2), ("q2", 1))])
    db.commit()
    db.close()


def write(folder: Path) -> None:
    for write_some in (write_stopped, write_traces, write_oscillators, write_two_tones, write_packed, write_points):
        write_some(folder)
    write_database(folder / "qcodes.db")
