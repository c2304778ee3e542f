import { encode } from "fast-png";
import type { Rgb } from "../../core/colors.js";
import { composeAffines, product, scaleAndShift, vec3 } from "../../core/geometry/affine.js";
import { orientationOf, worldAxisOf } from "../../core/geometry/orientation.js";
import type { Image } from "../../core/voxels.js";
import type { Mask } from "../../filters/masks.js";
import { resampleLinear } from "../../filters/resample.js";
import { sampledQuantiles } from "../../numeric/quantiles.js";
import { fillMontage, type Layout, type Montage } from "./montage.js";
import { montageAround } from "./slices.js";

/** A projection holds one stain's maximum intensities through the brain. */
export interface Projection {
  readonly colour: Rgb;
  /**
   * There is an image for each world axis that is looked along. Each is one voxel deep, and that voxel spans the image.
   */
  readonly maxima: readonly Image[];
  readonly range: readonly number[];
}

/**
 * `brain` is on the image's grid. `black` is the share of its voxels that is too dim to show, and `white` the share of
 * its maxima that falls short of the full colour.
 */
export function projectBrain(image: Image, brain: Mask, colour: Rgb, [black, white]: readonly number[]): Projection {
  const [nx, ny, nz] = image.size;
  const planes = [0, 1, 2].map((along): Image => {
    const size = vec3((axis) => (axis === along ? 1 : image.size[axis]));
    const depth = vec3((axis) => image.size[axis] / size[axis]);
    const middle = vec3((axis) => (depth[axis] - 1) / 2);
    const affine = composeAffines(image.affine, scaleAndShift(depth, middle));
    return { size, affine, data: new Float32Array(product(size)) };
  });
  const [alongX, alongY, alongZ] = planes.map(({ data }) => data);
  for (let z = 0, at = 0; z < nz; z++) {
    for (let y = 0; y < ny; y++) {
      for (let x = 0; x < nx; x++, at++) {
        if (brain.data[at] === 0) continue;
        const value = image.data[at];
        if (value > alongX[y + ny * z]) alongX[y + ny * z] = value;
        if (value > alongY[x + nx * z]) alongY[x + nx * z] = value;
        if (value > alongZ[x + nx * y]) alongZ[x + nx * y] = value;
      }
    }
  }
  const stored = [...orientationOf(image.affine)].map(worldAxisOf);
  const range = [
    sampledQuantiles(image.data, [black], brain.data)[0],
    sampledQuantiles(alongZ.filter(Boolean), [white])[0],
  ];
  return { colour, maxima: [0, 1, 2].map((world) => planes[stored.indexOf(world)]), range };
}

function addLight(
  rgb: Uint8ClampedArray,
  montage: Montage,
  { colour, maxima, range: [black, white] }: Projection,
): void {
  const values = fillMontage(montage, new Float32Array(rgb.length / 3), (panel) => {
    const along = [0, 1, 2].findIndex((world) => panel.affine[4 * world + 2] !== 0);
    return resampleLinear(maxima[along], panel).data;
  });
  for (let at = 0; at < values.length; at++) {
    const share = Math.min(1, (values[at] - black) / (white - black || 1));
    if (share > 0) for (let part = 0; part < 3; part++) rgb[3 * at + part] += share * colour[part];
  }
}

/** The stains' light adds up, as on a screen. */
export function overviewPng(projections: readonly Projection[], brain: Mask, layout: Layout): Uint8Array {
  const montage = montageAround(brain, layout);
  const { width, height } = montage;
  const data = new Uint8ClampedArray(3 * width * height);
  for (const projection of projections) addLight(data, montage, projection);
  return encode({ width, height, data, channels: 3 }, { zlib: { level: 1 } });
}
