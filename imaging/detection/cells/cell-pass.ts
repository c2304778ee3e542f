import { type Signal, valueTypeOf } from "../../blocks/signal.js";
import type { Vec3 } from "../../core/geometry/affine.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import { ArrayReader } from "../../objects/array-files.js";
import { CONTACTS, INDEX_SUMS, INTENSITY_MAX, INTENSITY_SUM, ON_FACE, VOXELS } from "../../objects/piece-sums.js";
import { MAX_HELD_VOXELS, type MeasureTask } from "../../objects/properties/measure-pass.js";
import {
  FragmentCursor,
  mergeRuns,
  type RunList,
  splitByLabel,
  voxelsIn,
} from "../../objects/properties/object-runs.js";
import { END_X, RUN_LENGTH, Y, Z } from "../../objects/run-store.js";
import { type Clump, peakReach, splitClump } from "../../objects/split-by-peaks.js";
import { type Groups, groupVoxels } from "../../objects/voxel-groups.js";

/** These are the places of a cell's numbers, which start with its centroid's x, y and z, in voxels. */
export const CELL = { voxels: 3, mean: 4, max: 5, clipped: 6, length: 7 } as const;

export interface CellSetup {
  readonly signal: Signal;
  /** The size is in µm. */
  readonly voxelSize: Vec3;
  readonly minVolume: number;
  readonly maxVolume: number;
}

export interface BatchCells {
  readonly cells: Float64Array;
  /** How many objects are above the maximum volume, but too large to split. */
  readonly unsplit: number;
}

/** Runs come in y, z, x order, so that is the order of a clump's axes too. */
function swapYZ([x, y, z]: Vec3): Vec3 {
  return [x, z, y];
}

function toClump({ runs, values }: RunList, size: Vec3): Clump {
  const places = new Float64Array(voxelsIn(runs));
  for (let run = 0, voxel = 0; run < runs.length; run += RUN_LENGTH) {
    const row = size[0] * (runs[run + Z] + size[1] * runs[run + Y]);
    for (let x = runs[run]; x < runs[run + END_X]; x++) places[voxel++] = row + x;
  }
  const intensities = values as Float32Array | Float64Array;
  for (let at = 0; at < intensities.length; at++) if (!Number.isFinite(intensities[at])) intensities[at] = 0;
  return { places, values: intensities, size };
}

function splitByGroup(clump: Clump, { count, groups }: Groups): Clump[] {
  if (count === 1) return [clump];
  const members = Array.from({ length: count }, (): number[] => []);
  for (let voxel = 0; voxel < groups.length; voxel++) members[groups[voxel]].push(voxel);
  return members.map((voxels) => ({
    places: Float64Array.from(voxels, (voxel) => clump.places[voxel]),
    values: voxels.map((voxel) => clump.values[voxel]),
    size: clump.size,
  }));
}

function isOnFace(index: number, length: number): boolean {
  return length > 1 && (index === 0 || index === length - 1);
}

function measure({ places, values, size: [width, depth, height] }: Clump): number[] {
  let [sumX, sumY, sumZ, sum, max, clipped] = [0, 0, 0, 0, Number.NEGATIVE_INFINITY, false];
  const voxels = places.length;
  for (let at = 0; at < voxels; at++) {
    const row = Math.floor(places[at] / width);
    const x = places[at] - row * width;
    const y = Math.floor(row / depth);
    const z = row - y * depth;
    sumX += x;
    sumY += y;
    sumZ += z;
    sum += values[at];
    max = Math.max(max, values[at]);
    clipped ||= isOnFace(x, width) || isOnFace(y, height) || isOnFace(z, depth);
  }
  return [sumX / voxels, sumY / voxels, sumZ / voxels, voxels, sum / voxels, max, Number(clipped)];
}

function fromSums(sums: Float64Array): Float64Array {
  const voxels = sums[VOXELS];
  const means = [0, 1, 2].map((axis) => sums[INDEX_SUMS + axis] / voxels);
  return Float64Array.of(...means, voxels, sums[INTENSITY_SUM] / voxels, sums[INTENSITY_MAX], sums[CONTACTS] & ON_FACE);
}

/** Makes cells of a batch of 26-connected objects: their 6-connected parts, split where they are too large. */
export default function start(setup: CellSetup): TaskHandler<MeasureTask, BatchCells> {
  const { signal, voxelSize, minVolume, maxVolume } = setup;
  const [reader, Type, size] = [new ArrayReader(), valueTypeOf(signal), swapYZ(signal.grid.size)];
  const splitting = { reach: swapYZ(peakReach(maxVolume, voxelSize)), minVolume };
  return {
    run({ sums, fragments }: MeasureTask): BatchCells {
      if (sums[VOXELS] > MAX_HELD_VOXELS) return { cells: fromSums(sums), unsplit: Number(sums[VOXELS] > maxVolume) };
      const sheets = fragments.map((fragment) => new FragmentCursor(fragment, reader, Type).whole());
      const cells: number[] = [];
      for (const sheet of splitByLabel(mergeRuns(sheets, Type))) {
        const object = toClump(sheet, size);
        for (const clump of splitByGroup(object, groupVoxels(object.places, size, 6))) {
          if (clump.places.length < minVolume) continue;
          const parts = clump.places.length > maxVolume ? splitByGroup(clump, splitClump(clump, splitting)) : [clump];
          for (const part of parts) cells.push(...measure(part));
        }
      }
      return { cells: Float64Array.from(cells), unsplit: 0 };
    },
    close: () => reader.close(),
  };
}
