import { InputError } from "../core/errors.js";
import type { Vec3 } from "../core/geometry/affine.js";
import { smoothingSteps } from "../sparse/smooth.js";

const SEED_ACTIONS = ["force", "find", "find-valent"] as const;

/** A tree's root goes at the seed, at the nearest node, or at the node with most branches within the seed's radius. */
export type SeedAction = (typeof SEED_ACTIONS)[number];

/** Lengths are in µm. A step is the size of a voxel along x. Whatever is left out follows from the voxel size. */
export interface TraceSettings {
  /** The radius of the closing that fills hollow somas. If it is given, the neurites are closed by it too. */
  readonly closeSteps?: number;
  /** The radius of the opening that leaves only somas. */
  readonly openSteps?: number;
  readonly minRadius?: number;
  readonly maxRadius?: number;
  /** Traces the foreground as it is: neither closed nor bridged. */
  readonly preserveTopology?: boolean;
  readonly seedAction?: SeedAction;
  /** Nodes within this many soma radii become part of the root. */
  readonly somaDilation?: number;
  /** The widest break that is bridged. */
  readonly maxGap?: number;
  /** End branches that stick out less than this are pruned. */
  readonly minBranchLength?: number;
  /** The longest edge. */
  readonly nodeSpacing?: number;
  /** Each step doubles the default `nodeSpacing` and `minBranchLength`. */
  readonly coarsenSteps?: number;
  readonly smoothSteps?: number;
}

export interface ResolvedSettings extends Required<Omit<TraceSettings, "coarsenSteps" | "preserveTopology">> {
  /** The widest break for a bridge that does not lead straight on from a tip. */
  readonly maxSideGap: number;
  readonly closeRadius: number;
  readonly openRadius: number;
  readonly closesNeurites: boolean;
}

/** A nucleus is narrower than twice this. */
const CLOSE_MICRONS = 7;
/** This radius is larger than a dendrite's, and smaller than a soma's. */
const OPEN_MICRONS = 5;
const GAP_MICRONS = 8;
const SIDE_GAP_MICRONS = 5;
const NODE_MICRONS = 2;

const UNLIMITED = [0, Number.POSITIVE_INFINITY] as const;
/** The limits are far beyond any use. They only make sure that the work ends. */
const RANGES = {
  closeSteps: [0, 1000],
  openSteps: [0, 1000],
  minRadius: UNLIMITED,
  maxRadius: UNLIMITED,
  somaDilation: [0, 1000],
  maxGap: [0, 100_000],
  minBranchLength: UNLIMITED,
  nodeSpacing: [0.01, Number.POSITIVE_INFINITY],
  coarsenSteps: [-5, 100],
  smoothSteps: [0, 100_000],
} as const satisfies Partial<Record<keyof TraceSettings, readonly [number, number]>>;

/** Checks the library's options. The flags and the config have their own checks, with their own names. */
export function checkSettings(given: TraceSettings): void {
  for (const [name, [least, most]] of Object.entries(RANGES)) {
    const value = given[name as keyof typeof RANGES];
    if (value === undefined || (value >= least && value <= most)) continue;
    const range = Number.isFinite(most) ? `from ${least} to ${most}` : `of ${least} or more`;
    throw new InputError(`${name} is a number ${range}, not ${value}.`);
  }
  if (given.seedAction !== undefined && !SEED_ACTIONS.includes(given.seedAction)) {
    throw new InputError(`seedAction is one of ${SEED_ACTIONS.join(", ")}, not ${given.seedAction}.`);
  }
}

/** Fills in the defaults. Nodes that are fitted to the image need little smoothing first. */
export function resolveSettings(given: TraceSettings, spacing: Vec3, fitsToImage: boolean): ResolvedSettings {
  // A ball that reaches no second plane would take every thick neurite for a soma.
  const stepsFor = (microns: number): number =>
    Math.max(Math.floor(microns / spacing[0] + 1e-6), Math.ceil(Math.max(...spacing) / spacing[0] - 1e-6));
  const { closeSteps = stepsFor(CLOSE_MICRONS), openSteps = stepsFor(OPEN_MICRONS), preserveTopology } = given;
  const [finest, coarsest] = [Math.min(...spacing), Math.max(...spacing)];
  const gapFor = (microns: number): number =>
    given.maxGap ?? (preserveTopology ? 0 : Math.max(2 * coarsest, Math.min(microns, 10 * finest)));
  const coarsening = 2 ** (given.coarsenSteps ?? 0);
  return {
    closeSteps,
    openSteps,
    closeRadius: closeSteps * spacing[0],
    openRadius: openSteps * spacing[0],
    closesNeurites: given.closeSteps !== undefined && !preserveTopology,
    minRadius: given.minRadius ?? 0,
    maxRadius: given.maxRadius ?? 100,
    seedAction: given.seedAction ?? "force",
    somaDilation: given.somaDilation ?? 1,
    maxGap: gapFor(GAP_MICRONS),
    maxSideGap: gapFor(SIDE_GAP_MICRONS),
    minBranchLength: given.minBranchLength ?? Math.max(3 * finest, coarsest) * coarsening,
    nodeSpacing: given.nodeSpacing ?? Math.max(finest, Math.min(NODE_MICRONS, 3 * finest)) * coarsening,
    smoothSteps: given.smoothSteps ?? Math.max(4, Math.round(smoothingSteps(spacing) / (fitsToImage ? 4 : 1))),
  };
}
