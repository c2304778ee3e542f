import { readAveraged } from "../../imaging/blocks/downsample/read-averaged.js";
import { InputError } from "../../imaging/core/errors.js";
import { product } from "../../imaging/core/geometry/affine.js";
import { wholeBox } from "../../imaging/core/geometry/box.js";
import type { Grid } from "../../imaging/core/geometry/grid.js";
import type { BlockPool } from "../../imaging/core/pool/pool.js";
import type { Volume } from "../../imaging/core/volume.js";
import type { Image, Voxels } from "../../imaging/core/voxels.js";
import { extentOf, levelForSpacing, meanSpacingOf, workingLevel } from "../../imaging/core/working-level.js";
import { asFloats, maskAbove } from "../../imaging/filters/masks.js";
import type { Template } from "../../imaging/registration/masking/brain-mask.js";
import { registrationBytes } from "../../imaging/registration/memory.js";
import { printWarning } from "../engine/output.js";
import { withImage } from "../formats/open-image.js";
import type { GeometryOptions } from "../options.js";

export interface MovingOptions extends GeometryOptions {
  readonly channel?: string;
  readonly level?: number;
}

/** A mouse brain at 25 µm has 77 million voxels; at 10 µm it has 1,200 million. */
const MOST_VOXELS = 2 ** 27;
const THINNEST = 8;

function checkSize(path: string, { size }: Grid, remedy: string): void {
  const described = `${path}: this image has ${size.join(" × ")} voxels`;
  if (product(size) > MOST_VOXELS) throw new InputError(`${described}, too many to register. ${remedy}`);
  if (Math.min(...size) < THINNEST) {
    throw new InputError(`${described}. Registration needs a volume with at least ${THINNEST} along every axis.`);
  }
}

/** A template, or a mask or atlas of one, whole and with its exact values. */
async function readWhole(path: string): Promise<Image<Voxels>> {
  return withImage(path, {}, async ({ volume }) => {
    const { size, affine } = volume.levels[0];
    if (!volume.stated.voxelSize) {
      throw new InputError(`${path} does not state its voxel size. Convert it first, with wf convert --voxel-size.`);
    }
    checkSize(path, { size, affine }, "Use a coarser copy of it; 25 µm is ample for a mouse.");
    return { size, affine, data: await volume.read({ box: wholeBox({ size }) }) };
  });
}

export async function readTemplate(path: string, maskPath?: string): Promise<Template> {
  const anat = asFloats(await readWhole(path));
  return { anat, mask: maskPath === undefined ? undefined : maskAbove(await readWhole(maskPath), 0) };
}

export async function readLabels(path: string): Promise<Image<Voxels>> {
  const labels = await readWhole(path);
  const isFloat = labels.data instanceof Float32Array || labels.data instanceof Float64Array;
  if (!isFloat || labels.data.every(Number.isInteger)) return labels;
  throw new InputError(`${path}: its values are not whole numbers, so it is no image of regions. Check --labels.`);
}

function checkPlacement({ source: { path }, stated }: Volume, { orientation }: GeometryOptions): void {
  if (!stated.voxelSize) {
    throw new InputError(`${path} does not state its voxel size. Give it in µm with --voxel-size X Y Z.`);
  }
  if (!stated.orientation && orientation !== "auto") {
    printWarning(`${path} does not state its orientation, so RAS is assumed. Give it with --orientation.`);
  }
}

function checkMemory(bytes: number, { memoryBytes }: BlockPool): void {
  if (bytes <= memoryBytes) return;
  const [needed, allowed] = [Math.ceil(bytes / 2 ** 20), Math.floor(memoryBytes / 2 ** 20)];
  throw new InputError(
    `Registering these images needs ${needed} MB of memory, but ${allowed} MB are allowed. ` +
      `Run again with --memory ${needed}M, a higher --level or a coarser template.`,
  );
}

/** The brain at the level asked for, or else about as finely as the template shows its own. */
export async function readMoving(
  path: string,
  options: MovingOptions,
  template: Grid,
  pool: BlockPool,
): Promise<Image> {
  const orientation = options.orientation === "auto" ? undefined : options.orientation;
  return withImage(path, { ...options, orientation }, async ({ volume, channel }) => {
    checkPlacement(volume, options);
    // A brain that is much smaller than the template needs finer voxels to show the same detail.
    const spacing = meanSpacingOf(template) * Math.min(1, extentOf(volume.levels[0]) / extentOf(template));
    const { levels } = volume;
    const level =
      options.level === undefined ? levelForSpacing(levels, spacing, MOST_VOXELS) : workingLevel(levels, options.level);
    checkSize(
      options.level === undefined ? path : `${path}, level ${options.level}`,
      level,
      "Choose a higher --level.",
    );
    checkMemory(registrationBytes(level, template), pool);
    return await readAveraged(volume, { level, channel }, pool);
  });
}
