import {
  asyncBufferFromFile,
  type Compressors,
  type DecodedArray,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
} from "hyparquet";
import { inflate } from "../codecs/deflate.js";
import { decodeZstd } from "../codecs/zstd.js";
import type { Batch, Column } from "./parquet-write.js";

/** hyparquet itself has only Snappy, and Polars writes zstd by default. */
const COMPRESSORS: Compressors = {
  GZIP: (packed, length) => new Uint8Array(inflate(packed, length)),
  ZSTD(packed, length) {
    const plain = new Uint8Array(length);
    decodeZstd(packed, plain);
    return plain;
  },
};

function toColumn(parts: readonly DecodedArray[], rows: number): Column {
  if (typeof parts[0][0] === "string") return (parts as string[][]).flat();
  const values = new Float64Array(rows);
  let row = 0;
  for (const part of parts) for (const value of part) values[row++] = Number(value ?? Number.NaN);
  return values;
}

/** Reads a table one row group at a time. Columns that are not text come as numbers, with NaN for a missing value. */
export async function* readParquet<Rows extends Batch>(path: string): AsyncGenerator<Rows> {
  const file = await asyncBufferFromFile(path);
  const metadata = await parquetMetadataAsync(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  let rowStart = 0;
  for (const group of metadata.row_groups) {
    const rows = Number(group.num_rows);
    if (rows === 0) continue;
    const parts = new Map<string, DecodedArray[]>(names.map((name) => [name, []]));
    await parquetRead({
      file,
      metadata,
      compressors: COMPRESSORS,
      rowStart,
      rowEnd: rowStart + rows,
      onChunk: ({ columnName, columnData }) => parts.get(columnName)?.push(columnData),
    });
    yield Object.fromEntries([...parts].map(([name, column]) => [name, toColumn(column, rows)])) as Rows;
    rowStart += rows;
  }
}
