import { gridOfBox, spacingOf } from "../core/geometry/grid.js";
import { extentOf } from "../core/working-level.js";
import { boxAround } from "../filters/crop.js";
import { blurByMm } from "../filters/gaussian.js";
import type { MaskedImage } from "../filters/masks.js";
import { asFloats, type Mask, maskWhere } from "../filters/masks.js";
import { biasField } from "./bias-field.js";

// The template serves as a reference scan without shading, once it has the scan's size and anatomy of the same
// contrast.

/** Anatomy shows at this scale, in brain lengths, while noise is blurred away. */
const DETAIL = { blur: 0.025, step: 0.06 };
/** This limit keeps the reference finite when the template has almost no anatomy to scale up. */
const MAX_CONTRAST_GAIN = 4;

export function brainLength(mask: Mask): number {
  return extentOf(gridOfBox(mask, boxAround(mask)));
}

/** N4 works on logarithms, so it sees only the voxels above 0. */
export function positivePart({ image, mask }: MaskedImage): MaskedImage {
  return { image, mask: maskWhere(mask, (at) => mask.data[at] > 0 && image.data[at] > 0) };
}

/** The log intensities of the voxels inside the mask. */
export function logIntensities({ image, mask }: MaskedImage): Float32Array {
  return image.data.filter((_, at) => mask.data[at]).map(Math.log);
}

export function covariance(a: Float32Array, b: Float32Array): number {
  const [meanA, meanB] = [a, b].map((values) => values.reduce((sum, value) => sum + value, 0) / values.length);
  return a.reduce((sum, value, at) => sum + (value - meanA) * (b[at] - meanB), 0) / a.length || 0;
}

export function resizedTo(lengthMm: number, { image, mask }: MaskedImage): MaskedImage {
  const scale = lengthMm / brainLength(mask);
  const affine = image.affine.map((value) => scale * value);
  return { image: { ...image, affine }, mask: { ...mask, affine } };
}

/** Measures the anatomy's contrast, as the mean absolute second difference of log intensity inside the mask. */
function anatomyContrast({ image, mask }: MaskedImage): number {
  // Strong shading would pass for anatomy, and N4's default leaves detail of this scale alone.
  const shading = biasField(image, mask, { method: "n4" }).data;
  const length = brainLength(mask);
  const logs = { ...image, data: image.data.map((value, at) => (mask.data[at] ? Math.log(value / shading[at]) : 0)) };
  const [sums, weights] = [logs, asFloats(mask)].map((each) => blurByMm(each, DETAIL.blur * length).data);
  const smooth = sums.map((sum, at) => sum / weights[at]);
  const [width, height] = image.size;
  let [total, count] = [0, 0];
  for (const [axis, stride] of [1, width, width * height].entries()) {
    const steps = Math.max(1, Math.round((DETAIL.step * length) / spacingOf(image)[axis]));
    const gap = steps * stride;
    for (let at = 0; at < smooth.length; at++) {
      const index = Math.floor(at / stride) % image.size[axis];
      const fits = index >= steps && index + steps < image.size[axis];
      if (!(fits && mask.data[at - gap] && mask.data[at] && mask.data[at + gap])) continue;
      total += Math.abs(smooth[at - gap] - 2 * smooth[at] + smooth[at + gap]);
      count++;
    }
  }
  return count > 0 ? total / count : 0;
}

export function matchContrast(scan: MaskedImage, { image, mask }: MaskedImage): MaskedImage {
  const gain = Math.min(MAX_CONTRAST_GAIN, anatomyContrast(scan) / anatomyContrast({ image, mask }) || 0);
  return { image: { ...image, data: image.data.map((value, at) => (mask.data[at] ? value ** gain : 0)) }, mask };
}
