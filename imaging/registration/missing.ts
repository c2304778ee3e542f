// Finds the parts of the template's brain that a sample lacks, so that they are left out of the fit and of the volumes.

import { applyAffine } from "../core/geometry/affine.js";
import { unravelIndex } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";
import { dilate, erode } from "../filters/dilate.js";
import { toCubicVoxels } from "../filters/gaussian.js";
import { asFloats, countInside, type Mask, maskAbove, maskWhere } from "../filters/masks.js";
import { maskMoments } from "../filters/moments.js";
import { resampleNearest } from "../filters/resample.js";
import { keepMarkedComponents } from "../sparse/dense-components.js";
import { type Brain, coarseCopy } from "./brain.js";
import type { DisplacementField } from "./field.js";
import type { Side } from "./parts.js";
import { displacementField, type Transform } from "./transform.js";
import { warpImage, warpLabels } from "./warp.js";

/**
 * A gap of this half thickness, in characteristic lengths, is tissue that is missing and not an outline that is off.
 */
const MIN_GAP_RADIUS = 0.06;
/**
 * This smaller limit holds for the narrow parts of a gap that is thick elsewhere, such as the brainstem of a missing
 * half.
 */
const MIN_BRANCH_RADIUS = 0.025;
/** This margin takes in the gap's thin edges and the cut face of the sample. */
const MARGIN = 0.075;
const OUTSIDE_THE_SCAN = 0;
const NO_TISSUE = 1;

/** Masks what is `expected` but not `found`. Both are shares of a voxel, on one grid. */
function emptyParts(expected: Image, found: Image): Mask {
  return maskWhere(expected, (at) => expected.data[at] > 0.5 && found.data[at] < 0.5);
}

/** The thick parts of what is empty, with a margin. */
function gapsIn(empty: Mask, lengthMm: number): Mask | undefined {
  const cores = erode(empty, MIN_GAP_RADIUS * lengthMm);
  return countInside(cores) > 0 ? dilate(cores, (MIN_GAP_RADIUS + MARGIN) * lengthMm) : undefined;
}

function withBranches(gaps: Mask, empty: Mask, lengthMm: number): Mask {
  const branches = keepMarkedComponents(erode(empty, MIN_BRANCH_RADIUS * lengthMm), gaps);
  const { data } = dilate(branches, (MIN_BRANCH_RADIUS + MARGIN) * lengthMm);
  return maskWhere(gaps, (at) => gaps.data[at] + data[at] > 0);
}

/** Finds, in the subject's space, where it shows no tissue although the template has a thick part there. */
export function findGaps(subject: Brain, template: Brain, transform: Transform): Mask | undefined {
  const { inside, lengthMm } = coarseCopy(subject);
  return gapsIn(
    emptyParts(warpImage(template.inside, displacementField(transform, "toTemplate", inside)), inside),
    lengthMm,
  );
}

/**
 * Makes a mask on the grid of `toSubject`. It is 0 where the scan does not reach or a part of the brain is missing from
 * it, and 1 elsewhere. A thin difference between the two outlines is not a missing part.
 */
export function coverageMask(subjectMask: Mask, template: Brain, toSubject: DisplacementField): Mask {
  const seen = warpLabels({ ...subjectMask, data: subjectMask.data.map((inside) => NO_TISSUE + inside) }, toSubject);
  const { inside, lengthMm } = coarseCopy(template);
  const tissue = toCubicVoxels(asFloats(maskAbove(seen, NO_TISSUE)), lengthMm / 40, 0);
  const empty = emptyParts(inside, resampleNearest(tissue, inside));
  const gaps = gapsIn(empty, lengthMm);
  if (!gaps) return maskAbove(seen, OUTSIDE_THE_SCAN);
  const inGap = resampleNearest(withBranches(gaps, empty, lengthMm), seen).data;
  return maskWhere(seen, (at) => seen.data[at] > (inGap[at] ? NO_TISSUE : OUTSIDE_THE_SCAN));
}

/** Leaves out the other side of the `brain`, into which a cut face may have been drawn. Both are on one grid. */
export function keepSide(coverage: Mask, brain: Mask, side: Side): Mask {
  const [midline] = maskMoments(brain).centre;
  const isLeft = (at: number): boolean => applyAffine(brain.affine, unravelIndex(brain.size, at))[0] < midline;
  return maskWhere(coverage, (at) => coverage.data[at] === 1 && isLeft(at) === (side === "left"));
}
