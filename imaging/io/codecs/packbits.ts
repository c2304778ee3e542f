// PackBits is TIFF's run-length encoding. It is a few lines, and ours so that it can fill the caller's buffer.
import { expectLength } from "./exact.js";

const NO_OPERATION = 128;

/** Fills `into`, and ignores whatever more the stream holds. */
export function decodePackBits(packed: Buffer, into: Uint8Array): void {
  let to = 0;
  for (let from = 0; from < packed.length - 1 && to < into.length; ) {
    const control = packed[from++];
    if (control < NO_OPERATION) {
      to += packed.copy(into, to, from, from + control + 1);
      from += control + 1;
    } else if (control > NO_OPERATION) {
      into.fill(packed[from++], to, to + 257 - control);
      to += 257 - control;
    }
  }
  expectLength(Math.min(to, into.length), into.length);
}
