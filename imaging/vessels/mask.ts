import { type SignalOptions, signalOf } from "../blocks/signal.js";
import type { Grid } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Volume } from "../core/volume.js";
import { sparseAbove } from "../sparse/threshold.js";
import type { SparseVolume } from "../sparse/volume.js";

/** A mask of vessels in memory, and its place in the world. */
export interface VesselMask {
  readonly grid: Grid;
  readonly sparse: SparseVolume;
}

/** Reads the voxels above 0, by default of the first channel at full resolution. */
export async function readVesselMask(
  volume: Volume,
  pool: BlockPool,
  { level = 0, channel = 0 }: Partial<SignalOptions> = {},
): Promise<VesselMask> {
  const signal = signalOf(volume, { level, channel });
  return { grid: signal.grid, sparse: await sparseAbove(signal, 0, pool) };
}
