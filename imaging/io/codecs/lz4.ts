// LZ4 blocks and byte shuffling run in our own SIMD kernel, so that a block is decoded and unshuffled while it is in
// the cache. With the shuffle in JavaScript and fresh buffers, decoding ran at 540 MB/s instead of 1,500.
import { Kernel } from "../../core/kernel.js";

interface Lz4Functions {
  decode(source: number, length: number, target: number, capacity: number): number;
  encode(source: number, length: number, target: number): number;
  encodeRepeats(source: number, length: number, target: number): number;
  shuffle(source: number, length: number, target: number, width: number): void;
  unshuffle(source: number, length: number, target: number, width: number): void;
}

/** Three areas of this size must fit into WebAssembly's memory at positive 32-bit addresses. */
const MAX_BLOCK_BYTES = 2 ** 29;

let kernel: Kernel<Lz4Functions> | undefined;

/**
 * A block on its way between voxels and LZ4 is held in the kernel's memory so that it stays in the cache.
 * A thread has one at a time: making the next ends this one and all views of it.
 */
export class Lz4Block {
  /** This is the block as the compressor sees it: shuffled, if it is shuffled at all. */
  readonly bytes: Uint8Array;
  private readonly spare: Uint8Array;
  private readonly call: Lz4Functions;

  constructor(length: number) {
    if (length > MAX_BLOCK_BYTES) throw new Error("a compressed block holds more than 512 MB");
    kernel ??= new Kernel(new URL("./lz4.wasm", import.meta.url));
    kernel.release();
    const worstCase = length + Math.ceil(length / 255) + 16;
    const [bytes, spare] = [kernel.allocate(length), kernel.allocate(worstCase)];
    this.bytes = new Uint8Array(kernel.buffer, bytes, length);
    this.spare = new Uint8Array(kernel.buffer, spare, worstCase);
    this.call = kernel.call;
  }

  /** Decodes into `length` bytes at `offset`. It may spoil what follows them, so parts are decoded in order. */
  decode(packed: Uint8Array, offset: number, length: number): void {
    this.spare.set(packed);
    if (this.call.decode(this.spare.byteOffset, packed.length, this.bytes.byteOffset + offset, length) !== length) {
      throw new Error("an LZ4 block does not decode");
    }
  }

  /** The result is valid until the next call. */
  encode(offset: number, length: number): Uint8Array {
    const [source, target] = [this.bytes.byteOffset + offset, this.spare.byteOffset];
    const repeats = this.call.encodeRepeats(source, length, target);
    return this.spare.subarray(0, repeats < 0 ? this.call.encode(source, length, target) : repeats);
  }

  /** Fills the block from items of `width` bytes, which are shuffled unless the width is 1. */
  shuffleFrom(items: Uint8Array, width: number): void {
    (width === 1 ? this.bytes : this.spare).set(items);
    if (width > 1) this.call.shuffle(this.spare.byteOffset, items.length, this.bytes.byteOffset, width);
  }

  unshuffleTo(items: Uint8Array, width: number): void {
    if (width > 1) this.call.unshuffle(this.bytes.byteOffset, items.length, this.spare.byteOffset, width);
    items.set((width === 1 ? this.bytes : this.spare).subarray(0, items.length));
  }
}
