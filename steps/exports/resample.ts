import { MICROMETRES_PER_MM } from "../../imaging/io/placement.js";
import { readField } from "../../imaging/registration/field.js";
import { writeWarpedChannel } from "../../imaging/registration/resampling/channel.js";
import type { StepJob } from "../../runner/index.js";
import { correctionOf } from "../shared/offset.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

type Job = StepJob<
  ScanInput & { offset?: string; field: string },
  { resampled: string },
  { scan: ScanParams; stain: string; micrometres: number }
>;

/** Warps a stain to the template's space, at a chosen voxel size. */
export default async function resample(job: Job): Promise<void> {
  const { input, output, params } = job;
  const warped = {
    name: params.stain,
    channel: params.scan.channel,
    shift: correctionOf(input.offset),
    field: await readField(input.field),
    spacingMm: params.micrometres / MICROMETRES_PER_MM,
  };
  await withScan(job, (volume, pool) => writeWarpedChannel(output.resampled, { ...warped, volume }, pool));
}
