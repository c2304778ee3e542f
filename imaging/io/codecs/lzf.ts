import { expectLength } from "./exact.js";

/** Decodes LZF, h5py's own quick compression. It is a few lines, and ours so that it can fill the caller's buffer. */
export function decodeLzf(packed: Buffer, into: Uint8Array): void {
  let to = 0;
  for (let from = 0; from < packed.length && to <= into.length; ) {
    const control = packed[from++];
    if (control < 32) {
      for (const end = Math.min(packed.length, from + control + 1); from < end; ) into[to++] = packed[from++];
      continue;
    }
    const length = 2 + (control >> 5) + (control >> 5 === 7 ? packed[from++] : 0);
    const distance = 1 + ((control & 31) << 8) + packed[from++];
    if (!(distance <= to)) throw new Error("an LZF stream does not decode");
    for (const end = to + length; to < end; to++) into[to] = into[to - distance];
  }
  expectLength(to, into.length);
}
