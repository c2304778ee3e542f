import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { readField } from "../../imaging/registration/field.js";
import { composeFields } from "../../imaging/registration/mri/compose-fields.js";
import { warpImage } from "../../imaging/registration/warp.js";
import type { StepJob } from "../../runner/index.js";

type Job = StepJob<{ mri: string; mriToScan: string; imagesToTemplate: string }, { warped: string }>;

/** Chains the two registrations, so that the MRI is resampled only once. */
export default async function mriToTemplate({ input, output }: Job): Promise<void> {
  const field = composeFields(await readField(input.imagesToTemplate), await readField(input.mriToScan));
  await writeNifti(output.warped, warpImage(await readNifti(input.mri), field));
}
