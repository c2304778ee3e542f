import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { withPool } from "../../imaging/core/pool/pool.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { formatJson } from "../../imaging/io/tables/text.js";
import { writeField } from "../../imaging/registration/field.js";
import { brainMask } from "../../imaging/registration/masking/brain-mask.js";
import { type RegistrationOptions, register } from "../../imaging/registration/register.js";
import { warpImage, warpLabels } from "../../imaging/registration/warp.js";
import { type RegistrationReport, registrationPage } from "../../imaging/report/pages/registration-page.js";
import { budgetOf } from "../budget.js";
import { printWarning } from "../engine/output.js";
import { keepInputs } from "../keep-inputs.js";
import type { BudgetOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { type MovingOptions, readLabels, readMoving, readTemplate } from "./inputs.js";
import { setUpright } from "./orientation.js";

export interface RegisterOptions extends BudgetOptions, MovingOptions, RegistrationOptions {
  readonly output: string;
  readonly labels?: string;
  readonly templateMask?: string;
  readonly force?: boolean;
}

/** As in ITK, a field is named for the way that it takes images, and lies on the grid where they arrive. */
const FILES = {
  toSubject: "from-moving_to-fixed_xfm.nii.gz",
  toTemplate: "from-fixed_to-moving_xfm.nii.gz",
  warped: "warped.nii.gz",
  labels: "labels.nii.gz",
  quality: "qc.json",
  page: "qc.html",
};

async function writeResults(folder: string, report: RegistrationReport): Promise<void> {
  const { toTemplate, toSubject, quality } = report.registration;
  const labels = report.labels && warpLabels(report.labels, toTemplate);
  if (labels?.data.every((id) => id === 0)) {
    printWarning(
      "no region of --labels lies on the brain. Check that they belong to this template, and lie where it does.",
    );
  }
  await Promise.all([
    writeField(join(folder, FILES.toSubject), toSubject),
    writeField(join(folder, FILES.toTemplate), toTemplate),
    writeNifti(join(folder, FILES.warped), warpImage(report.moving.image, toSubject)),
    labels && writeNifti(join(folder, FILES.labels), labels),
    writeFile(join(folder, FILES.quality), formatJson(quality)),
    writeFile(join(folder, FILES.page), registrationPage(report)),
  ]);
}

export async function registerFiles(movingPath: string, fixedPath: string, options: RegisterOptions): Promise<void> {
  const names = Object.values(FILES).filter((name) => name !== FILES.labels || options.labels !== undefined);
  // An atlas is often called labels.nii.gz itself.
  keepInputs(
    [movingPath, fixedPath, options.labels, options.templateMask],
    names.map((name) => join(options.output, name)),
  );
  const quality = await writeIntoFolder(options.output, names, options.force, (staging) =>
    withPool(budgetOf(options), async (pool) => {
      const template = await readTemplate(fixedPath, options.templateMask);
      const labels = options.labels === undefined ? undefined : await readLabels(options.labels);
      const stored = await readMoving(movingPath, options, template.anat, pool);
      const image = options.orientation === "auto" ? await setUpright(stored, template, options) : stored;
      const moving = { image, mask: await brainMask(image, template) };
      const registration = await register(moving, template, options, pool);
      const title = `${basename(movingPath)} registered to ${basename(fixedPath)}`;
      await writeResults(staging, { title, moving, template, registration, labels });
      return registration.quality;
    }),
  );
  for (const warning of quality.warnings) printWarning(warning);
  const labelsPath = join(options.output, FILES.labels);
  if (options.labels === undefined && existsSync(labelsPath)) {
    printWarning(
      `${labelsPath} was there before, and does not belong to this registration. Add --labels to make it anew.`,
    );
  }
  const verdict = quality.poor ? "The registration is POOR" : "Registered";
  console.log(`${verdict}, with a score of ${quality.score.toFixed(2)}. Look at ${join(options.output, FILES.page)}`);
}
