import { InputError } from "../../imaging/core/errors.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { brainMask } from "../../imaging/registration/masking/brain-mask.js";
import type { StepJob } from "../../runner/index.js";
import { readImage } from "../shared/images.js";
import { readTemplate, type TemplateFiles } from "../shared/template.js";

type Job = StepJob<TemplateFiles & { small: string }, { mask: string }>;

/** Tells the brain from the medium around it, in a scan's small image. */
export default async function drawBrainMask({ input, output }: Job): Promise<void> {
  const mask = await brainMask(await readImage(input.small), await readTemplate(input));
  if (!mask.data.includes(1)) {
    throw new InputError(
      `No brain can be seen in ${input.small}. Look at that image; stains_for_reg should name a stain that shows ` +
        "the whole brain, such as autofluorescence.",
    );
  }
  await writeNifti(output.mask, mask);
}
