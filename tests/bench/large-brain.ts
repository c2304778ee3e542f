import { composeAffines, product, scaleAndShift } from "../../dist/imaging/core/geometry/affine.js";
import { Tiling } from "../../dist/imaging/core/geometry/tiling.js";
import { createOmeZarr, writeChunk } from "../../dist/imaging/io/formats/zarr/write.js";
import { drawBrain } from "../../dist/workflow/demo/brain.js";
import { seededRandom } from "../../dist/workflow/demo/random.js";

const SIDE = 128;
const LEVELS = 5;
const PLAQUES_PER_CHUNK = 40;
const random = seededRandom(1);
const NOISE = Uint8Array.from({ length: SIDE ** 3 }, () => 48 * random());

/** Cubes of 4 × 4 × 4 voxels on a lattice, wherever there is tissue. Returns their number. */
function plantPlaques(chunk: Uint16Array, size: number[]) {
  let count = 0;
  for (let plaque = 0; plaque < PLAQUES_PER_CHUNK; plaque++) {
    const corner = [plaque % 4, (plaque >> 2) % 4, plaque >> 4].map((cell) => 14 + 30 * cell);
    const first = corner[0] + SIDE * (corner[1] + SIDE * corner[2]);
    if (corner.some((start, axis) => start + 6 > size[axis]) || chunk[first] < 200) continue;
    for (let row = 0; row < 16; row++) {
      const start = first + SIDE * ((row % 4) + SIDE * (row >> 2));
      chunk.fill(8000, start, start + 4);
    }
    count++;
  }
  return count;
}

/** The demo's brain in two channels with a pyramid, enlarged to `gibibytes`. Returns the number of plaques. */
export async function writeLargeBrain(path: string, gibibytes: number) {
  const small = drawBrain(1, [0.04, 0.04, 0.04], [{ radiusMm: 0.1, counts: new Map() }]);
  const zoom = Math.cbrt((gibibytes * 2 ** 28) / product(small.grid.size));
  const grid = {
    size: small.grid.size.map((length) => Math.floor(length * zoom)),
    affine: composeAffines(small.grid.affine, scaleAndShift([1 / zoom, 1 / zoom, 1 / zoom], [-0.5, -0.5, -0.5])),
  };
  const factors = Array.from({ length: LEVELS }, (_, level) => [2 ** level, 2 ** level, 2 ** level]);
  const options = { grid, dataType: "uint16", channels: ["AutoF", "Abeta"], factors, chunk: [SIDE, SIDE, SIDE] };
  const layout = await createOmeZarr(path, options);
  let plaques = 0;
  for (const [level, { size, chunk: shape }] of layout.levels.entries()) {
    const tiling = new Tiling(size, shape);
    const chunk = new Uint16Array(product(shape));
    for (let tile = 0; tile < 2 * tiling.count; tile++) {
      const [channel, box] = [tile % 2, tiling.box(tile >> 1)];
      const [xs, ys, zs] = shape.map((length, axis) =>
        Int32Array.from({ length }, (_, at) =>
          Math.min(small.grid.size[axis] - 1, ((box.start[axis] + at + 0.5) * 2 ** level) / zoom),
        ),
      );
      const values = small.channels[channel];
      for (let row = 0, at = 0; row < ys.length * zs.length; row++) {
        const line = small.grid.size[0] * (ys[row % ys.length] + small.grid.size[1] * zs[Math.floor(row / ys.length)]);
        for (let x = 0; x < xs.length; x++, at++) chunk[at] = values[line + xs[x]] + NOISE[at];
      }
      if (level === 0 && channel === 1) plaques += plantPlaques(chunk, box.size);
      writeChunk(layout, { level, channel, position: tiling.position(tile >> 1) }, chunk);
    }
  }
  return plaques;
}
