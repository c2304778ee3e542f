import { InputError } from "../core/errors.js";
import type { Image } from "../core/voxels.js";
import { readNifti } from "../io/formats/nifti/read.js";

export type Labels = Image<Uint32Array>;

/** Whatever lies in no region has this label. */
export const OUTSIDE = 0;

export async function readLabels(path: string): Promise<Labels> {
  const { size, affine, data } = await readNifti(path);
  if (data instanceof Uint32Array) return { size, affine, data };
  const labels = new Uint32Array(data);
  for (let at = 0; at < data.length; at++) {
    if (labels[at] === data[at] || Number.isNaN(data[at])) continue;
    throw new InputError(
      `${path} holds the value ${data[at]}, but region ids are whole numbers from 0 to 4294967295. ` +
        "If the atlas was resampled, do that again with nearest-neighbour interpolation.",
    );
  }
  return { size, affine, data: labels };
}

/** Calls `visit` for each run of equal labels, which spares a look-up per voxel. */
function forEachRun({ data }: Labels, visit: (label: number, first: number, end: number) => void): void {
  for (let first = 0, end = 0; first < data.length; first = end) {
    while (end < data.length && data[end] === data[first]) end++;
    visit(data[first], first, end);
  }
}

/** Counts each label's voxels, or sums the values on the same grid if there are any. */
export function sumByLabel(labels: Labels, values?: Float32Array): Map<number, number> {
  const sums = new Map<number, number>();
  forEachRun(labels, (label, first, end) => {
    let sum = values ? 0 : end - first;
    if (values) for (let at = first; at < end; at++) sum += values[at];
    sums.set(label, (sums.get(label) ?? 0) + sum);
  });
  return sums;
}

/** Fills each region with its value. The outside, and regions that have none, are NaN. */
export function paintRegions(labels: Labels, values: ReadonlyMap<number, number>): Image {
  const data = new Float32Array(labels.data.length);
  forEachRun(labels, (label, first, end) => {
    data.fill(label === OUTSIDE ? Number.NaN : (values.get(label) ?? Number.NaN), first, end);
  });
  return { size: labels.size, affine: labels.affine, data };
}
