import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { paintRegions, readLabels } from "../../imaging/regions/labels.js";
import { readRegionTable } from "../../imaging/regions/region-table.js";
import type { StepJob } from "../../runner/index.js";

type Job = StepJob<{ table: string; dseg: string }, { maps: string[] }, { columns: string[] }>;

/** Paints columns of a regional table onto the atlas, one map each. */
export default async function paintColumns({ input, output, params }: Job): Promise<void> {
  const atlas = await readLabels(input.dseg);
  const table = readRegionTable(input.table);
  for (const [at, column] of params.columns.entries()) {
    await writeNifti(output.maps[at], paintRegions(atlas, table.column(column)));
  }
}
