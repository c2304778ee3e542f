import { resampleLinear } from "../../imaging/filters/resample.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { measureChannelOffset } from "../../imaging/registration/channel-offset.js";
import type { StepJob } from "../../runner/index.js";
import { readSample, type SampleFiles } from "../shared/images.js";

type Job = StepJob<
  SampleFiles & { stain: string },
  { offset: string },
  { stain: string; reference: string; corrected: boolean }
>;

/** An offset of fewer voxels of the small image is within what a registration can resolve. */
const NOTICEABLE = 0.5;

/** Measures how far a stain is shifted from the channel that its scan is registered by. */
export default async function channelOffset({ input, output, params, warn }: Job): Promise<void> {
  const { image, mask } = await readSample(input);
  const other = resampleLinear(await readNifti(input.stain), image);
  const { shiftMm, voxels, score, reliable } = await measureChannelOffset(image, other, mask);
  const { stain, reference, corrected } = params;
  writeJson(output.offset, { Reference: reference, OffsetMm: reliable ? shiftMm : undefined, Score: score });
  if (corrected && !reliable)
    warn(`${stain} and ${reference} have too little in common to measure an offset, so none is corrected.`);
  if (corrected || !reliable || voxels < NOTICEABLE) return;
  warn(
    `${stain} lies ${Math.round(1000 * Math.hypot(...shiftMm))} µm from ${reference}, so objects near a border may be ` +
      `counted in the wrong region. Set correct_channel_offset: true for ${stain} to undo that.`,
  );
}
