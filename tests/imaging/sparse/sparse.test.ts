import { describe, expect, it } from "vitest";
import { withPool } from "../../../imaging/core/pool/pool.js";
import { UnionFind } from "../../../imaging/numeric/union-find.js";
import { SparseBuilder, sparseFromDense } from "../../../imaging/sparse/builder.js";
import { connectedComponents, fillCavities } from "../../../imaging/sparse/components.js";
import { distancesIn, signedDistancesIn } from "../../../imaging/sparse/distance.js";
import { adjacencyOf, degreeOf, forEachBranch, pruneSpurs } from "../../../imaging/sparse/graph.js";
import { distanceAt } from "../../../imaging/sparse/nearest.js";
import { skeletonise } from "../../../imaging/sparse/skeleton.js";
import { countVoxels, denseBox, isForeground, sparseBytes } from "../../../imaging/sparse/volume.js";
import { seededRandom } from "../../../workflow/demo/random.js";

const whole = (size) => ({ start: [0, 0, 0], size });
const placeOf = (at, [w, h]) => [at % w, Math.floor(at / w) % h, Math.floor(at / (w * h))];
const drawn = (size, holds) =>
  Uint8Array.from({ length: size[0] * size[1] * size[2] }, (_, at) => +holds(...placeOf(at, size)));
const noise = (size, share, seed) => {
  const random = seededRandom(seed);
  return drawn(size, () => random() < share);
};

function graphPieces({ radii, edges }) {
  const sets = new UnionFind(radii.length);
  for (let at = 0; at < edges.length; at += 2) sets.join(edges[at], edges[at + 1]);
  return radii.filter((_, node) => sets.root(node) === node).length;
}

/** Corners − edges + faces − cubes of the voxels as closed cubes. */
function eulerNumber(volume) {
  const cells = new Set();
  let sum = 0;
  for (const [at, value] of denseBox(volume, whole(volume.size)).entries()) {
    const [x, y, z] = placeOf(at, volume.size);
    for (let part = 0; value && part < 27; part++) {
      const [i, j, k] = placeOf(part, [3, 3]);
      const key = 2 * x + i + 200 * (2 * y + j + 200 * (2 * z + k));
      if (!cells.has(key)) sum += (i + j + k) % 2 ? -1 : 1;
      cells.add(key);
    }
  }
  return sum;
}

describe("a sparse volume", () => {
  it("holds the same voxels in whatever order they were added", () => {
    const size = [37, 20, 18];
    const dense = noise(size, 0.4, 1);
    const builder = new SparseBuilder(size, [1, 1, 1]);
    for (let at = dense.length - 1; at >= 0; at--) {
      const [x, y, z] = placeOf(at, size);
      if (dense[at]) builder.addRun(x, x + 1, y, z);
    }
    const volume = builder.finish();
    expect(volume).toEqual(sparseFromDense(dense, size, [1, 1, 1]));
    expect(denseBox(volume, whole(size))).toEqual(dense);
  });

  it("takes memory for its foreground, not for its size, and refuses more than it may hold", () => {
    const builder = new SparseBuilder([8000, 8000, 4000], [1, 1, 1], 2 ** 20);
    builder.addRun(0, 8000, 7000, 3000);
    expect(sparseBytes(builder.finish())).toBeLessThan(2 ** 20);
    expect(() => new SparseBuilder([8000, 16, 16], [1, 1, 1], 1024).addRun(0, 8000, 0, 0)).toThrow(
      /raise the threshold/,
    );
  });

  it("fills a cavity, but not a hollow that is open to a face", () => {
    const size = [40, 21, 21];
    const shell = (x, y, z, centre) => Math.abs(Math.hypot(x - centre, y - 10, z - 10) - 6) < 1.2;
    const filled = fillCavities(
      sparseFromDense(
        drawn(size, (x, y, z) => shell(x, y, z, 0) || shell(x, y, z, 20)),
        size,
        [1, 1, 1],
      ),
    );
    expect([isForeground(filled, 20, 10, 10), isForeground(filled, 1, 10, 10)]).toEqual([true, false]);
    expect(connectedComponents(filled, "foreground").count).toBe(2);
  });
});

describe("distances", () => {
  it.each([0.0002, 0.02, 0.999])("equal a search of every voxel, in any box, with %f foreground", (share) => {
    const [size, spacing] = [
      [70, 35, 19],
      [0.4, 0.7, 2.1],
    ];
    const dense = noise(size, share, 2);
    const volume = sparseFromDense(dense, size, spacing);
    const to = share < 0.5 ? "foreground" : "background";
    const sites = [...dense.keys()].filter((at) => dense[at] === +(share < 0.5)).map((at) => placeOf(at, size));
    const nearest = (point) =>
      Math.min(...sites.map((site) => Math.hypot(...site.map((at, axis) => (at - point[axis]) * spacing[axis]))));
    const all = distancesIn(volume, whole(size), to);
    const random = seededRandom(3);
    for (let trial = 0; trial < 30; trial++) {
      const start = size.map((length) => Math.floor(random() * (length - 9)));
      const part = distancesIn(volume, { start, size: [9, 8, 7] }, to);
      const indexOf = ([x, y, z]) => start[0] + x + size[0] * (start[1] + y + size[1] * (start[2] + z));
      expect(part).toEqual(part.map((_, at) => all[indexOf(placeOf(at, [9, 8]))]));
      expect(part[0]).toBeCloseTo(nearest(start), 5);
      expect(distancesIn(volume, { start, size: [9, 8, 7] }, to, 3)).toEqual(part.map((value) => Math.min(3, value)));
      const between = size.map((length) => (1.4 * random() - 0.2) * length);
      expect(distanceAt(volume, ...between, to)).toBeCloseTo(nearest(between), 9);
    }
  });

  it("are negative inside, and infinite when there is nothing to reach", () => {
    const row = (values) => [...signedDistancesIn(sparseFromDense(values, [5, 1, 1], [2, 1, 1]), whole([5, 1, 1]))];
    expect(row([0, 0, 1, 1, 1])).toEqual([4, 2, -2, -4, -6]);
    expect(row([0, 0, 0, 0, 0])).toEqual(Array(5).fill(Infinity));
  });
});

describe("a skeleton", () => {
  it.each([0.1, 0.25, 0.5])("has the pieces and loops of random foreground at %f", async (share) => {
    const size = [35, 20, 19];
    const mask = fillCavities(sparseFromDense(noise(size, share, 4), size, [1, 1, 2]));
    const skeleton = await skeletonise(mask);
    expect(graphPieces(skeleton)).toBe(connectedComponents(mask, "foreground").count);
    expect(skeleton.radii.length - skeleton.edges.length / 2).toBe(eulerNumber(mask));
  });

  it.each([[[1, 1, 1]], [[0.5, 0.5, 2]]])("of a tilted ring is one loop on its axis, at %j µm", async (spacing) => {
    const size = spacing.map((step) => 64 / step);
    const offAxis = (...voxel) => {
      const [x, y, z] = voxel.map((at, axis) => at * spacing[axis] - 31.7);
      return Math.hypot(Math.hypot(x, 0.8 * y + 0.6 * z) - 22, 0.8 * z - 0.6 * y);
    };
    const mask = sparseFromDense(
      drawn(size, (...voxel) => offAxis(...voxel) < 5),
      size,
      spacing,
    );
    const { voxels, radii, edges } = pruneSpurs(await skeletonise(mask), (length, radius) => length < 2 * radius);
    const branches = [];
    forEachBranch(adjacencyOf(radii.length, edges), (nodes) => branches.push(nodes.length));
    expect(branches).toEqual([radii.length + 1]);
    const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
    expect(mean(radii.map((_, node) => offAxis(...voxels.subarray(3 * node, 3 * node + 3))))).toBeLessThan(0.9);
    expect(Math.abs(mean(radii) - 5)).toBeLessThan(0.5);
  });

  it.each([1, 2, 3, 4])("keeps the length of a bar %i voxels thick", async (thickness) => {
    const size = [70, 20, 20];
    const within = (at) => at >= 15 && at < 15 + thickness;
    const mask = sparseFromDense(
      drawn(size, (x, y, z) => x >= 5 && x < 65 && within(y) && within(z)),
      size,
      [1, 1, 1],
    );
    const { radii, edges } = await skeletonise(mask);
    const adjacency = adjacencyOf(radii.length, edges);
    expect(radii.length).toBeGreaterThanOrEqual(60 - thickness);
    expect(radii.filter((_, node) => degreeOf(adjacency, node) === 1)).toHaveLength(2);
  });

  it("is the same on several threads", async () => {
    const builder = new SparseBuilder([1120, 1120, 5], [1, 1, 1]);
    for (let y = 0; y < 1120; y++) {
      for (let x = (y * 3) >> 3; x < 1720; x += 20) {
        for (let z = 1; z < 4; z++) builder.addRun(Math.max(0, x - 600), Math.min(1120, x - 596), y, z);
      }
    }
    const mask = builder.finish();
    const [shared, alone] = [
      await withPool({ threads: 3 }, (pool) => skeletonise(mask, pool)),
      await skeletonise(mask),
    ];
    for (const part of ["voxels", "radii", "edges"]) {
      expect(Buffer.from(shared[part].slice().buffer).equals(Buffer.from(alone[part].slice().buffer))).toBe(true);
    }
    expect(alone.radii.length).toBeLessThan(countVoxels(mask) / 10);
  });
});
