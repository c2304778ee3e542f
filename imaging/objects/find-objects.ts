// Finds and measures the objects of an image that is too large for memory, by run-based connected-component labelling.
// Each block is thresholded into runs and labelled alone. Union-find then joins its pieces to those of its neighbours.

import { WHOLE } from "../blocks/slab.js";
import type { Warn } from "../core/errors.js";
import type { Grid } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Batch, ColumnType } from "../io/tables/parquet-write.js";
import { type Components, componentsOf } from "./components.js";
import { type Labelled, labelBlocks } from "./label-blocks.js";
import type { LabelSetup } from "./label-pass.js";
import { PIECE_LENGTH } from "./piece-sums.js";
import { type Measuring, Tabulator } from "./properties/tabulator.js";
import type { RunStore } from "./run-store.js";

/** The cleaned mask, as runs on disk. It is plain data, so that threads can take it. */
export interface RunMask {
  readonly grid: Grid;
  readonly store: RunStore;
  /** Each piece's entry is its object's row in the table, or -1 if it was dropped. */
  readonly objectOf: Int32Array;
}

export interface Objects {
  readonly mask: RunMask;
  readonly count: number;
  readonly columns: Readonly<Record<string, ColumnType>>;
  /** Yields the table, some rows at a time. */
  batches(): Iterable<Batch>;
}

export interface ObjectSetup extends LabelSetup {
  readonly measuring: Measuring;
}

const ROWS_PER_BATCH = 100_000;

/** What the read of the image has to do, for all that is measured afterwards. */
export function labelSetupOf({ measuring, ...setup }: ObjectSetup): LabelSetup {
  const { needs, minArea } = new Tabulator(setup.signal.grid, measuring);
  // A clump that reaches a face loses only the parts that do so.
  const removeEdgeObjects = setup.cleaning.removeEdgeObjects && !measuring.split;
  const cleaning = { minArea: Math.max(setup.cleaning.minArea, minArea), removeEdgeObjects };
  return { ...setup, cleaning, keepsValues: needs === "values" };
}

function fromSums({ store, pieces, leaders, objectOf }: Components, table: Tabulator, grid: Grid): Objects {
  const passes = (object: number): boolean => table.passes(pieces, PIECE_LENGTH * leaders[object]);
  let count = leaders.length;
  if (table.hasFilters) {
    const rowOf = new Int32Array(count).fill(-1);
    count = 0;
    for (let object = 0; object < leaders.length; object++) {
      if (!passes(object)) continue;
      leaders[count] = leaders[object];
      rowOf[object] = count++;
    }
    for (let piece = 0; piece < objectOf.length; piece++)
      if (objectOf[piece] >= 0) objectOf[piece] = rowOf[objectOf[piece]];
  }
  function* batches(): Generator<Batch> {
    for (let first = 0; first < count; first += ROWS_PER_BATCH) {
      const rows = Math.min(ROWS_PER_BATCH, count - first);
      const cells = new Float64Array(rows * table.width);
      for (let row = 0; row < rows; row++) table.write(cells, row, pieces, PIECE_LENGTH * leaders[first + row]);
      yield table.batchOf(cells, first);
    }
  }
  return { mask: { grid, store, objectOf }, count, columns: table.columns, batches };
}

/** Merges pieces into objects, then splits, filters and measures them. The image is not read. */
export async function measureObjects(
  labelled: Labelled,
  setup: ObjectSetup,
  pool: BlockPool,
  warn?: Warn,
): Promise<Objects> {
  const { grid } = setup.signal;
  const table = new Tabulator(grid, setup.measuring);
  const components = componentsOf(labelled, labelSetupOf(setup).cleaning);
  if (table.needs === "sums") return fromSums(components, table, grid);
  const { fromRuns } = await import("./properties/from-runs.js");
  return fromRuns(components, setup, pool, warn);
}

/**
 * The 26-connected objects above a threshold, from one read of the volume.
 * With `detection`, that image is thresholded, and the intensities are still the signal's.
 * The mask and the table live in the `scratch` folder, which the caller removes when done with them.
 */
export async function segmentObjects(setup: ObjectSetup, pool: BlockPool, warn?: Warn): Promise<Objects> {
  return measureObjects(await labelBlocks(labelSetupOf(setup), WHOLE, pool, warn), setup, pool, warn);
}
