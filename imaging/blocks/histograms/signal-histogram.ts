// The pipeline's histogram, which thresholds are fitted to. It counts the corrected intensities in one read of the scan,
// in fixed fine bins, so that the histograms of slabs and of scans can be added. volume-histogram.ts is the library's.
import { type Box, intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Image } from "../../core/voxels.js";
import type { Histogram } from "../../numeric/histogram.js";
import { readingBytes } from "../blocks.js";
import { type Overlay, overlayOn } from "../overlay.js";
import type { Signal } from "../signal.js";
import { rangeOf, type Slab, WHOLE } from "../slab.js";
import { binningOf, topOfBin } from "./binning.js";
import type { SignalHistogramSetup } from "./signal-histogram-pass.js";

function overlapsMask({ image, positions }: Overlay, { start, size }: Box): boolean {
  const [x, y, z] = positions.map((along, axis) => [along[start[axis]], along[start[axis] + size[axis] - 1]]);
  for (let k = z[0]; k <= z[1]; k++) {
    for (let j = y[0]; j <= y[1]; j++) {
      const line = image.size[0] * (j + image.size[1] * k);
      if (image.data.subarray(line + x[0], line + x[1] + 1).some(Boolean)) return true;
    }
  }
  return false;
}

/** Counts every finite value, in one read. With a small `inside` mask, blocks wholly outside it are not read. */
export async function histogramOf(
  signal: Signal,
  inside: Image<Uint8Array> | undefined,
  pool: BlockPool,
  slab: Slab = WHOLE,
  crop: Box = wholeBox(signal.grid),
): Promise<Histogram> {
  const binning = binningOf(signal);
  const mask = inside && overlayOn(signal.grid, inside, "nearest");
  const tiling = new Tiling(signal.blocks.size, signal.blocks.blockSize);
  const wanted = [...tiling.overlapping(crop)].filter((block) => !mask || overlapsMask(mask, tiling.box(block)));
  const { first, end } = rangeOf(slab, wanted.length);
  const totals = new Float64Array(binning.binCount);
  await pool.run<SignalHistogramSetup, Box, Int32Array>(
    {
      activity: "Measuring intensities",
      module: new URL("./signal-histogram-pass.js", import.meta.url),
      setup: { signal, mask },
      count: end - first,
      task: (index) => intersectBoxes(tiling.box(wanted[first + index]), crop) as Box,
      bytesPerThread: readingBytes(signal.blocks) + 12 * binning.binCount,
      bytesHeld: totals.byteLength,
    },
    (pairs) => {
      for (let at = 0; at < pairs.length; at += 2) totals[pairs[at]] += pairs[at + 1];
    },
  );
  const values: number[] = [];
  const counts: number[] = [];
  for (let bin = 0; bin < totals.length; bin++) {
    if (totals[bin] === 0 || !Number.isFinite(topOfBin(binning, bin))) continue;
    values.push(topOfBin(binning, bin));
    counts.push(totals[bin]);
  }
  return { values, counts };
}
