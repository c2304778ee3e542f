// Draws the outlines of a mask's objects. It runs in Node and in pages.

/** A larger zoom would make the outlines of a small crop too thin. */
const MOST_ZOOM = 5;

/** `drawOutlines` adds this to an object's value inside it. */
const INSIDE = 2;

/** Each value of `drawOutlines` has an RGBA colour here: objects of value 1 are orange, and those of 2 blue. */
export const OUTLINE_COLOURS: number[][] = [
  [0, 0, 0, 0],
  // The opacity stops short of 255, as fast-png gives the wrong opacity to every entry after a fully opaque one.
  [255, 140, 0, 254],
  [70, 170, 255, 254],
  [255, 140, 0, 50],
  [70, 170, 255, 50],
];

/** Chooses how many pixels a voxel gets, for a picture of about `pixels`. */
export function zoomFor(width: number, pixels: number): number {
  return Math.max(1, Math.min(MOST_ZOOM, Math.round(pixels / width)));
}

/**
 * Draws a plane's outlines at `zoom` pixels a voxel. They lie just outside the objects, so that they hide none of a
 * small one, and take the object's value. A faint tint tells an object from a hole in one.
 */
export function drawOutlines(mask: ArrayLike<number>, width: number, zoom: number): Uint8Array {
  const height = mask.length / width;
  const line = width * zoom;
  const pixels = new Uint8Array(mask.length * zoom * zoom);
  for (let at = 0; at < mask.length; at++) {
    const value = mask[at];
    if (value === 0) continue;
    const [x, y] = [at % width, Math.floor(at / width)];
    const corner = y * zoom * line + x * zoom;
    for (let step = 0; step < zoom; step++) {
      pixels.fill(value + INSIDE, corner + step * line, corner + step * line + zoom);
      if (x > 0 && mask[at - 1] === 0) pixels[corner + step * line - 1] = value;
      if (x < width - 1 && mask[at + 1] === 0) pixels[corner + step * line + zoom] = value;
      if (y > 0 && mask[at - width] === 0) pixels[corner - line + step] = value;
      if (y < height - 1 && mask[at + width] === 0) pixels[corner + zoom * line + step] = value;
    }
  }
  return pixels;
}
