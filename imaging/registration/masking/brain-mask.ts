import type { Image } from "../../core/voxels.js";
import { blurByMm } from "../../filters/gaussian.js";
import {
  asFloats,
  characteristicLength,
  countInside,
  invertMask,
  type Mask,
  maskAbove,
  maskWhere,
} from "../../filters/masks.js";
import { fitSmoothMixture, responsibilitiesAt } from "../../numeric/gaussian-mixture.js";
import { prepareBrain, sketchOf } from "../brain.js";
import { type Part, partsOf } from "../parts.js";
import { type Start, StartSearch } from "../start.js";
import { fieldOf } from "../transform.js";
import { warpImage } from "../warp.js";
import { brightBody, histogramOf, otherBodies, shadesOf, solidify } from "./foreground.js";
import { OUTLINE_VOXELS, outlineOn } from "./outline.js";
import { smallCopy, type Template, templateBrain } from "./template.js";

export type { Template };

const PLACING_VOXELS = 40_000;
const SMALLEST_BODY_VOXELS = 27;
/** Bodies that overlap by more than this lead to the same place. */
const SAME_BODY = 0.7;
/** What a less usual body must win by. */
const HANDICAP = 0.02;
const CLASSES = 6;
/** The template's brain is blurred by this many girths; tissue is allowed down to this height. */
const PRIOR = { blur: 0.12, least: 0.02 };

function overlapOf(a: Mask, b: Mask): number {
  const shared = countInside(maskWhere(a, (at) => a.data[at] + b.data[at] === 2));
  return shared / (countInside(a) + countInside(b) - shared);
}

/** Where the template lies on the body that it fits best. */
async function placeTemplate(image: Image, parts: readonly Part[]): Promise<Start | undefined> {
  const shades = shadesOf(image);
  const tried: Mask[] = [];
  let best: Start | undefined;
  for (const body of [brightBody(shades), ...otherBodies(shades)]) {
    const voxels = countInside(body);
    if (voxels < SMALLEST_BODY_VOXELS || voxels === body.data.length) continue;
    if (tried.some((other) => overlapOf(body, other) > SAME_BODY)) continue;
    tried.push(body);
    const start = await new StartSearch(prepareBrain(image, body), parts).roughly();
    if (!best || start.score > best.score + HANDICAP) best = start;
  }
  return best;
}

/** For each shade, how much more often its classes occur in the expected brain than around it, from 0 to 1. */
function tissueOdds(shades: Image<Uint8Array>, expected: Mask): number[] {
  const mixture = fitSmoothMixture(histogramOf(shades), CLASSES);
  const memberships = Array.from(histogramOf(shades), (_, shade) => responsibilitiesAt(mixture, shade));
  const [inside, outside] = [expected, invertMask(expected)].map((region) => {
    const histogram = histogramOf(shades, region);
    const total = countInside(region) || 1;
    return mixture.map(
      (_, at) => histogram.reduce((sum, voxels, shade) => sum + voxels * memberships[shade][at], 0) / total,
    );
  });
  return memberships.map((shares) =>
    shares.reduce((sum, share, at) => sum + (share * inside[at]) / (inside[at] + outside[at] || 1), 0),
  );
}

/**
 * The brain in an image, as 0 or 1 on its grid; empty if the image shows nothing. Brightness is sorted into classes,
 * and the template, laid roughly over the image, tells which classes are tissue and where they may be.
 */
export async function brainMask(image: Image, template: Template): Promise<Mask> {
  const target = templateBrain(template);
  const small = smallCopy(image, OUTLINE_VOXELS);
  const start = await placeTemplate(smallCopy(small, PLACING_VOXELS), partsOf(target));
  if (!start) return maskWhere(image, () => false);
  const expected = maskAbove(warpImage(sketchOf(target).inside, fieldOf(start, "toTemplate", small)), 0.5);
  const shades = shadesOf(small);
  // Zeros are padding or were erased. They are no tissue, even where the template expects some.
  const isSeen = (at: number): boolean => small.data[at] !== 0;
  const odds = tissueOdds(
    shades,
    maskWhere(expected, (at) => expected.data[at] === 1 && isSeen(at)),
  );
  const prior = blurByMm(asFloats(expected), PRIOR.blur * characteristicLength(expected));
  const tissue = maskWhere(small, (at) => isSeen(at) && odds[shades.data[at]] > 0.5 && prior.data[at] > PRIOR.least);
  return outlineOn(image, small, solidify(tissue));
}
