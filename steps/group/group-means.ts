import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { paintRegions, readLabels } from "../../imaging/regions/labels.js";
import { readRegionTable } from "../../imaging/regions/region-table.js";
import { type Animals, regionalValues } from "../../imaging/statistics/animal-values.js";
import { summarise } from "../../imaging/statistics/two-groups.js";
import type { StepJob } from "../../runner/index.js";
import { withoutFlagged } from "../shared/animals.js";

type Job = StepJob<
  { tables: string[]; qualities?: string[]; dseg: string },
  { maps: string[] },
  { columns: string[]; animals: Animals }
>;

/** Paints a group's mean of each regional measure onto the atlas. */
export default async function groupMeans({ input, output, params }: Job): Promise<void> {
  const atlas = await readLabels(input.dseg);
  const tables = input.tables.map(readRegionTable);
  const animals = withoutFlagged(params.animals, input.qualities);
  const regions = [...(tables[0]?.names.keys() ?? [])];
  for (const [at, column] of params.columns.entries()) {
    const values = regionalValues(animals, tables, column, regions);
    const means = new Map(regions.map((index, row) => [index, summarise(values[row]).mean]));
    await writeNifti(output.maps[at], paintRegions(atlas, means));
  }
}
