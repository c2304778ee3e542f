/** Packs little-endian fields. Each is a width in bytes and a value, or bytes as they are. -1 sets every bit. */
export function pack(...fields: readonly (readonly [width: number, value: number] | Uint8Array)[]): Buffer {
  const bytes = Buffer.alloc(
    fields.reduce((sum, field) => sum + (field instanceof Uint8Array ? field.length : field[0]), 0),
  );
  let at = 0;
  for (const field of fields) {
    if (field instanceof Uint8Array) bytes.set(field, at);
    else if (field[1] === -1) bytes.fill(255, at, at + field[0]);
    else bytes.writeUIntLE(field[1], at, Math.min(field[0], 6));
    at += field instanceof Uint8Array ? field.length : field[0];
  }
  return bytes;
}
