import { product, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { BlockPool } from "../core/pool/pool.js";
import { KdTree } from "../numeric/kd-tree.js";
import { type SparseVolume, sparseBytes } from "../sparse/volume.js";
import type { Shades } from "./intensities.js";
import type { Resolved } from "./settings.js";
import { marginFor, paddingFor, type SomaSetup } from "./soma-pass.js";
import { somaPlaces } from "./soma-places.js";
import type { Soma } from "./tree.js";

/** The distance transform's buffers, and the flood's. */
const BYTES_PER_VOXEL = 32;

/** Places may overlap. Of somas that hold each other's centre, the largest stays. */
function withoutRepeats(somas: readonly Soma[]): Soma[] {
  const bySize = somas.toSorted((a, b) => b.radius - a.radius);
  const index = new KdTree(Float64Array.from(bySize.flatMap(({ centre }) => centre)));
  const isRepeat = new Uint8Array(somas.length);
  return bySize.filter(({ centre, radius }, own) => {
    if (isRepeat[own]) return false;
    index.search(centre, radius, (other) => void isRepeat.fill(1, other, other + 1));
    return true;
  });
}

/** What is left of the mask after closing and opening, in µm from its first voxel and in z, y, x order. */
export async function findSomas(
  mask: SparseVolume,
  shades: Shades | undefined,
  settings: Resolved,
  pool: BlockPool,
): Promise<Soma[]> {
  const places = somaPlaces(mask, settings);
  const [margin, padding] = [marginFor(mask, settings), paddingFor(mask, settings)];
  const voxelsOf = ({ size }: Box): number => product(vec3((axis) => size[axis] + 2 * (margin[axis] + padding[axis])));
  const found: Soma[][] = [];
  await pool.run<SomaSetup, Box, Soma[]>(
    {
      activity: "Finding somas",
      module: new URL("./soma-pass.js", import.meta.url),
      setup: { mask, shades, settings },
      count: places.length,
      task: (index) => places[index],
      bytesPerThread: BYTES_PER_VOXEL * places.reduce((most, place) => Math.max(most, voxelsOf(place)), 0),
      bytesHeld: sparseBytes(mask),
    },
    (somas, index) => {
      found[index] = somas;
    },
  );
  return withoutRepeats(found.flat())
    .filter(({ radius }) => radius >= settings.minRadius && radius <= settings.maxRadius)
    .sort(({ centre: a }, { centre: b }) => a[2] - b[2] || a[1] - b[1] || a[0] - b[0]);
}
