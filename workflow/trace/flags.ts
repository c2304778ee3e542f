import { InputError } from "../../imaging/core/errors.js";
import { type Vec3, vec3 } from "../../imaging/core/geometry/affine.js";
import type { Box } from "../../imaging/core/geometry/box.js";
import type { TraceSettings } from "../../imaging/neurons/settings.js";
import { printWarning } from "../engine/output.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";

export interface TraceFlags extends TraceSettings, BudgetOptions, GeometryOptions {
  readonly output: string;
  readonly outputType: "swc" | "eswc" | "seeds" | "labels" | "mask" | "float" | "uint8";
  readonly channel?: string;
  readonly level?: number;
  readonly imageOffsets?: readonly number[];
  readonly imageLengths?: readonly number[];
  readonly fgPercent?: number;
  readonly bgThresh?: number;
  readonly mask?: string;
  readonly probability?: string;
  readonly probabilityCutoff?: number;
  readonly seeds?: string;
  readonly seedUnits?: "um" | "voxels";
  readonly disableSwcScaling?: boolean;
  readonly filter?: string;
  readonly test?: string;
  readonly matchDistance?: number;
  readonly outputWindows?: true | readonly string[];
  readonly minWindow: number;
  readonly expandWindow: number;
  readonly resolutionLevel?: number;
  readonly parallel?: number;
  readonly skeletonGrain?: number;
  readonly skeletonGrow?: number;
  readonly upsampleZ?: number;
}

/** Folds Recut's spellings into ours, and refuses flags that cannot all take effect. */
export function settleFlags(flags: TraceFlags): TraceFlags {
  const { outputType, minRadius = 0, maxRadius = 100 } = flags;
  if (flags.skeletonGrain !== undefined || flags.skeletonGrow !== undefined) {
    printWarning("--skeleton-grain and --skeleton-grow have no effect. Use --node-spacing and --min-branch-length.");
  }
  if ((flags.upsampleZ ?? 1) !== 1)
    printWarning("--upsample-z has no effect. Give the true --voxel-size: all work is in µm.");
  if (minRadius > maxRadius) throw new InputError(`--min-radius ${minRadius} is above --max-radius ${maxRadius}.`);
  if (!outputType.endsWith("swc") && (flags.outputWindows || flags.test || flags.filter)) {
    throw new InputError(
      `--output-windows, --test and --filter need trees, which --output-type ${outputType} does not make.`,
    );
  }
  if (flags.probabilityCutoff !== undefined && !flags.probability)
    throw new InputError("--probability-cutoff goes with --probability.");
  if ([flags.imageOffsets, flags.imageLengths].some((voxels) => voxels && voxels.length !== 3)) {
    throw new InputError("--image-offsets and --image-lengths each take three numbers of voxels: X Y Z.");
  }
  return {
    ...flags,
    level: flags.level ?? flags.resolutionLevel ?? 0,
    cores: flags.cores ?? flags.parallel,
    // Recut heeds --bg-thresh only beside a negative --fg-percent.
    fgPercent: Number(flags.fgPercent) < 0 && flags.bgThresh !== undefined ? undefined : flags.fgPercent,
  };
}

/** A crop that runs past the far faces is cut short there. */
export function cropOf({ imageOffsets = [0, 0, 0], imageLengths = [-1, -1, -1] }: TraceFlags, size: Vec3): Box {
  const left = vec3((axis) => size[axis] - imageOffsets[axis]);
  return {
    start: vec3((axis) => imageOffsets[axis]),
    size: vec3((axis) => (imageLengths[axis] < 0 ? left[axis] : Math.min(left[axis], imageLengths[axis]))),
  };
}
