// Fits a tree to the image: nodes are centred by mean shift, and radii come from the full width at half maximum.

import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { copyIntensities, type SparseIntensities } from "./intensities.js";
import { MEAN_SHIFT_RADIUS, Profiles, profileReach } from "./profiles.js";
import { nodeDistance, pointOf, type Soma, type Tree } from "./tree.js";

const MAX_ITERATIONS = 6;
/** Mean shift has converged when a step is shorter than this, in the finest voxels. */
const TOLERANCE = 0.03;
/** A node moves by at most this many voxels along each axis. */
const MAX_SHIFT = 2;
/** A node that needs more voxels round it than this lies in a blob, where neither its axis nor its width means much. */
const MAX_VOXELS = 2 ** 22;

let scratch: Float32Array = new Float32Array(0);

/** The result shares one buffer, so it is valid only until the next call. */
function profilesAround(intensities: SparseIntensities, { centre, radius }: Soma): Profiles | undefined {
  const { spacing } = intensities.mask;
  const half = vec3(
    (axis) => MAX_SHIFT + 1 + Math.max(MEAN_SHIFT_RADIUS, Math.ceil(profileReach(radius, spacing) / spacing[axis])),
  );
  const box = {
    start: vec3((axis) => Math.round(centre[axis] / spacing[axis]) - half[axis]),
    size: vec3((axis) => 2 * half[axis] + 1),
  };
  if (product(box.size) > MAX_VOXELS) return undefined;
  if (scratch.length < product(box.size)) scratch = new Float32Array(product(box.size));
  copyIntensities(intensities, box, scratch);
  return new Profiles(scratch, box, spacing, intensities.mask.size);
}

/** Measures a soma to where it is half as bright, which does not depend on the threshold. */
export function fitSoma(soma: Soma, intensities: SparseIntensities): Soma {
  return { ...soma, radius: profilesAround(intensities, soma)?.somaRadius(soma.centre, soma.radius) ?? soma.radius };
}

/** Moves each node across its neurite to where that is brightest, and measures its width there at half maximum. */
export function fitToImage(tree: Tree, intensities: SparseIntensities): { fitted: Tree; brightness: Float32Array } {
  const { spacing } = intensities.mask;
  const { parents } = tree;
  const [positions, radii] = [tree.positions.slice(), tree.radii.slice()];
  const tolerance = TOLERANCE * Math.min(...spacing);
  const brightness = new Float32Array(parents.length).fill(Number.NaN);
  for (let node = 1; node < parents.length; node++) {
    const initial = pointOf(tree.positions, node);
    const profiles = profilesAround(intensities, { centre: initial, radius: radii[node] });
    if (!profiles) continue;
    const [from, to] = [parents[node], parents[node + 1] === node ? node + 1 : node];
    const length = nodeDistance(tree.positions, from, to) || 1;
    const along = vec3((axis) => (tree.positions[3 * to + axis] - tree.positions[3 * from + axis]) / length);
    let point: Vec3 = initial;
    for (let iteration = 0, step = Infinity; iteration < MAX_ITERATIONS && step > tolerance; iteration++) {
      const offset = profiles.meanShift(point);
      const sliding = offset[0] * along[0] + offset[1] * along[1] + offset[2] * along[2];
      step = Math.sqrt(offset[0] ** 2 + offset[1] ** 2 + offset[2] ** 2 - sliding ** 2);
      const moved = vec3((axis) => point[axis] + offset[axis] - sliding * along[axis] - initial[axis]);
      point = vec3(
        (axis) =>
          initial[axis] + Math.max(-MAX_SHIFT * spacing[axis], Math.min(MAX_SHIFT * spacing[axis], moved[axis])),
      );
    }
    positions.set(point, 3 * node);
    brightness[node] = profiles.brightnessAt(point);
    radii[node] = profiles.neuriteRadius(point, radii[node], along);
  }
  return { fitted: { positions, radii, parents }, brightness };
}
