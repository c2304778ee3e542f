import type { SchemaElement } from "hyparquet";

export type ColumnType = "double" | "integer" | "text";
export type Column = Float64Array | readonly string[];
/** Rows of a table, column by column. Integers are held as doubles, which is exact up to 2⁵³. */
export type Batch = Readonly<Record<string, Column>>;

const ROWS_PER_GROUP = 100_000;
const PARQUET_TYPES: Readonly<Record<ColumnType, Omit<SchemaElement, "name">>> = {
  double: { type: "DOUBLE" },
  integer: { type: "INT64" },
  text: { type: "BYTE_ARRAY", converted_type: "UTF8" },
};

export function rowCount(batch: Batch): number {
  return Object.values(batch)[0].length;
}

/** Word by word, as a BigInt for each value would take longer than all the rest. */
function toIntegers(values: Float64Array): BigInt64Array {
  const integers = new BigInt64Array(values.length);
  const words = new Int32Array(integers.buffer);
  for (let at = 0; at < values.length; at++) {
    if (values[at] === values[at] >>> 0) words[2 * at] = values[at];
    else integers[at] = BigInt(values[at]);
  }
  return integers;
}

/** Writes batches as they come, so that a table need never be in memory whole. */
export async function writeParquet(
  path: string,
  types: Readonly<Record<string, ColumnType>>,
  batches: Iterable<Batch> | AsyncIterable<Batch>,
): Promise<void> {
  const { fileWriter, ParquetWriter } = await import("hyparquet-writer");
  const columns = Object.entries(types);
  const schema: SchemaElement[] = [
    { name: "root", num_children: columns.length },
    ...columns.map(([name, type]): SchemaElement => ({ name, repetition_type: "REQUIRED", ...PARQUET_TYPES[type] })),
  ];
  const writer = new ParquetWriter({ writer: fileWriter(path), schema, statistics: false });
  for await (const batch of batches) {
    for (let first = 0; first < rowCount(batch); first += ROWS_PER_GROUP) {
      const columnData = columns.map(([name, type]) => {
        const values = batch[name].slice(first, first + ROWS_PER_GROUP);
        if (Array.isArray(values)) return { name, data: values };
        // Measurements hardly repeat, so neither a dictionary nor compression pays.
        if (type === "double") return { name, data: values, encoding: "PLAIN", codec: "UNCOMPRESSED" } as const;
        return { name, data: toIntegers(values as Float64Array) };
      });
      await writer.write({ columnData, rowGroupSize: ROWS_PER_GROUP, pageSize: 0 });
    }
  }
  await writer.finish();
}
