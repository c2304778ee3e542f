import { columnTypesOf } from "../../imaging/io/tables/parquet-columns.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import {
  type Batch,
  type Column,
  type ColumnType,
  rowCount,
  writeParquet,
} from "../../imaging/io/tables/parquet-write.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import type { StepJob } from "../../runner/index.js";
import { type About, aboutColumns } from "./all-subjects.js";

type Job = StepJob<{ tables: string[]; sidecars: string[] }, { table: string; sidecar: string }, { about: About }>;

/** Stacks every scan's objects, with whose they are. */
export default async function poolObjects({ input, output, params: { about } }: Job): Promise<void> {
  const types = await columnTypesOf(input.tables);
  const added = aboutColumns(about, Object.keys(types));
  async function* batches(): AsyncGenerator<Batch> {
    for (const [at, path] of input.tables.entries()) {
      for await (const objects of readParquet(path)) {
        const text = (value: string): Column => new Array(rowCount(objects)).fill(value || "n/a");
        const absent = (type: ColumnType): Column =>
          type === "text" ? text("") : new Float64Array(rowCount(objects)).fill(Number.NaN);
        yield Object.fromEntries([
          ...Object.entries(types).map(([name, type]) => [name, objects[name] ?? absent(type)]),
          ...added.map((name, column) => [name, text(about.rows[at][column])]),
        ]);
      }
    }
  }
  await writeParquet(output.table, { ...types, ...Object.fromEntries(added.map((name) => [name, "text"])) }, batches());
  const notes = Object.assign({}, ...input.sidecars.map((path) => readJson(path)));
  writeJson(output.sidecar, { ...notes, participant_id: { Description: "The animal." } });
}
