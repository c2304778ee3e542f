import type { Template } from "../../config/types.js";
import { InputError } from "../../imaging/core/errors.js";
import type { Grid } from "../../imaging/core/geometry/grid.js";
import { describeVolume } from "../../imaging/io/open.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { hierarchyRows } from "../../imaging/regions/summaries.js";

async function gridOf(path: string): Promise<Grid> {
  if (!/\.nii(\.gz)?$/i.test(path)) {
    throw new InputError(`${path}: a template's images must be NIfTI. wf convert makes a .nii.gz of this one.`);
  }
  return (await describeVolume({ path })).levels[0];
}

/** Opens the template's files, so that a broken one is named before anything runs. */
export async function inspectTemplate(template: Template): Promise<{ grid: Grid; hierarchical: string[] }> {
  const { anat, mask, stains, atlases } = template;
  const others = [mask, ...stains.map(({ path }) => path), ...atlases.map(({ dseg }) => dseg)];
  for (const path of others) if (path !== undefined) await gridOf(path);
  const hierarchical = atlases.filter(({ tsv }) =>
    hierarchyRows(readLabelTable(tsv), tsv).some(({ parent }) => parent !== undefined),
  );
  return { grid: await gridOf(anat), hierarchical: hierarchical.map(({ name }) => name) };
}
