import { copyOverlap } from "../../imaging/core/copy-box.js";
import { product, type Vec3 } from "../../imaging/core/geometry/affine.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import { Tiling } from "../../imaging/core/geometry/tiling.js";
import { ARRAY_TYPES, dataTypeOf, type Voxels } from "../../imaging/core/voxels.js";
import { createOmeZarr, writeChunk } from "../../imaging/io/formats/zarr/write.js";
import { openVolume } from "../../imaging/io/open.js";
import { seededRandom } from "../../workflow/demo/random.js";

/** An array of `size` whose voxels are `valueAt` their index. */
export function drawn<Data extends Voxels>(
  Type: new (length: number) => Data,
  size: Vec3,
  valueAt: (x: number, y: number, z: number) => number,
) {
  const data = new Type(product(size));
  for (let z = 0, at = 0; z < size[2]; z++) {
    for (let y = 0; y < size[1]; y++) for (let x = 0; x < size[0]; x++) data[at++] = valueAt(x, y, z);
  }
  return data;
}

/** Saves an array as OME-Zarr, and opens it. */
export async function saved(path: string, data: Voxels, size: Vec3, { voxelSize = [1, 1, 1], chunk = size } = {}) {
  const dataType = dataTypeOf(data);
  const affine = orientedAffine("RAS", voxelSize.map((side) => side / 1000) as never, [0, 0, 0]);
  const options = { grid: { size, affine }, dataType, channels: ["cFos"], factors: [[1, 1, 1] as const], chunk };
  const layout = await createOmeZarr(path, options);
  const chunks = new Tiling(size, layout.levels[0].chunk);
  for (let at = 0; at < chunks.count; at++) {
    const box = { start: chunks.box(at).start, size: chunks.tileSize };
    const part = { box, data: new ARRAY_TYPES[dataType](product(box.size)) };
    copyOverlap({ data, box: { start: [0, 0, 0], size } }, part);
    writeChunk(layout, { level: 0, position: chunks.position(at) }, part.data);
  }
  return openVolume({ path });
}

export const FIELD_UM = [128, 128, 96];

/**
 * Round cells on an uneven, noisy background, and fibres that are as bright. The same seed gives the same tissue at
 * any voxel size. Labels are 1 for cells, 2 for fibres and 0 elsewhere.
 */
export function tissue(seed: number, { voxelSize = [2, 2, 4], gain = 1 } = {}) {
  const random = seededRandom(seed);
  const size = FIELD_UM.map((length, axis) => Math.round(length / voxelSize[axis])) as unknown as Vec3;
  const cells = Array.from({ length: 48 }, (_, at) => ({
    centre: [at % 4, (at >> 2) % 4, at >> 4].map((place) => 32 * place + 12 + 8 * random()),
    contrast: 0.6 + random(),
  }));
  const labels = new Uint8Array(product(size));
  let at = 0;
  const raw = drawn(Uint16Array, size, (...index) => {
    const [x, y, z] = index.map((place, axis) => place * voxelSize[axis]);
    const { centre, contrast } = cells[(x >> 5) + 4 * (y >> 5) + 16 * (z >> 5)];
    const toCell = Math.hypot(x - centre[0], y - centre[1], z - centre[2]);
    const toFibre = Math.hypot(Math.abs(y - 64) - 32, Math.abs(z - 48) - 16);
    labels[at++] = toCell < 5 ? 1 : toFibre < 4 ? 2 : 0;
    const shine = 1 + contrast * Math.exp(-((toCell / 5) ** 2)) + Math.exp(-((toFibre / 4) ** 2));
    return gain * (200 + 3 * x) * shine * (1 + 0.15 * (random() - 0.5));
  });
  return { raw, labels, size, voxelSize, centres: cells.map(({ centre }) => centre) };
}

/** A table of columns, as rows. */
export function rowsIn<Table extends Record<string, Float64Array>>(table: Table) {
  const rowAt = (row: number) => Object.entries(table).map(([name, column]) => [name, column[row]]);
  return Array.from(table.X, (_, row) => Object.fromEntries(rowAt(row)) as Record<keyof Table, number>);
}

/** The F1 of positions against others that lie further apart than twice `tolerance`. */
export function f1Of(cells: Record<string, Float64Array>, centres: number[][], tolerance: number) {
  const found = rowsIn(cells);
  const isFound = ([x, y, z]: number[]) => found.some(({ X, Y, Z }) => Math.hypot(X - x, Y - y, Z - z) <= tolerance);
  return (2 * centres.filter(isFound).length) / (found.length + centres.length);
}
