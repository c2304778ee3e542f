import type { ColumnNotes } from "../../config/columns.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import { rowsIn } from "../../imaging/io/tables/parquet-columns.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import { type Batch, type ColumnType, rowCount, writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { openMask } from "../../imaging/objects/run-file.js";
import { findPairs, PAIR_COLUMNS, pairBatches, type StainObjects } from "../../imaging/regions/colocalization/pairs.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { notesOn } from "../shared/column-notes.js";
import type { LocatedObjects } from "../shared/located-objects.js";
import { aligned, correctionOf } from "../shared/offset.js";

type Job = StepJob<
  /** The keys of a stain's files end in its place among the stains. */
  Record<`${"runs" | "located"}_${number}`, string> & Record<`offset_${number}`, string | undefined>,
  { table: string; sidecar: string },
  { stains: string[]; pairs: [number, number][]; distanceUm?: number; notes: ColumnNotes }
>;

const AXES = ["x", "y", "z"] as const;

async function readColumns(path: string, names: readonly (keyof LocatedObjects)[]): Promise<Float64Array[]> {
  const rows = await rowsIn(path);
  const columns = names.map(() => new Float64Array(rows));
  let filled = 0;
  for await (const batch of readParquet<LocatedObjects>(path)) {
    for (const [at, name] of names.entries()) columns[at].set(batch[name], filled);
    filled += rowCount(batch);
  }
  return columns;
}

async function readStain({ input }: Job, stain: number): Promise<StainObjects & { inTemplate: Float64Array[] }> {
  const names = [
    ...AXES.map((axis) => `pos_${axis}` as const),
    "nvoxels",
    ...AXES.map((axis) => `template_${axis}` as const),
  ] as const;
  const [x, y, z, nvoxels, ...inTemplate] = await readColumns(input[`located_${stain}`], names);
  const mask = openMask(input[`runs_${stain}`]);
  const offset = input[`offset_${stain}`];
  for (const [axis, shift] of correctionOf(offset).entries()) {
    const column = [x, y, z][axis];
    for (let row = 0; row < column.length; row++) column[row] += shift;
  }
  return { mask: { ...mask, grid: aligned(mask.grid, offset) }, centres: [x, y, z], nvoxels, inTemplate };
}

/** Lists the pairs of a scan's objects, from two stains, that overlap or lie near each other. */
export default async function colocalize(job: Job): Promise<void> {
  const { output, params } = job;
  const types: Record<string, ColumnType> = { stain_a: "text", stain_b: "text", ...PAIR_COLUMNS };
  for (const axis of AXES) types[`template_coloc_${axis}`] = "double";
  async function* batches(): AsyncGenerator<Batch> {
    for (const [first, second] of params.pairs) {
      const [a, b] = [await readStain(job, first), await readStain(job, second)];
      const pairs = await withPool(budgetOf(job), (pool) => findPairs(a, b, params.distanceUm, pool));
      for (const batch of pairBatches(a, b, pairs)) {
        const { object_id_a: ours, object_id_b: theirs } = batch;
        const midpoints = AXES.map((axis, at) => [
          `template_coloc_${axis}`,
          ours.map((id, row) => (a.inTemplate[at][id - 1] + b.inTemplate[at][theirs[row] - 1]) / 2),
        ]);
        const [stain_a, stain_b] = [first, second].map((stain) => new Array(ours.length).fill(params.stains[stain]));
        yield { ...batch, stain_a, stain_b, ...Object.fromEntries(midpoints) };
      }
    }
  }
  await writeParquet(output.table, types, batches());
  writeJson(output.sidecar, notesOn(Object.keys(types), params.notes));
}
