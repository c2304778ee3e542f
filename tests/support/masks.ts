import { join } from "node:path";
import { signalOf } from "../../imaging/blocks/signal.js";
import { openVolume } from "../../imaging/io/open.js";
import { segmentObjects } from "../../imaging/objects/find-objects.js";
import { BASIC_OUTPUTS, collectTable } from "../../imaging/objects/object-table.js";
import { type Samples, writeStore } from "./stores.js";
import { scratchFolder } from "./wf.js";

export function volumeOf(size: number[], data: Samples, spacing = [1, 1, 1], chunk = size) {
  return openVolume({
    path: writeStore(join(scratchFolder(), "a.ome.zarr"), { size, spacing, chunk, channels: [data] }),
  });
}

/** A volume's signal, read in blocks of any size. */
export function inBlocks(volume, blockSize) {
  const signal = signalOf(volume, { level: 0, channel: 0 });
  return { ...signal, blocks: { ...signal.blocks, blockSize } };
}

export function drawn(
  [width, height, depth]: number[],
  valueAt: (x: number, y: number, z: number) => number | boolean,
) {
  const data = new Uint16Array(width * height * depth);
  for (let at = 0; at < data.length; at++) {
    data[at] = Number(valueAt(at % width, Math.floor(at / width) % height, Math.floor(at / width / height)));
  }
  return data;
}

/** Each ball is x, y, z and a radius, in the spacing's unit. */
export function balls(size: number[], all: number[][], [sx, sy, sz] = [1, 1, 1]) {
  return drawn(size, (x, y, z) =>
    all.some(([i, j, k, r]) => (sx * x - i) ** 2 + (sy * y - j) ** 2 + (sz * z - k) ** 2 <= r * r),
  );
}

/** The objects of a signal, with the basic columns in memory. */
export async function findObjects(setup, pool) {
  const found = await segmentObjects({ ...setup, measuring: { outputs: BASIC_OUTPUTS } }, pool);
  return { objects: collectTable(found), mask: found.mask };
}
