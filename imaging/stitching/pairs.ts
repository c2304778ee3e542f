import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, growBox } from "../core/geometry/box.js";
import { BoxIndex } from "../core/geometry/box-index.js";
import { spacingOf } from "../core/geometry/grid.js";
import { boundsOf, type View } from "./fusion/mosaic.js";

/** Two tiles, by their positions in a list. */
export interface Link {
  readonly from: number;
  readonly to: number;
}

/** An overlap below this share of a tile is a seam; one that is so thin along two axes is only an edge or a corner. */
const THIN_SHARE = 0.35;
const MAX_PAIRS_PER_TILE = 12;

function stageBox(view: View): Box {
  const { low, high } = boundsOf(view);
  const spacing = spacingOf(view);
  return { start: low, size: vec3((axis) => high[axis] - low[axis] + spacing[axis]) };
}

/** The overlap along each axis, as a share of the smaller box. It is below 0 where there is a gap. */
function overlapShares(a: Box, b: Box): Vec3 {
  return vec3((axis) => {
    const end = Math.min(a.start[axis] + a.size[axis], b.start[axis] + b.size[axis]);
    return (end - Math.max(a.start[axis], b.start[axis])) / Math.min(a.size[axis], b.size[axis]);
  });
}

/**
 * Lists the pairs worth measuring: tiles that share a face. Those that the stage puts a little apart, by less than
 * `reach` µm, or that share only a corner, count when no third tile joins them.
 */
export function neighbouringPairs(views: readonly View[], reach: Vec3): Link[] {
  const boxes = views.map(stageBox);
  const index = new BoxIndex(boxes);
  const candidates = boxes.flatMap((box, from) =>
    index
      .meeting(growBox(box, reach))
      .filter((to) => to > from)
      .flatMap((to) => {
        const shares = overlapShares(box, boxes[to]);
        const isFace = shares.filter((share) => share < THIN_SHARE).length <= 1;
        const touches = shares.every((share) => share > 0);
        const rank = isFace ? (touches ? 0 : 1) : 2;
        return isFace || touches ? [{ from, to, rank, share: product(shares) }] : [];
      }),
  );
  const neighbours = views.map(() => new Set<number>());
  const links: Link[] = [];
  for (const { from, to, rank } of candidates.sort((a, b) => a.rank - b.rank || b.share - a.share)) {
    const isJoined = [...neighbours[from]].some((third) => neighbours[to].has(third));
    const isCrowded = Math.max(neighbours[from].size, neighbours[to].size) >= MAX_PAIRS_PER_TILE;
    if (isJoined && (rank > 0 || isCrowded)) continue;
    neighbours[from].add(to);
    neighbours[to].add(from);
    links.push({ from, to });
  }
  return links.sort((a, b) => a.from - b.from || a.to - b.to);
}
