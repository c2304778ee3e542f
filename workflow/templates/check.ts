import { InputError } from "../../imaging/core/errors.js";
import { applyAffine, composeAffines, invertAffine } from "../../imaging/core/geometry/affine.js";
import type { Grid } from "../../imaging/core/geometry/grid.js";
import type { Image, Voxels } from "../../imaging/core/voxels.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { OUTSIDE, readLabels, sumByLabel } from "../../imaging/regions/labels.js";
import type { Tell } from "./cache.js";

const SAMPLES_PER_AXIS = 64;
const MIN_SHARE_INSIDE = 0.5;
const MAX_LISTED_IDS = 5;

function requireContent({ data }: Image<Voxels>, path: string): void {
  if (!data.some(Boolean)) throw new InputError(`${path}: every voxel is 0. Is it the right file?`);
}

/**
 * Returns the share of an image's non-zero voxels that lie within a grid, from a sample. NaN if the sample finds none.
 */
function shareInside({ size, affine, data }: Image<Voxels>, grid: Grid): number {
  const toGrid = composeAffines(invertAffine(grid.affine), affine);
  const [xs, ys, zs] = size.map((length) => {
    const count = Math.min(length, SAMPLES_PER_AXIS);
    return Array.from({ length: count }, (_, at) => Math.floor(((at + 0.5) * length) / count));
  });
  let [found, inside] = [0, 0];
  for (const z of zs) {
    for (const y of ys) {
      for (const x of xs.filter((column) => data[column + size[0] * (y + size[1] * z)])) {
        found++;
        if (applyAffine(toGrid, [x, y, z]).every((at, axis) => at >= -0.5 && at <= grid.size[axis] - 0.5)) inside++;
      }
    }
  }
  return inside / found;
}

function checkOverlay(image: Image<Voxels>, path: string, anat: Grid, warn: Tell): void {
  requireContent(image, path);
  const share = shareInside(image, anat);
  const advice = "Check that the two have the right voxel size, orientation and origin.";
  if (share === 0) throw new InputError(`${path} lies wholly outside the template's image. ${advice}`);
  if (share < MIN_SHARE_INSIDE) {
    warn(`only ${Math.round(100 * share)}% of ${path} lies inside the template's image. ${advice}`);
  }
}

/** Reads every voxel, so that a file that is cut short or damaged is found now. */
export async function checkAnat(path: string): Promise<Grid> {
  const image = await readNifti(path);
  requireContent(image, path);
  return { size: image.size, affine: image.affine };
}

/** Checks a mask or a stain's image, which must lie over the template's own. */
export async function checkCompanion(path: string, anat: Grid, warn: Tell): Promise<void> {
  checkOverlay(await readNifti(path), path, anat, warn);
}

export async function checkAtlas(dseg: string, tsv: string, anat: Grid, warn: Tell): Promise<void> {
  const listed = new Set(readLabelTable(tsv).map(({ index }) => index));
  const labels = await readLabels(dseg);
  checkOverlay(labels, dseg, anat, warn);
  const used = [...sumByLabel(labels).keys()].filter((id) => id !== OUTSIDE).sort((a, b) => a - b);
  const unlisted = used.filter((id) => !listed.has(id));
  if (unlisted.length === used.length) {
    throw new InputError(`${tsv} lists none of the regions in ${dseg}. Give the table that belongs to this image.`);
  }
  if (unlisted.length === 0) return;
  const examples = unlisted.slice(0, MAX_LISTED_IDS).join(", ");
  warn(`${tsv} has no row for ${unlisted.length} of the ${used.length} region ids in ${dseg}, such as ${examples}.`);
}
