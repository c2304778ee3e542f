import type { Vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { Kernel } from "../core/kernel.js";
import { type Cleaning, PIECE_LENGTH } from "./piece-sums.js";
import { STORED_RUN_BYTES } from "./run-store.js";

/** A run takes so many bytes as scan.as.ts writes it. */
export const FOUND_RUN_BYTES = 32;

interface Functions {
  setRuns(found: number, count: number, labels: number, shape: number): void;
  connect(): number;
  measure(pieces: number, count: number): void;
  dropRejected(pieces: number, count: number, minArea: number, removeEdge: boolean, renumbered: number): number;
  writeRecord(record: number): number;
}

/** These arrays are valid until the next block is labelled. */
export interface LabelledBlock {
  readonly pieces: Float64Array;
  /** The block's runs, laid out for the run store. */
  readonly record: Uint8Array;
}

/** Makes pieces of the runs that were found in a block. */
export class Labeller {
  private readonly kernel: Kernel<Functions> = new Kernel(new URL("./label.wasm", import.meta.url));

  constructor(
    private readonly volumeSize: Vec3,
    private readonly cleaning: Cleaning,
  ) {}

  label(found: Uint8Array, box: Box): LabelledBlock {
    const { kernel, cleaning } = this;
    const runCount = found.length / FOUND_RUN_BYTES;
    kernel.release();
    const shape = kernel.place(Int32Array.of(...box.start, ...box.size, ...this.volumeSize));
    kernel.call.setRuns(kernel.place(found), runCount, kernel.allocate(4 * runCount), shape);
    const count = kernel.call.connect();
    const pieces = kernel.allocate(8 * PIECE_LENGTH * count);
    kernel.call.measure(pieces, count);
    const renumbered = kernel.allocate(4 * count);
    const kept = kernel.call.dropRejected(pieces, count, cleaning.minArea, cleaning.removeEdgeObjects, renumbered);
    const record = kernel.allocate(4 * (box.size[1] + 1) + STORED_RUN_BYTES * runCount);
    return {
      pieces: new Float64Array(kernel.buffer, pieces, PIECE_LENGTH * kept),
      record: new Uint8Array(kernel.buffer, record, kernel.call.writeRecord(record)),
    };
  }
}
