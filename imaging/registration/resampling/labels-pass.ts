import { copyOverlap } from "../../core/copy-box.js";
import { product } from "../../core/geometry/affine.js";
import { wholeBox } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import { bytesOf } from "../../core/samples.js";
import { type OmeZarrLayout, writeChunk } from "../../io/formats/zarr/write.js";
import { cutChunks } from "../../io/output/cut.js";
import type { Labels } from "../../regions/labels.js";
import type { DisplacementField } from "../field.js";
import { Puller } from "./resampler.js";

export interface LabelsSetup {
  readonly layout: OmeZarrLayout;
  readonly field: DisplacementField;
  readonly labels: Labels;
}

export interface LabelChunk {
  readonly level: number;
  readonly index: number;
}

/** Draws and writes one chunk of the pyramid, each level straight from the atlas. */
export default function start({ layout, field, labels }: LabelsSetup): TaskHandler<LabelChunk, void> {
  const atlas = { box: wholeBox(labels), data: labels.data };
  const puller = new Puller(field, { ...labels, holds: "labels", fill: (patch) => copyOverlap(atlas, patch) });
  const buffer = new Uint32Array(product(layout.levels[0].chunk));
  const zeros = Buffer.alloc(buffer.byteLength);
  return {
    async run({ level, index }: LabelChunk): Promise<void> {
      const grid = layout.levels[level];
      const chunks = new Tiling(grid.size, grid.chunk);
      const box = chunks.box(index);
      const block = { box, data: buffer.subarray(0, product(box.size)) };
      await puller.fill(grid, block);
      // Absent chunks read as 0. The first is always there, so that a level does not look like a broken copy.
      if (index > 0 && bytesOf(block.data).equals(zeros.subarray(0, block.data.byteLength))) return;
      for (const { position, voxels } of cutChunks(block, chunks)) writeChunk(layout, { level, position }, voxels);
    },
  };
}
