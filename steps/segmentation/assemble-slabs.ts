import { copyFileSync, linkSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { product } from "../../imaging/core/geometry/affine.js";
import type { Grid } from "../../imaging/core/geometry/grid.js";
import type { Image } from "../../imaging/core/voxels.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { ArrayReader, ArrayWriter } from "../../imaging/objects/array-files.js";

export type DrawnInput = { readonly drawn: string[]; readonly objects: string; readonly runs: string };
export type SegmentOutput = Readonly<Record<"mask" | "objects" | "fraction" | "runs", string>>;

/** A slab's folder holds under this name the mask's metadata, and the slab's share of its chunks. */
export const DRAWN_MASK = "mask";
/** This file holds the first value's place as a double, then the floats from the first that is not 0 to the last. */
const FRACTION = "fraction-v1.bin";

export function saveFractionShare(folder: string, { data }: Image): void {
  const first = Math.max(0, data.findIndex(Boolean));
  const writer = new ArrayWriter(join(folder, FRACTION));
  writer.append(Float64Array.of(first), data.subarray(first, data.findLastIndex(Boolean) + 1));
  writer.close();
}

function addFractionShare(folder: string, total: Float32Array): void {
  const [place, reader] = [{ path: join(folder, FRACTION), offset: 0 }, new ArrayReader()];
  const [first] = reader.read(place, new Float64Array(1));
  const share = reader.read(place, new Float32Array((statSync(place.path).size - 8) / 4), 8);
  reader.close();
  for (let at = 0; at < share.length; at++) total[first + at] += share[at];
}

/** A link moves no data, and leaves the slab's files for another attempt. */
function adopt(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch (error) {
    // Every slab has the metadata, and some file systems have no links.
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") copyFileSync(from, to);
  }
}

function adoptFolder(from: string, to: string): void {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    (entry.isDirectory() ? adoptFolder : adopt)(join(from, entry.name), join(to, entry.name));
  }
}

export async function assembleSlabs(input: DrawnInput, output: SegmentOutput, { size, affine }: Grid): Promise<void> {
  const data = new Float32Array(product(size));
  for (const folder of input.drawn) {
    adoptFolder(join(folder, DRAWN_MASK), output.mask);
    addFractionShare(folder, data);
  }
  adopt(input.objects, output.objects);
  adopt(input.runs, output.runs);
  await writeNifti(output.fraction, { size, affine, data });
}
