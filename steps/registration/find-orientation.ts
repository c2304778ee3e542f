import { readAveraged } from "../../imaging/blocks/downsample/read-averaged.js";
import { orientationOf } from "../../imaging/core/geometry/orientation.js";
import { workingLevel } from "../../imaging/core/working-level.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { brainMask } from "../../imaging/registration/masking/brain-mask.js";
import type { Side } from "../../imaging/registration/parts.js";
import { findOrientation } from "../../imaging/registration/register.js";
import type { StepJob } from "../../runner/index.js";
import { type OrientationFile, type ScanInput, type ScanParams, withScan } from "../shared/scan.js";
import { readTemplate, type TemplateFiles } from "../shared/template.js";

type Job = StepJob<
  TemplateFiles & ScanInput,
  { orientation: string },
  { scan: ScanParams; level: number; templateCrop?: Side }
>;

/** Finds the orientation in which a scan fits the template best. */
export default async function chooseOrientation(job: Job): Promise<void> {
  const { input, output, params } = job;
  const image = await withScan(job, (volume, pool) =>
    readAveraged(volume, { level: workingLevel(volume.levels, params.level), channel: params.scan.channel }, pool),
  );
  const template = await readTemplate(input);
  const declared = orientationOf(image.affine);
  const found = await findOrientation({ image, mask: await brainMask(image, template) }, template, params);
  writeJson(output.orientation, { Declared: declared, Adopted: found ?? declared } satisfies OrientationFile);
  if (found === undefined) return;
  job.warn(
    `The scan fits the template as ${found}, not as ${declared}, so ${found} is used. Left and right cannot be told ` +
      "from anatomy: if the planes were saved mirrored, the two sides are swapped.",
  );
}
