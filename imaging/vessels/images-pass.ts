// Draws blocks of a sparse mask, or of its signed distance transform.

import { type ConvertHandler, type ConvertSetup, pyramidTasks } from "../blocks/convert/task.js";
import { copyOverlap, type Patch } from "../core/copy-box.js";
import type { Vec3 } from "../core/geometry/affine.js";
import { type Box, intersectBoxes } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";
import { signedDistancesIn } from "../sparse/distance.js";
import { denseBox, type SparseVolume } from "../sparse/volume.js";

export interface Drawing {
  readonly sparse: SparseVolume;
  /** A signed distance is drawn up to `limit` µm, in units of `unit` µm. Without this, the mask is drawn. */
  readonly distance?: { readonly limit: number; readonly unit: number };
}

export const DISTANCE_TILE: Vec3 = [128, 128, 64];
const MASK_VALUE = 100;

export default function start(setup: ConvertSetup<Drawing>): Promise<ConvertHandler> {
  const { sparse, distance } = setup.selection;
  const tiles = new Tiling(sparse.size, DISTANCE_TILE);
  const fill = async (block: Patch): Promise<void> => {
    if (!distance) return block.data.set(denseBox(sparse, block.box, MASK_VALUE));
    for (const tile of tiles.overlapping(block.box)) {
      const box = intersectBoxes(tiles.box(tile), block.box) as Box;
      const data = signedDistancesIn(sparse, box, distance.limit);
      for (let at = 0; at < data.length; at++) data[at] /= distance.unit;
      copyOverlap({ box, data }, block);
    }
  };
  return pyramidTasks(setup, { fill, close: async () => undefined });
}
