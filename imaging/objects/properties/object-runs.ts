// The run-length encoding of single objects: sorting and merging their runs, and reading them back from disk.

import { countingSort, indices } from "../../numeric/counting-sort.js";
import type { ArrayReader, FilePosition } from "../array-files.js";
import { END_X, LABEL, RUN_LENGTH, STORED_RUN_BYTES, Y, Z } from "../run-store.js";

export type Values = Float32Array | Float64Array;
export type ValueType = typeof Float32Array | typeof Float64Array;

/** Stored runs in y, z, x order, and their voxels' values one after another if those were kept. */
export interface RunList {
  readonly runs: Int32Array;
  readonly values?: Values;
}

/**
 * One object, as run lists that each hold all of it for a range of y. No two of its runs touch along x. It can be gone
 * through again and again, in an order that does not depend on blocks, and may be too large to hold.
 */
export type ObjectRuns = Iterable<RunList>;

/** One block's runs of one batch of objects, each labelled with its object. Their values follow them. */
export interface Fragment extends FilePosition {
  readonly runCount: number;
}

const RUNS_PER_READ = 256;
/** Beyond this, one call copies a run's values sooner than a loop. */
const LONG_RUN = 32;

export function voxelsIn(runs: Int32Array, from: number = 0, end: number = runs.length): number {
  let voxels = 0;
  for (let run = from; run < end; run += RUN_LENGTH) voxels += runs[run + END_X] - runs[run];
  return voxels;
}

/** Puts the runs in another order, each with its values. Those of one label that then touch become one. */
export function reorderRuns({ runs, values }: RunList, order: Int32Array): RunList {
  const moved = new Int32Array(RUN_LENGTH * order.length);
  let end = 0;
  for (let at = 0; at < order.length; at++) {
    const run = RUN_LENGTH * order[at];
    const last = end - RUN_LENGTH;
    const goesOn = end > 0 && moved[last + END_X] === runs[run] && moved[last + Y] === runs[run + Y];
    if (goesOn && moved[last + Z] === runs[run + Z] && moved[last + LABEL] === runs[run + LABEL]) {
      moved[last + END_X] = runs[run + END_X];
    } else for (let field = 0; field < RUN_LENGTH; field++) moved[end++] = runs[run + field];
  }
  if (!values) return { runs: moved.subarray(0, end) };
  const starts = new Int32Array(runs.length / RUN_LENGTH + 1);
  for (let run = 0; run < starts.length - 1; run++) {
    starts[run + 1] = starts[run] + runs[RUN_LENGTH * run + END_X] - runs[RUN_LENGTH * run];
  }
  const movedValues = new (values.constructor as ValueType)(voxelsIn(moved, 0, end));
  for (let at = 0, filled = 0; at < order.length; at++) {
    const from = starts[order[at]];
    const length = starts[order[at] + 1] - from;
    if (length > LONG_RUN) movedValues.set(values.subarray(from, from + length), filled);
    else for (let voxel = 0; voxel < length; voxel++) movedValues[filled + voxel] = values[from + voxel];
    filled += length;
  }
  return { runs: moved.subarray(0, end), values: movedValues };
}

/** A stable sort of runs by one of their fields. */
export function sortRunsBy(runs: Int32Array, order: Int32Array, field: number): Int32Array {
  let low = runs[field];
  let high = low;
  for (let at = field; at < runs.length; at += RUN_LENGTH) {
    if (runs[at] < low) low = runs[at];
    if (runs[at] > high) high = runs[at];
  }
  return low < high ? countingSort(order, high - low + 1, (run) => runs[RUN_LENGTH * run + field] - low) : order;
}

/** Merges the blocks' lists, given in the blocks' order, into one that is sorted by label, y, z and x. */
export function mergeRuns(lists: readonly RunList[], Type: ValueType | undefined): RunList {
  const runs = new Int32Array(lists.reduce((sum, list) => sum + list.runs.length, 0));
  const values = Type && new Type(lists.reduce((sum, list) => sum + (list.values?.length ?? 0), 0));
  let [run, voxel] = [0, 0];
  for (const list of lists) {
    runs.set(list.runs, run);
    values?.set(list.values as Values, voxel);
    run += list.runs.length;
    voxel += list.values?.length ?? 0;
  }
  const order = [Z, Y, LABEL].reduce((sorted, field) => sortRunsBy(runs, sorted, field), indices(run / RUN_LENGTH));
  return reorderRuns({ runs, values }, order);
}

/** Cuts a list wherever `keyOf` its runs' labels changes. */
export function* splitByLabel(
  { runs, values }: RunList,
  keyOf: (label: number) => number = Number,
): Generator<RunList> {
  for (let first = 0, end = 0, voxel = 0; first < runs.length; first = end) {
    const key = keyOf(runs[first + LABEL]);
    while (end < runs.length && keyOf(runs[end + LABEL]) === key) end += RUN_LENGTH;
    const voxels = values ? voxelsIn(runs, first, end) : 0;
    yield { runs: runs.subarray(first, end), values: values?.subarray(voxel, voxel + voxels) };
    voxel += voxels;
  }
}

/** Reads a fragment from its start to its end, some runs at a time. */
export class FragmentCursor {
  private ahead: Int32Array = new Int32Array(0);
  private runsRead: number = 0;
  private voxelsRead: number = 0;

  constructor(
    private readonly fragment: Fragment,
    private readonly reader: ArrayReader,
    private readonly Type: ValueType | undefined,
  ) {}

  whole(): RunList {
    return this.withValues(this.readRuns(this.fragment.runCount));
  }

  /** The runs of the plane at `y`, which follows those taken before. */
  *plane(y: number): Generator<RunList> {
    for (;;) {
      if (this.ahead.length === 0) this.ahead = this.readRuns(RUNS_PER_READ);
      const runs = this.ahead;
      let end = 0;
      while (end < runs.length && runs[end + Y] === y) end += RUN_LENGTH;
      if (end === 0) return;
      this.ahead = runs.subarray(end);
      yield this.withValues(runs.subarray(0, end));
    }
  }

  private readRuns(most: number): Int32Array {
    const count = Math.min(most, this.fragment.runCount - this.runsRead);
    const skip = STORED_RUN_BYTES * this.runsRead;
    this.runsRead += count;
    return this.reader.read(this.fragment, new Int32Array(RUN_LENGTH * count), skip);
  }

  private withValues(runs: Int32Array): RunList {
    const { fragment, reader, Type } = this;
    if (!Type) return { runs };
    const skip = STORED_RUN_BYTES * fragment.runCount + Type.BYTES_PER_ELEMENT * this.voxelsRead;
    const values = reader.read(fragment, new Type(voxelsIn(runs)), skip);
    this.voxelsRead += values.length;
    return { runs, values };
  }
}

/** Reads an object that is too large to hold a plane at a time, from the row of blocks that has the plane. */
export function streamedRuns(
  fragments: readonly Fragment[],
  blockHeight: number,
  reader: ArrayReader,
  Type: ValueType | undefined,
): ObjectRuns {
  const rows = new Map<number, Fragment[]>();
  for (const fragment of fragments) {
    const row = Math.floor(reader.read(fragment, new Int32Array(RUN_LENGTH))[Y] / blockHeight);
    rows.set(row, [...(rows.get(row) ?? []), fragment]);
  }
  return {
    *[Symbol.iterator](): Generator<RunList> {
      for (const [row, rowFragments] of [...rows].sort(([a], [b]) => a - b)) {
        const cursors = rowFragments.map((fragment) => new FragmentCursor(fragment, reader, Type));
        for (let y = row * blockHeight; y < (row + 1) * blockHeight; y++) {
          const parts = cursors.flatMap((cursor) => [...cursor.plane(y)]);
          if (parts.length > 0) yield mergeRuns(parts, Type);
        }
      }
    },
  };
}

/** Yields the runs of each plane of constant y. */
export function* planesOf(object: ObjectRuns): Generator<Int32Array> {
  for (const { runs } of object) {
    for (let first = 0, end = 0; first < runs.length; first = end) {
      while (end < runs.length && runs[end + Y] === runs[first + Y]) end += RUN_LENGTH;
      yield runs.subarray(first, end);
    }
  }
}
