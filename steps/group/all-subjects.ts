import type { ColumnNotes } from "../../config/columns.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { appendTsv, type Cell, writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { readRegionTable } from "../../imaging/regions/region-table.js";
import type { StepJob } from "../../runner/index.js";
import { notesOn } from "../shared/column-notes.js";
import { measureColumns } from "../shared/metrics.js";

/** Each table has a row here, which says whose scan it is, and what participants.tsv says of the animal. */
export interface About {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

type Job = StepJob<
  { tables: string[] },
  { table: string; sidecar: string },
  { stains: string[]; about: About; notes: ColumnNotes }
>;

/** A column of participants.tsv steps aside for one of the table's own that has its name. */
export function aboutColumns({ columns }: About, taken: readonly string[]): string[] {
  return columns.map((column) => (taken.includes(column) ? `participant_${column}` : column));
}

/** Stacks every scan's regional table. A stain that a scan lacks is n/a. */
export default async function allSubjects({ input, output, params: { stains, about, notes } }: Job): Promise<void> {
  const tables = input.tables.map(readRegionTable);
  const prefixed = tables.flatMap((table) => table.measures.filter((name) => name.includes("+")));
  const measures = [...new Set([...measureColumns(stains), ...prefixed]), "coverage"];
  const columns = ["index", "name", ...measures, "registration"];
  writeTsv(output.table, [...columns, ...aboutColumns(about, columns)], []);
  for (const [at, table] of tables.entries()) {
    const valuesOf = (index: number): Cell[] => measures.map((name) => table.column(name).get(index));
    const rows = [...table.names].map(([index, name]) => [
      index,
      name,
      ...valuesOf(index),
      table.registration,
      ...about.rows[at],
    ]);
    appendTsv(output.table, rows);
  }
  writeJson(output.sidecar, notesOn([...columns, "participant_id"], notes));
}
