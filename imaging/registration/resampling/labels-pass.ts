import { chunkWriter, type PyramidChunk, type PyramidSetup } from "../../blocks/drawn-pyramid.js";
import { copyOverlap } from "../../core/copy-box.js";
import { product } from "../../core/geometry/affine.js";
import { wholeBox } from "../../core/geometry/box.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import { bytesOf } from "../../core/samples.js";
import { cutChunks } from "../../io/output/cut.js";
import type { Labels } from "../../regions/labels.js";
import type { DisplacementField } from "../field.js";
import { WarpResampler } from "./resampler.js";

export interface LabelSource {
  readonly field: DisplacementField;
  readonly labels: Labels;
}

/** Draws each chunk of the pyramid straight from the atlas. */
export default function start({ source, layout }: PyramidSetup<LabelSource>): TaskHandler<PyramidChunk, void> {
  const { field, labels } = source;
  const atlas = { box: wholeBox(labels), data: labels.data };
  const resampler = new WarpResampler(field, {
    ...labels,
    holds: "labels",
    fill: (patch) => copyOverlap(atlas, patch),
  });
  const buffer = new Uint32Array(product(layout.levels[0].chunk));
  const zeros = Buffer.alloc(buffer.byteLength);
  return {
    run: chunkWriter(layout, async (level, box, chunks) => {
      const block = { box, data: buffer.subarray(0, product(box.size)) };
      await resampler.fill(layout.levels[level], block);
      if (bytesOf(block.data).equals(zeros.subarray(0, block.data.byteLength))) return undefined;
      const [{ voxels }] = cutChunks(block, chunks);
      return voxels;
    }),
  };
}
