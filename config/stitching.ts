import type { RawConfig } from "../schemas/config.generated.js";
import type { Layers } from "./layers.js";
import type { Triple } from "./types.js";

type Stitching = NonNullable<RawConfig["stitching"]>;

/** How scans that are stored in tiles are joined. Lengths are µm; what is absent takes the default of `wf fuse`. */
export interface StitchingSettings {
  readonly registers: boolean;
  readonly stain?: string;
  readonly matching: { readonly maxShift?: Triple; readonly minQuality?: number };
  readonly fusion: {
    readonly method?: Stitching["method"];
    readonly blendWidth?: Triple;
    readonly sigma1?: number;
    readonly sigma2?: number;
  };
  readonly voxelsPerJob: number;
}

const GIGAVOXELS_PER_JOB = 32;

export function resolveStitching(layers: Layers): StitchingSettings {
  const stitching = layers.merged("stitching");
  return {
    registers: stitching.register ?? true,
    stain: stitching.stain?.toString(),
    matching: { maxShift: stitching.max_shift, minQuality: stitching.min_quality },
    fusion: {
      method: stitching.method,
      blendWidth: stitching.blend_width,
      sigma1: stitching.sigma_1,
      sigma2: stitching.sigma_2,
    },
    voxelsPerJob: 1e9 * (stitching.gigavoxels_per_job ?? GIGAVOXELS_PER_JOB),
  };
}
