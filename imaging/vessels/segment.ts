// Segments vessels by multi-scale Hessian vesselness (after Sato et al. 1998), by a threshold, or by a model. The rest
// of this folder measures the mask: its graph of centre lines, its distance transform, and its sums by region.

import { rmSync } from "node:fs";
import { join } from "node:path";
import { type Signal, signalOf } from "../blocks/signal.js";
import type { Warn } from "../core/errors.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Volume } from "../core/volume.js";
import type { OnnxOptions } from "../detection/models/onnx-plan.js";
import { withVolume } from "../io/open.js";
import { type RunMask, segmentObjects } from "../objects/find-objects.js";
import type { Filter } from "../objects/properties/filters.js";
import type { Sensitivity } from "./tube-finder.js";
import { markVessels, type VesselnessOptions } from "./vesselness.js";

/** A connected component is vessel, bends and all, if this share of it is a clear tube. */
const MIN_TUBE_SHARE = 0.15;

export type VesselMethod =
  | ({ readonly kind: "vesselness" } & VesselnessOptions)
  | { readonly kind: "threshold"; readonly threshold: number }
  /** The path names an ONNX file, or a classifier from `wf train`. The threshold is a probability. */
  | { readonly kind: "model"; readonly path: string; readonly threshold?: number; readonly onnx: OnnxOptions };

export interface VesselSearch {
  readonly volume: Volume;
  readonly level: number;
  readonly channel: number;
  readonly method: VesselMethod;
  /** Pieces of fewer voxels are dropped. */
  readonly minArea: number;
  /** A folder for the mask's runs, which the caller removes when done with them. */
  readonly scratch: string;
}

interface Pieces {
  readonly mask: RunMask;
  readonly pieces: number;
}

export interface FoundVessels extends Pieces {
  /** The threshold that was used: a height, an intensity or a probability. */
  readonly threshold: number;
  /** The noise and the bounds that the vesselness filter used. */
  readonly sensitivity?: Sensitivity;
}

/** Finds a channel's vessels. Those that run into the scan's faces are kept. */
export async function findVessels(search: VesselSearch, pool: BlockPool, warn?: Warn): Promise<FoundVessels> {
  const { volume, level, channel, method, minArea, scratch } = search;
  const scan = signalOf(volume, { level, channel });
  const above = async (signal: Signal, threshold: number, filters?: Filter[]): Promise<Pieces> => {
    const cleaning = { minArea, removeEdgeObjects: false };
    const measuring = { outputs: [["num_pixels", "nvoxels"]], filters } as const;
    const { count, mask } = await segmentObjects({ signal, threshold, cleaning, measuring, scratch }, pool);
    return { mask, pieces: count };
  };
  if (method.kind === "threshold") return { ...(await above(scan, method.threshold)), threshold: method.threshold };
  const path = join(scratch, "marks.ome.zarr");
  const marksAbove = async (threshold: number, filters?: Filter[]): Promise<Pieces> => {
    try {
      return await withVolume({ path }, (marks) =>
        above({ ...signalOf(marks, { level: 0, channel: 0 }), grid: scan.grid }, threshold, filters),
      );
    } finally {
      rmSync(path, { recursive: true, force: true });
    }
  };
  if (method.kind === "vesselness") {
    const sensitivity = await markVessels(volume, scan, path, method, pool);
    return {
      ...(await marksAbove(0, [["intensity_mean", ">=", 1 + MIN_TUBE_SHARE]])),
      threshold: sensitivity.minHeight,
      sensitivity,
    };
  }
  const { writeProbability, MODEL_THRESHOLD } = await import("../detection/models/probability.js");
  const { threshold = MODEL_THRESHOLD } = method;
  await writeProbability(path, scan, method.path, method.onnx, pool, warn);
  return { ...(await marksAbove(threshold)), threshold };
}
