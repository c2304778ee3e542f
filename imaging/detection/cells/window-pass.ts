import type { BlockSource } from "../../blocks/blocks.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import { ARRAY_TYPES, type Voxels } from "../../core/voxels.js";
import { openVolume } from "../../io/open.js";

export interface WindowSetup {
  readonly blocks: BlockSource;
  /** A window reaches so many voxels to either side of a cell's centre. */
  readonly signalReach: Vec3;
  readonly backgroundReach: Vec3;
  readonly percentile: number;
}

export interface WindowTask {
  readonly box: Box;
  /** The x, y and z of each cell whose windows reach into the block. */
  readonly centres: Int32Array;
}

/** What some blocks hold of a cell's two windows. Only finite values count. */
export interface WindowPart {
  /** This counts the voxels of the larger window that have been read, which tells when the last part is in. */
  readonly covered: number;
  readonly signalSum: number;
  readonly signalCount: number;
  readonly backgroundCount: number;
  /** These are enough of the background's lowest values for its percentile, in no order. */
  readonly lowest: Float64Array;
}

export interface WindowResult {
  /** Each cell has its background and its local mean here, unless the block holds only part of its windows. */
  readonly whole: Float64Array;
  readonly parts: ReadonlyMap<number, WindowPart>;
}

export function windowAround(centre: ArrayLike<number>, reach: Vec3): Box {
  return { start: vec3((axis) => centre[axis] - reach[axis]), size: vec3((axis) => 2 * reach[axis] + 1) };
}

/** Returns the larger of a cell's windows, within the image. */
export function bothWindows(centre: ArrayLike<number>, { blocks, signalReach, backgroundReach }: WindowSetup): Box {
  const reach = vec3((axis) => Math.max(signalReach[axis], backgroundReach[axis]));
  return intersectBoxes(windowAround(centre, reach), wholeBox(blocks)) as Box;
}

/** Moves the `count` lowest values to the front, by quickselect. */
function selectLowest(values: Float64Array, count: number): Float64Array {
  for (let left = 0, right = values.length - 1; left < right && count <= right; ) {
    const pivot = values[(left + right) >> 1];
    let up = left;
    let down = right;
    while (up <= down) {
      while (values[up] < pivot) up++;
      while (values[down] > pivot) down--;
      if (up > down) break;
      const moved = values[up];
      values[up++] = values[down];
      values[down--] = moved;
    }
    if (count <= down) right = down;
    else if (count >= up) left = up;
    else break;
  }
  return values.subarray(0, count);
}

/** Returns the background, interpolated as by numpy's `percentile`, and the local mean. */
export function finishWindows(part: WindowPart, percentile: number): [background: number, localMean: number] {
  const { lowest, backgroundCount, signalSum, signalCount } = part;
  const position = ((backgroundCount - 1) * percentile) / 100;
  const [below = 0, above = below] = lowest.sort().subarray(Math.max(0, Math.floor(position)));
  return [below + (position % 1) * (above - below), signalCount && signalSum / signalCount];
}

export function joinWindowParts(a: WindowPart, b: WindowPart): WindowPart {
  const lowest = new Float64Array(a.lowest.length + b.lowest.length);
  lowest.set(a.lowest);
  lowest.set(b.lowest, a.lowest.length);
  return {
    covered: a.covered + b.covered,
    signalSum: a.signalSum + b.signalSum,
    signalCount: a.signalCount + b.signalCount,
    backgroundCount: a.backgroundCount + b.backgroundCount,
    lowest,
  };
}

function gather(block: Voxels, box: Box, window: Box, into: Float64Array): Float64Array {
  const shared = intersectBoxes(box, window);
  if (!shared) return into.subarray(0, 0);
  const [left, top, front] = vec3((axis) => shared.start[axis] - box.start[axis]);
  const [width, height, depth] = shared.size;
  let count = 0;
  for (let z = front; z < front + depth; z++) {
    for (let y = top; y < top + height; y++) {
      const first = left + box.size[0] * (y + box.size[1] * z);
      for (let at = first; at < first + width; at++) if (Number.isFinite(block[at])) into[count++] = block[at];
    }
  }
  return into.subarray(0, count);
}

/** Reads each block once, without a halo: a window that crosses a seam is put together from its parts. */
export default async function start(setup: WindowSetup): Promise<TaskHandler<WindowTask, WindowResult>> {
  const { blocks, signalReach, backgroundReach, percentile } = setup;
  const volume = await openVolume(blocks.source);
  const buffer = new ARRAY_TYPES[blocks.dataType](product(blocks.blockSize));
  const [signalVoxels, backgroundVoxels] = [signalReach, backgroundReach].map((reach) =>
    product(windowAround(reach, reach).size),
  );
  const values = new Float64Array(Math.max(signalVoxels, backgroundVoxels));
  const needed = Math.floor(((backgroundVoxels - 1) * percentile) / 100) + 2;
  return {
    async run({ box, centres }: WindowTask): Promise<WindowResult> {
      const { level, channel } = blocks;
      const block = await volume.read({ box, level, channel }, buffer.subarray(0, product(box.size)));
      const whole = new Float64Array((2 * centres.length) / 3);
      const parts = new Map<number, WindowPart>();
      for (let cell = 0; cell < centres.length / 3; cell++) {
        const centre = centres.subarray(3 * cell, 3 * cell + 3);
        const near = gather(block, box, windowAround(centre, signalReach), values);
        const signalSum = near.reduce((sum, value) => sum + value, 0);
        const around = gather(block, box, windowAround(centre, backgroundReach), values);
        const both = bothWindows(centre, setup);
        const part: WindowPart = {
          covered: product((intersectBoxes(both, box) as Box).size),
          signalSum,
          signalCount: near.length,
          backgroundCount: around.length,
          lowest: selectLowest(around, needed),
        };
        if (part.covered === product(both.size)) whole.set(finishWindows(part, percentile), 2 * cell);
        else parts.set(cell, { ...part, lowest: part.lowest.slice() });
      }
      return { whole, parts };
    },
    close: () => volume.close(),
  };
}
