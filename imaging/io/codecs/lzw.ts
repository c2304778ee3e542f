// TIFF's LZW is our own kernel because geotiff.js decodes it at about 5 MB/s.
import { wasmDecoder } from "./wasm-decoder.js";

/** Fills `into`, and ignores whatever more the stream holds. */
export const decodeLzw: ReturnType<typeof wasmDecoder> = wasmDecoder("LZW", new URL("./lzw.wasm", import.meta.url));
