import { asyncBufferFromFile, parquetMetadataAsync } from "hyparquet";
import type { ColumnType } from "./parquet-write.js";

const TYPES: Readonly<Record<string, ColumnType>> = { DOUBLE: "double", INT64: "integer", BYTE_ARRAY: "text" };

/** Gives the column types for stacking tables. Whole numbers that some table lacks become doubles, which can be NaN. */
export async function columnTypesOf(paths: readonly string[]): Promise<Record<string, ColumnType>> {
  const tables: Map<string, ColumnType>[] = [];
  for (const path of paths) {
    const { schema } = await parquetMetadataAsync(await asyncBufferFromFile(path));
    tables.push(new Map(schema.slice(1).map(({ name, type }) => [name, TYPES[String(type)]])));
  }
  const columns = tables.flatMap((table) => [...table]);
  const isInAll = (name: string): boolean => tables.every((table) => table.has(name));
  return Object.fromEntries(columns.map(([name, type]) => [name, type === "text" || isInAll(name) ? type : "double"]));
}

export async function rowsIn(path: string): Promise<number> {
  return Number((await parquetMetadataAsync(await asyncBufferFromFile(path))).num_rows);
}
