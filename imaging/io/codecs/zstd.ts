// A prebuilt library encodes Zstandard, which Node 20 lacks. The decoder is our own kernel, for the reason below.
import { createRequire } from "node:module";
import { wasmDecoder } from "./wasm-decoder.js";

type Binding = typeof import("@toondepauw/node-zstd");

/** The prebuilt library's decoder is not used: it grows a fresh buffer without limit, and runs at half the speed. */
export const decodeZstd: ReturnType<typeof wasmDecoder> = wasmDecoder("zstd", new URL("./zstd.wasm", import.meta.url));

let binding: Binding | undefined;

export function encodeZstd(bytes: Uint8Array, level: number): Buffer {
  binding ??= createRequire(import.meta.url)("@toondepauw/node-zstd") as Binding;
  return new binding.Encoder(level).encodeSync(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
}
