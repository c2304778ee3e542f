import { Kernel } from "../../core/kernel.js";
import { expectLength } from "./exact.js";

interface DecoderFunctions {
  /** Returns the decoded length, and traps on malformed input. */
  decode(source: number, length: number, target: number, capacity: number): number;
}

/**
 * Returns a function that fills `into` from a whole stream, using the kernel at `wasm`, which is loaded at its first
 * call.
 */
export function wasmDecoder(name: string, wasm: URL): (packed: Uint8Array, into: Uint8Array) => void {
  let kernel: Kernel<DecoderFunctions> | undefined;
  return (packed, into) => {
    kernel ??= new Kernel(wasm);
    kernel.release();
    const [source, target] = [kernel.allocate(packed.length), kernel.allocate(into.length)];
    new Uint8Array(kernel.buffer, source, packed.length).set(packed);
    try {
      expectLength(kernel.call.decode(source, packed.length, target, into.length), into.length);
    } catch (error) {
      throw error instanceof WebAssembly.RuntimeError ? new Error(`its ${name} data does not decode`) : error;
    }
    into.set(new Uint8Array(kernel.buffer, target, into.length));
  };
}
