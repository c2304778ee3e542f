import { InputError } from "../../core/errors.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";

const INTENSITY_MODES = ["max", "obj_mean", "local_mean"] as const;

/** How a probability image becomes cells. */
export interface CellSettings {
  /** A voxel is positive above this probability, from 0 to 1. Default: 0.7, or 0.5 with a model. */
  readonly threshold?: number;
  /** Cells of fewer voxels than this are dropped. Default: 0, or what a model from training has learnt. */
  readonly minVolume?: number;
  /** Objects of more voxels than this are split at their peaks of brightness. Default: none are. */
  readonly maxVolume?: number;
  /** A cell's signal: its brightest voxel, its mean, or the mean within `signalRadius`. Default: `max`. */
  readonly intensityMode?: (typeof INTENSITY_MODES)[number];
  /** The radius of the local mean, in µm. Default: the finest side of a voxel. */
  readonly signalRadius?: number;
  /** The radius of the background's window, in µm. Default: four times the finest side of a voxel. */
  readonly backgroundRadius?: number;
  /** The percentile within `backgroundRadius` that is a cell's background. Default: 5. */
  readonly percentile?: number;
}

const MOST_WINDOW_VOXELS = 2 ** 20;

/** Counts a window's voxels on either side of its centre. Coarser axes get fewer, so that a window is near a cube. */
export function windowReach(radius: number, voxelSize: Vec3): Vec3 {
  return vec3((axis) => Math.round(radius / voxelSize[axis]));
}

export function withDefaults(settings: CellSettings, voxelSize: Vec3): Required<CellSettings> {
  const finest = Math.min(...voxelSize);
  const { threshold = 0.7, minVolume = 0, maxVolume = Number.POSITIVE_INFINITY, intensityMode = "max" } = settings;
  const { signalRadius = finest, backgroundRadius = 4 * finest, percentile = 5 } = settings;
  const fits = (radius: number): boolean =>
    radius >= 0 && product(vec3((axis) => 2 * windowReach(radius, voxelSize)[axis] + 1)) <= MOST_WINDOW_VOXELS;
  const window = `is 0 or more, in µm, and spans ${MOST_WINDOW_VOXELS} voxels at most`;
  const rules: [isKept: boolean, rule: string, given: unknown][] = [
    [threshold >= 0 && threshold < 1, "The threshold is a probability from 0 to below 1, such as 0.7", threshold],
    [minVolume >= 0, "The minimum volume is 0 or more voxels", minVolume],
    [maxVolume >= Math.max(1, minVolume), `The maximum volume is ${Math.max(1, minVolume)} or more voxels`, maxVolume],
    [
      INTENSITY_MODES.includes(intensityMode),
      `The intensity mode is one of ${INTENSITY_MODES.join(", ")}`,
      intensityMode,
    ],
    [fits(signalRadius), `The signal radius ${window}`, signalRadius],
    [fits(backgroundRadius), `The background radius ${window}`, backgroundRadius],
    [percentile >= 0 && percentile <= 100, "The percentile is from 0 to 100", percentile],
  ];
  for (const [isKept, rule, given] of rules) if (!isKept) throw new InputError(`${rule}, not ${given}.`);
  return { threshold, minVolume, maxVolume, intensityMode, signalRadius, backgroundRadius, percentile };
}
