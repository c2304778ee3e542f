import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { type Label, readLabelTable } from "../../imaging/io/tables/label-table.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { OUTSIDE, readLabels, sumByLabel } from "../../imaging/regions/labels.js";
import { midlineOf } from "../../imaging/regions/zones.js";
import { templateMask } from "../../imaging/registration/masking/template.js";
import type { StepJob } from "../../runner/index.js";
import { readTemplate, type TemplateFiles } from "../shared/template.js";

type Files = { dseg: string; tsv: string };
type Job = StepJob<Files & TemplateFiles, Files & { midline: string }>;

export interface MidlineFile {
  /** The position counts towards the right, in the template's space. */
  readonly MidlineMm: number;
}

const COLUMNS = ["index", "name", "abbreviation", "parent", "color"] as const;
const MAX_NAMED = 10;

/** Copies an atlas into the output in one form: uint32 labels, and a table with a row for each. */
export default async function importAtlas({ input, output, warn }: Job): Promise<void> {
  const labels = await readLabels(input.dseg);
  const listed = readLabelTable(input.tsv).filter(({ index }) => index !== OUTSIDE);
  const known = new Set([OUTSIDE, ...listed.map(({ index }) => index)]);
  const unlisted = [...sumByLabel(labels).keys()].filter((index) => !known.has(index)).sort((a, b) => a - b);
  if (unlisted.length > 0) {
    const named = unlisted.slice(0, MAX_NAMED).join(", ") + (unlisted.length > MAX_NAMED ? ", …" : "");
    warn(
      `${input.tsv} has no row for ${unlisted.length} label(s) of the atlas: ${named}. They are counted as "unnamed".`,
    );
  }
  const regions: Label[] = [...listed, ...unlisted.map((index) => ({ index, name: `unnamed ${index}` }))];
  await writeNifti(output.dseg, labels);
  writeTsv(
    output.tsv,
    COLUMNS,
    regions.map((region) => COLUMNS.map((column) => region[column])),
  );
  const midline = midlineOf(labels, templateMask(await readTemplate(input)));
  writeJson(output.midline, { MidlineMm: midline } satisfies MidlineFile);
}
