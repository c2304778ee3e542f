import { writeFileSync } from "node:fs";
import { readJson } from "../../imaging/io/tables/text.js";
import { readRegionTable } from "../../imaging/regions/region-table.js";
import { heatmapPng } from "../../imaging/report/heatmap/heatmap.js";
import type { StepJob } from "../../runner/index.js";
import { type GroupStatsSidecar, stratumOf } from "./group-stats.js";

type Job = StepJob<{ table: string; sidecar: string }, { heatmap: string }>;

/** Draws a contrast's statistics, with a row for each region and a column for each measure. */
export default async function groupHeatmap({ input, output }: Job): Promise<void> {
  const table = readRegionTable(input.table);
  const sidecar = readJson(input.sidecar) as GroupStatsSidecar;
  const { Contrast, Groups, Measures, Method, Model, Test } = sidecar;
  const compared = Groups.map(({ Level, Subjects }) => `${Level} (n = ${Subjects.length})`).join(" − ");
  const cellOf = (column: string, index: number): number => table.column(column).get(index) ?? Number.NaN;
  const picture = heatmapPng({
    titles: [`${Contrast.Column}: ${compared}${stratumOf(sidecar)}`, `By ${Method}`, ...(Model ? [Model] : [])],
    groups: Groups.map(({ Level }) => Level),
    statistic: Test === "mannwhitney" ? "z" : "t",
    measures: Measures,
    rows: [...table.names].map(([index, name]) => ({
      name,
      cells: Measures.map((measure) => ({
        t: cellOf(`${measure}_tstat`, index),
        q: cellOf(`${measure}_pval_fdr`, index),
      })),
    })),
  });
  writeFileSync(output.heatmap, picture);
}
