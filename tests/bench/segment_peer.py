"""Writes the stores of the segmentation benchmark, and times numcodecs and scikit-image on them."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import zarr
from numcodecs import Blosc, blosc
from skimage.measure import label, regionprops_table

SCALE = float(sys.argv[3])
SHAPE = (round(512 * SCALE), 1024, 1024)
CHUNK = (128, 128, 128)
OBJECTS = round(20_000 * SCALE)
CELL = 28


def create(path, shape, dtype):
    group = zarr.open_group(path, mode="w", zarr_format=2)
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    dataset = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [4, 2, 2]}]}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [dataset]}]
    return group.create_array("0", shape=shape, dtype=dtype, chunks=CHUNK, compressors=Blosc("lz4", 5, Blosc.SHUFFLE))


def write(path):
    """Poisson noise, with balls of radius 2 to 6 that lie apart in cells of a lattice and across chunk borders."""
    random = np.random.default_rng(0)
    image = np.empty(SHAPE, np.uint16)
    for plane in image:
        plane[:] = random.poisson(200, SHAPE[1:])
    cells = [length // CELL for length in SHAPE]
    for cell in random.choice(np.prod(cells), OBJECTS, replace=False):
        radius = int(random.integers(2, 7))
        corner = np.array(np.unravel_index(cell, cells)) * CELL + random.integers(1, CELL - 2 * radius - 1, 3)
        z, y, x = np.ogrid[-radius : radius + 1, -radius : radius + 1, -radius : radius + 1]
        box = image[tuple(slice(start, start + 2 * radius + 1) for start in corner)]
        box[z * z + y * y + x * x <= radius * radius] += 2000
    create(path, SHAPE, np.uint16)[:] = image


def repeat(path):
    """Makes the scan so many times as deep. Its chunks are linked, so that the disk is not what is measured."""
    copies, layers = int(sys.argv[4]), -(-SHAPE[0] // CHUNK[0])
    for file in list(Path(path, "0").glob("[0-9]*")):
        z, rest = file.name.split(".", 1)
        for copy in range(1, copies):
            file.with_name(f"{int(z) + copy * layers}.{rest}").hardlink_to(file)
    zarr.open_group(path, mode="r+")["0"].resize((copies * layers * CHUNK[0], *SHAPE[1:]))


def lattice(path):
    """Cubes of two voxels a side at every third voxel, so that chunk borders cut many. Prints their number."""
    counts = (round(216 * SCALE), 216, 216)
    z, y, x = [np.arange(3 * count + 1) % 3 > 0 for count in counts]
    image = (z[:, None, None] & y[:, None] & x).astype(np.uint8)
    create(path, image.shape, np.uint8)[:] = image
    print(np.prod(counts))


def measure(path):
    """Labels the first planes and measures their objects, in memory. Prints the seconds for each object."""
    image = zarr.open_group(path, mode="r")["0"][:CELL]
    started = time.perf_counter()
    table = regionprops_table(label(image > 1000), image, sys.argv[4].split(","))
    print((time.perf_counter() - started) / len(table["solidity"]))


def decode(path):
    """Reads each chunk and decodes it into a buffer that its thread reuses."""
    blosc.use_threads = False
    codec, own = Blosc(), threading.local()

    def one(file):
        if not hasattr(own, "buffer"):
            own.buffer = np.empty(CHUNK, np.uint16)
        codec.decode(file.read_bytes(), own.buffer)

    files = sorted(Path(path, "0").glob("[0-9]*"))
    started = time.perf_counter()
    with ThreadPoolExecutor(int(sys.argv[4])) as threads:
        list(threads.map(one, files))
    print(time.perf_counter() - started)


{"write": write, "decode": decode, "repeat": repeat, "lattice": lattice, "measure": measure}[sys.argv[1]](sys.argv[2])
