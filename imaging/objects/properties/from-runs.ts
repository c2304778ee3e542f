// The runs lie on disk block by block. They are dealt out to batches of consecutive objects, each of which a thread
// then measures whole. So memory follows the batch, and nothing depends on where blocks cut an object.

import type { Warn } from "../../core/errors.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Batch } from "../../io/tables/parquet-write.js";
import { ArrayReader } from "../array-files.js";
import type { Components } from "../components.js";
import type { ObjectSetup, Objects, RunMask } from "../find-objects.js";
import { BYTES_PER_PIECE, runBytes } from "../label-blocks.js";
import { PIECE_LENGTH, VOXELS } from "../piece-sums.js";
import { recordOf, storeOf } from "../run-store.js";
import { MAX_SPLIT_BOX_VOXELS } from "../split-by-necks.js";
import { MAX_HELD_VOXELS, type MeasuredBatch, type MeasureSetup, type MeasureTask } from "./measure-pass.js";
import type { Fragment } from "./object-runs.js";
import type { Relabelled, RelabelSetup, RelabelTask } from "./relabel-pass.js";
import type { SortedBlock, SortSetup } from "./sort-pass.js";
import { Tabulator } from "./tabulator.js";

const BATCH = { voxels: 2 ** 18, objects: 2 ** 14 };
/** A voxel's run and value, as read, merged and sorted. */
const BYTES_PER_HELD_VOXEL = 96;
const BYTES_PER_PLANE_VOXEL = 16;
const BYTES_PER_SPLIT_VOXEL = 12;

interface Batches {
  /** The list holds the first object of each batch, and last the number of objects. */
  readonly starts: Int32Array;
  readonly mostVoxels: number;
}

function batchesOf({ pieces, leaders }: Components): Batches {
  const starts: number[] = [];
  let [voxels, mostVoxels] = [Number.POSITIVE_INFINITY, 0];
  for (let object = 0; object < leaders.length; object++) {
    const objectVoxels = pieces[PIECE_LENGTH * leaders[object] + VOXELS];
    if (voxels + objectVoxels > BATCH.voxels || object - starts[starts.length - 1] === BATCH.objects) {
      starts.push(object);
      voxels = 0;
    }
    voxels += objectVoxels;
    mostVoxels = Math.max(mostVoxels, voxels);
  }
  return { starts: Int32Array.from([...starts, leaders.length]), mostVoxels };
}

async function sortRuns(setup: SortSetup, pool: BlockPool): Promise<Fragment[][]> {
  const { store, objectOf, batchStarts } = setup;
  const blocks = [...store.files.keys()].filter((block) => store.files[block] >= 0);
  const sorted = new Array<SortedBlock>(blocks.length);
  await pool.run<SortSetup, number, SortedBlock>(
    {
      activity: "Gathering objects",
      module: new URL("./sort-pass.js", import.meta.url),
      setup,
      count: blocks.length,
      task: (index) => blocks[index],
      bytesPerThread: 2 * runBytes(store),
      bytesHeld: BYTES_PER_PIECE * objectOf.length,
    },
    (result, index) => {
      sorted[index] = result;
    },
  );
  const fragments = Array.from({ length: batchStarts.length - 1 }, (): Fragment[] => []);
  for (const block of sorted) for (const [batch, fragment] of block) fragments[batch].push(fragment);
  return fragments;
}

/** The mask with the parts of split objects in place of the whole ones. */
async function withParts(
  mask: RunMask,
  tasks: readonly RelabelTask[],
  scratch: string,
  pool: BlockPool,
): Promise<RunMask> {
  const { grid, store, objectOf } = mask;
  const changed = new Map<number, Relabelled>();
  await pool.run<RelabelSetup, RelabelTask, Relabelled>(
    {
      activity: "Splitting objects",
      module: new URL("./relabel-pass.js", import.meta.url),
      setup: { store, objectOf, scratch },
      count: tasks.length,
      task: (index) => tasks[index],
      bytesPerThread: 2 * runBytes(store),
      bytesHeld: BYTES_PER_PIECE * objectOf.length,
    },
    (result, index) => void changed.set(tasks[index].block, result),
  );
  const next = storeOf(store, (block) => changed.get(block) ?? recordOf(store, block));
  const rows = new Int32Array(new SharedArrayBuffer(4 * next.piecesBefore[next.files.length]));
  for (const block of store.files.keys()) {
    const blockRows =
      changed.get(block)?.rows ?? objectOf.subarray(store.piecesBefore[block], store.piecesBefore[block + 1]);
    rows.set(blockRows, next.piecesBefore[block]);
  }
  return { grid, store: next, objectOf: rows };
}

/** The objects in batches, each with where its runs lie, and the values of `valuesOf` if that is given. */
export async function batchTasks(
  components: Components,
  valuesOf: SortSetup["valuesOf"],
  scratch: string,
  pool: BlockPool,
): Promise<{ count: number; task: (batch: number) => MeasureTask; mostVoxels: number }> {
  const { store, pieces, leaders, objectOf } = components;
  const { starts, mostVoxels } = batchesOf(components);
  const fragments = await sortRuns({ store, objectOf, batchStarts: starts, valuesOf, scratch }, pool);
  const task = (batch: number): MeasureTask => {
    const batchLeaders = leaders.subarray(starts[batch], starts[batch + 1]);
    const sums = new Float64Array(PIECE_LENGTH * batchLeaders.length);
    for (let at = 0; at < sums.length; at++)
      sums[at] = pieces[PIECE_LENGTH * batchLeaders[Math.floor(at / PIECE_LENGTH)] + (at % PIECE_LENGTH)];
    return { sums, fragments: fragments[batch] };
  };
  return { count: fragments.length, task, mostVoxels };
}

async function measureBatches(
  components: Components,
  setup: ObjectSetup,
  table: Tabulator,
  pool: BlockPool,
): Promise<MeasuredBatch[]> {
  const { store, objectOf } = components;
  const { signal, measuring, cleaning, scratch } = setup;
  const valuesOf = table.needs === "values" ? signal : undefined;
  const { count, task, mostVoxels } = await batchTasks(components, valuesOf, scratch, pool);
  // An object that is too large to hold is gone through a plane at a time.
  const planeVoxels =
    valuesOf && mostVoxels > MAX_HELD_VOXELS ? Math.min(mostVoxels, store.size[0] * store.size[2]) : 0;
  const measured = new Array<MeasuredBatch>(count);
  await pool.run<MeasureSetup, MeasureTask, MeasuredBatch>(
    {
      activity: "Measuring objects",
      module: new URL("./measure-pass.js", import.meta.url),
      setup: { signal, blockSize: store.blockSize, measuring, cleaning, scratch },
      count,
      task,
      bytesPerThread:
        BYTES_PER_PLANE_VOXEL * planeVoxels +
        BYTES_PER_HELD_VOXEL * Math.min(mostVoxels, MAX_HELD_VOXELS) +
        (measuring.split ? BYTES_PER_SPLIT_VOXEL * MAX_SPLIT_BOX_VOXELS : 0),
      bytesHeld: BYTES_PER_PIECE * objectOf.length,
    },
    (result, batch) => {
      measured[batch] = result;
    },
  );
  return measured;
}

/** Measures the objects from their runs, for the properties that need more than sums. */
export async function fromRuns(
  components: Components,
  setup: ObjectSetup,
  pool: BlockPool,
  warn?: Warn,
): Promise<Objects> {
  const { store, leaders, objectOf } = components;
  const { grid, blocks } = setup.signal;
  const table = new Tabulator(grid, setup.measuring);
  const measured = await measureBatches(components, setup, table, pool);
  const rowOf = leaders;
  const partsByBlock = new Map<number, RelabelTask["parts"]>();
  let [object, count, tooLarge] = [0, 0, 0];
  for (const { fates, parts, rowCount, tooLargeToSplit } of measured) {
    for (const fate of fates) rowOf[object++] = fate < 0 ? -1 : count + fate;
    for (const [block, part] of parts)
      partsByBlock.set(block, [...(partsByBlock.get(block) ?? []), { ...part, firstRow: count }]);
    count += rowCount;
    tooLarge += tooLargeToSplit;
  }
  for (let piece = 0; piece < objectOf.length; piece++)
    if (objectOf[piece] >= 0) objectOf[piece] = rowOf[objectOf[piece]];
  if (tooLarge > 0) {
    warn?.(
      `${tooLarge} object(s) of ${blocks.source.path} are too large to split, and count as one each. Check the threshold.`,
    );
  }
  const tasks = [...partsByBlock].map(([block, parts]) => ({ block, parts }));
  const whole = { grid, store, objectOf };
  function* batches(): Generator<Batch> {
    const reader = new ArrayReader();
    try {
      let first = 0;
      for (const { rows, rowCount } of measured) {
        if (rowCount > 0) yield table.batchOf(reader.read(rows, new Float64Array(table.width * rowCount)), first);
        first += rowCount;
      }
    } finally {
      reader.close();
    }
  }
  const mask = tasks.length > 0 ? await withParts(whole, tasks, setup.scratch, pool) : whole;
  return { mask, count, columns: table.columns, batches };
}
