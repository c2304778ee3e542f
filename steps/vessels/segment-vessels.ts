import type { VesselChoice } from "../../config/vessels.js";
import { workingLevel } from "../../imaging/core/working-level.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { fieldFraction } from "../../imaging/objects/field-fraction.js";
import { writeMask } from "../../imaging/objects/write-mask.js";
import { findVessels } from "../../imaging/vessels/segment.js";
import type { StepJob } from "../../runner/index.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

type Job = StepJob<
  ScanInput & { model?: string },
  { mask: string; about: string; fraction: string },
  { stain: string; scan: ScanParams; level: number; fractionLevel: number; method: VesselChoice; minArea: number }
>;

/** Finds a stain's vessels, and writes their mask and field fraction. */
export default async function segmentVessels(job: Job): Promise<void> {
  const { input, output, params, scratch } = job;
  const { stain, scan, level, minArea } = params;
  const method = params.method.kind === "model" ? { ...params.method, path: input.model as string } : params.method;
  await withScan(job, async (volume, pool) => {
    const search = { volume, level, channel: scan.channel, method, minArea, scratch };
    const { mask, pieces, threshold, sensitivity } = await findVessels(search, pool, job.warn);
    await writeMask(mask, output.mask, { name: stain, coarserLevels: volume.levels.slice(level + 1) }, pool);
    await writeNifti(
      output.fraction,
      await fieldFraction(mask, workingLevel(volume.levels, params.fractionLevel), pool),
    );
    writeJson(output.about, {
      Method: method.kind,
      Threshold: threshold,
      MinContrast: sensitivity?.minContrast,
      Noise: sensitivity?.noise,
      MinArea: minArea,
      Pieces: pieces,
    });
    if (pieces > 0) return;
    job.warn(
      `No ${stain} vessels were found. If there should be some, set vessel_threshold under ` +
        `${Number(threshold.toPrecision(3))}, or lower vessel_min_area.`,
    );
  });
}
