import type { BlockSource } from "../blocks/blocks.js";
import { copyOverlap } from "../core/copy-box.js";
import { product, vec3 } from "../core/geometry/affine.js";
import { type Box, growBox, intersectBoxes, wholeBox } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { ARRAY_TYPES, type Voxels } from "../core/voxels.js";
import { type OmeZarrLayout, writeChunk } from "../io/formats/zarr/write.js";
import { openVolume } from "../io/open.js";
import type { ScalePlan } from "./scales.js";
import { CUBE_SIDE, type Sensitivity, TubeFinder } from "./tube-finder.js";

export interface VesselnessSetup {
  readonly blocks: BlockSource;
  readonly plan: ScalePlan;
  readonly sensitivity: Sensitivity;
  /** A block and its halo have at most this many voxels. */
  readonly readVoxels: number;
  /** The marks are written to this image, whose chunks are cubes. */
  readonly marks: OmeZarrLayout;
}

function zeroNonFinite(data: Voxels): void {
  if (!(data instanceof Float32Array || data instanceof Float64Array)) return;
  for (let at = 0; at < data.length; at++) if (!Number.isFinite(data[at])) data[at] = 0;
}

/** Reads a block with its halo, and writes the cubes that have vessels in them. */
export default async function start(setup: VesselnessSetup): Promise<TaskHandler<Box, void>> {
  const { blocks, plan, marks } = setup;
  const { level, channel } = blocks;
  const volume = await openVolume(blocks.source);
  const finder = new TubeFinder(plan, setup.sensitivity);
  const buffer = new ARRAY_TYPES[blocks.dataType](setup.readVoxels);
  const cubes = new Tiling(blocks.size, [CUBE_SIDE, CUBE_SIDE, CUBE_SIDE]);
  const { chunk } = marks.levels[0];
  return {
    async run(block: Box): Promise<void> {
      const box = intersectBoxes(growBox(block, plan.halo), wholeBox(blocks)) as Box;
      const image = { box, data: await volume.read({ box, level, channel }, buffer.subarray(0, product(box.size))) };
      zeroNonFinite(image.data);
      finder.prepare(image, block);
      for (const cube of cubes.overlapping(block)) {
        const { start } = cubes.box(cube);
        const marked = finder.mark(image, cubes.box(cube));
        // Absent chunks read as 0, but a level needs one.
        if (!marked && cube > 0) continue;
        const data = new Uint8Array(product(chunk));
        const whole: Box = { start, size: vec3(() => CUBE_SIDE) };
        if (marked) copyOverlap({ box: whole, data: marked }, { box: { start, size: chunk }, data });
        writeChunk(marks, { level: 0, position: cubes.position(cube) }, data);
      }
    },
    close: () => volume.close(),
  };
}
