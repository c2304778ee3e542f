/** Checks that a decoder gave all the bytes that the file's metadata promised. */
export function expectLength(decoded: number, promised: number): void {
  if (decoded !== promised) throw new Error(`a piece holds ${decoded} bytes instead of ${promised}`);
}

export function copyExactly(decoded: Uint8Array, into: Uint8Array): void {
  expectLength(decoded.length, into.length);
  into.set(decoded);
}
