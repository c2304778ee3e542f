import { IDENTITY, product, type Vec3 } from "../../imaging/core/geometry/affine.js";
import { gaussianBlur } from "../../imaging/filters/gaussian.js";
import { seededRandom } from "../../workflow/demo/random.js";

/** A straight vessel with round ends, in µm from the first voxel's centre. With equal ends it is a ball. */
export interface Tube {
  from: Vec3;
  to: Vec3;
  radius: number;
  /** Above the tissue. Default: 1000. */
  height?: number;
}

export function lengthOf({ from, to }: Tube) {
  return Math.hypot(...from.map((value, axis) => to[axis] - value));
}

/** Each voxel's height, where its centre lies in a tube. */
export function drawTubes(size: Vec3, spacing: Vec3, tubes: readonly Tube[]) {
  const heights = new Float32Array(product(size));
  for (const tube of tubes) {
    const { from, to, radius, height = 1000 } = tube;
    const [dx, dy, dz] = from.map((value, axis) => to[axis] - value);
    const low = from.map((value, axis) =>
      Math.max(0, Math.floor((Math.min(value, to[axis]) - radius) / spacing[axis])),
    );
    const high = from.map((value, axis) =>
      Math.min(size[axis] - 1, (Math.max(value, to[axis]) + radius) / spacing[axis]),
    );
    const squaredLength = lengthOf(tube) ** 2 || 1;
    for (let k = low[2]; k <= high[2]; k++) {
      for (let j = low[1]; j <= high[1]; j++) {
        for (let i = low[0]; i <= high[0]; i++) {
          const x = i * spacing[0] - from[0];
          const y = j * spacing[1] - from[1];
          const z = k * spacing[2] - from[2];
          const along = Math.min(1, Math.max(0, (x * dx + y * dy + z * dz) / squaredLength));
          if ((x - along * dx) ** 2 + (y - along * dy) ** 2 + (z - along * dz) ** 2 > radius ** 2) continue;
          const at = i + size[0] * (j + size[1] * k);
          heights[at] = Math.max(heights[at], height);
        }
      }
    }
  }
  return heights;
}

/** As a microscope sees it: on tissue, blurred, lit from one side, and with noise. */
export function imageOf(size: Vec3, heights: Float32Array, { tissue = 200, blur = 0.7, noise = 20 } = {}) {
  const random = seededRandom(7);
  const { data } = gaussianBlur({ size, affine: IDENTITY, data: heights }, [blur, blur, blur]);
  return new Uint16Array(data.length).map((_, at) => {
    const light = 1.3 - (0.6 * (at % size[0])) / size[0];
    const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    return Math.max(0, Math.round(light * (tissue + data[at]) + noise * normal));
  });
}

export function dice(a: ArrayLike<number>, b: ArrayLike<number>) {
  let [both, sum] = [0, 0];
  for (let at = 0; at < a.length; at++) {
    both += Number(a[at] > 0 && b[at] > 0);
    sum += Number(a[at] > 0) + Number(b[at] > 0);
  }
  return (2 * both) / sum;
}

/** Vessels of many widths and brightnesses that run every way, and out of the volume. */
export function tangle(size: Vec3, spacing: Vec3, count: number): Tube[] {
  const random = seededRandom(count);
  return Array.from({ length: count }, () => {
    const from = size.map((side, axis) => side * spacing[axis] * random());
    const to = from.map((start) => start + 120 * spacing[0] * (random() - 0.5));
    return { from, to, radius: Math.min(...spacing) * (1.6 + 7 * random() ** 4), height: 500 + 1000 * random() };
  });
}
