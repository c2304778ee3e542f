// Stitches tiles by translation, after Preibisch et al. 2009: each pair of neighbours is matched by phase correlation,
// and all positions are then optimised together. layout/ reads where the tiles lie, and fusion/ makes one image of
// them.

import { InputError } from "../core/errors.js";
import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { spacingOf } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import { boundsOf, firstVoxelOf, type Mosaic, moveView, shows, type View } from "./fusion/mosaic.js";
import { SAMPLER_BYTES } from "./fusion/sampler.js";
import { type Cache, cacheFor } from "./fusion/tile-reader.js";
import { MATCH_BYTES, type Match } from "./match.js";
import type { MatchSetup, MatchTask } from "./match-pass.js";
import { type Link, neighbouringPairs } from "./pairs.js";
import { solveShifts } from "./solve.js";

export interface StitchOptions {
  /** The channel to match. Default: 0. */
  readonly channel?: number;
  /** Measures this time point only, and moves the tiles alike in all. Default: each has its own positions. */
  readonly time?: number;
  /** Two neighbours may be this far off, in µm along x, y and z. Default: a tenth of a tile, and at least 16 voxels. */
  readonly maxShift?: Vec3;
  /** A pair that correlates less is left out. Default: 0.2. */
  readonly minQuality?: number;
  /** A pair that disagrees with the rest by more voxels is dropped. Default: 1, or 0.2% of a larger tile. */
  readonly maxResidual?: number;
}

export interface StitchedTile {
  readonly name: string;
  /** The tile's shift from its stage position, in µm. */
  readonly shift: Vec3;
  /** This is false when no match joins the tile to the largest group, so that it follows the stage. */
  readonly matched: boolean;
}

/** `from` and `to` are positions in the list of tiles. */
export interface StitchedPair extends Link {
  readonly status: "used" | "no match" | "weak" | "inconsistent";
  /** The correlation of the two tiles' detail. */
  readonly quality?: number;
  /** The measured shift of `to` relative to `from`, in µm. */
  readonly shift?: Vec3;
  /** The length of what is left of that shift with the tiles in their places, in voxels. */
  readonly residual?: number;
  /** The point of `from` that the shift was measured around, in µm on the stage. */
  readonly centre?: Vec3;
}

/** The result for one time point. */
export interface Alignment {
  readonly time: number;
  readonly tiles: readonly StitchedTile[];
  readonly pairs: readonly StitchedPair[];
}

export interface Stitching {
  /** The mosaic with its tiles in their new places. */
  readonly mosaic: Mosaic;
  readonly channel: number;
  readonly alignments: readonly Alignment[];
}

const DEFAULT_SHIFT = { share: 0.1, voxels: 16 };
const RESIDUAL_SHARE = 0.002;
/**
 * A match must lie this many standard errors above chance. The best of a million shifts between two images of noise
 * reaches about 5.
 */
const MIN_SIGNIFICANCE = 6;
const CACHE = { bytes: 64 * 2 ** 20, pieces: 4 };

function checkOptions({ channels, timepoints }: Mosaic, options: StitchOptions): void {
  const { channel = 0, time = 0, maxShift = [0, 0, 0], minQuality = 0, maxResidual = 1 } = options;
  const faults = [
    !(channel in channels) && `There is no channel ${channel}. The tiles have ${channels.length}, counted from 0.`,
    !(Number.isInteger(time) && time >= 0 && time < timepoints) &&
      `There is no time point ${time}. The tiles have ${timepoints}, counted from 0.`,
    !(maxShift.length === 3 && maxShift.every((length) => length >= 0)) &&
      "The largest shift is three lengths of 0 or more.",
    !(minQuality >= 0 && minQuality <= 1) && `The least quality is from 0 to 1, not ${minQuality}.`,
    !(maxResidual >= 0.01) && `The largest residual is 0.01 voxels or more, not ${maxResidual}.`,
  ];
  const fault = faults.find(Boolean);
  if (fault) throw new InputError(fault);
}

/** No shift is longer than a tile, beyond which nothing overlaps. */
function shiftLimit(view: View, given?: Vec3): Vec3 {
  const [{ low, high }, spacing] = [boundsOf(view), spacingOf(view)];
  return vec3((axis) => {
    const side = high[axis] - low[axis];
    const usual = Math.max(DEFAULT_SHIFT.share * side, DEFAULT_SHIFT.voxels * spacing[axis]);
    return given ? Math.min(given[axis], side) : Math.min(usual, side / 2);
  });
}

export function readingMemory({ views, dataType }: Mosaic): { cache: Cache; bytesPerThread: number } {
  const cache = cacheFor(views, dataType, (pieceBytes) => Math.max(CACHE.bytes, CACHE.pieces * pieceBytes));
  return { cache, bytesPerThread: (cache.pieces + 2) * cache.pieceBytes + SAMPLER_BYTES };
}

/** Turns the matches of one time point into positions. */
export function align(
  views: readonly View[],
  links: readonly Link[],
  matches: readonly (Match | undefined)[],
  options: StitchOptions,
): Omit<Alignment, "time"> {
  const { minQuality = 0.2, maxResidual = Math.max(1, RESIDUAL_SHARE * Math.max(...views[0].size.slice(0, 2))) } =
    options;
  const spacing = spacingOf(views[0]);
  const inVoxels = (lengths: Vec3): Vec3 => vec3((axis) => lengths[axis] / spacing[axis]);
  const evidence = links.map((link, at) => {
    const match = matches[at];
    const isGood = match && match.quality >= minQuality && match.significance >= MIN_SIGNIFICANCE;
    return { ...link, match: isGood ? { shift: inVoxels(match.shift), quality: match.quality } : undefined };
  });
  const stage = views.map((view) => inVoxels(firstVoxelOf(view)));
  const { shifts, groups, anchor, dropped } = solveShifts(stage, evidence, maxResidual);
  const hasMatches = evidence.some(({ match }) => match) || views.length === 1;
  return {
    tiles: views.map(({ tile }, at) => ({
      name: tile,
      shift: vec3((axis) => shifts[at][axis] * spacing[axis]),
      matched: hasMatches && groups[at] === groups[anchor],
    })),
    pairs: links.map(({ from, to }, at): StitchedPair => {
      const match = matches[at];
      if (!match) return { from, to, status: "no match" };
      const { quality, shift, centre } = match;
      const residual = Math.hypot(
        ...inVoxels(shift).map((length, axis) => length - shifts[to][axis] + shifts[from][axis]),
      );
      const status = !evidence[at].match ? "weak" : dropped.has(at) ? "inconsistent" : "used";
      return { from, to, status, quality, shift, residual, centre };
    }),
  };
}

/** A tile that was not measured, having no view in the matched channel, stays where it is. */
export function applyAlignments(mosaic: Mosaic, alignments: readonly Pick<Alignment, "time" | "tiles">[]): Mosaic {
  const shifts = new Map(
    alignments.map(({ time, tiles }) => [time, new Map(tiles.map(({ name, shift }) => [name, shift]))]),
  );
  const moved = (view: View, time: number): View => moveView(view, shifts.get(time)?.get(view.tile) ?? [0, 0, 0]);
  const views = mosaic.views.flatMap((view) => {
    if (alignments.length === 1) return moved(view, alignments[0].time);
    if (view.time) return moved(view, view.time.fused);
    return alignments.map(({ time }) => ({ ...moved(view, time), time: { fused: time, stored: time } }));
  });
  return { ...mosaic, views };
}

export async function stitch(mosaic: Mosaic, options: StitchOptions, pool: BlockPool): Promise<Stitching> {
  checkOptions(mosaic, options);
  const { channel = 0 } = options;
  const times = options.time === undefined ? [...Array(mosaic.timepoints).keys()] : [options.time];
  const maxShift = shiftLimit(mosaic.views[0], options.maxShift);
  const layouts = times
    .map((time) => ({ time, views: mosaic.views.filter((view) => shows(view, { channel, time })) }))
    .map(({ time, views }) => ({ time, views, links: neighbouringPairs(views, maxShift) }));
  const tasks = layouts.flatMap(({ time, views, links }) =>
    links.map(({ from, to }): MatchTask => ({ time, views: [views[from], views[to]] })),
  );
  const { cache, bytesPerThread } = readingMemory(mosaic);
  const setup: MatchSetup = { dataType: mosaic.dataType, channel, maxShift, cache };
  const matches: (Match | undefined)[] = tasks.map(() => undefined);
  await pool.run(
    {
      activity: "Matching tiles",
      module: new URL("./match-pass.js", import.meta.url),
      setup,
      count: tasks.length,
      task: (index) => tasks[index],
      bytesPerThread: bytesPerThread + MATCH_BYTES,
    },
    (match: Match | undefined, index) => {
      matches[index] = match;
    },
  );
  const alignments = layouts.map(({ time, views, links }) => ({
    time,
    ...(views.length > 0 ? align(views, links, matches.splice(0, links.length), options) : { tiles: [], pairs: [] }),
  }));
  return { mosaic: applyAlignments(mosaic, alignments), channel, alignments };
}

/** Returns a warning about the tiles that were not matched, or undefined if there are none. */
export function describeUnmatched({ alignments }: Pick<Stitching, "alignments">): string | undefined {
  const names = [
    ...new Set(alignments.flatMap(({ tiles }) => tiles.filter(({ matched }) => !matched).map(({ name }) => name))),
  ];
  if (names.length === 0) return undefined;
  const listed = names.slice(0, 20).join(", ") + (names.length > 20 ? " and more" : "");
  return `${names.length} tile(s) could not be matched to the rest, as their overlaps show too little, and follow the stage: ${listed}.`;
}
