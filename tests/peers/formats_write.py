"""Writes one image in every variant that other libraries offer, and prints what each must read as."""

import hashlib
import json
import shutil
import sys
import warnings
import zipfile
from pathlib import Path

import h5py
import hdf5plugin
import nibabel
import nrrd
import numcodecs
import numpy as np
import tifffile
import zarr
from PIL import Image
from zarr import codecs

warnings.simplefilter("ignore")
folder = Path(sys.argv[1])
cases = {}
MICROMETRES = [1.5, 2.0, 4.0]
LPS = np.array([[0, 0, 0.004, 1], [-0.0015, 0, 0, 2], [0, 0.002, 0, 3]])


def image(dtype="uint16", shape=(11, 37, 45)):
    """Noise with flat and repeating parts, so that compressors find matches of every kind."""
    values = np.random.default_rng(1).integers(0, 3000, shape)
    values[..., 5:12, :] = 7
    values[..., 14:20, :] = np.arange(shape[-1]) % 3
    kind = np.dtype(dtype).kind
    return (values / 8 - 99 if kind == "f" else values - 99 if kind == "i" else values).astype(dtype)


def case(name, tczyx, **expected):
    read_as = {"int64": "uint32", "uint64": "uint32", "float16": "float32", "bool": "uint8"}
    voxels = np.ascontiguousarray(tczyx, read_as.get(tczyx.dtype.name, tczyx.dtype.name))
    shape = (1,) * (5 - voxels.ndim) + voxels.shape
    digest = hashlib.sha256(voxels.tobytes()).hexdigest()
    cases[name] = {"shape": shape, "dataType": voxels.dtype.name, "sha256": digest, **expected}
    return str(folder / name)


def zarr_arrays():
    def write(name, data, chunks=(4, 16, 20), **options):
        zarr.create_array(case(f"{name}.zarr", data), data=data, chunks=chunks, **options)

    for cname in ["lz4", "lz4hc", "zstd", "zlib", "blosclz"]:
        for shuffle in [0, 1, 2]:
            blosc = numcodecs.Blosc(cname, 5, shuffle)
            write(f"v2-blosc-{cname}-{shuffle}", image(), zarr_format=2, compressors=blosc)
    for dtype in ["u1", "i1", ">u2", "<i2", "<u4", ">i4", "<u8", "<f2", ">f4", ">f8", "?"]:
        name = f"v2-{np.dtype(dtype).name}"
        write(name, image(dtype), zarr_format=2, compressors=numcodecs.Blosc("lz4"), order="F")
    large = image(shape=(21, 150, 170))
    for cname in ["lz4", "zstd"]:
        write(f"v2-many-blocks-{cname}", large, large.shape, zarr_format=2, compressors=numcodecs.Blosc(cname, 1))
    for codec in [numcodecs.Zstd(3), numcodecs.GZip(), numcodecs.Zlib(), numcodecs.LZ4(), None]:
        write(f"v2-{codec.codec_id if codec else 'plain'}", image(), zarr_format=2, compressors=codec)
    write("v2-delta", image(), zarr_format=2, filters=[numcodecs.Delta("<u2")])
    write("v2-nested", image(), zarr_format=2, chunk_key_encoding={"name": "v2", "separator": "/"})
    write("v2-fill", image(), (1, 4, 45), zarr_format=2, fill_value=7)
    write("v3-dots", image(), chunk_key_encoding={"name": "default", "separator": "."})
    write("v3-big-endian", image(), serializer=codecs.BytesCodec(endian="big"), compressors=codecs.GzipCodec())
    write("v3-transposed", image(), filters=[codecs.TransposeCodec(order=(1, 2, 0))])
    write("v3-checksum", image(), compressors=[codecs.BloscCodec(), codecs.Crc32cCodec()])
    write("v3-sharded", image(), (1, 4, 15), shards=(3, 16, 30), fill_value=7)
    write("v3-index-first", image(), shards={"shape": (8, 32, 20), "index_location": "start"})
    write("v3-sharded-bitshuffle", image(), shards=(8, 32, 20), compressors=codecs.BloscCodec(shuffle="bitshuffle"))


def ome_zarr():
    data = image(shape=(2, 3, 11, 37, 45))
    for order, unit, per_unit, version in [("tczyx", "millimeter", 1000, 2), ("xzcty", "nanometer", 0.001, 3)]:
        path = case(f"{order}.ome.zarr", data, voxelSize=MICROMETRES, channels=["a", "b", "c"])
        steps = dict(zip("xyz", MICROMETRES, strict=True))
        axes = [{"name": n, "type": "space", "unit": unit} if n in steps else {"name": n} for n in order]
        scale = {"type": "scale", "scale": [steps[n] / per_unit if n in steps else 1 for n in order]}
        ome = {
            "multiscales": [{"axes": axes, "datasets": [{"path": "s 0", "coordinateTransformations": [scale]}]}],
            "omero": {"channels": [{"label": name} for name in "abc"]},
        }
        group = zarr.create_group(path, zarr_format=version, attributes={"ome": ome} if version == 3 else ome)
        stored = np.ascontiguousarray(data.transpose(["tczyx".index(name) for name in order]))
        chunks = tuple((side + 1) // 2 for side in stored.shape)
        group.create_array(
            "s 0", data=stored, chunks=chunks, shards=tuple(2 * c for c in chunks) if version == 3 else None
        )
        shutil.make_archive(case(f"{order}.ome.zarr.zip", data)[:-4], "zip", folder, f"{order}.ome.zarr")
    with zipfile.ZipFile(case("stored.ozx", data), "w") as archive:
        for file in Path(path).rglob("*"):
            archive.write(file, file.relative_to(path))


def tiff():
    def write(name, data, stored=None, expected=None, photometric="minisblack", **options):
        path = case(name, data, **(expected or {}))
        tifffile.imwrite(path, data if stored is None else stored, photometric=photometric, **options)

    for compression in [None, "lzw", "zlib", "zstd", "packbits"]:
        write(f"{compression}-strips.tif", image(), compression=compression, rowsperstrip=8, metadata=None)
        write(f"{compression}-tiles.tif", image(), compression=compression, tile=(16, 32), bigtiff=True, byteorder=">")
    for dtype in ["u1", "u2", "i2", "u4", "f4", "f8"]:
        for order, name in [("<", "little"), (">", "big")]:
            write(f"predicted-{dtype}-{name}.tif", image(dtype), compression="lzw", predictor=True, byteorder=order)
    write("long-lzw.tif", image(shape=(2, 300, 400)), compression="lzw", rowsperstrip=300)
    write("last-axis-of-one.tif", image(), image()[..., None])
    write("one-bit.tif", image("?"))
    colours = image("u1", (3, 11, 37, 45))
    write("rgb.tif", colours, colours.transpose(1, 2, 3, 0), photometric="rgb", compression="zlib", predictor=True)
    write("rgb-planar.tif", colours, colours.transpose(1, 0, 2, 3), photometric="rgb", planarconfig="separate")
    data = image(shape=(2, 3, 11, 37, 45))
    sized = {"voxelSize": MICROMETRES}
    imagej = {"imagej": True, "resolution": (1 / 1.5, 1 / 2), "metadata": {"axes": "TZCYX", "unit": "um", "spacing": 4}}
    write("imagej.tif", data, data.transpose(0, 2, 1, 3, 4), sized, **imagej)
    write("imagej-one-directory.tif", data, data.transpose(0, 2, 1, 3, 4), sized, truncate=True, **imagej)
    write("shaped.tif", data, data.transpose(2, 0, 1, 3, 4), metadata={"axes": "ZTCYX"})
    sizes = {"PhysicalSizeX": 1.5, "PhysicalSizeY": 2000, "PhysicalSizeYUnit": "nm", "PhysicalSizeZ": 4}
    names = ["Iba1 <é>", "b", "c"]
    metadata = {"axes": "CZTYX", "Channel": {"Name": names}, **sizes}
    write("named.ome.tif", data, data.transpose(1, 2, 0, 3, 4), {**sized, "channels": names}, metadata=metadata)


def planes():
    for name, data in [("tiff planes", image()), ("png-16", image()), ("png-8", image("u1")), ("png-1", image("?"))]:
        path = Path(case(name, data))
        path.mkdir()
        for z, plane in enumerate(data):
            if name.startswith("png"):
                Image.fromarray(plane).save(path / f"z{z}.png")
            else:
                tifffile.imwrite(
                    path / f"z{z}.{['tif', 'TIFF'][z % 2]}", plane, compression=[None, "lzw", "zlib"][z % 3]
                )


def ome_set():
    data = image(shape=(2, 11, 37, 45))
    path = Path(case("ome set", data, voxelSize=MICROMETRES, channels=["a", "b"]))
    path.mkdir()
    names = {(c, z): f"C{c}_Z{z}.ome.tif" for c, z in np.ndindex(2, 11)}
    xml = (
        '<OME><Image><Pixels DimensionOrder="XYCZT" SizeX="45" SizeY="37" SizeZ="11" SizeC="2" SizeT="1" '
        'PhysicalSizeX="1.5" PhysicalSizeY="2" PhysicalSizeZ="4"><Channel Name="a"/><Channel Name="b"/>'
    )
    for (c, z), name in names.items():
        xml += f'<TiffData FirstC="{c}" FirstZ="{z}" IFD="0"><UUID FileName="{name}">{name}</UUID></TiffData>'
    for index, name in names.items():
        tifffile.imwrite(path / name, data[index], description=f"{xml}</Pixels></Image></OME>", metadata=None)


def hdf5():
    def write(name, data, libver=None, **options):
        with h5py.File(case(f"{name}.h5", data, voxelSize=MICROMETRES), "w", libver=libver) as file:
            for number in range(300 if libver else 20):
                file[f"note {number}"] = number
            dataset = file.create_dataset("scan/raw", data=data, **options)
            dataset.attrs.update({f"setting {number}": "text" for number in range(40)})
            dataset.attrs["element_size_um"] = MICROMETRES[::-1]

    filters = {
        "gzip": {"compression": "gzip", "shuffle": True, "fletcher32": True},
        "lzf": {"compression": "lzf"},
        "lz4": hdf5plugin.LZ4(nbytes=1000),
        "lz4-shuffled": {"shuffle": True, **hdf5plugin.LZ4()},
        "zstd": hdf5plugin.Zstd(),
        "blosc": hdf5plugin.Blosc(),
    }
    for name, options in filters.items():
        write(name, image(), chunks=(4, 16, 20), **options)
    for dtype in [">u2", "u8", "f4", "?"]:
        write(f"contiguous-{np.dtype(dtype).name}", image(dtype, (2, 11, 137, 145)))
    limits = {"fixed": None, "extensible": (20, None, 60), "tree": (None, None, 60)}
    for libver in [None, "v110", "latest"]:
        write(f"single-{libver}", image(), libver, chunks=image().shape, compression="gzip")
        for name, maxshape in limits.items():
            write(f"{name}-{libver}", image(), libver, chunks=(1, 2, 3), maxshape=maxshape)
            write(f"{name}-{libver}-gzip", image(), libver, chunks=(3, 7, 9), maxshape=maxshape, compression="gzip")
    with h5py.File(case("labelled.h5", image(shape=(2, 11, 37, 45))), "w", userblock_size=512) as file:
        dataset = file.create_dataset("data", data=image(shape=(2, 11, 37, 45)).transpose(1, 2, 3, 0))
        for axis, name in zip(dataset.dims, "zyxc", strict=True):
            axis.label = name


def imaris():
    def set_texts(group, **values):
        group.attrs.update({name: np.frombuffer(f"{value}\0".encode(), "S1") for name, value in values.items()})

    data = image(shape=(2, 2, 11, 37, 45))
    variants = {
        "gzip": {"compression": "gzip"},
        "lz4": hdf5plugin.LZ4(),
        "shuffle": {"shuffle": True, **hdf5plugin.LZ4()},
    }
    for (name, options), libver in zip(variants.items(), [None, "v108", None], strict=True):
        affine = [0.0015, 0, 0, 1.00075, 0, 0.002, 0, 0.001, 0, 0, 0.004, 0.002]
        with h5py.File(case(f"{name}.ims", data, affine=affine), "w", libver=libver) as file:
            home = file.create_group("Workflows/InitialImages")
            for t, c in np.ndindex(2, 2):
                group = home.create_group(f"DataSet/ResolutionLevel 0/TimePoint {t}/Channel {c}")
                padded = np.pad(data[t, c], [(0, 5), (0, 27), (0, 19)])
                group.create_dataset("Data", data=padded, chunks=(8, 32, 32), **options)
                set_texts(group, ImageSizeX=45, ImageSizeY=37, ImageSizeZ=11)
            extents = {"ExtMin0": 1, "ExtMin1": 0, "ExtMin2": 0, "ExtMax0": 1.0675, "ExtMax1": 0.074, "ExtMax2": 0.044}
            set_texts(home.create_group("DataSetInfo/Image"), Unit="mm", Name="a", Description="b", **extents)
            for link in ["DataSet", "DataSetInfo"]:
                file[link] = h5py.SoftLink(f"/Workflows/InitialImages/{link}")


def nifti_and_nrrd():
    ras = LPS * [[-1], [-1], [1]]
    placed = {"affine": ras.ravel().tolist()}
    for name, kind, data in [
        ("one.nii", nibabel.Nifti1Image, image(">i2")),
        ("two.nii.gz", nibabel.Nifti2Image, image("u8")),
    ]:
        header = kind.header_class(endianness=">" if name == "one.nii" else "<")
        written = kind(data.T, None, header, dtype=data.dtype)
        written.set_qform(np.vstack([ras * 1000, [0, 0, 0, 1]]), 1)
        written.header.set_xyzt_units("micron")
        written.to_filename(case(name, data, **placed))
    header = {"space": "left-posterior-superior", "space directions": LPS[:, :3].T, "space origin": LPS[:, 3]}
    for name, encoding in [("raw.nrrd", "raw"), ("gzip.nrrd", "gzip"), ("detached.nhdr", "gzip")]:
        nrrd.write(case(name, image(">u2"), **placed), image(">u2").T, {**header, "encoding": encoding})
    data = image("f4", (2, 11, 37, 45))
    directions = np.vstack([[np.nan] * 3, LPS[:, :3].T])
    nrrd.write(
        case("vector.nrrd", data, **placed), data.transpose(0, 3, 2, 1), {**header, "space directions": directions}
    )


for write_all in [zarr_arrays, ome_zarr, tiff, planes, ome_set, hdf5, imaris, nifti_and_nrrd]:
    write_all()
print(json.dumps(cases))
