import { product, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { BlockPool } from "../core/pool/pool.js";
import { KdTree } from "../numeric/kd-tree.js";
import { type SparseVolume, sparseBytes } from "../sparse/volume.js";
import type { SparseIntensities } from "./intensities.js";
import type { ResolvedSettings } from "./settings.js";
import { somaCandidates } from "./soma-candidates.js";
import { closingPadding, type SomaSetup, somaMargin } from "./soma-pass.js";
import type { Soma } from "./tree.js";

/** This covers the buffers of the distance transform and of the watershed. */
const BYTES_PER_VOXEL = 32;

/** Suppresses non-maxima, since boxes may overlap: among somas that hold each other's centre, the largest stays. */
function withoutDuplicates(somas: readonly Soma[]): Soma[] {
  const bySize = somas.toSorted((a, b) => b.radius - a.radius);
  const index = new KdTree(Float64Array.from(bySize.flatMap(({ centre }) => centre)));
  const isDuplicate = new Uint8Array(somas.length);
  return bySize.filter(({ centre, radius }, soma) => {
    if (isDuplicate[soma]) return false;
    index.search(centre, radius, (other) => void isDuplicate.fill(1, other, other + 1));
    return true;
  });
}

/** Finds what is left of the mask after closing and opening, in µm from its first voxel and sorted by z, y and x. */
export async function findSomas(
  mask: SparseVolume,
  intensities: SparseIntensities | undefined,
  settings: ResolvedSettings,
  pool: BlockPool,
): Promise<Soma[]> {
  const candidates = somaCandidates(mask, settings);
  const [margin, padding] = [somaMargin(mask, settings), closingPadding(mask, settings)];
  const voxelsOf = ({ size }: Box): number => product(vec3((axis) => size[axis] + 2 * (margin[axis] + padding[axis])));
  const found: Soma[][] = [];
  await pool.run<SomaSetup, Box, Soma[]>(
    {
      activity: "Finding somas",
      module: new URL("./soma-pass.js", import.meta.url),
      setup: { mask, intensities, settings },
      count: candidates.length,
      task: (index) => candidates[index],
      bytesPerThread: BYTES_PER_VOXEL * candidates.reduce((most, box) => Math.max(most, voxelsOf(box)), 0),
      bytesHeld: sparseBytes(mask),
    },
    (somas, index) => {
      found[index] = somas;
    },
  );
  return withoutDuplicates(found.flat())
    .filter(({ radius }) => radius >= settings.minRadius && radius <= settings.maxRadius)
    .sort(({ centre: a }, { centre: b }) => a[2] - b[2] || a[1] - b[1] || a[0] - b[0]);
}
