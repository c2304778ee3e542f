import { resampleLinear } from "../../imaging/filters/resample.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { type Template, templateMask } from "../../imaging/registration/masking/template.js";
import { readImage, readMask } from "./images.js";

export type TemplateFiles = {
  readonly anat: string;
  readonly templateMask?: string;
  /** The template of the stain that is registered, if it has its own. */
  readonly stainAnat?: string;
};

/** A stain's template takes the grid and the outline of the main one, so that all scans' outputs share a grid. */
export async function readTemplate(files: TemplateFiles): Promise<Template> {
  const main = {
    anat: await readImage(files.anat),
    mask: files.templateMask ? await readMask(files.templateMask) : undefined,
  };
  if (files.stainAnat === undefined) return main;
  return { anat: resampleLinear(await readNifti(files.stainAnat), main.anat), mask: templateMask(main) };
}
