import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { type Label, readLabelTable } from "../../imaging/io/tables/label-table.js";
import { withoutGuard } from "../../imaging/io/tables/write-tsv.js";
import type { StepJob } from "../../runner/index.js";

/** A region that has no colour gets one from its id. */
function lineOf({ index, name, color }: Label): string {
  const rgb = color ? Buffer.from(color.slice(1), "hex") : createHash("sha256").update(`${index}`).digest();
  return `${index} ${rgb[0]} ${rgb[1]} ${rgb[2]} 1 1 1 "${withoutGuard(name).replaceAll('"', "'")}"\n`;
}

/** Writes an atlas's table as an ITK-SNAP label description. */
export default async function itkSnapLabels(job: StepJob<{ tsv: string }, { labels: string }>): Promise<void> {
  writeFileSync(
    job.output.labels,
    `0 0 0 0 0 0 0 "Clear Label"\n${readLabelTable(job.input.tsv).map(lineOf).join("")}`,
  );
}
