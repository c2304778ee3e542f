// Traces neurons by skeletonisation. The foreground is held as a sparse mask, somas are found by closing and opening,
// and the mask is thinned to centre lines. Breaks are bridged, each node goes to the nearest soma along the neurites,
// and the trees are pruned and fitted to the image. The options and the output files follow those of Recut.

import { InputError } from "../core/errors.js";
import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { type BlockPool, type Budget, withPool } from "../core/pool/pool.js";
import type { Volume } from "../core/volume.js";
import { skeletonise } from "../sparse/skeleton.js";
import {
  brickAt,
  brickPlaces,
  countBits,
  ROWS_PER_BRICK,
  SIDE,
  type SparseVolume,
  sparseBytes,
} from "../sparse/volume.js";
import type { ComponentSetup, TracedComponent } from "./component-pass.js";
import { type Component, somaComponents } from "./components.js";
import { type Foreground, type ForegroundOptions, findForeground } from "./foreground.js";
import { solidMask, withoutSpecks } from "./prepare-mask.js";
import { checkSettings, type ResolvedSettings, resolveSettings, type TraceSettings } from "./settings.js";
import { findSomas } from "./somas.js";
import { mapPositions, type Soma } from "./tree.js";

/** Positions are in µm from the centre of the image's first voxel, along its own axes, whatever the level and crop. */
export interface TraceOptions extends ForegroundOptions, TraceSettings, Budget {
  /** The points to trace from. Those outside the crop are left out. Without them, somas are looked for. */
  readonly seeds?: readonly Soma[];
}

/** This covers the arrays of a tree as it is divided, pruned and resampled. */
const BYTES_PER_NODE = 400;
/** A larger share of foreground is tissue or noise, and would only give a tangle, slowly. */
const MAX_FOREGROUND_SHARE = 0.3;

const MAX_STRETCH = 4;

/** Counts the runs of foreground along x, y and z. */
function countRuns(mask: SparseVolume): number[] {
  const { rows } = mask;
  const places = brickPlaces(mask);
  const runs = [0, 0, 0];
  const wordOf = (brick: number, row: number): number => (brick < 0 ? 0 : rows[brick * ROWS_PER_BRICK + row]);
  for (let brick = 0; brick < mask.columns.length; brick++) {
    const [x, y, z] = places.subarray(3 * brick, 3 * brick + 3);
    const [left, above, before] = [brickAt(mask, x - 1, y, z), brickAt(mask, x, y - 1, z), brickAt(mask, x, y, z - 1)];
    for (let row = 0; row < ROWS_PER_BRICK; row++) {
      const word = wordOf(brick, row);
      if (word === 0) continue;
      runs[0] += countBits(word & ~((word << 1) | (wordOf(left, row) >> 15)));
      runs[1] += countBits(word & ~(row % SIDE ? wordOf(brick, row - 1) : wordOf(above, row + SIDE - 1)));
      runs[2] += countBits(
        word & ~(row >= SIDE ? wordOf(brick, row - SIDE) : wordOf(before, row + ROWS_PER_BRICK - SIDE)),
      );
    }
  }
  return runs;
}

/**
 * Measures how many times deeper than wide the foreground is, on average. A microscope draws a round neurite out into a
 * ribbon along z, whose ragged edges would otherwise be taken for branches.
 */
function axialStretch(mask: SparseVolume): number {
  const [x, y, z] = countRuns(mask).map((runs, axis) => mask.spacing[axis] / runs);
  return Math.min(MAX_STRETCH, Math.max(1, z / Math.min(x, y))) || 1;
}

function shifted(point: Vec3, by: Vec3, sign: number = 1): Vec3 {
  return vec3((axis) => point[axis] + sign * by[axis]);
}

/** The stages of tracing one image, for a caller that stops early or reports between them. */
export class Tracer {
  readonly settings: ResolvedSettings;
  /** The foreground without its specks. */
  readonly mask: SparseVolume;
  /** The position of the mask's first voxel. */
  readonly origin: Vec3;

  constructor(
    readonly foreground: Foreground,
    settings: TraceSettings,
    private readonly pool: BlockPool,
  ) {
    const { mask, crop, levelOrigin, share, signal, threshold } = foreground;
    if (share > MAX_FOREGROUND_SHARE) {
      throw new InputError(
        `${signal.blocks.source.path}: ${Math.round(100 * share)}% of the voxels are foreground (above ${threshold}), ` +
          "which is too much to be neurons. Raise the threshold. Neurons must be brighter than their background.",
      );
    }
    this.settings = resolveSettings(settings, mask.spacing, foreground.intensities !== undefined);
    this.mask = withoutSpecks(mask);
    this.origin = vec3((axis) => levelOrigin[axis] + crop.start[axis] * mask.spacing[axis]);
  }

  async findSomas(): Promise<Soma[]> {
    const somas = await findSomas(this.mask, this.foreground.intensities, this.settings, this.pool);
    return somas.map(({ centre, radius }) => ({ centre: shifted(centre, this.origin), radius }));
  }

  /** Tests whether a point lies in the crop, or within a voxel of it. */
  covers(point: Vec3): boolean {
    const { size, spacing } = this.mask;
    return shifted(point, this.origin, -1).every(
      (at, axis) => at >= -spacing[axis] && at <= size[axis] * spacing[axis],
    );
  }

  async trace(somas: readonly Soma[]): Promise<TracedComponent[]> {
    if (somas.length === 0) return [];
    const { settings, origin, pool } = this;
    const { intensities } = this.foreground;
    const local = somas.map(({ centre, radius }) => ({ centre: shifted(centre, origin, -1), radius }));
    const mask = solidMask(this.mask, local, settings);
    const stretch = axialStretch(mask);
    const { spacing } = mask;
    // With z shrunk, a ribbon is round again and has one ridge.
    const skeleton = await skeletonise({ ...mask, spacing: [spacing[0], spacing[1], spacing[2] / stretch] }, pool);
    const components = somaComponents({ ...skeleton, spacing }, local, settings);
    const traced: TracedComponent[] = [];
    await pool.run<ComponentSetup, Component, TracedComponent>(
      {
        activity: "Tracing",
        module: new URL("./component-pass.js", import.meta.url),
        setup: { mask, intensities, settings, stretch },
        count: components.length,
        task: (index) => components[index],
        bytesPerThread: BYTES_PER_NODE * components.reduce((most, { radii }) => Math.max(most, radii.length), 0),
        bytesHeld: 4 * sparseBytes(mask) + (intensities?.values.byteLength ?? 0),
      },
      (result, index) => {
        traced[index] = {
          ...result,
          somas: result.somas.map(({ centre, radius }) => ({ centre: shifted(centre, origin), radius })),
          trees: result.trees.map((tree) => mapPositions(tree, (point) => shifted(point, origin))),
        };
      },
    );
    return traced;
  }
}

function checkSeeds(seeds: readonly Soma[]): void {
  const odd = seeds.findIndex(({ centre }) => centre?.length !== 3 || !centre.every(Number.isFinite));
  if (odd >= 0) throw new InputError(`Seed ${odd} has no centre. Give it as { centre: [x, y, z], radius }, in µm.`);
}

/** Traces one tree from each soma. Neurons that touch come back as one component. */
export function traceNeurons(volume: Volume, options: TraceOptions = {}): Promise<TracedComponent[]> {
  return withPool(options, async (pool) => {
    checkSettings(options);
    checkSeeds(options.seeds ?? []);
    const tracer = new Tracer(await findForeground(volume, options, pool), options, pool);
    return tracer.trace(options.seeds?.filter(({ centre }) => tracer.covers(centre)) ?? (await tracer.findSomas()));
  });
}
