import { closeSync, createReadStream, openSync, rmSync, writeFileSync } from "node:fs";
import { product, type Vec3 } from "../../../core/geometry/affine.js";
import { writeAt } from "../../../core/local-file.js";
import { bytesOf } from "../../../core/samples.js";
import { chooseCompression } from "../../compression.js";
import type { BlockWriter, ImageSpec, Output, OutputOptions } from "../../output/output.js";
import { encodeHeader } from "./header.js";
import { writeStream } from "./write.js";

interface NiftiLayout {
  readonly path: string;
  readonly voxelOffset: number;
  readonly size: Vec3;
  readonly timepoints: number;
}

/** Blocks arrive in any order and gzip takes only one, so a .nii.gz is first written plain beside its place. */
export function createNiftiOutput(path: string, image: ImageSpec, options: OutputOptions): Output<NiftiLayout> {
  const { grid, dataType, timepoints, channels } = image;
  const zipped = /\.gz$/i.test(path);
  chooseCompression(path, options.compression, [zipped ? "gzip" : "none"]);
  const plain = zipped ? `${path}.plain` : path;
  const header = encodeHeader({ ...grid, timepoints, channels: channels.length }, dataType);
  writeFileSync(plain, header);
  return {
    module: import.meta.url,
    layout: { path: plain, voxelOffset: header.length, size: grid.size, timepoints },
    dataType,
    factors: [[1, 1, 1]],
    unit: [Math.min(grid.size[0], 4096), 1, 1],
    async finish() {
      if (!zipped) return;
      await writeStream(path, createReadStream(plain, { highWaterMark: 2 ** 22 }), options.compression?.level);
      rmSync(plain);
    },
  };
}

export default function start({ path, voxelOffset, size, timepoints }: NiftiLayout): BlockWriter<void> {
  const descriptor = openSync(path, "r+");
  return {
    write({ channel, time }, { box, data }) {
      const [width, height, depth] = box.size;
      const rowsAtOnce = width === size[0] ? height : 1;
      for (let row = 0; row < height * depth; row += rowsAtOnce) {
        const [y, z] = [box.start[1] + (row % height), box.start[2] + Math.floor(row / height)];
        const voxel = box.start[0] + size[0] * (y + size[1] * z) + product(size) * (time + timepoints * channel);
        const rows = bytesOf(data.subarray(row * width, (row + rowsAtOnce) * width));
        writeAt(descriptor, voxelOffset + voxel * data.BYTES_PER_ELEMENT, rows);
      }
    },
    close: () => closeSync(descriptor),
  };
}
