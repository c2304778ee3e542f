import { type Signal, valueTypeOf } from "../../blocks/signal.js";
import { product } from "../../core/geometry/affine.js";
import { type Grid, spacingOf } from "../../core/geometry/grid.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import { ArrayReader, ArrayWriter, type FilePosition } from "../array-files.js";
import {
  type Cleaning,
  CONTACTS,
  INDEX_SUMS,
  INTENSITY_MAX,
  INTENSITY_SUM,
  ON_FACE,
  PIECE_LENGTH,
  survives,
  VOXELS,
} from "../piece-sums.js";
import { END_X, RUN_LENGTH, type RunStore, Y, Z } from "../run-store.js";
import { MAX_SPLIT_BOX_VOXELS, splitObject } from "../split-by-necks.js";
import {
  type Fragment,
  FragmentCursor,
  mergeRuns,
  type ObjectRuns,
  type RunList,
  splitByLabel,
  streamedRuns,
} from "./object-runs.js";
import { boundingBoxOf, Shape } from "./shape.js";
import { type Measuring, Tabulator } from "./tabulator.js";

export interface MeasureSetup {
  readonly signal: Signal;
  readonly blockSize: RunStore["blockSize"];
  readonly measuring: Measuring;
  readonly cleaning: Cleaning;
  readonly scratch: string;
}

export interface MeasureTask {
  /** The sums of the batch's objects follow one another. */
  readonly sums: Float64Array;
  /** The fragments are in the order of their blocks. */
  readonly fragments: readonly Fragment[];
}

const DROPPED = -1;

export interface MeasuredBatch {
  readonly rows: FilePosition;
  readonly rowCount: number;
  /** Each object's entry is its row within the batch, or -1 if it was dropped or split. */
  readonly fates: Int32Array;
  /** The runs of the kept parts of split objects, by block, labelled with their rows within the batch. */
  readonly parts: ReadonlyMap<number, Fragment>;
  readonly tooLargeToSplit: number;
}

/** A batch of more voxels is one object, which is never in memory whole. */
export const MAX_HELD_VOXELS = 2 ** 20;

function sumsOf(part: RunList, { size }: Grid): Float64Array {
  const { runs, values = [] } = part;
  const sums = new Float64Array(PIECE_LENGTH);
  for (let run = 0; run < runs.length; run += RUN_LENGTH) {
    const length = runs[run + END_X] - runs[run];
    sums[VOXELS] += length;
    sums[INDEX_SUMS] += length * (runs[run] + (length - 1) / 2);
    sums[INDEX_SUMS + 1] += length * runs[run + Y];
    sums[INDEX_SUMS + 2] += length * runs[run + Z];
  }
  sums[INTENSITY_MAX] = Number.NEGATIVE_INFINITY;
  for (const value of values) {
    sums[INTENSITY_SUM] += value;
    sums[INTENSITY_MAX] = Math.max(sums[INTENSITY_MAX], value);
  }
  const { start, size: sides } = boundingBoxOf([part]);
  const isOnFace = size.some(
    (length, axis) => length > 1 && (start[axis] === 0 || start[axis] + sides[axis] === length),
  );
  sums[CONTACTS] = isOnFace ? ON_FACE : 0;
  return sums;
}

function dealToBlocks(
  { runs }: RunList,
  row: number,
  { tileSize, counts }: Tiling,
  byBlock: Map<number, number[]>,
): void {
  for (let run = 0; run < runs.length; run += RUN_LENGTH) {
    const [y, z] = [runs[run + Y], runs[run + Z]];
    const line = counts[0] * (Math.floor(y / tileSize[1]) + counts[1] * Math.floor(z / tileSize[2]));
    for (let x = runs[run], end = x; x < runs[run + END_X]; x = end) {
      const column = Math.floor(x / tileSize[0]);
      end = Math.min(runs[run + END_X], (column + 1) * tileSize[0]);
      if (!byBlock.has(line + column)) byBlock.set(line + column, []);
      byBlock.get(line + column)?.push(x, end, y, z, row);
    }
  }
}

/** Splits, filters and measures a batch of objects. */
export default function start(setup: MeasureSetup): TaskHandler<MeasureTask, MeasuredBatch> {
  const { signal, blockSize, measuring, cleaning, scratch } = setup;
  const { grid } = signal;
  const table = new Tabulator(grid, measuring);
  const tiling = new Tiling(grid.size, blockSize);
  const Type = table.needs === "values" ? valueTypeOf(signal) : undefined;
  const minArea = Math.max(cleaning.minArea, table.minArea);
  const splitting = measuring.split && { ...measuring.split, spacing: spacingOf(grid), minArea };
  const [reader, writer] = [new ArrayReader(), ArrayWriter.forThread(scratch, "measured")];

  function* objectsIn({ sums, fragments }: MeasureTask): Generator<ObjectRuns> {
    if (sums[VOXELS] > MAX_HELD_VOXELS) return yield streamedRuns(fragments, blockSize[1], reader, Type);
    const lists = fragments.map((fragment) => new FragmentCursor(fragment, reader, Type).whole());
    for (const list of splitByLabel(mergeRuns(lists, Type))) yield [list];
  }

  /** Returns undefined for an object that is too large to split. */
  function partsOf(objectRuns: ObjectRuns, voxels: number): RunList[] | undefined {
    if (!splitting || voxels < 2 * minArea) return [];
    if (voxels > MAX_HELD_VOXELS) return undefined;
    const [[list], box] = [objectRuns, boundingBoxOf(objectRuns)];
    return product(box.size) > MAX_SPLIT_BOX_VOXELS ? undefined : splitObject(list, voxels, box, splitting);
  }

  return {
    run(task: MeasureTask): MeasuredBatch {
      const fates = new Int32Array(task.sums.length / PIECE_LENGTH);
      const byBlock = new Map<number, number[]>();
      let cells: Float64Array = new Float64Array(table.width * fates.length);
      let [object, rowCount, tooLargeToSplit] = [0, 0, 0];
      const addRow = (objectRuns: ObjectRuns, sums: Float64Array, at: number): number => {
        const shape = new Shape(objectRuns, table.spacing);
        if (!survives(sums, at, cleaning) || !table.passes(sums, at, shape)) return DROPPED;
        if (cells.length === table.width * rowCount)
          cells = Float64Array.from({ length: 2 * cells.length }, (_, cell) => cells[cell]);
        table.write(cells, rowCount, sums, at, shape);
        return rowCount++;
      };
      for (const objectRuns of objectsIn(task)) {
        const at = PIECE_LENGTH * object;
        const parts = partsOf(objectRuns, task.sums[at + VOXELS]);
        if (!parts) tooLargeToSplit++;
        const isSplit = parts !== undefined && parts.length > 1;
        fates[object++] = isSplit ? DROPPED : addRow(objectRuns, task.sums, at);
        for (const part of isSplit ? parts : []) {
          const row = addRow([part], sumsOf(part, grid), 0);
          if (row !== DROPPED) dealToBlocks(part, row, tiling, byBlock);
        }
      }
      const written = [...byBlock].map(([block, runs]): [number, Fragment] => [
        block,
        { ...writer.append(Int32Array.from(runs)), runCount: runs.length / RUN_LENGTH },
      ]);
      const rows = writer.append(cells.subarray(0, table.width * rowCount));
      return { rows, rowCount, fates, parts: new Map(written), tooLargeToSplit };
    },
    close(): void {
      reader.close();
      writer.close();
    },
  };
}
