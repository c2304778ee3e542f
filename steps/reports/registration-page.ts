import { writeFileSync } from "node:fs";
import { readJson } from "../../imaging/io/tables/text.js";
import { readLabels } from "../../imaging/regions/labels.js";
import { readField } from "../../imaging/registration/field.js";
import type { Quality } from "../../imaging/registration/quality.js";
import { registrationOverlays, registrationPage } from "../../imaging/report/pages/registration-page.js";
import type { StepJob } from "../../runner/index.js";
import { readSample, type SampleFiles } from "../shared/images.js";
import { readTemplate, type TemplateFiles } from "../shared/template.js";

type Job = StepJob<
  SampleFiles & TemplateFiles & { imagesToTemplate: string; pointsToTemplate: string; quality: string; dseg: string },
  /** The overlays go into the scan's page too, which spares drawing them again whenever a stain is edited. */
  { page: string; overlays: string },
  { title: string; home: string }
>;

export default async function drawRegistrationPage({ input, output, params }: Job): Promise<void> {
  const registration = {
    toTemplate: await readField(input.pointsToTemplate),
    toSubject: await readField(input.imagesToTemplate),
    quality: readJson(input.quality) as Quality,
  };
  const [moving, template, labels] = [await readSample(input), await readTemplate(input), await readLabels(input.dseg)];
  const report = { ...params, moving, template, registration, labels };
  const overlays = registrationOverlays(report);
  writeFileSync(output.overlays, overlays);
  writeFileSync(output.page, registrationPage(report, overlays));
}
