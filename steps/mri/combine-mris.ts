import { InputError } from "../../imaging/core/errors.js";
import type { Image } from "../../imaging/core/voxels.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { alignedWith, withoutShading } from "../../imaging/registration/mri/combine.js";
import type { StepJob } from "../../runner/index.js";
import { readImage } from "../shared/images.js";

/** Unrelated noise reaches about 0.03. */
const LEAST_SCORE = 0.1;

async function readCorrected(path: string): Promise<Image> {
  const image = await readImage(path);
  const data = image.data.map((value) => (Number.isFinite(value) ? value : 0));
  if (data.some((value) => value > 0 && value !== data[0])) return withoutShading({ ...image, data });
  throw new InputError(`${path} is blank. Replace it, or move it out of anat.`);
}

/** Corrects an animal's MRIs, aligns them with the first, and adds them up. */
export default async function combine({
  input,
  output,
  warn,
}: StepJob<{ images: string[] }, { mri: string }>): Promise<void> {
  const [firstPath, ...otherPaths] = input.images;
  const first = await readCorrected(firstPath);
  const sum = first.data.slice();
  for (const path of otherPaths) {
    const { image, score } = await alignedWith(first, await readCorrected(path));
    if (score < LEAST_SCORE) warn(`${path} could not be aligned with ${firstPath}, so it is left out of their sum.`);
    else for (let at = 0; at < sum.length; at++) sum[at] += image.data[at];
  }
  await writeNifti(output.mri, { ...first, data: sum });
}
