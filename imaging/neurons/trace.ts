import { InputError } from "../core/errors.js";
import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { type BlockPool, type Budget, withPool } from "../core/pool/pool.js";
import type { Volume } from "../core/volume.js";
import { skeletonise } from "../sparse/skeleton.js";
import { type SparseVolume, sparseBytes } from "../sparse/volume.js";
import type { ComponentSetup, TracedComponent } from "./component-pass.js";
import { type Component, componentsOf } from "./components.js";
import { type Foreground, type ForegroundOptions, findForeground } from "./foreground.js";
import { solidMask, withoutSpecks } from "./prepare-mask.js";
import { checkSettings, type Resolved, resolveSettings, type TraceSettings } from "./settings.js";
import { findSomas } from "./somas.js";
import { axialStretch } from "./stretch.js";
import { mapPositions, type Soma } from "./tree.js";

/** Positions are in µm from the centre of the image's first voxel, along its own axes, whatever the level and crop. */
export interface TraceOptions extends ForegroundOptions, TraceSettings, Budget {
  /** Where to trace from. Those outside the crop are left out. Without them, somas are looked for. */
  readonly seeds?: readonly Soma[];
}

/** The arrays of a tree as it is divided, pruned and resampled. */
const BYTES_PER_NODE = 400;
/** More than this is tissue or noise, and would only give a tangle, slowly. */
const LARGEST_SHARE = 0.3;

function shifted(point: Vec3, by: Vec3, sign: number = 1): Vec3 {
  return vec3((axis) => point[axis] + sign * by[axis]);
}

/** The stages of tracing one image, for a caller that stops early or reports between them. */
export class Tracer {
  readonly settings: Resolved;
  /** The foreground without its specks. */
  readonly mask: SparseVolume;
  /** Where the mask's first voxel is. */
  readonly origin: Vec3;

  constructor(
    readonly foreground: Foreground,
    settings: TraceSettings,
    private readonly pool: BlockPool,
  ) {
    const { mask, crop, levelOrigin, share, signal, threshold } = foreground;
    if (share > LARGEST_SHARE) {
      throw new InputError(
        `${signal.blocks.source.path}: ${Math.round(100 * share)}% of the voxels are foreground (above ${threshold}), ` +
          "which is too much to be neurons. Raise the threshold. Neurons must be brighter than their background.",
      );
    }
    this.settings = resolveSettings(settings, mask.spacing, foreground.shades !== undefined);
    this.mask = withoutSpecks(mask);
    this.origin = vec3((axis) => levelOrigin[axis] + crop.start[axis] * mask.spacing[axis]);
  }

  async findSomas(): Promise<Soma[]> {
    const somas = await findSomas(this.mask, this.foreground.shades, this.settings, this.pool);
    return somas.map(({ centre, radius }) => ({ centre: shifted(centre, this.origin), radius }));
  }

  /** Whether a point lies in the crop, or within a voxel of it. */
  covers(point: Vec3): boolean {
    const { size, spacing } = this.mask;
    return shifted(point, this.origin, -1).every(
      (at, axis) => at >= -spacing[axis] && at <= size[axis] * spacing[axis],
    );
  }

  async trace(somas: readonly Soma[]): Promise<TracedComponent[]> {
    if (somas.length === 0) return [];
    const { settings, origin, pool } = this;
    const { shades } = this.foreground;
    const local = somas.map(({ centre, radius }) => ({ centre: shifted(centre, origin, -1), radius }));
    const mask = solidMask(this.mask, local, settings);
    const stretch = axialStretch(mask);
    const { spacing } = mask;
    // With z shrunk, a ribbon is round again and has one ridge.
    const skeleton = await skeletonise({ ...mask, spacing: [spacing[0], spacing[1], spacing[2] / stretch] }, pool);
    const components = componentsOf({ ...skeleton, spacing }, local, settings);
    const traced: TracedComponent[] = [];
    await pool.run<ComponentSetup, Component, TracedComponent>(
      {
        activity: "Tracing",
        module: new URL("./component-pass.js", import.meta.url),
        setup: { mask, shades, settings, stretch },
        count: components.length,
        task: (index) => components[index],
        bytesPerThread: BYTES_PER_NODE * components.reduce((most, { radii }) => Math.max(most, radii.length), 0),
        bytesHeld: 4 * sparseBytes(mask) + (shades?.values.byteLength ?? 0),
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
