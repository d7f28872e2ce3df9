"""One map, saved in the layouts of the programs that labs measure with. layouts_test.go knows the same map."""
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import scipy.io
import xarray as xr

BIAS = np.linspace(-0.3, 0.5, 5)
FREQ = np.linspace(4e9, 4.7e9, 8)
POWER = np.array([-30., -20., -10.])  # the map is the one at -20
BIAS_MESH, FREQ_MESH = np.meshgrid(BIAS, FREQ, indexing="ij")
S21 = 2 + np.sin(7 * BIAS_MESH + 3e-8 * FREQ_MESH) + 1j * np.cos(11 * BIAS_MESH * FREQ_MESH / 1e9)
CUBE = np.array([2 * S21, S21, 3 * S21])
STOPPED_AT = 3 * len(FREQ) + 5  # points that a stopped sweep measured
TEXT = h5py.string_dtype()


def stopped(values: Any, rest: Any = np.nan) -> Any:
    cut = values.copy()
    cut.flat[STOPPED_AT:] = rest
    return cut


def labber_log(path: Path, steps: dict[str, Any], logged: dict[str, Any], completed: bool = True) -> h5py.File:
    """Each channel is given as [entry, step]."""
    file = h5py.File(path, "w")
    units = {"Drive - Frequency": "Hz", "Yoko - Current": "A", "Drive - Power": "dBm", "VNA - S21": ""}
    file["Channels"] = np.array(list(units.items()), [("name", TEXT), ("unitPhys", TEXT)])
    file["Step list"] = np.array([(name,) for name in steps], [("channel_name", TEXT)])
    file["Log list"] = np.array([("VNA - S21",)], [("channel_name", TEXT)])
    names = [(name, "") for name in steps] + [(name, part) for name in logged for part in ("Real", "Imaginary")]
    columns = [*steps.values()] + [part for values in logged.values() for part in (values.real, values.imag)]
    file["Data/Channel names"] = np.array(names, [("name", TEXT), ("info", TEXT)])
    file["Data"].create_dataset("Data", data=np.transpose(columns, (2, 0, 1)), compression="gzip")
    file["Data"].attrs["Completed"] = completed
    return file


def add_traces(file: h5py.File, parts: list[Any], start_and_step: Any, lengths: Any) -> None:
    """Each part is given as [trace, point]."""
    traces = file.create_dataset("Traces/VNA - S21", data=np.transpose(parts, (2, 0, 1)))
    traces.attrs.update({"complex": True, "x, name": "Frequency", "x, unit": "Hz"})
    file["Traces/VNA - S21_t0dt"], file["Traces/VNA - S21_N"] = start_and_step, lengths
    file["Traces/Time stamp"] = np.arange(len(parts[0]), dtype=float)


def write_labber(folder: Path) -> None:
    steps = {"Drive - Frequency": FREQ_MESH, "Yoko - Current": BIAS_MESH}
    labber_log(folder / "labber.hdf5", steps, {"VNA - S21": S21}).close()
    labber_log(folder / "labber-bias-first.hdf5", {"Yoko - Current": BIAS_MESH.T, "Drive - Frequency": FREQ_MESH.T},
               {"VNA - S21": S21.T}).close()
    for name, rest in {"nan": np.nan, "zero": 0}.items():
        labber_log(folder / f"labber-stopped-{name}.hdf5", {k: stopped(v, rest) for k, v in steps.items()},
                   {"VNA - S21": stopped(S21, rest)}, completed=False).close()
    power, bias, freq = (mesh.reshape(-1, len(FREQ)) for mesh in np.meshgrid(POWER, BIAS, FREQ, indexing="ij"))
    labber_log(folder / "labber-power.hdf5",
               {"Drive - Frequency": freq, "Yoko - Current": bias, "Drive - Power": power},
               {"VNA - S21": CUBE.reshape(freq.shape)}).close()
    even, currents = [[FREQ[0], FREQ[1] - FREQ[0]]], {"Yoko - Current": BIAS[None]}
    with labber_log(folder / "labber-traces.hdf5", currents, {}) as file:
        add_traces(file, [S21.real, S21.imag], even, [len(FREQ)])
    with labber_log(folder / "labber-traces-own-x.hdf5", currents, {}) as file:
        add_traces(file, [S21.real, S21.imag, FREQ_MESH], [[0., 0.]], [len(FREQ)])
    with labber_log(folder / "labber-traces-stopped.hdf5", currents, {}, completed=False) as file:
        add_traces(file, [stopped(S21.real, 0)[:4], stopped(S21.imag, 0)[:4]], even * 4, [8, 8, 8, 5])
    bias, power = np.meshgrid(BIAS, POWER)
    with labber_log(folder / "labber-traces-power.hdf5", {"Yoko - Current": bias, "Drive - Power": power}, {}) as file:
        add_traces(file, [part.reshape(-1, len(FREQ)) for part in (CUBE.real, CUBE.imag)], even, [len(FREQ)])


def write_xarray(folder: Path) -> None:
    def about(label: str, unit: str) -> dict[str, str]:
        return {"long_name": label, "units": unit}

    axes: dict[str, Any] = {"dac": ("dac", BIAS, about("Coil", "A")),
                            "drive": ("drive", FREQ / 1e6, about("Drive", "MHz"))}
    both = ("dac", "drive")
    plain = xr.Dataset({"I": (both, S21.real), "Q": (both, S21.imag)}, axes)
    plain.to_netcdf(folder / "xarray-iq.nc")
    plain.to_netcdf(folder / "xarray-scipy.nc", engine="scipy", unlimited_dims=["dac"])
    pairs = np.stack([S21.real, S21.imag], -1)
    xr.Dataset({"yq1": ((*both, "ReIm"), pairs), "yq2": ((*both, "ReIm"), 2 * pairs)}, axes).to_netcdf(
        folder / "xarray-two-maps.nc")
    xr.Dataset({"s21": (("part", *both), np.moveaxis(pairs, -1, 0))}, {**axes, "part": ["re", "im"]}).to_netcdf(
        folder / "xarray-named-parts.nc", engine="scipy")
    xr.Dataset({"mag": (both[::-1], 20 * np.log10(abs(S21.T)), {"units": "dB"}),
                "phase": (both[::-1], np.angle(S21.T), {"units": "rad"})}, axes
               ).to_netcdf(folder / "xarray-decibels.nc")
    # As QUAlibrate saves: all qubits in one array, each with its own centre frequency.
    qubits, cube = ("qubit", "detuning", "flux_bias"), CUBE.transpose(0, 2, 1)
    xr.Dataset({"I": (qubits, cube.real), "Q": (qubits, cube.imag), "IQ_abs": (qubits, abs(cube)),
                "phase": (qubits, np.angle(cube))},
               {"qubit": ["q1", "q2", "q3"], "detuning": ("detuning", FREQ - FREQ.mean(), about("detuning", "Hz")),
                "flux_bias": BIAS,
                "full_freq": (qubits[:2], [FREQ - 1e9, FREQ, FREQ + 2e9], about("RF frequency", "Hz"))}
               ).to_netcdf(folder / "xarray-qubits.nc")
    flat = {"x0": (FREQ_MESH, about("Frequency", "Hz")), "x1": (BIAS_MESH, about("Output offset", "V")),
            "y0": (abs(S21), about("Magnitude", "V")), "y1": (np.angle(S21, deg=True), about("Phase", "deg"))}
    for name, cut in {"quantify": False, "quantify-stopped": True}.items():
        data = xr.Dataset({key: ("dim_0", (stopped(values) if cut else values).ravel(), attrs)
                           for key, (values, attrs) in flat.items()})
        data.set_coords(["x0", "x1"]).to_netcdf(folder / f"{name}.hdf5")
    flat.update(y0=(abs(S21), about("Magnitude0", "V")), y1=(np.angle(S21, deg=True), about("Phase0", "deg")),
                y2=(2 * abs(S21), about("Magnitude1", "V")), y3=(np.angle(-S21, deg=True), about("Phase1", "deg")))
    xr.Dataset({key: ("dim_0", values.ravel(), attrs) for key, (values, attrs) in flat.items()}).to_netcdf(
        folder / "quantify-two-qubits.hdf5")
    xr.Dataset({"s": (("i", "j"), S21.real), "flux": ("i", BIAS), "freq": ("j", FREQ)},
               {"i": range(len(BIAS)), "j": range(len(FREQ))}).to_netcdf(folder / "xarray-indexes.nc", engine="scipy")
    with netCDF4.Dataset(folder / "netcdf-stopped.nc", "w") as file:
        file.createDimension("flux", None)
        file.createDimension("frequency", len(FREQ))
        file.createVariable("flux", "f8", ("flux",))[:] = BIAS
        file.createVariable("frequency", "f8", ("frequency",))[:] = FREQ
        signal = file.createVariable("signal", "f8", ("flux", "frequency"), zlib=True)
        signal[:3], signal[3, :5] = S21.real[:3], S21.real[3, :5]


def write_qcodes(folder: Path) -> None:
    """QCoDeS exports through h5netcdf, which keeps complex numbers as h5py does."""
    def scale(file: h5py.File, name: str, values: Any, **attributes: str) -> h5py.Dataset:
        file[name] = values
        file[name].make_scale(name)
        file[name].attrs.update(attributes)
        return file[name]

    with h5py.File(folder / "qcodes.nc", "w", track_order=True) as file:
        file["vna_s21"] = CUBE
        for axis, (name, values, unit) in enumerate([("vna_power", POWER, "dBm"), ("dac_ch1", BIAS, "V"),
                                                     ("vna_axis", FREQ, "Hz")]):
            file["vna_s21"].dims[axis].attach_scale(scale(file, name, values, units=unit))
    with h5py.File(folder / "qcodes-gathered.nc", "w", track_order=True) as file:
        file["vna_s21"] = S21.ravel()[:STOPPED_AT]
        scale(file, "dac_ch1", BIAS, units="V")
        scale(file, "vna_axis", FREQ, units="Hz")
        index = scale(file, "multi_index", np.arange(STOPPED_AT), compress="dac_ch1 vna_axis")
        file["vna_s21"].dims[0].attach_scale(index)


def write_plain(folder: Path) -> None:
    with h5py.File(folder / "h5py-stopped.h5", "w") as file:
        file["run/current_mA"], file["run/freq"] = BIAS, FREQ
        signal = file.create_dataset("run/s21", S21.shape, complex, chunks=(1, len(FREQ)))
        signal[:3], signal[3, :5] = S21[:3], S21[3, :5]
    with h5py.File(folder / "h5py-growing.h5", "w") as file:
        file["current"], file["freq"] = BIAS, FREQ
        file.create_dataset("s21", data=stopped(S21)[:4], maxshape=(None, len(FREQ)))
    with h5py.File(folder / "h5py-attributes.h5", "w") as file:
        file["s21"] = S21
        file["s21"].attrs["current"], file.attrs["freq"] = BIAS, FREQ
    with h5py.File(folder / "h5py-labels.h5", "w") as file:
        file["s21"], file["coil"], file["other_coil"], file["freq"] = S21, BIAS, 2 * BIAS, FREQ
        file["s21"].dims[0].label = "coil"
    columns = np.column_stack([BIAS_MESH.ravel(), FREQ_MESH.ravel(), S21.real.ravel(), S21.imag.ravel()])
    with h5py.File(folder / "labrad.hdf5", "w") as file:
        file["DataVault"] = columns.view("f8,f8,f8,f8").ravel()
        for name, label, unit in [("Independent0", "z", "V"), ("Independent1", "drive", "Hz"),
                                  ("Dependent0", "I", ""), ("Dependent1", "Q", "")]:
            file["DataVault"].attrs.update({f"{name}.label": label, f"{name}.unit": unit})
    np.save(folder / "numpy-columns.npy", columns[:, :3])
    np.savez(folder / "numpy-records.npz",
             np.rec.fromarrays([FREQ_MESH.ravel(), BIAS_MESH.ravel(), S21.ravel()],
                               dtype=[("freq", float), ("bias", float), ("signal", complex)]))


def write_matlab_73(path: Path, variables: dict[str, Any]) -> None:
    """A dict is a struct, a list a cell, and a tuple of dicts a struct array."""
    def references(group: h5py.Group, name: str, items: Any) -> h5py.Dataset:
        store = group.file.require_group("#refs#")
        targets = [[put(store, f"r{len(store)}", item).ref] for item in items]
        return group.create_dataset(name, data=targets, dtype=h5py.ref_dtype)

    def put(group: h5py.Group, name: str, value: Any) -> Any:
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                put(item, field, inner)
        elif isinstance(value, tuple):
            item, kind = group.create_group(name), "struct"
            for field in value[0]:
                references(item, field, [element[field] for element in value])
        elif isinstance(value, list):
            item, kind = references(group, name, value), "cell"
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
        else:
            stored = np.atleast_2d(value).T.copy()
            if np.iscomplexobj(stored):
                stored = stored.view([("real", "f8"), ("imag", "f8")])
            item, kind = group.create_dataset(name, data=stored), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def write_matlab(folder: Path) -> None:
    struct = {"scan": {"current": BIAS, "freq": FREQ, "S21": S21, "name": "eight ch"}}
    traces = tuple({"current": bias, "freq": FREQ, "S21": row} for bias, row in zip(BIAS, S21))
    scipy.io.savemat(folder / "matlab-struct.mat", struct, do_compression=True)
    scipy.io.savemat(folder / "matlab-traces.mat", {"runs": np.array(
        [tuple(trace.values()) for trace in traces], [(field, "O") for field in traces[0]])}, do_compression=True)
    scipy.io.savemat(folder / "matlab-gate.mat", {"yoko": BIAS, "gate_voltage": 3 * BIAS, "freq": FREQ[:, None],
                                                  "amp": abs(S21.T), "phase": np.angle(S21.T, deg=True)})
    write_matlab_73(folder / "matlab73-struct.mat", struct)
    write_matlab_73(folder / "matlab73-traces.mat", {"runs": traces})
    write_matlab_73(folder / "matlab73-cell.mat", {"current": BIAS, "freq": FREQ, "S21": list(S21)})


def write(folder: Path) -> None:
    for part in (write_labber, write_xarray, write_qcodes, write_plain, write_matlab):
        part(folder)
