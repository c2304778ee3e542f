import type { ColumnNotes } from "../../config/columns.js";
import { type Label, readLabelTable } from "../../imaging/io/tables/label-table.js";
import { columnTypesOf } from "../../imaging/io/tables/parquet-columns.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import {
  type Batch,
  type Column,
  type ColumnType,
  rowCount,
  writeParquet,
} from "../../imaging/io/tables/parquet-write.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { readLabels } from "../../imaging/regions/labels.js";
import { ancestorsOf } from "../../imaging/regions/summaries.js";
import { rowOf } from "../../imaging/regions/zones.js";
import type { StepJob } from "../../runner/index.js";
import { type LocatedObjects, placesOf } from "../shared/located-objects.js";

type Job = StepJob<
  { located: string[]; zones: string[]; tsvs: string[] },
  { table: string; sidecar: string },
  { stains: string[]; atlases: string[]; notes: ColumnNotes }
>;

/** Gives the columns on each region's parents. An atlas without a hierarchy has none. */
function parentColumns(regions: readonly Label[], table: string): [column: string, texts: string[]][] {
  const chains = ancestorsOf(regions, table);
  if (chains.every((chain) => chain.length === 0)) return [];
  const column = (text: (chain: Label[]) => string): string[] =>
    chains.map((chain) => (chain.length > 0 ? text(chain) : "n/a"));
  return [
    // With a slash on each side of every id, a search for one cannot match a part of another.
    ["parent_ids", column((chain) => `/${chain.map(({ index }) => index).join("/")}/`)],
    ["parent_names", column((chain) => chain.map(({ name }) => name).join(" > "))],
  ];
}

/** Stacks a scan's stains. `index` and `name` are of the first atlas; `index_A` and `name_A` of each further one. */
export default async function mergeObjects({ input, output, params }: Job): Promise<void> {
  const atlases = await Promise.all(
    params.atlases.map(async (atlas, at) => {
      const regions = readLabelTable(input.tsvs[at]);
      const parents = parentColumns(regions, input.tsvs[at]);
      return { suffix: at === 0 ? "" : `_${atlas}`, zones: await readLabels(input.zones[at]), regions, parents };
    }),
  );
  const measured = await columnTypesOf(input.located);
  const types: Record<string, ColumnType> = { ...measured, stain: "text", hemisphere: "text" };
  const notes = { ...params.notes };
  const declare = (column: string, suffix: string, type: ColumnType): void => {
    types[column + suffix] = type;
    notes[column + suffix] = notes[column];
  };
  for (const { suffix } of atlases) {
    declare("index", suffix, "integer");
    declare("name", suffix, "text");
  }
  for (const { suffix, parents } of atlases) for (const [column] of parents) declare(column, suffix, "text");
  const withRegions = (objects: LocatedObjects, stain: string): Batch => {
    const batch: Record<string, Column> = { ...objects, stain: new Array(rowCount(objects)).fill(stain) };
    for (const name of Object.keys(measured)) batch[name] ??= new Float64Array(rowCount(objects)).fill(Number.NaN);
    for (const { suffix, zones, regions, parents } of atlases) {
      const { zone, index, name, hemisphere } = placesOf(objects, zones, regions);
      Object.assign(batch, { [`index${suffix}`]: index, [`name${suffix}`]: name });
      batch.hemisphere ??= hemisphere;
      for (const [column, texts] of parents)
        batch[column + suffix] = Array.from(zone, (id) => texts[rowOf(id)] ?? "n/a");
    }
    return batch;
  };
  async function* batches(): AsyncGenerator<Batch> {
    for (const [at, stain] of params.stains.entries()) {
      for await (const objects of readParquet<LocatedObjects>(input.located[at])) yield withRegions(objects, stain);
    }
  }
  await writeParquet(output.table, types, batches());
  writeJson(output.sidecar, notes);
}
