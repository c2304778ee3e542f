import { applyAffine } from "../core/geometry/affine.js";
import { unravelIndex } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";
import { dilate, erode } from "../filters/dilate.js";
import { toCubicVoxels } from "../filters/gaussian.js";
import { asFloats, countInside, type Mask, maskAbove, maskWhere } from "../filters/masks.js";
import { maskMoments } from "../filters/moments.js";
import { resampleNearest } from "../filters/resample.js";
import { keepMarkedComponents } from "../sparse/dense-components.js";
import { type Brain, sketchOf } from "./brain.js";
import type { DisplacementField } from "./field.js";
import type { Side } from "./parts.js";
import { fieldOf, type Transform } from "./transform.js";
import { warpImage, warpLabels } from "./warp.js";

/** Half the thickness, in girths, from which a gap is tissue that is missing and not an outline that is off. */
const THINNEST_GAP = 0.06;
/** The same, for the narrow parts of a gap that is thick elsewhere, such as the brainstem of a missing half. */
const THINNEST_BRANCH = 0.025;
/** Takes in the gap's own thin edges and the cut face of the sample. */
const MARGIN = 0.075;
const OUTSIDE_THE_SCAN = 0;
const NO_TISSUE = 1;

/** What is `expected` but not `found`. Both are shares of a voxel, on one grid. */
function emptyOf(expected: Image, found: Image): Mask {
  return maskWhere(expected, (at) => expected.data[at] > 0.5 && found.data[at] < 0.5);
}

/** The thick parts of what is empty, with a margin. */
function gapsIn(empty: Mask, girth: number): Mask | undefined {
  const cores = erode(empty, THINNEST_GAP * girth);
  return countInside(cores) > 0 ? dilate(cores, (THINNEST_GAP + MARGIN) * girth) : undefined;
}

function withBranches(gaps: Mask, empty: Mask, girth: number): Mask {
  const branches = keepMarkedComponents(erode(empty, THINNEST_BRANCH * girth), gaps);
  const { data } = dilate(branches, (THINNEST_BRANCH + MARGIN) * girth);
  return maskWhere(gaps, (at) => gaps.data[at] + data[at] > 0);
}

/** Where the subject shows no tissue although the template has a thick part there. In the subject's space. */
export function findGaps(subject: Brain, template: Brain, transform: Transform): Mask | undefined {
  const { inside, girth } = sketchOf(subject);
  return gapsIn(emptyOf(warpImage(template.inside, fieldOf(transform, "toTemplate", inside)), inside), girth);
}

/**
 * On the grid of `toSubject`: 0 where the scan does not reach or a part of the brain is missing from it, and 1
 * elsewhere. A thin difference between the two outlines is not a missing part.
 */
export function coverageOf(subjectMask: Mask, template: Brain, toSubject: DisplacementField): Mask {
  const seen = warpLabels({ ...subjectMask, data: subjectMask.data.map((inside) => NO_TISSUE + inside) }, toSubject);
  const { inside, girth } = sketchOf(template);
  const tissue = toCubicVoxels(asFloats(maskAbove(seen, NO_TISSUE)), girth / 40, 0);
  const empty = emptyOf(inside, resampleNearest(tissue, inside));
  const gaps = gapsIn(empty, girth);
  if (!gaps) return maskAbove(seen, OUTSIDE_THE_SCAN);
  const inGap = resampleNearest(withBranches(gaps, empty, girth), seen).data;
  return maskWhere(seen, (at) => seen.data[at] > (inGap[at] ? NO_TISSUE : OUTSIDE_THE_SCAN));
}

/** Leaves out the other side of the `brain`, into which a cut face may have been drawn. Both are on one grid. */
export function keepSide(coverage: Mask, brain: Mask, side: Side): Mask {
  const [midline] = maskMoments(brain).centre;
  const isLeft = (at: number): boolean => applyAffine(brain.affine, unravelIndex(brain.size, at))[0] < midline;
  return maskWhere(coverage, (at) => coverage.data[at] === 1 && isLeft(at) === (side === "left"));
}
