import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { fillShades, type Shades } from "./intensities.js";
import { Profiles, PULL_REACH, reachOf } from "./profiles.js";
import { nodeGap, pointOf, type Soma, type Tree } from "./tree.js";

const MOST_PULLS = 6;
/** A pull shorter than this, in the finest voxels, is the last. */
const SETTLED = 0.03;
/** The most voxels along an axis that a node is moved. */
const LEASH = 2;
/** A node with more round it lies in a blob, where neither its axis nor its width means much. */
const MOST_VOXELS = 2 ** 22;

let scratch: Float32Array = new Float32Array(0);

/** Valid until the next call. */
function profilesAround(shades: Shades, { centre, radius }: Soma): Profiles | undefined {
  const { spacing } = shades.mask;
  const half = vec3((axis) => LEASH + 1 + Math.max(PULL_REACH, Math.ceil(reachOf(radius, spacing) / spacing[axis])));
  const box = {
    start: vec3((axis) => Math.round(centre[axis] / spacing[axis]) - half[axis]),
    size: vec3((axis) => 2 * half[axis] + 1),
  };
  if (product(box.size) > MOST_VOXELS) return undefined;
  if (scratch.length < product(box.size)) scratch = new Float32Array(product(box.size));
  fillShades(shades, box, scratch);
  return new Profiles(scratch, box, spacing, shades.mask.size);
}

/** Measures a soma to where it is half as bright, which does not depend on the threshold. */
export function fitSoma(soma: Soma, shades: Shades): Soma {
  return { ...soma, radius: profilesAround(shades, soma)?.somaRadius(soma.centre, soma.radius) ?? soma.radius };
}

/** Moves each node across its neurite to where that is brightest, and measures its width there at half maximum. */
export function fitToImage(tree: Tree, shades: Shades): { fitted: Tree; brightness: Float32Array } {
  const { spacing } = shades.mask;
  const { parents } = tree;
  const [positions, radii] = [tree.positions.slice(), tree.radii.slice()];
  const settled = SETTLED * Math.min(...spacing);
  const brightness = new Float32Array(parents.length).fill(Number.NaN);
  for (let node = 1; node < parents.length; node++) {
    const home = pointOf(tree.positions, node);
    const profiles = profilesAround(shades, { centre: home, radius: radii[node] });
    if (!profiles) continue;
    const [from, to] = [parents[node], parents[node + 1] === node ? node + 1 : node];
    const length = nodeGap(tree.positions, from, to) || 1;
    const along = vec3((axis) => (tree.positions[3 * to + axis] - tree.positions[3 * from + axis]) / length);
    let point: Vec3 = home;
    for (let pull = 0, step = Infinity; pull < MOST_PULLS && step > settled; pull++) {
      const offset = profiles.pullOn(point);
      const sliding = offset[0] * along[0] + offset[1] * along[1] + offset[2] * along[2];
      step = Math.sqrt(offset[0] ** 2 + offset[1] ** 2 + offset[2] ** 2 - sliding ** 2);
      const moved = vec3((axis) => point[axis] + offset[axis] - sliding * along[axis] - home[axis]);
      point = vec3(
        (axis) => home[axis] + Math.max(-LEASH * spacing[axis], Math.min(LEASH * spacing[axis], moved[axis])),
      );
    }
    positions.set(point, 3 * node);
    brightness[node] = profiles.brightnessAt(point);
    radii[node] = profiles.neuriteRadius(point, radii[node], along);
  }
  return { fitted: { positions, radii, parents }, brightness };
}
