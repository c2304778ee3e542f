import { viewVoxels } from "../../../core/voxels.js";

/** Undoes differences along each row, on integers of `width` bytes that are already in the machine's byte order. */
export function undoHorizontalPredictor(bytes: Uint8Array, width: number, rowLength: number, samples: number): void {
  if (width === 8) {
    const wide = new BigUint64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);
    for (let at = 0; at < wide.length; at++) if (at % rowLength >= samples) wide[at] += wide[at - samples];
    return;
  }
  const type = width === 1 ? "uint8" : width === 2 ? "uint16" : "uint32";
  const values = viewVoxels(type, bytes.buffer, bytes.byteOffset, bytes.length / width);
  for (let row = 0; row < values.length; row += rowLength) {
    for (let sample = 0; sample < samples; sample++) {
      for (let at = row + sample, sum = 0; at < row + rowLength; at += samples) {
        sum = (sum + values[at]) | 0;
        values[at] = sum;
      }
    }
  }
}

/** Undoes the floating-point predictor, which stores a row's bytes by significance and then differenced. */
export function undoFloatPredictor(bytes: Uint8Array, width: number, rowLength: number, samples: number): void {
  undoHorizontalPredictor(bytes, 1, rowLength * width, samples);
  const row = new Uint8Array(rowLength * width);
  for (let start = 0; start < bytes.length; start += row.length) {
    row.set(bytes.subarray(start, start + row.length));
    for (let byte = 0; byte < width; byte++) {
      for (let at = 0; at < rowLength; at++)
        bytes[start + at * width + byte] = row[(width - 1 - byte) * rowLength + at];
    }
  }
}
