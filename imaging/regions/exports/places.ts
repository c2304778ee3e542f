import { createHash } from "node:crypto";
import { applyAffine, composeAffines, invertAffine, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import type { Grid } from "../../core/geometry/grid.js";
import { type Labels, OUTSIDE } from "../labels.js";

/** Keeps rounding from deciding between two voxels that are equally near. */
const SLACK = 1e-3;

/** Where each label's voxels are in a label image. */
export class RegionVoxels {
  private readonly labels: Labels;
  /** By label: the place and the length of each stretch of it along x, one after the other. */
  private readonly stretches: Map<number, number[]> = new Map();

  constructor(labels: Labels) {
    this.labels = labels;
    const { data, size } = labels;
    for (let first = 0, end = 0; first < data.length; first = end) {
      do end++;
      while (end % size[0] !== 0 && data[end] === data[first]);
      if (data[first] === OUTSIDE) continue;
      if (!this.stretches.has(data[first])) this.stretches.set(data[first], []);
      this.stretches.get(data[first])?.push(first, end - first);
    }
  }

  /** The centres in mm of different voxels, drawn evenly. A larger count keeps the earlier ones. */
  draw(members: readonly number[], count: number, seed: string): Vec3[] {
    const stretches = this.stretchesOf(members);
    const total = stretches.reduce((sum, value, at) => sum + (at % 2) * value, 0);
    const ranks = new Set<number>();
    for (let draw = 0; ranks.size < Math.min(count, total); draw++) {
      ranks.add(createHash("sha256").update(`${seed} ${draw}`).digest().readUIntBE(0, 6) % total);
    }
    return [...ranks].map((rank) => {
      let [at, rest] = [0, rank];
      for (; rest >= stretches[at + 1]; at += 2) rest -= stretches[at + 1];
      return applyAffine(this.labels.affine, this.indexOf(stretches[at] + rest));
    });
  }

  /** The smallest box of another grid that holds the labels' voxels whole. Undefined if it holds none of them. */
  boxOn(grid: Grid, members: readonly number[]): Box | undefined {
    const stretches = this.stretchesOf(members);
    if (stretches.length === 0) return undefined;
    const [low, high] = [[...this.labels.size], [0, 0, 0]];
    for (let at = 0; at < stretches.length; at += 2) {
      for (const [axis, index] of this.indexOf(stretches[at]).entries()) {
        low[axis] = Math.min(low[axis], index);
        high[axis] = Math.max(high[axis], index + (axis === 0 ? stretches[at + 1] : 1));
      }
    }
    const toGrid = composeAffines(invertAffine(grid.affine), this.labels.affine);
    const corners = Array.from({ length: 8 }, (_, corner) =>
      applyAffine(
        toGrid,
        vec3((axis) => ((corner >> axis) & 1 ? high : low)[axis] - 0.5),
      ),
    );
    const start = vec3((axis) => Math.floor(Math.min(...corners.map((own) => own[axis])) + 0.5 + SLACK));
    const end = vec3((axis) => Math.ceil(Math.max(...corners.map((own) => own[axis])) + 0.5 - SLACK));
    return intersectBoxes({ start, size: vec3((axis) => end[axis] - start[axis]) }, wholeBox(grid));
  }

  private stretchesOf(members: readonly number[]): number[] {
    return members.flatMap((label) => this.stretches.get(label) ?? []);
  }

  private indexOf(place: number): Vec3 {
    const [nx, ny] = this.labels.size;
    return [place % nx, Math.floor(place / nx) % ny, Math.floor(place / (nx * ny))];
  }
}

/** The box whose middle voxel holds a point. It may reach outside the grid. */
export function boxAt(grid: Grid, centreMm: Vec3, size: Vec3): Box {
  const index = applyAffine(invertAffine(grid.affine), centreMm);
  return { start: vec3((axis) => Math.floor(index[axis] + 0.5 + SLACK) - (size[axis] >> 1)), size };
}
