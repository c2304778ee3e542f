"""Writes a volume with zarr-python, and checks what `wf segment` made of it against scipy on the whole array."""

import json
import sys

import numpy as np
import pyarrow.parquet
import zarr
from numcodecs import Blosc
from scipy import ndimage
from skimage.filters import threshold_multiotsu

SHAPE = (170, 270, 300)
SPACING_UM = (4.0, 2.0, 1.5)


def draw():
    """Speckle and blobs, a ball on the corner of eight blocks, and a helix that winds through them all."""
    random = np.random.default_rng(1)
    blobs = ndimage.gaussian_filter(random.normal(size=SHAPE).astype(np.float32), 2)
    image = random.integers(100, 200, SHAPE) + 900 * (blobs > 2.2 * blobs.std()) + 900 * (random.random(SHAPE) < 1e-3)
    z, y, x = np.ogrid[: SHAPE[0], : SHAPE[1], : SHAPE[2]]
    image[(z - 128) ** 2 + (y - 128) ** 2 + (x - 128) ** 2 < 18**2] += 900
    turn = np.linspace(0, 1, 20000)
    helix = (20 + 125 * turn, 135 + 110 * np.sin(30 * turn), 150 + 115 * np.cos(30 * turn))
    image[tuple(np.round(along).astype(int) for along in helix)] += 900
    return image.astype(np.uint16)


def write(path, image, chunks):
    group = zarr.open_group(path, mode="w", zarr_format=2)
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    dataset = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": SPACING_UM}]}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [dataset]}]
    group.create_array("0", data=image, chunks=chunks, compressors=Blosc("lz4", 5, Blosc.SHUFFLE))


def compare(path, results, threshold, min_area, remove_edge):
    image = zarr.open_group(path, mode="r")["0"][:]
    labels, count = ndimage.label(image > threshold, np.ones((3, 3, 3)))
    sizes = np.bincount(labels.ravel())
    kept = sizes >= min_area
    kept[0] = False
    if remove_edge:
        for axis in range(3):
            kept[labels.take([0, -1], axis)] = False
    ids = np.flatnonzero(kept)
    centres = np.array(ndimage.center_of_mass(labels > 0, labels, ids)) * SPACING_UM / 1000
    # scipy sorts the values that it is given, so it gets only the foreground.
    foreground, owners = image[labels > 0], labels[labels > 0]
    expected = {
        "nvoxels": sizes[ids],
        "volume": sizes[ids] * np.prod(SPACING_UM) / 1e9,
        "pos_x": centres[:, 2],
        "pos_y": centres[:, 1],
        "pos_z": centres[:, 0],
        "intensity_mean": ndimage.mean(foreground, owners, ids),
        "intensity_max": ndimage.maximum(foreground, owners, ids),
    }
    table = pyarrow.parquet.read_table(f"{results}/regionprops.parquet").to_pydict()
    mask = zarr.open_group(f"{results}/mask.ome.zarr", mode="r")["0"][:].squeeze()
    return {
        "labelled": count,
        "kept": len(ids),
        "largest": int(sizes[ids].max()),
        "wrongVoxels": int((mask != 100 * kept[labels]).sum()),
        "wrongColumns": [
            name
            for name, values in expected.items()
            if len(table[name]) != len(values) or not np.allclose(table[name], values, rtol=1e-10, atol=0)
        ],
    }


match sys.argv[1:]:
    case ["write", stores]:
        image = draw()
        for path, chunks in json.loads(stores).items():
            write(path, image, chunks)
    case ["compare", path, results, threshold, min_area, remove_edge]:
        print(json.dumps(compare(path, results, float(threshold), int(min_area), remove_edge == "true")))
    case ["otsu", path]:
        image = zarr.open_group(path, mode="r")["0"][:]
        print(json.dumps(threshold_multiotsu(image, 3).tolist()))
