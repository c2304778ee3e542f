import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { IDENTITY, product, scaleAndShift } from "../../imaging/core/geometry/affine.js";
import { dataTypeOf } from "../../imaging/core/voxels.js";
import { cropImage } from "../../imaging/filters/crop.js";
import { gaussianBlur } from "../../imaging/filters/gaussian.js";
import { createOmeZarr, writeChunk } from "../../imaging/io/formats/zarr/write.js";
import { firstVoxelOf } from "../../imaging/stitching/fusion/mosaic.js";
import { fuseTiles } from "../../imaging/stitching/library.js";
import { plainTiff, readAll, withVolume } from "./images.js";
import { randomNumbers } from "./warped-atlas.js";
import { scratchFolder } from "./wf.js";

let folder: string | undefined;
let named = 0;

export function freshPath(ending = ".ome.zarr") {
  folder ??= scratchFolder();
  return join(folder, `f${named++}${ending}`);
}

/** Smooth random structure around 2000, with a deviation of 400. */
export function texture(size, seed = 1, sigma = 1.5) {
  const { signed } = randomNumbers(seed);
  const noise = { size, affine: IDENTITY, data: new Float32Array(product(size)).map(signed) };
  const { data } = gaussianBlur(noise, [sigma, sigma, sigma]);
  const deviation = Math.sqrt(data.reduce((sum, value) => sum + value * value, 0) / data.length);
  return { size, affine: IDENTITY, data: Uint16Array.from(data, (value) => 2000 + (400 * value) / deviation) };
}

export function cut(image, start, size) {
  return cropImage(image, { start, size }).data;
}

/** An OME-Zarr whose first voxel lies at `at` µm. `stacks` is one array, or a list by time and then channel. */
export async function writeTile(stacks, size, at = [0, 0, 0], options = {}) {
  const { spacing = [1, 1, 1], channels = [undefined], path = freshPath() } = options;
  const all = Array.isArray(stacks) ? stacks : [stacks];
  const inMm = (lengths) => lengths.map((length) => length / 1000);
  const layout = await createOmeZarr(path, {
    grid: { size, affine: scaleAndShift(inMm(spacing), inMm(at)) },
    dataType: dataTypeOf(all[0]),
    channels,
    timepoints: all.length / channels.length,
    factors: [[1, 1, 1]],
    chunk: size,
    stated: { voxelSize: true, orientation: false },
  });
  for (const [index, voxels] of all.entries()) {
    const [channel, time] = [index % channels.length, Math.floor(index / channels.length)];
    writeChunk(layout, { level: 0, position: [0, 0, 0], channel, time }, voxels);
  }
  return path;
}

export function flatTile(value, size, at, Type = Uint16Array) {
  return writeTile(new Type(product(size)).fill(value), size, at);
}

export function readImage(path, level = 0) {
  return withVolume(path, async (volume) => {
    const stacks = await readAll(volume, level);
    return { ...volume.levels[level], volume, stacks, data: stacks[0], path };
  });
}

export async function fused(mosaic, options = {}, ending = ".ome.zarr") {
  const path = freshPath(ending);
  await fuseTiles(mosaic, path, { threads: 1, ...options });
  return readImage(path);
}

export function largestDifference(a, b) {
  if (a.length !== b.length) return Number.POSITIVE_INFINITY;
  return a.reduce((most, value, at) => Math.max(most, Math.abs(value - b[at])), 0);
}

export function positionsOf({ views }) {
  return views.map(firstVoxelOf);
}

/** How far each position is from the truth, in voxels, with both counted from the tile `from`. */
export function placingErrors(found, truth, spacing = [1, 1, 1], from = 0) {
  return found.map((position, tile) =>
    Math.hypot(
      ...spacing.map(
        (step, axis) => (position[axis] - found[from][axis]) / step - (truth[tile][axis] - truth[from][axis]),
      ),
    ),
  );
}

/** A turn about z and then about y, in degrees, followed by a move. */
export function turned(aboutZ, aboutY, [x, y, z]) {
  const [a, b] = [aboutZ, aboutY].map((degrees) => (degrees * Math.PI) / 180);
  const [sa, ca, sb, cb] = [Math.sin(a), Math.cos(a), Math.sin(b), Math.cos(b)];
  return [cb * ca, -cb * sa, sb, x, sa, ca, 0, y, -sb * ca, sb * sa, cb, z];
}

export function describedTiff(values, [width, height], description, path = freshPath(".ome.tif")) {
  const text = Buffer.from(`${description}\0`);
  const image = plainTiff(width, height, values, { tags: { 270: 0 } });
  // The description is the fourth field.
  image.writeUInt16LE(2, 12 + 12 * 3);
  image.writeUInt32LE(text.length, 14 + 12 * 3);
  image.writeUInt32LE(image.length, 18 + 12 * 3);
  writeFileSync(path, Buffer.concat([image, text]));
  return path;
}

/** A single plane of OME-TIFF. `position` is the text of its Plane element's attributes. */
export function omeTiffTile(values, [width, height], position, pixelSize = 2) {
  const xml =
    `<OME><Image><Pixels SizeX="${width}" SizeY="${height}" SizeZ="1" SizeC="1" SizeT="1" Type="uint16" ` +
    `PhysicalSizeX="${pixelSize}" PhysicalSizeY="${pixelSize}"><Plane TheZ="0" ${position}/></Pixels></Image></OME>`;
  return describedTiff(values, [width, height], xml);
}

export function textFile(ending, text) {
  const path = freshPath(ending);
  writeFileSync(path, text);
  return path;
}
