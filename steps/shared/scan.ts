import { orientationOf, turnOrientation } from "../../imaging/core/geometry/orientation.js";
import { type BlockPool, withPool } from "../../imaging/core/pool/pool.js";
import type { VolumeSource } from "../../imaging/core/volume.js";
import { type OpenedVolume, openVolume } from "../../imaging/io/open.js";
import { readJson } from "../../imaging/io/tables/text.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "./budget.js";

export type ScanInput = {
  /** Absent for a scan on a server. */
  readonly scan?: string;
  /** An `OrientationFile`, where the orientation is automatic. */
  readonly orientation?: string;
};

/** Which channel of the `scan` input a job reads, and what its sidecar or the command said of its geometry. */
export interface ScanParams extends Omit<VolumeSource, "path"> {
  readonly channel: number;
  readonly address?: string;
}

/** Of the channel that a scan is registered by. Its other files turn in the same way. */
export interface OrientationFile {
  readonly Declared: string;
  readonly Adopted: string;
}

export async function openScan(
  input: ScanInput,
  { address, voxelSize, orientation }: ScanParams,
): Promise<OpenedVolume> {
  const source = { path: (input.scan ?? address) as string, voxelSize, orientation };
  const declared = await openVolume(source);
  const turn = input.orientation && (readJson(input.orientation) as OrientationFile);
  if (!turn || turn.Declared === turn.Adopted) return declared;
  await declared.close();
  const letters = turnOrientation(orientationOf(declared.levels[0].affine), turn.Declared, turn.Adopted);
  return openVolume({ ...source, orientation: letters });
}

export async function withScan<Result>(
  job: StepJob<ScanInput, unknown, { scan: ScanParams }>,
  work: (volume: OpenedVolume, pool: BlockPool) => Promise<Result>,
): Promise<Result> {
  const volume = await openScan(job.input, job.params.scan);
  try {
    return await withPool(budgetOf(job), (pool) => work(volume, pool));
  } finally {
    await volume.close();
  }
}
