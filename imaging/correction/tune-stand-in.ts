import { gridOfBox, spacingOf } from "../core/geometry/grid.js";
import { extentOf } from "../core/working-level.js";
import { boxAround } from "../filters/crop.js";
import { blurByMm } from "../filters/gaussian.js";
import type { MaskedImage } from "../filters/masks.js";
import { asFloats, type Mask, maskWhere } from "../filters/masks.js";
import { biasField } from "./bias-field.js";

// The template, made to stand in for a scan without shading: of the same size, and with anatomy as strong.

/** In brain lengths. Anatomy shows at this scale, while noise is blurred away. */
const DETAIL = { blur: 0.025, step: 0.06 };
/** Keeps the stand-in finite when the template has almost no anatomy to scale up. */
const MOST_CONTRAST_GAIN = 4;

export function lengthOf(mask: Mask): number {
  return extentOf(gridOfBox(mask, boxAround(mask)));
}

/** N4 works on logarithms, so it sees only the voxels above 0. */
export function litPartOf({ image, mask }: MaskedImage): MaskedImage {
  return { image, mask: maskWhere(mask, (at) => mask.data[at] > 0 && image.data[at] > 0) };
}

/** Of the voxels inside the mask. */
export function logsOf({ image, mask }: MaskedImage): Float32Array {
  return image.data.filter((_, at) => mask.data[at]).map(Math.log);
}

export function covarianceOf(a: Float32Array, b: Float32Array): number {
  const [meanA, meanB] = [a, b].map((values) => values.reduce((sum, value) => sum + value, 0) / values.length);
  return a.reduce((sum, value, at) => sum + (value - meanA) * (b[at] - meanB), 0) / a.length || 0;
}

export function resizedTo(lengthMm: number, { image, mask }: MaskedImage): MaskedImage {
  const scale = lengthMm / lengthOf(mask);
  const affine = image.affine.map((value) => scale * value);
  return { image: { ...image, affine }, mask: { ...mask, affine } };
}

/** How strong the anatomy is: the mean size of the second differences of log brightness, inside the mask. */
function detailOf({ image, mask }: MaskedImage): number {
  // Strong shading would pass for anatomy, and N4's default leaves detail of this scale alone.
  const shading = biasField(image, mask, { method: "n4" }).data;
  const length = lengthOf(mask);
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

export function withContrastOf(scan: MaskedImage, { image, mask }: MaskedImage): MaskedImage {
  const gain = Math.min(MOST_CONTRAST_GAIN, detailOf(scan) / detailOf({ image, mask }) || 0);
  return { image: { ...image, data: image.data.map((value, at) => (mask.data[at] ? value ** gain : 0)) }, mask };
}
