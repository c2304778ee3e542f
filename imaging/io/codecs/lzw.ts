import { wasmDecoder } from "./wasm-decoder.js";

/** Fills `into`, and ignores whatever more the stream holds. */
export const decodeLzw: ReturnType<typeof wasmDecoder> = wasmDecoder("LZW", new URL("./lzw.wasm", import.meta.url));
