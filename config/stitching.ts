import type { Layers } from "./layers.js";
import type { Triple } from "./types.js";

/** How scans that are stored in tiles are joined. Lengths are µm; what is absent takes the default of `wf fuse`. */
export interface StitchingSettings {
  readonly registers: boolean;
  readonly stain?: string;
  readonly matching: { readonly maxShift?: Triple; readonly minQuality?: number };
  readonly fusion: {
    readonly method?: "blend" | "average" | "max" | "content";
    readonly blendWidth?: Triple;
    readonly sigma1?: number;
    readonly sigma2?: number;
  };
  readonly voxelsPerJob: number;
}

const GIGAVOXELS_PER_JOB = 32;

export function resolveStitching(layers: Layers): StitchingSettings {
  const setting = <Value>(key: string): Value | undefined => layers.find<Value>("stitching", key)?.value;
  return {
    registers: setting<boolean>("register") ?? true,
    stain: setting<string | number>("stain")?.toString(),
    matching: { maxShift: setting("max_shift"), minQuality: setting("min_quality") },
    fusion: {
      method: setting("method"),
      blendWidth: setting("blend_width"),
      sigma1: setting("sigma_1"),
      sigma2: setting("sigma_2"),
    },
    voxelsPerJob: 1e9 * (setting<number>("gigavoxels_per_job") ?? GIGAVOXELS_PER_JOB),
  };
}
