import { floatAtOrBelow, openScanner, type Scanner } from "../blocks/scanner.js";
import { type Signal, valueTypeOf } from "../blocks/signal.js";
import type { Box } from "../core/geometry/box.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { ArrayWriter } from "./array-files.js";
import { type Exclusion, openExcluder } from "./exclusion.js";
import { FOUND_RUN_BYTES, Labeller } from "./labeller.js";
import { type Cleaning, PIECE_LENGTH, VOXELS } from "./piece-sums.js";
import { type BlockRecord, STORED_RUN_BYTES } from "./run-store.js";

export interface LabelSetup {
  readonly signal: Signal;
  /** An image of the same size, such as a probability, that is thresholded in the signal's place. */
  readonly detection?: Signal;
  readonly threshold: number;
  readonly exclusion?: Exclusion;
  readonly cleaning: Cleaning;
  /** Whether the signal's value at each positive voxel is stored with the runs. */
  readonly keepsValues?: boolean;
  readonly scratch: string;
}

/** A block with nothing in it has no record. */
export type BlockPieces = (BlockRecord & { readonly voxels: number }) | undefined;

const FIRST_CAPACITY = 2 ** 14;

function findRuns({ kernel }: Scanner, threshold: number, width: number): Uint8Array {
  const address = kernel.allocate(0);
  let count = 0;
  for (let capacity = FIRST_CAPACITY + width; !kernel.call.finished(); capacity *= 2) {
    // The buffer is the last allocation, so it grows in place.
    kernel.release(address);
    kernel.allocate(capacity * FOUND_RUN_BYTES);
    count = kernel.call.findRuns(threshold, floatAtOrBelow(threshold), address, count, capacity);
  }
  return new Uint8Array(kernel.buffer, address, count * FOUND_RUN_BYTES);
}

function measureRuns({ kernel }: Scanner, found: Uint8Array): Uint8Array {
  const address = kernel.place(found);
  kernel.call.measureRuns(address, found.length / FOUND_RUN_BYTES);
  return new Uint8Array(kernel.buffer, address, found.length);
}

function valuesOf({ kernel }: Scanner, signal: Signal, record: Uint8Array, box: Box, voxels: number): Uint8Array {
  const runs = record.subarray(4 * (box.size[1] + 1));
  const valueBytes = valueTypeOf(signal).BYTES_PER_ELEMENT;
  const values = kernel.allocate(valueBytes * voxels);
  kernel.call.copyRunValues(kernel.place(runs), runs.length / STORED_RUN_BYTES, ...box.start, values, valueBytes === 8);
  return new Uint8Array(kernel.buffer, values, valueBytes * voxels);
}

/** This pass is the one full read. It decodes, corrects and thresholds each block, and measures its pieces. */
export default async function start(setup: LabelSetup): Promise<TaskHandler<Box, BlockPieces>> {
  const { signal, detection, threshold, cleaning, keepsValues, scratch } = setup;
  const scanner = await openScanner(signal);
  const detector = detection ? await openScanner(detection) : scanner;
  const excluder = setup.exclusion && (await openExcluder(setup.exclusion));
  const labeller = new Labeller(signal.grid.size, cleaning);
  const writer = ArrayWriter.forThread(scratch, "runs");
  return {
    async run(box: Box): Promise<BlockPieces> {
      await detector.load(box);
      const found = findRuns(detector, threshold, box.size[0]);
      const left = excluder && found.length > 0 ? await excluder.cut(found, box) : found;
      if (left.length === 0) return undefined;
      if (detection) await scanner.load(box);
      const { pieces, record } = labeller.label(detection || left !== found ? measureRuns(scanner, left) : left, box);
      if (pieces.length === 0) return undefined;
      let voxels = 0;
      for (let at = VOXELS; at < pieces.length; at += PIECE_LENGTH) voxels += pieces[at];
      const place = writer.append(
        record,
        ...(keepsValues ? [valuesOf(scanner, signal, record, box, voxels)] : []),
        pieces,
      );
      return { ...place, length: writer.length - place.offset, pieceCount: pieces.length / PIECE_LENGTH, voxels };
    },
    async close(): Promise<void> {
      writer.close();
      await scanner.close();
      if (detection) await detector.close();
      await excluder?.close();
    },
  };
}
