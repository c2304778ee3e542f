import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { readField } from "../../imaging/registration/field.js";
import { warpImage } from "../../imaging/registration/warp.js";
import type { StepJob } from "../../runner/index.js";
import { aligned } from "./offset.js";

type Job = StepJob<{ image: string; offset?: string; field: string }, { warped: string }>;

/** Warps a small image through a displacement field, after correcting its channel's offset. */
export default async function warp({ input, output }: Job): Promise<void> {
  await writeNifti(
    output.warped,
    warpImage(aligned(await readNifti(input.image), input.offset), await readField(input.field)),
  );
}
