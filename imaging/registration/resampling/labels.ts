import { type DrawnPyramid, writeDrawnPyramid } from "../../blocks/drawn-pyramid.js";
import { product } from "../../core/geometry/affine.js";
import type { Grid } from "../../core/geometry/grid.js";
import type { BlockPool } from "../../core/pool/pool.js";
import { pyramidFactors } from "../../core/pyramid.js";
import { toShared } from "../../core/shared-memory.js";
import { DEFAULT_CHUNK } from "../../io/formats/zarr/output.js";
import type { Labels } from "../../regions/labels.js";
import type { DisplacementField } from "../field.js";
import type { LabelSource } from "./labels-pass.js";
import { RESAMPLER_BYTES, sharedField } from "./resampler.js";

export interface WarpedLabels {
  /** The atlas's name. */
  readonly name: string;
  readonly labels: Labels;
  /** The field points into the labels. */
  readonly field: DisplacementField;
  /** The grid of the result, which has the field's axes. */
  readonly grid: Grid;
}

/** This covers the chunk, its padded copy and the encoder's buffers. */
const BYTES_PER_CHUNK_VOXEL = 16;

/** Writes an OME-Zarr pyramid in which each voxel of every level has the id that lies at its own centre. */
export async function writeWarpedLabels(path: string, warped: WarpedLabels, pool: BlockPool): Promise<void> {
  const { name, labels, field, grid } = warped;
  const pyramid: DrawnPyramid<LabelSource> = {
    activity: "Bringing the atlas to full resolution",
    image: {
      grid,
      dataType: "uint32",
      channels: [name],
      factors: pyramidFactors(grid, DEFAULT_CHUNK[0]),
      chunk: DEFAULT_CHUNK,
      coarsening: "nearest",
    },
    module: new URL("./labels-pass.js", import.meta.url),
    source: { field: sharedField(field), labels: { ...labels, data: toShared(labels.data) } },
    bytesPerThread: () => RESAMPLER_BYTES + BYTES_PER_CHUNK_VOXEL * product(DEFAULT_CHUNK),
    bytesHeld: 2 * (labels.data.byteLength + 3 * field.components[0].byteLength),
  };
  await writeDrawnPyramid(path, pyramid, pool);
}
