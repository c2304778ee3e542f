"""Writes images and points, and prints what numpy and scikit-image make of them."""

import json
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import zarr
from skimage.filters import threshold_multiotsu

folder = Path(sys.argv[1])
random = np.random.default_rng(5)
shape = (40, 210, 300)
classes = random.choice([300, 900, 2000], size=shape, p=[0.8, 0.15, 0.05])
base = classes + random.normal(0, 150, shape)
mask = random.random(shape) < 0.3


def save(name, array):
    zarr.create_array(folder / f"{name}.zarr", data=array, chunks=(32, 128, 128), compressors=None)


save("mask", mask.astype("uint8"))
histograms = []
for dtype, scale in [("uint16", 1), ("int16", 1), ("float32", 0.01), ("int32", 1000)]:
    image = ((np.abs(base) if dtype == "uint16" else base) * scale).astype(dtype)
    if dtype == "float32":
        image[0, 0, :2] = [np.nan, np.inf]
    save(dtype, image)
    for options in [{"bins": 97}, {"bins": 70, "range": [200 * scale, 1600 * scale], "masked": True}]:
        values = (image[mask] if "masked" in options else image).astype("float64")
        counts, edges = np.histogram(values[np.isfinite(values)], options["bins"], options.get("range"))
        centres = (edges[:-1] + edges[1:]) / 2
        otsu = threshold_multiotsu(classes=3, hist=(counts, centres))
        found = {"counts": counts.tolist(), "edges": edges.tolist(), "otsu": otsu.tolist()}
        histograms.append({"dtype": dtype, **options, **found})

points = random.integers(-3, 14, size=(500, 3))
np.save(folder / "int64.npy", points)
np.save(folder / "columns.npy", np.asfortranarray(points.astype(">f4")))
np.save(folder / "float64.npy", points + random.uniform(-0.49, 0.49, points.shape))
np.save(folder / "pairs.npy", points[:, :2])
columns = {axis: [*points[:, at].tolist(), None] for at, axis in enumerate("xyz")}
pq.write_table(pa.table(columns), folder / "points.parquet", row_group_size=200)
pq.write_table(pa.table(columns), folder / "gzip.parquet", compression="gzip")
nested = pa.table({"tags": [["a", "b"]] * 501, "place": [{"x": 1}] * 501, **columns})
with pq.ParquetWriter(folder / "nested.parquet", nested.schema, compression="zstd") as writer:
    writer.write_table(nested.slice(0, 0))
    writer.write_table(nested)
density, _ = np.histogramdd(points[:, ::-1], bins=[np.arange(side + 1) - 0.5 for side in (8, 10, 12)])
print(json.dumps({"histograms": histograms, "density": density.ravel().tolist()}))
