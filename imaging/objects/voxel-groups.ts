// Connected components of a short list of voxels, for which a pass over their whole box would be wasted.

import type { Vec3 } from "../core/geometry/affine.js";
import { UnionFind } from "../numeric/union-find.js";

/** Voxels by their place in the z, y, x order of an array of some size, ascending. */
export type Places = Int32Array | Float64Array;

/** The neighbours that come earlier, as steps along x, y and z. */
const EARLIER: readonly Vec3[] = Array.from(
  { length: 13 },
  (_, at): Vec3 => [(at % 3) - 1, (Math.floor(at / 3) % 3) - 1, Math.floor(at / 9) - 1],
);

/** Calls `visit` once for each pair of neighbours, with their positions in `places`. */
export function forNeighbours(
  places: Places,
  size: Vec3,
  connectivity: 6 | 26,
  visit: (later: number, earlier: number) => void,
): void {
  const [width, height] = size;
  for (const [dx, dy, dz] of EARLIER) {
    if (connectivity === 6 && Math.abs(dx) + Math.abs(dy) + Math.abs(dz) > 1) continue;
    const step = dx + width * (dy + height * dz);
    if (step >= 0) continue;
    for (let at = 0, other = 0; at < places.length; at++) {
      const place = places[at];
      while (places[other] < place + step) other++;
      if (places[other] !== place + step) continue;
      const row = Math.floor(place / width);
      const [x, y] = [place - row * width + dx, (row % height) + dy];
      if (x >= 0 && x < width && y >= 0 && y < height) visit(at, other);
    }
  }
}

export interface Groups {
  readonly count: number;
  /** Each voxel's entry is its group. Groups are numbered in the order of their first voxels. */
  readonly groups: Int32Array;
}

export function numberSets(sets: UnionFind, members: number): Groups {
  const groups = new Int32Array(members);
  let count = 0;
  for (let at = 0; at < members; at++) groups[at] = sets.root(at) === at ? count++ : groups[sets.root(at)];
  return { count, groups };
}

/** The connected groups among a few voxels. */
export function groupVoxels(places: Places, size: Vec3, connectivity: 6 | 26): Groups {
  const sets = new UnionFind(places.length);
  forNeighbours(places, size, connectivity, (later, earlier) => sets.join(later, earlier));
  return numberSets(sets, places.length);
}

export function groupSizes({ count, groups }: Groups): Int32Array {
  const sizes = new Int32Array(count);
  for (const group of groups) sizes[group]++;
  return sizes;
}
