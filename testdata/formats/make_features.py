"""Files that cover the features of npy, HDF5, netCDF and MATLAB 5, one array for each."""
import ctypes
import ctypes.util
import pickle
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import scipy.io
import scipy.sparse

NUMBERS = [order + kind for order in "<>" for kind in "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 c8 c16".split()]


def sample(shape: tuple[int, ...], dtype: Any = "f8") -> Any:
    """Values that tell the cells apart, with both signs where the type has them."""
    values = np.arange(int(np.prod(shape))).reshape(shape) * 37 % 101
    kind = np.dtype(dtype).kind
    return {"u": 2 * values, "i": values - 50, "c": values / 7 - 3j * values}.get(kind, values / 7 - 5).astype(dtype)


def type_name(code: str) -> str:
    return code.replace("<", "little_").replace(">", "big_")


def call_hdf5(function: str, plist: Any, *numbers: int) -> None:
    """Set a property that h5py has no method for."""
    library = ctypes.CDLL(ctypes.util.find_library("hdf5_serial") or ctypes.util.find_library("hdf5"))
    assert getattr(library, function)(ctypes.c_int64(plist.id), *numbers) >= 0


def create_with(path: Path, creation: Any) -> h5py.File:
    return h5py.File(h5py.h5f.create(bytes(path), fcpl=creation))


def dataset_with(group: h5py.Group, name: str, values: Any, creation: Any) -> None:
    kind, space = h5py.h5t.py_create(values.dtype), h5py.h5s.create_simple(values.shape)
    h5py.Dataset(h5py.h5d.create(group.id, name.encode(), kind, space, dcpl=creation))[...] = values


def add_types(file: h5py.File) -> None:
    for code in [*NUMBERS, "longdouble"]:
        file["types/" + type_name(code)] = sample((2, 3), code)
    records = np.zeros(3, np.dtype([("n", "u1"), ("f", ">f8"), ("inner", [("s", "c8"), ("k", "i2")]), ("tag", "S3")],
                                   align=True))
    records["n"], records["f"], records["tag"] = [1, 2, 3], sample((3,)), ["a", "bc", "def"]
    records["inner"]["s"], records["inner"]["k"] = sample((3,), "c8"), [-1, 0, 1]
    file["types/records"] = records
    file["types/real_imag"] = sample((3,), "c16").view([("real", "f8"), ("imag", "f8")])
    file["types/truth"] = [True, False, True]
    file["types/scalar"] = 2.5
    file["types/empty"] = np.zeros((0, 3))
    file["types/fixed_text"] = np.array(["q1", "long"], "S4")
    file.create_dataset("types/variable_text", data=["µA", "", "three"], dtype=h5py.string_dtype(), chunks=(2,))
    file["types/named"] = np.dtype(">f4")
    file.create_dataset("types/of_named_type", data=sample((4,)), dtype=file["types/named"])


def add_storage(file: h5py.File) -> None:
    group, values = file.create_group("storage"), sample((7, 10))
    compact = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    compact.set_layout(h5py.h5d.COMPACT)
    dataset_with(group, "compact", values, compact)
    for name, options in {"plain": {}, "deflate": {"compression": "gzip"}, "shuffle": {"shuffle": True},
                          "fletcher32": {"fletcher32": True},
                          "all": {"compression": "gzip", "shuffle": True, "fletcher32": True}}.items():
        group.create_dataset("chunks_" + name, data=values, chunks=(4, 6), **options)
    group.create_dataset("lzf", data=sample((4, 150), "i2"), chunks=(2, 150), compression="lzf")
    # LZF gives up on what it cannot shrink, and the chunk's mask says so.
    group.create_dataset("lzf_skipped", data=np.random.default_rng(1).random(9), chunks=(4,), compression="lzf")
    group.create_dataset("three_axes", data=sample((3, 4, 5), "c8"), chunks=(2, 3, 2), shuffle=True)
    group.create_dataset("unwritten_chunks", (7, 10), "f4", chunks=(3, 4), fillvalue=-1.5)[:2, 5:] = 1
    group.create_dataset("unwritten", (3, 2), ">i2", fillvalue=7)
    group.create_dataset("shrunk", data=values, chunks=(2, 4), maxshape=(None, 10)).resize((3, 7))


def write_indexes(path: Path) -> None:
    with h5py.File(path, "w", libver="latest") as file:
        values = sample((7, 10), "i2")
        for suffix, options in {"": {}, "_deflate": {"compression": "gzip"}}.items():
            file.create_dataset("single" + suffix, data=values, chunks=(7, 10), **options)
            file.create_dataset("fixed" + suffix, data=values, chunks=(3, 4), maxshape=(9, 17), **options)
            file.create_dataset("extensible" + suffix, data=values, chunks=(2, 3), maxshape=(9, None), **options)
            file.create_dataset("tree" + suffix, data=values, chunks=(3, 4), maxshape=(None, None), **options)
        file.create_dataset("tree_deep", data=sample((14, 15), "u1"), chunks=(1, 1), maxshape=(None, None))
        paged = file.create_dataset("fixed_paged", (2100,), "u1", chunks=(1,))
        paged[5], paged[2090:] = 1, 2
        paged = file.create_dataset("extensible_paged", (135_000,), "u1", chunks=(1,), maxshape=(None,))
        paged[:300], paged[134_990:] = sample((300,), "u1"), 9
        implicit = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        implicit.set_chunk((3, 4))
        implicit.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset_with(file, "implicit", values, implicit)
        raw_edges = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        raw_edges.set_chunk((3, 4))
        raw_edges.set_deflate(4)
        call_hdf5("H5Pset_chunk_opts", raw_edges, 2)
        dataset_with(file, "unfiltered_edges", values, raw_edges)


def add_links(file: h5py.File, count: int) -> None:
    """A group too large for one node, attributes too many for a header, and links in circles."""
    file["bias"] = sample((5,))
    for i in range(30):
        file["bias"].attrs[f"setting {i}"] = i
    file["bias"].attrs["history"] = np.zeros(700)  # too large for the table of a dense heap
    file["bias"].attrs["units"] = "µA"
    for i in range(count):
        file[f"many/link with a long name {i}"] = file["bias"]
    file["many/up"], file["soft"] = file["/"], h5py.SoftLink("/bias")
    file["ping"], file["pong"], file["nowhere"] = (h5py.SoftLink(to) for to in ("/pong", "/ping", "/gone"))


def write_hdf5(folder: Path) -> None:
    for name, libver in {"superblock0": "earliest", "superblock3": "latest"}.items():
        with h5py.File(folder / f"{name}.h5", "w", libver=libver) as file:
            add_types(file)
            add_storage(file)
        with h5py.File(folder / f"links-{libver}.h5", "w", libver=libver) as file:
            add_links(file, 300)
            file.create_dataset("many_chunks", data=sample((9, 11), "u1"), chunks=(1, 1))
    creation = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    call_hdf5("H5Pset_istore_k", creation, 2)
    with create_with(folder / "superblock1.h5", creation) as file:
        file.create_dataset("deep_tree", data=sample((7, 10)), chunks=(2, 2))
    with h5py.File(folder / "superblock2.h5", "w", libver=("v108", "v108"), track_order=True) as file:
        add_links(file, 12)
        add_storage(file)
    creation = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    creation.set_sizes(4, 4)
    with create_with(folder / "short-addresses.h5", creation) as file:
        file.create_dataset("group/values", data=sample((7, 10)), chunks=(4, 6)).attrs["units"] = "V"
    with h5py.File(folder / "user-block.h5", "w", userblock_size=2048) as file:
        file.create_dataset("values", data=sample((7, 10)), chunks=(4, 6)).attrs["units"] = "V"
    write_indexes(folder / "indexes.h5")


def write_netcdf(folder: Path) -> None:
    for name, kind in {"cdf1": "NETCDF3_CLASSIC", "cdf2": "NETCDF3_64BIT_OFFSET", "cdf5": "NETCDF3_64BIT_DATA",
                       "netcdf4": "NETCDF4"}.items():
        with netCDF4.Dataset(folder / f"{name}.nc", "w", format=kind) as file:
            file.title = "odd"
            file.createDimension("row", None)
            file.createDimension("column", 3)
            file.createVariable("fixed", "f4", ("column",))[:] = sample((3,))
            file.createVariable("scalar", "i4")[...] = -7
            file.createVariable("bytes", "i1", ("row", "column"))[:] = sample((4, 3), "i1")
            if name != "cdf2":  # which keeps the one record variable that is not padded
                file.createVariable("gaps", "f8", ("row", "column"))[[0, 3]] = sample((2, 3))
                packed = file.createVariable("packed", "i2", ("row",), fill_value=-99)
                packed.scale_factor, packed.add_offset = 0.25, 10.0
                packed[1:] = [9.5, 10.25, 12]


def write_matlab(folder: Path) -> None:
    variables = {"of_" + code[1:]: sample((2, 3), code) for code in NUMBERS[:13] if code != "<f2"}
    runs = np.array([(sample((2, 2)), 1), (sample((2, 3), "c16"), 2)], [("s21", "O"), ("power", "O")])
    variables.update(
        x=np.uint8(3), cube=sample((2, 3, 4), "c16"), truth=np.array([True, False]), words="skipped",
        sparse=scipy.sparse.eye(3).tocsc(), scan={"inner": {"freq": sample((5,))}, "note": "text", "nothing": []},
        runs=runs, cell=np.array([sample((2,)), "text", sample((3, 2))], "O"), last=sample((3,)))
    scipy.io.savemat(folder / "plain.mat", variables)
    scipy.io.savemat(folder / "compressed.mat", variables, do_compression=True)


def write_numpy(folder: Path) -> None:
    arrays = {type_name(code): sample((2, 3), code) for code in [*NUMBERS, "longdouble", "clongdouble"]}
    records = np.zeros((2, 3), np.dtype([("n", "u1"), ("s", ">c16"), ("trace", "f4", (4,)), ("in", [("k", "i2")])],
                                        align=True))
    records["n"], records["s"] = sample((2, 3), "u1"), sample((2, 3), "c16")
    records["trace"], records["in"]["k"] = sample((2, 3, 4)), sample((2, 3), "i2")
    arrays.update(records=records, fortran_records=np.asfortranarray(records), scalar=np.float64(2), empty=np.zeros(0),
                  fortran=np.asfortranarray(sample((2, 3, 4), "c8")), truth=np.array([True, False]),
                  words=np.array(["q1", "Φ"]), letters=np.array([b"ab", b"c"]))
    np.savez(folder / "stored.npz", **arrays)
    np.savez_compressed(folder / "compressed.npz", **arrays)
    for version, field in ((1, "µ"), (2, "f"), (3, "Φ")):
        with open(folder / f"version{version}.npy", "wb") as file:
            np.lib.format.write_array(file, sample((4,)).view([(field, "f8"), ("b", "f8")]), (version, 0))


def write(folder: Path) -> None:
    for part in (write_hdf5, write_netcdf, write_matlab, write_numpy):
        part(folder)


def write_refused(folder: Path) -> None:
    def with_axes(name: str, creation: Any = None, count: int = 5) -> h5py.File:
        file = create_with(folder / name, creation)
        file["bias"], file["freq"] = np.arange(3.), np.linspace(4, 5, count)
        return file

    with with_axes("external-link.h5") as file:
        file["signal"] = h5py.ExternalLink("other.h5", "/signal")
    with with_axes("external-storage.h5") as file:
        file.create_dataset("signal", (3, 5), "f8", external=[("other.bin", 0, 120)])
    with with_axes("virtual.h5") as file:
        layout = h5py.VirtualLayout((3, 5), "f8")
        layout[:] = h5py.VirtualSource("other.h5", "signal", (3, 5))
        file.create_virtual_dataset("signal", layout)
    with with_axes("scale-offset.h5") as file:
        file.create_dataset("signal", data=sample((3, 5)), scaleoffset=3)
    with with_axes("never-written.h5") as file:
        file.create_dataset("signal", (3, 5), "f8", chunks=(1, 5), fillvalue=np.nan)
    with h5py.File(folder / "empty-promise.h5", "w") as file:
        for name, shape in {"bias": (10**4,), "freq": (10**8,), "signal": (10**4, 10**8)}.items():
            file.create_dataset(name, shape, "f8", chunks=True)
    creation = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    call_hdf5("H5Pset_shared_mesg_nindexes", creation, 1)
    call_hdf5("H5Pset_shared_mesg_index", creation, 0, 1 << 3, 0)  # datatypes
    with with_axes("shared-messages.h5", creation) as file:
        file["signal"] = sample((3, 5))
    np.savez(folder / "single-trace.npz", freq=np.linspace(4, 5, 9), signal=sample((9,)))
    np.savez(folder / "objects.npz", data=np.array({"bias": [1, 2]}))
    np.save(folder / "no-axes.npy", sample((20, 30), "i1"))
    (folder / "pickle.npy").write_bytes(pickle.dumps([1, 2]))
    scipy.io.savemat(folder / "level4.mat", {"signal": sample((3, 5))}, format="4")
