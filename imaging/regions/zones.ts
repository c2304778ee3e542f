import { applyAffine } from "../core/geometry/affine.js";
import { voxelVolumeOf } from "../core/geometry/grid.js";
import type { Mask } from "../filters/masks.js";
import { resampleNearest } from "../filters/resample.js";
import { type Labels, OUTSIDE, sumByLabel } from "./labels.js";

// A zone is one region on one side of the brain: the smallest unit that is measured, of which every table's rows are
// sums. Zone 0 is the outside; the label table's first region has zones 1 and 2, and so on.

export const HEMISPHERES = ["left", "right"] as const;
export type Hemisphere = (typeof HEMISPHERES)[number];

/** These give each zone's whole volume and what a scan holds of it, in mm³ of the template. */
export interface ZoneExtents {
  readonly whole: readonly number[];
  readonly held: readonly number[];
}

/** A sliver of a zone, as along a cut, is the registration's error rather than tissue. */
const LEAST_COVERAGE = 0.1;
/** An atlas favours one side if its middle is further from the brain's than this share of the brain's width. */
const MOST_LOPSIDED = 0.05;

export function zoneCount(regions: number): number {
  return 1 + HEMISPHERES.length * regions;
}

/** `row` counts the label table's regions from 0. */
export function zoneOf(row: number, hemisphere: Hemisphere): number {
  return 1 + 2 * row + HEMISPHERES.indexOf(hemisphere);
}

/** The outside has the row -1. */
export function rowOf(zone: number): number {
  return (zone - 1) >> 1;
}

export function hemisphereOf(zone: number): Hemisphere | undefined {
  return zone === OUTSIDE ? undefined : HEMISPHERES[(zone - 1) & 1];
}

/** Calls `visit` for each labelled voxel, with its position from left to right. */
function forLabelled({ size, affine, data }: Labels | Mask, visit: (at: number, rightward: number) => void): void {
  for (let line = 0, at = 0; line < size[1] * size[2]; line++) {
    const [first] = applyAffine(affine, [0, line % size[1], Math.floor(line / size[1])]);
    for (let x = 0; x < size[0]; x++, at++) if (data[at] !== OUTSIDE) visit(at, first + x * affine[0]);
  }
}

function spanOf(image: Labels | Mask): { middle: number; width: number } {
  let [left, right] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  forLabelled(image, (_, rightward) => {
    left = Math.min(left, rightward);
    right = Math.max(right, rightward);
  });
  return { middle: (left + right) / 2, width: right - left };
}

/**
 * Finds the x in mm at which the right side begins. An origin may lie anywhere, so it is half way between the atlas's
 * sides, which are sharper than the brain's; but the brain decides for an atlas of one side, or of a few regions.
 */
export function midlineOf(atlas: Labels, brain: Mask): number {
  const [labelled, whole] = [spanOf(atlas), spanOf(brain)];
  const { middle, width } = Math.abs(labelled.middle - whole.middle) <= MOST_LOPSIDED * whole.width ? labelled : whole;
  // A plane of voxels exactly on the midline goes to the right whatever the rounding.
  return middle - 1e-6 * width;
}

function splitIntoZones(atlas: Labels, ids: readonly number[], midline: number): Labels {
  const leftZones = new Map(ids.map((id, row) => [id, zoneOf(row, "left")]));
  const data = new Uint32Array(atlas.data.length);
  let [id, leftZone] = [OUTSIDE, OUTSIDE];
  forLabelled(atlas, (at, rightward) => {
    if (atlas.data[at] !== id) [id, leftZone] = [atlas.data[at], leftZones.get(atlas.data[at]) as number];
    data[at] = rightward < midline ? leftZone : leftZone + 1;
  });
  return { ...atlas, data };
}

/** Sums the values on the same grid over each zone, or gives each zone's volume in mm³ if there are none. */
export function sumByZone(zones: Labels, count: number, values?: Float32Array): number[] {
  const sums = sumByLabel(zones, values);
  return Array.from({ length: count }, (_, zone) => (sums.get(zone) ?? 0) * (values ? 1 : voxelVolumeOf(zones)));
}

/** Splits the atlas into zones, and counts what a scan lacks as outside. `ids` are the label table's, and cover it. */
export function zonesHeld(
  atlas: Labels,
  ids: readonly number[],
  coverage: Mask,
  midline: number,
): { zones: Labels; extents: ZoneExtents } {
  const zones = splitIntoZones(atlas, ids, midline);
  const { data } = zones;
  const whole = sumByZone(zones, zoneCount(ids.length));
  const covered = resampleNearest(coverage, atlas).data;
  for (let at = 0; at < data.length; at++) if (!covered[at]) data[at] = OUTSIDE;
  const held = sumByZone(zones, whole.length).map((volume, zone) =>
    volume < LEAST_COVERAGE * whole[zone] ? 0 : volume,
  );
  for (let at = 0; at < data.length; at++) if (held[data[at]] === 0) data[at] = OUTSIDE;
  return { zones, extents: { whole: whole.with(OUTSIDE, 0), held: held.with(OUTSIDE, 0) } };
}
