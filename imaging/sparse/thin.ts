// Distance-ordered homotopic thinning. Each subiteration removes the simple points on one of the six sides.

import type { BlockPool, Pass } from "../core/pool/pool.js";
import { toShared } from "../core/shared-memory.js";
import { IntList } from "../numeric/int-list.js";
import { DEEPEST, type Depths, measureDepths, STEPS_PER_VOXEL } from "./depths-pass.js";
import { ALL_DIRECTIONS, Thinner, type ThinningSetup } from "./thinning-pass.js";
import { brickCounts, brickPlaces, type SparseVolume, sparseBytes, voxelsBefore } from "./volume.js";

const BRICKS_PER_TASK = 512;
/** Fewer tasks are done before other threads would have started. */
const MIN_TASKS_TO_SHARE = 3;

/**
 * Plans the bricks that await a subiteration as four rounds of tasks. A task is whole strings of bricks along the axis,
 * each taken towards the thinned side, so that no brick sees the layer ahead of it already gone. Strings of one round
 * never touch, so the order of its tasks does not matter.
 */
function planRounds({ volume, depths: { places }, pending, direction }: ThinningSetup): Int32Array[][] {
  const axis = direction >> 1;
  const [first, second] = [(axis + 1) % 3, (axis + 2) % 3];
  const width = brickCounts(volume.size)[first];
  const strings = new Map<number, number[]>();
  for (let at = 0; at < pending.length; at++) {
    const brick = direction & 1 ? at : pending.length - 1 - at;
    if (!(pending[brick] & (1 << direction))) continue;
    const key = places[3 * brick + first] + width * places[3 * brick + second];
    if (!strings.get(key)?.push(brick)) strings.set(key, [brick]);
  }
  const rounds: IntList[][] = [[], [], [], []];
  for (const [key, bricks] of strings) {
    const tasks = rounds[((key % width) & 1) + 2 * (Math.floor(key / width) & 1)];
    if ((tasks.at(-1)?.length ?? BRICKS_PER_TASK) >= BRICKS_PER_TASK) tasks.push(new IntList());
    for (const brick of bricks) tasks[tasks.length - 1].push(brick);
  }
  return rounds.map((tasks) => tasks.map((task) => task.toArray()));
}

/** Runs tasks on the pool if they are worth sharing, and otherwise on this thread. */
async function runTasks<Setup>(
  pass: Pick<Pass<Setup, Int32Array>, "module" | "setup" | "bytesHeld">,
  tasks: readonly Int32Array[],
  runHere: (bricks: Int32Array) => void,
  pool: BlockPool | undefined,
): Promise<void> {
  if (!pool || tasks.length < MIN_TASKS_TO_SHARE) return tasks.forEach(runHere);
  const task = (index: number): Int32Array => tasks[index];
  await pool.run({ ...pass, activity: "Finding centre lines", count: tasks.length, task, bytesPerThread: 0 });
}

async function depthsOf(mask: SparseVolume, pool: BlockPool | undefined): Promise<Depths> {
  const count = mask.columns.length;
  const before = voxelsBefore(mask);
  const depths = {
    mask,
    places: brickPlaces(mask),
    before,
    steps: new Uint8Array(new SharedArrayBuffer(before[count])),
  };
  const bricks = Int32Array.from(mask.columns.keys());
  const tasks = Array.from({ length: Math.ceil(count / BRICKS_PER_TASK) }, (_, task) =>
    bricks.slice(task * BRICKS_PER_TASK, (task + 1) * BRICKS_PER_TASK),
  );
  const pass = { module: new URL("./depths-pass.js", import.meta.url), setup: depths, bytesHeld: bytesToThin(depths) };
  await runTasks(pass, tasks, (task) => measureDepths(depths, task), pool);
  return depths;
}

function bytesToThin({ mask, steps }: Depths): number {
  return 2 * sparseBytes(mask) + steps.byteLength;
}

async function runSubiteration(setup: ThinningSetup, pool: BlockPool | undefined): Promise<void> {
  const pass = { module: new URL("./thinning-pass.js", import.meta.url), setup, bytesHeld: bytesToThin(setup.depths) };
  const thinner = new Thinner(setup);
  for (const tasks of planRounds(setup)) await runTasks(pass, tasks, (task) => thinner.run(task), pool);
}

/**
 * Thins the foreground to lines one voxel wide, with the same pieces, loops and cavities. Voxels go in the order of
 * their distance to the background in µm, so the lines follow its ridges whatever the shape of a voxel.
 */
export async function thin(mask: SparseVolume, pool?: BlockPool): Promise<SparseVolume> {
  const depths = await depthsOf(mask, pool);
  const volume = { ...mask, rows: toShared(mask.rows) };
  const pending = toShared(new Uint8Array(volume.columns.length));
  const coarsestFirst = [2, 1, 0].sort((a, b) => mask.spacing[b] - mask.spacing[a]);
  for (const isFinal of [false, true]) {
    pending.fill(ALL_DIRECTIONS);
    for (let round = 0; pending.some(Boolean); round++) {
      const deepest = isFinal ? DEEPEST : STEPS_PER_VOXEL + round;
      // The side that goes first alternates, or lines would drift towards the other.
      for (const direction of coarsestFirst.flatMap((axis) => [2 * axis + (round & 1), 2 * axis + 1 - (round & 1)])) {
        await runSubiteration({ volume, depths, deepest, pending, direction, isFinal }, pool);
      }
    }
  }
  return volume;
}
