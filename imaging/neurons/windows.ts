// Cuts the image round traced neurons: windows for proofreading, and labelled cubes for training.

import { transfer } from "../blocks/convert/convert.js";
import { planBlocks } from "../blocks/convert/plan.js";
import { copyOverlap } from "../core/copy-box.js";
import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../core/geometry/box.js";
import { type Grid, gridOfBox } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Volume } from "../core/volume.js";
import { ARRAY_TYPES, dataTypeOf, type Voxels } from "../core/voxels.js";
import { createOutput } from "../io/registry.js";
import { dilate, erode } from "../sparse/morphology.js";
import { denseBox } from "../sparse/volume.js";
import { closeSomas, RIM } from "./soma-pass.js";
import type { Tracer } from "./trace.js";
import type { Soma, Tree } from "./tree.js";

const LABEL_SIDE = 129;

/** The box of the traced level that holds some trees, and `margin` µm round each one's soma. */
export function windowAround(trees: readonly Tree[], margin: number, { foreground, mask }: Tracer): Box {
  const { levelOrigin, signal } = foreground;
  const [low, high] = [[...signal.grid.size], [0, 0, 0]];
  for (const { positions, radii } of trees) {
    for (const [at, position] of positions.entries()) {
      const axis = at % 3;
      const reach = radii[Math.floor(at / 3)] + (at < 3 ? margin : 0);
      low[axis] = Math.min(low[axis], Math.floor((position - reach - levelOrigin[axis]) / mask.spacing[axis]));
      high[axis] = Math.max(high[axis], Math.ceil((position + reach - levelOrigin[axis]) / mask.spacing[axis]));
    }
  }
  const box = { start: vec3((axis) => low[axis]), size: vec3((axis) => high[axis] + 1 - low[axis]) };
  return intersectBoxes(box, wholeBox(signal.grid)) as Box;
}

async function writeVoxels(path: string, grid: Grid, data: Voxels, pool: BlockPool): Promise<void> {
  const stated = { voxelSize: true, orientation: false };
  const image = { grid, dataType: dataTypeOf(data), channels: [undefined], timepoints: 1, stated };
  const output = await createOutput(path, image);
  const plan = planBlocks({ size: grid.size, images: 1, decodeUnit: grid.size, sourceBytes: 0 }, output, pool);
  const maker = new URL("./patch-pass.js", import.meta.url);
  await transfer(
    { activity: "Writing labels", maker, selection: { data, box: wholeBox(grid) }, image, output, plan },
    pool,
  );
}

/**
 * Writes a cube of the image centred on a soma, and its closed and opened mask (0 or 255). Beyond the image both are 0.
 */
export async function writeSomaLabels(
  paths: { readonly image: string; readonly mask: string },
  { centre }: Soma,
  volume: Volume,
  { foreground: { signal, levelOrigin, crop }, mask, settings }: Tracer,
  pool: BlockPool,
): Promise<void> {
  const size: Vec3 = [LABEL_SIDE, LABEL_SIDE, LABEL_SIDE];
  const start = vec3((axis) => Math.round((centre[axis] - levelOrigin[axis]) / mask.spacing[axis]) - (LABEL_SIDE >> 1));
  const grid = gridOfBox(signal.grid, { start, size });
  const image = { box: { start, size }, data: new ARRAY_TYPES[volume.dataType](product(size)) };
  const box = intersectBoxes(image.box, wholeBox(signal.grid)) as Box;
  copyOverlap(
    { box, data: await volume.read({ box, level: signal.blocks.level, channel: signal.blocks.channel }) },
    image,
  );
  await writeVoxels(paths.image, grid, image.data, pool);

  const closed = closeSomas(mask, { start: vec3((axis) => start[axis] - crop.start[axis]), size }, settings);
  const opened = dilate(erode(closed, settings.openRadius), settings.openRadius);
  await writeVoxels(paths.mask, grid, denseBox(opened, { start: RIM, size }, 255), pool);
}
