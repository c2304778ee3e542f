import type { StitchingSettings } from "../../config/stitching.js";
import { InputError } from "../../imaging/core/errors.js";
import { readJson } from "../../imaging/io/tables/text.js";
import type { Mosaic } from "../../imaging/stitching/fusion/mosaic.js";
import { type FusionPlan, planFusion } from "../../imaging/stitching/fusion/plan.js";
import type { TileSource } from "../../imaging/stitching/layout/layout.js";
import { openLayout } from "../../imaging/stitching/layout/open-mosaic.js";
import { type Alignment, applyAlignments } from "../../imaging/stitching/stitch.js";

export type TilesInput = {
  /** A scan on a server has none. */
  readonly tiles: readonly string[];
  /** A `ShiftsFile`, unless the stage is trusted. */
  readonly shifts?: string;
};

export interface TilesParams {
  readonly stain: string;
  /** Each of the input's tiles has an entry. The engine watches files on disk only, so an address is a param. */
  readonly tiles: readonly (Omit<TileSource, "path"> & { readonly address?: string })[];
}

export type FusionParams = TilesParams & { readonly fusion: StitchingSettings["fusion"] };

export interface ShiftsFile extends Alignment {
  readonly version: 1;
}

/** The stains of a scan are fused one by one, and meet again by their world coordinates. */
export async function openTiles(input: TilesInput, { stain, tiles }: TilesParams): Promise<Mosaic> {
  const sources = tiles.map(({ address, ...tile }, at) => ({ ...tile, path: address ?? input.tiles[at] }));
  return { ...(await openLayout({ tiles: sources, channels: [stain] }, {})), inWorld: true };
}

export async function planOf(input: TilesInput, params: FusionParams): Promise<FusionPlan> {
  const shifts = input.shifts === undefined ? [] : [readJson(input.shifts) as ShiftsFile];
  if (shifts.some(({ version }) => version !== 1)) {
    throw new InputError(`${input.shifts} is from a newer spimflow. Run again with -R stitch.`);
  }
  const stage = await openTiles(input, params);
  return planFusion(shifts.length > 0 ? applyAlignments(stage, shifts) : stage, { ...params.fusion, times: [0] });
}
