// Finds the brain in a scan. Thresholds suggest candidate masks, and the template is placed roughly on the one that it
// fits best. A Gaussian mixture sorts the intensities into classes, of which that spatial prior picks the tissue.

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
import { coarseCopy, prepareBrain } from "../brain.js";
import { type Part, templateParts } from "../parts.js";
import { type Start, StartSearch } from "../start-search.js";
import { displacementField } from "../transform.js";
import { warpImage } from "../warp.js";
import { brightCandidate, countBins, otherCandidates, quantiseLog, solidify } from "./candidates.js";
import { OUTLINE_VOXELS, refineOutline } from "./outline.js";
import { smallCopy, type Template, templateBrain } from "./template.js";

export type { Template };

const PLACING_VOXELS = 40_000;
const MIN_CANDIDATE_VOXELS = 27;
/** Candidates whose Jaccard index is above this lead to the same place. */
const SAME_CANDIDATE = 0.7;
/** A less usual candidate must score this much higher to win. */
const MARGIN = 0.02;
const CLASSES = 6;
/**
 * The template's brain is blurred by this many characteristic lengths, and tissue is allowed where the result is above
 * `least`.
 */
const PRIOR = { blur: 0.12, least: 0.02 };

function jaccardIndex(a: Mask, b: Mask): number {
  const shared = countInside(maskWhere(a, (at) => a.data[at] + b.data[at] === 2));
  return shared / (countInside(a) + countInside(b) - shared);
}

/** Places the template on the candidate mask that it fits best. */
async function placeTemplate(image: Image, parts: readonly Part[]): Promise<Start | undefined> {
  const quantised = quantiseLog(image);
  const tried: Mask[] = [];
  let best: Start | undefined;
  for (const candidate of [brightCandidate(quantised), ...otherCandidates(quantised)]) {
    const voxels = countInside(candidate);
    if (voxels < MIN_CANDIDATE_VOXELS || voxels === candidate.data.length) continue;
    if (tried.some((other) => jaccardIndex(candidate, other) > SAME_CANDIDATE)) continue;
    tried.push(candidate);
    const start = await new StartSearch(prepareBrain(image, candidate), parts).roughly();
    if (!best || start.score > best.score + MARGIN) best = start;
  }
  return best;
}

/**
 * Finds, for each intensity, how much more often its classes occur in the expected brain than around it, from 0 to 1.
 */
function tissueProbabilities(quantised: Image<Uint8Array>, expected: Mask): number[] {
  const mixture = fitSmoothMixture(countBins(quantised), CLASSES);
  const memberships = Array.from(countBins(quantised), (_, bin) => responsibilitiesAt(mixture, bin));
  const [inside, outside] = [expected, invertMask(expected)].map((region) => {
    const histogram = countBins(quantised, region);
    const total = countInside(region) || 1;
    return mixture.map(
      (_, at) => histogram.reduce((sum, voxels, bin) => sum + voxels * memberships[bin][at], 0) / total,
    );
  });
  return memberships.map((shares) =>
    shares.reduce((sum, share, at) => sum + (share * inside[at]) / (inside[at] + outside[at] || 1), 0),
  );
}

/** Masks the brain in an image, as 0 or 1 on its grid. The mask is empty if the image shows nothing. */
export async function brainMask(image: Image, template: Template): Promise<Mask> {
  const target = templateBrain(template);
  const small = smallCopy(image, OUTLINE_VOXELS);
  const start = await placeTemplate(smallCopy(small, PLACING_VOXELS), templateParts(target));
  if (!start) return maskWhere(image, () => false);
  const expected = maskAbove(warpImage(coarseCopy(target).inside, displacementField(start, "toTemplate", small)), 0.5);
  const quantised = quantiseLog(small);
  // Zeros are padding or were erased. They are no tissue, even where the template expects some.
  const isSeen = (at: number): boolean => small.data[at] !== 0;
  const probabilities = tissueProbabilities(
    quantised,
    maskWhere(expected, (at) => expected.data[at] === 1 && isSeen(at)),
  );
  const prior = blurByMm(asFloats(expected), PRIOR.blur * characteristicLength(expected));
  const tissue = maskWhere(
    small,
    (at) => isSeen(at) && probabilities[quantised.data[at]] > 0.5 && prior.data[at] > PRIOR.least,
  );
  return refineOutline(image, small, solidify(tissue));
}
