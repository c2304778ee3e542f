import type { BlockRange } from "../blocks/slab.js";
import { type Box, growBox } from "../core/geometry/box.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { RunReader, type RunStore, type Runs, STORED_RUN_BYTES } from "./run-store.js";

export interface SeamTask extends BlockRange {
  /** Only neighbours before this block are looked at. */
  readonly before: number;
}

/** How much of the blocks' outermost runs a thread remembers, as each block has 26 neighbours that ask for them. */
export const REMEMBERED_BYTES: number = 8 * 2 ** 20;
const ENTRY_BYTES = 256;

/** Finds the pieces that meet across the faces, edges and corners between blocks, as pairs. */
export default function start(store: RunStore): TaskHandler<SeamTask, Int32Array> {
  const reader = new RunReader(store);
  const { kernel, tiling } = reader;
  const { piecesBefore } = store;
  const remembered = new Map<number, Uint8Array>();
  let rememberedBytes = 0;

  const outermost = (block: number, box: Box): Uint8Array => {
    const known = remembered.get(block);
    if (known) return known;
    const { address, count } = reader.runsIn(block, box);
    kernel.call.setBox(...box.start, ...box.size);
    const bytes = STORED_RUN_BYTES * kernel.call.keepOutermost(address, count);
    const runs = new Uint8Array(kernel.buffer, address, bytes).slice();
    kernel.release(address);
    for (const [oldest, { length }] of remembered) {
      if (rememberedBytes <= REMEMBERED_BYTES) break;
      remembered.delete(oldest);
      rememberedBytes -= length + ENTRY_BYTES;
    }
    remembered.set(block, runs);
    rememberedBytes += bytes + ENTRY_BYTES;
    return runs;
  };

  const runsBeside = (runs: Uint8Array, box: Box): Runs => {
    const address = kernel.place(runs);
    kernel.call.setBox(...box.start, ...box.size);
    return { address, count: kernel.call.cutTo(address, runs.length / STORED_RUN_BYTES, 1) };
  };

  const addPairs = (block: number, box: Box, neighbour: number, pairs: number[]): void => {
    kernel.release();
    const theirBox = tiling.box(neighbour);
    const theirs = runsBeside(outermost(neighbour, theirBox), box);
    if (theirs.count === 0) return;
    const ours = runsBeside(outermost(block, box), theirBox);
    if (ours.count === 0) return;
    const partners = kernel.place(new Int32Array(piecesBefore[block + 1] - piecesBefore[block]));
    const found = kernel.allocate(8 * (ours.count + theirs.count));
    const labels = new Int32Array(kernel.buffer, found, 2 * (ours.count + theirs.count));
    for (let direction = 0; direction < 9; direction++) {
      const dy = (direction % 3) - 1;
      const dz = Math.floor(direction / 3) - 1;
      const count = kernel.call.findPairs(
        ours.address,
        ours.count,
        theirs.address,
        theirs.count,
        dy,
        dz,
        partners,
        found,
      );
      for (let at = 0; at < 2 * count; at += 2) {
        pairs.push(piecesBefore[block] + labels[at], piecesBefore[neighbour] + labels[at + 1]);
      }
    }
  };

  return {
    run({ first, end, before }: SeamTask): Int32Array {
      const pairs: number[] = [];
      for (let block = first; block < end; block++) {
        if (store.files[block] < 0) continue;
        const box = tiling.box(block);
        for (const neighbour of reader.blocksIn(growBox(box, [1, 1, 1]))) {
          if (neighbour < Math.min(block, before)) addPairs(block, box, neighbour, pairs);
        }
      }
      return Int32Array.from(pairs);
    },
    close: () => reader.close(),
  };
}
