import { createHash } from "node:crypto";
import { applyAffine, composeAffines, invertAffine, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import { type Grid, unravelIndex } from "../../core/geometry/grid.js";
import { type Labels, OUTSIDE } from "../labels.js";

/** This keeps rounding from deciding between two voxels that are equally near. */
const SLACK = 1e-3;

/** Indexes where each label's voxels are in a label image. */
export class RegionVoxels {
  private readonly labels: Labels;
  /** Each label maps to the place and the length of each of its runs along x, one after the other. */
  private readonly runs: Map<number, number[]> = new Map();

  constructor(labels: Labels) {
    this.labels = labels;
    const { data, size } = labels;
    for (let first = 0, end = 0; first < data.length; first = end) {
      do end++;
      while (end % size[0] !== 0 && data[end] === data[first]);
      if (data[first] === OUTSIDE) continue;
      if (!this.runs.has(data[first])) this.runs.set(data[first], []);
      this.runs.get(data[first])?.push(first, end - first);
    }
  }

  /** Draws different voxels uniformly, and gives their centres in mm. A larger count keeps the earlier ones. */
  draw(members: readonly number[], count: number, seed: string): Vec3[] {
    const runs = this.runsOf(members);
    const total = runs.reduce((sum, value, at) => sum + (at % 2) * value, 0);
    const ranks = new Set<number>();
    for (let draw = 0; ranks.size < Math.min(count, total); draw++) {
      ranks.add(createHash("sha256").update(`${seed} ${draw}`).digest().readUIntBE(0, 6) % total);
    }
    return [...ranks].map((rank) => {
      let [at, rest] = [0, rank];
      for (; rest >= runs[at + 1]; at += 2) rest -= runs[at + 1];
      return applyAffine(this.labels.affine, unravelIndex(this.labels.size, runs[at] + rest));
    });
  }

  /** Finds the smallest box of another grid that holds the labels' voxels whole, unless the grid holds none of them. */
  boxOn(grid: Grid, members: readonly number[]): Box | undefined {
    const runs = this.runsOf(members);
    if (runs.length === 0) return undefined;
    const [low, high] = [[...this.labels.size], [0, 0, 0]];
    for (let at = 0; at < runs.length; at += 2) {
      for (const [axis, index] of unravelIndex(this.labels.size, runs[at]).entries()) {
        low[axis] = Math.min(low[axis], index);
        high[axis] = Math.max(high[axis], index + (axis === 0 ? runs[at + 1] : 1));
      }
    }
    const toGrid = composeAffines(invertAffine(grid.affine), this.labels.affine);
    const corners = Array.from({ length: 8 }, (_, corner) =>
      applyAffine(
        toGrid,
        vec3((axis) => ((corner >> axis) & 1 ? high : low)[axis] - 0.5),
      ),
    );
    const start = vec3((axis) => Math.floor(Math.min(...corners.map((corner) => corner[axis])) + 0.5 + SLACK));
    const end = vec3((axis) => Math.ceil(Math.max(...corners.map((corner) => corner[axis])) + 0.5 - SLACK));
    return intersectBoxes({ start, size: vec3((axis) => end[axis] - start[axis]) }, wholeBox(grid));
  }

  private runsOf(members: readonly number[]): number[] {
    return members.flatMap((label) => this.runs.get(label) ?? []);
  }
}

/** Gives the box whose middle voxel holds a point. It may reach outside the grid. */
export function boxAt(grid: Grid, centreMm: Vec3, size: Vec3): Box {
  const index = applyAffine(invertAffine(grid.affine), centreMm);
  return { start: vec3((axis) => Math.floor(index[axis] + 0.5 + SLACK) - (size[axis] >> 1)), size };
}
