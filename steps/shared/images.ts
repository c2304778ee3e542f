import type { Grid } from "../../imaging/core/geometry/grid.js";
import type { Image } from "../../imaging/core/voxels.js";
import type { MaskedImage } from "../../imaging/filters/masks.js";
import { asFloats, type Mask, maskAbove } from "../../imaging/filters/masks.js";
import { resampleNearest } from "../../imaging/filters/resample.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";

export interface SampleFiles {
  readonly small: string;
  readonly brainMask: string;
}

export async function readImage(path: string): Promise<Image> {
  return asFloats(await readNifti(path));
}

export async function readMask(path: string): Promise<Mask> {
  return maskAbove(await readNifti(path), 0);
}

/** Stains in files of their own need not share the grid on which the mask was drawn. */
export async function readMaskOn(grid: Grid, path: string): Promise<Mask> {
  return resampleNearest(await readMask(path), grid);
}

export async function readSample({ small, brainMask }: SampleFiles): Promise<MaskedImage> {
  const image = await readImage(small);
  return { image, mask: await readMaskOn(image, brainMask) };
}
