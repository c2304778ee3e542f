// Writes the frame of a Parquet file around its pages. Fields are numbered as in parquet.thrift.
import { closeSync, openSync, writeFileSync } from "node:fs";
import { pagesOf, type Struct, thrift } from "./parquet-pages.js";

export type ColumnType = "double" | "integer" | "text";
export type Column = Float64Array | readonly string[];
/** A batch is rows of a table, column by column. Integers are held as doubles, which is exact up to 2⁵³. */
export type Batch = Readonly<Record<string, Column>>;

const ROWS_PER_GROUP = 100_000;
const MAGIC = Buffer.from("PAR1");
const PARQUET_TYPES: Readonly<Record<ColumnType, number>> = { integer: 2, double: 5, text: 6 };
const [REQUIRED, UTF8, UNCOMPRESSED] = [0, 0, 0];

export function rowCount(batch: Batch): number {
  return Object.values(batch)[0].length;
}

class TableFile {
  private readonly groups: Struct[] = [];
  private length: number = 0;
  private rows: number = 0;

  constructor(
    private readonly descriptor: number,
    private readonly columns: readonly [name: string, type: ColumnType][],
  ) {
    this.append(MAGIC);
  }

  addGroup(batch: Batch, first: number, rows: number): void {
    const start = this.length;
    const chunks = this.columns.map(([name, type]) => {
      const values = batch[name].slice(first, first + rows);
      if (values.length !== rows) throw new Error(`The column ${name} is shorter than the others.`);
      return this.addChunk(name, type, values);
    });
    this.groups.push({ field_1: chunks, field_2: BigInt(this.length - start), field_3: BigInt(rows) });
    this.rows += rows;
  }

  finish(): void {
    const fields = this.columns.map(([name, type]) => ({
      field_1: PARQUET_TYPES[type],
      field_3: REQUIRED,
      field_4: name,
      field_6: type === "text" ? UTF8 : undefined,
    }));
    const schema = [{ field_4: "root", field_5: fields.length }, ...fields];
    const footer = thrift({
      field_1: 1,
      field_2: schema,
      field_3: BigInt(this.rows),
      field_4: this.groups,
      field_6: "spimflow",
    });
    this.append(Buffer.concat([footer, new Uint8Array(Uint32Array.of(footer.length).buffer), MAGIC]));
  }

  private addChunk(name: string, type: ColumnType, values: Column): Struct {
    const { dictionary, data, encodings } = pagesOf(values, type);
    const start = BigInt(this.length);
    if (dictionary) this.append(dictionary);
    const dataStart = BigInt(this.length);
    this.append(data);
    const bytes = BigInt(this.length) - start;
    const described = {
      field_1: PARQUET_TYPES[type],
      field_2: [...encodings],
      field_3: [name],
      field_4: UNCOMPRESSED,
      field_5: BigInt(values.length),
      field_6: bytes,
      field_7: bytes,
      field_9: dataStart,
      field_11: dictionary && start,
    };
    return { field_2: start, field_3: described };
  }

  private append(bytes: Uint8Array): void {
    writeFileSync(this.descriptor, bytes);
    this.length += bytes.length;
  }
}

/** Writes batches as they come, so that a table need never be in memory whole. */
export async function writeParquet(
  path: string,
  types: Readonly<Record<string, ColumnType>>,
  batches: Iterable<Batch> | AsyncIterable<Batch>,
): Promise<void> {
  const descriptor = openSync(path, "w");
  try {
    const file = new TableFile(descriptor, Object.entries(types));
    for await (const batch of batches) {
      const rows = rowCount(batch);
      for (let first = 0; first < rows; first += ROWS_PER_GROUP)
        file.addGroup(batch, first, Math.min(ROWS_PER_GROUP, rows - first));
    }
    file.finish();
  } finally {
    closeSync(descriptor);
  }
}
