// Loads the WASM SIMD kernels. Hot loops are written for them because they run 3 to 9 times as fast as plain
// JavaScript.

import { readFileSync } from "node:fs";

const PAGE_BYTES = 65_536;
/** SIMD loops may read and write one vector past the end of a buffer. */
const PADDING_BYTES = 64;

/**
 * An instance of a compiled `name.as.ts` module, with a memory of its own that the caller lays out.
 * Growing the memory detaches its views, so take views after the last `allocate`.
 */
export class Kernel<Functions> {
  readonly call: Functions;
  private readonly memory: WebAssembly.Memory;
  private readonly base: number;
  private top: number;

  /** `wasm` is `new URL("./name.wasm", import.meta.url)` for the `name.as.ts` beside the caller. */
  constructor(wasm: URL) {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(wasm)));
    this.call = exports as Functions;
    this.memory = exports.memory as WebAssembly.Memory;
    // The module's own static data lies in the pages that it starts with.
    this.base = Math.max(this.memory.buffer.byteLength, PADDING_BYTES);
    this.top = this.base;
  }

  get buffer(): ArrayBuffer {
    return this.memory.buffer;
  }

  /** The address of `bytes` bytes, aligned for SIMD. After a `release` they hold what was there before. */
  allocate(bytes: number): number {
    const address = this.top;
    this.top += Math.ceil(bytes / PADDING_BYTES) * PADDING_BYTES + PADDING_BYTES;
    const missing = this.top - this.memory.buffer.byteLength;
    if (missing > 0) this.memory.grow(Math.ceil(missing / PAGE_BYTES));
    return address;
  }

  /** The address of a copy of `values`, which must not lie in this kernel's own memory. */
  place(values: ArrayBufferView): number {
    const address = this.allocate(values.byteLength);
    new Uint8Array(this.buffer, address).set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
    return address;
  }

  /** Frees the allocation at `address` and all later ones; by default, everything. */
  release(address: number = this.base): void {
    this.top = address;
  }
}
