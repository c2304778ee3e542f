import { orientationOf, turnOrientation } from "../../imaging/core/geometry/orientation.js";
import { type BlockPool, withPool } from "../../imaging/core/pool/pool.js";
import type { VolumeSource } from "../../imaging/core/volume.js";
import { describeVolume, type OpenedVolume, openVolume, withVolume } from "../../imaging/io/open.js";
import { readJson } from "../../imaging/io/tables/text.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "./budget.js";

export type ScanInput = {
  /** A scan on a server has no path. */
  readonly scan?: string;
  /** An `OrientationFile`, where the orientation is automatic. */
  readonly orientation?: string;
};

/** Which channel of the `scan` input a job reads, and what its sidecar or the command said of its geometry. */
export interface ScanParams extends Omit<VolumeSource, "path"> {
  readonly channel: number;
  readonly address?: string;
}

/** The letters are those of the channel that a scan is registered by. Its other files turn in the same way. */
export interface OrientationFile {
  readonly Declared: string;
  readonly Adopted: string;
}

async function scanSource(input: ScanInput, { address, voxelSize, orientation }: ScanParams): Promise<VolumeSource> {
  const source = { path: (input.scan ?? address) as string, voxelSize, orientation };
  const turn = input.orientation && (readJson(input.orientation) as OrientationFile);
  if (!turn || turn.Declared === turn.Adopted) return source;
  const declared = orientationOf((await describeVolume(source)).levels[0].affine);
  return { ...source, orientation: turnOrientation(declared, turn.Declared, turn.Adopted) };
}

export async function openScan(input: ScanInput, params: ScanParams): Promise<OpenedVolume> {
  return openVolume(await scanSource(input, params));
}

export async function withScan<Result>(
  job: StepJob<ScanInput, unknown, { scan: ScanParams }>,
  work: (volume: OpenedVolume, pool: BlockPool) => Promise<Result>,
): Promise<Result> {
  const source = await scanSource(job.input, job.params.scan);
  return withVolume(source, (volume) => withPool(budgetOf(job), (pool) => work(volume, pool)));
}
