import { InputError } from "../../core/errors.js";
import type { Points } from "../../core/geometry/affine.js";
import { LocalFile } from "../../core/local-file.js";
import { isSampleName, type SampleType, sampleBytes, swapBytes, voxelsFrom } from "../../core/samples.js";
import { damaged } from "../damage.js";
import { readParquet } from "./parquet-read.js";

/** Points are rows of x, y and z; or the path of a `.npy` file with such rows, or of a Parquet table. */
export type PointSource = readonly ArrayLike<number>[] | string;

const BATCH_ROWS = 2 ** 18;
const NPY_MAGIC = "\x93NUMPY";
const MAX_HEADER_BYTES = 2 ** 16;
const KINDS: Readonly<Record<string, string>> = { f: "float", i: "int", u: "uint" };
const USUAL_COLUMNS: readonly (readonly string[])[] = [
  ["x", "y", "z"],
  ["pos_x", "pos_y", "pos_z"],
  ["centroid_x", "centroid_y", "centroid_z"],
];

function columnsOf(rows: number, valueAt: (row: number, axis: number) => number): Points {
  const [x, y, z] = [0, 1, 2].map((axis) => new Float64Array(rows).map((_, row) => valueAt(row, axis)));
  return [x, y, z];
}

function npyLayout(file: LocalFile): { type: SampleType; rows: number; byColumn: boolean; offset: number } {
  const start = file.read(0, 12);
  const before = start[6] === 1 ? 10 : 12;
  const length = start.readUIntLE(8, before - 8);
  if (start.toString("latin1", 0, 6) !== NPY_MAGIC || length > MAX_HEADER_BYTES) {
    throw new InputError(`${file.path}: this is not a .npy file. Save the points with numpy.save.`);
  }
  const header = file.read(before, length).toString("latin1");
  const [, order, kind, bytes] = /'descr':\s*'([<>|=])([fiu])(\d)'/.exec(header) ?? [];
  const [, rows] = /'shape':\s*\((\d+),\s*3,?\s*\)/.exec(header) ?? [];
  const name = `${KINDS[kind]}${8 * Number(bytes)}`;
  if (!isSampleName(name) || rows === undefined) {
    throw new InputError(
      `${file.path}: points are an array of numbers with the shape (N, 3), but it has ${header.trim()}.`,
    );
  }
  const type: SampleType = { name, bigEndian: order === ">" };
  file.expect(before + length, 3 * Number(rows) * sampleBytes(type));
  return { type, rows: Number(rows), byColumn: /'fortran_order':\s*True/.test(header), offset: before + length };
}

function* npyBatches(path: string): Generator<Points> {
  const file = new LocalFile(path);
  try {
    const { type, rows, byColumn, offset } = npyLayout(file);
    const numbersAt = (first: number, count: number): ArrayLike<number> => {
      const bytes = new Uint8Array(count * sampleBytes(type));
      file.readInto(offset + first * sampleBytes(type), bytes);
      if (type.name !== "int64") return voxelsFrom(bytes, type, path);
      // Unlike labels, coordinates may be negative.
      if (type.bigEndian) swapBytes(bytes, 8);
      return Array.from(new BigInt64Array(bytes.buffer), Number);
    };
    for (let first = 0; first < rows; first += BATCH_ROWS) {
      const count = Math.min(BATCH_ROWS, rows - first);
      const parts = byColumn
        ? [0, 1, 2].map((axis) => numbersAt(axis * rows + first, count))
        : [numbersAt(3 * first, 3 * count)];
      yield columnsOf(count, (row, axis) => (byColumn ? parts[axis][row] : parts[0][3 * row + axis]));
    }
  } finally {
    file.close();
  }
}

async function* parquetBatches(path: string, chosen?: readonly string[]): AsyncGenerator<Points> {
  for await (const batch of readParquet(path)) {
    const choices = chosen ? [chosen] : USUAL_COLUMNS;
    const names = choices.find((three) => three.every((name) => batch[name] instanceof Float64Array));
    if (!names) {
      throw new InputError(
        `${path} has no columns of numbers named ${choices[0].join(", ")}. Choose three of ${Object.keys(batch).join(", ")}.`,
      );
    }
    const [x, y, z] = names.map((name) => batch[name] as Float64Array);
    yield [x, y, z];
  }
}

export async function* readPoints(source: PointSource, columns?: readonly string[]): AsyncGenerator<Points> {
  if (typeof source !== "string") {
    const odd = source.findIndex((point) => point.length !== 3);
    if (odd >= 0) throw new InputError(`Point ${odd} has ${source[odd].length} numbers. Give x, y and z for each.`);
    yield columnsOf(source.length, (row, axis) => source[row][axis]);
    return;
  }
  if (!/\.(npy|parquet)$/i.test(source))
    throw new InputError(`${source}: points are read from .npy or .parquet files.`);
  try {
    yield* /\.npy$/i.test(source) ? npyBatches(source) : parquetBatches(source, columns);
  } catch (error) {
    throw damaged(source, error);
  }
}
