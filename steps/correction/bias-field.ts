import { type BiasMethod, biasField } from "../../imaging/correction/bias-field.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import type { StepJob } from "../../runner/index.js";
import { readSample, type SampleFiles } from "../shared/images.js";

type Job = StepJob<SampleFiles, { biasField: string }, BiasMethod>;

/** Estimates a stain's uneven illumination from its small image, inside the brain. */
export default async function estimateBiasField({ input, output, params }: Job): Promise<void> {
  const { image, mask } = await readSample(input);
  await writeNifti(output.biasField, biasField(image, mask, params));
}
