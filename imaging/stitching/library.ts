import type { Grid } from "../core/geometry/grid.js";
import { type Budget, withPool } from "../core/pool/pool.js";
import { writeNew } from "../core/scratch-folder.js";
import type { OutputOptions } from "../io/output/output.js";
import { writeFused } from "./fusion/fuse.js";
import type { Mosaic } from "./fusion/mosaic.js";
import { type FusionOptions, planFusion } from "./fusion/plan.js";
import { type Stitching, type StitchOptions, stitch } from "./stitch.js";

// These are the package's entry points, which start their own threads.

/** Finds where the tiles really lie, from what their overlaps show. */
export function stitchTiles(mosaic: Mosaic, options: StitchOptions & Budget = {}): Promise<Stitching> {
  return withPool(options, (pool) => stitch(mosaic, options, pool));
}

/** Writes a new image, in the format that the extension of `output` names, and returns its grid. */
export async function fuseTiles(
  mosaic: Mosaic,
  output: string,
  options: FusionOptions & OutputOptions & Budget = {},
): Promise<Grid> {
  const plan = planFusion(mosaic, options);
  await writeNew(output, (staged) => withPool(options, (pool) => writeFused(plan, staged, options, pool)));
  return plan.image.grid;
}
