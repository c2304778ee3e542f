import type { BlockPool } from "../core/pool/pool.js";
import { brickPlaces, type SparseVolume, sparseBytes } from "../sparse/volume.js";
import type { BrickRange, ContrastSetup } from "./contrast-pass.js";
import type { Shades } from "./intensities.js";

const BRICKS_PER_TASK = 2048;

/**
 * The voxels that, lightly smoothed, are above `least` and not much dimmer than any near them. One threshold for a
 * whole image either loses its dim neurites or lets its bright ones swell into each other.
 */
export async function standingOut(shades: Shades, least: number, pool: BlockPool): Promise<SparseVolume> {
  const { mask } = shades;
  const rows = new Uint16Array(new SharedArrayBuffer(mask.rows.byteLength));
  const bricks = mask.columns.length;
  await pool.run<ContrastSetup, BrickRange, void>({
    activity: "Telling neurites from their blur",
    module: new URL("./contrast-pass.js", import.meta.url),
    setup: { shades, places: brickPlaces(mask), least, rows },
    count: Math.ceil(bricks / BRICKS_PER_TASK),
    task: (index) => ({ first: index * BRICKS_PER_TASK, end: Math.min(bricks, (index + 1) * BRICKS_PER_TASK) }),
    bytesPerThread: 0,
    bytesHeld: 2 * sparseBytes(mask) + shades.values.byteLength,
  });
  return { ...mask, rows };
}
