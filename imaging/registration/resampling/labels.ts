import { product } from "../../core/geometry/affine.js";
import type { Grid } from "../../core/geometry/grid.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { BlockPool } from "../../core/pool/pool.js";
import { pyramidFactors } from "../../core/pyramid.js";
import { toShared } from "../../core/shared-memory.js";
import { DEFAULT_CHUNK } from "../../io/formats/zarr/output.js";
import { createOmeZarr } from "../../io/formats/zarr/write.js";
import type { Labels } from "../../regions/labels.js";
import type { DisplacementField } from "../field.js";
import type { LabelChunk, LabelsSetup } from "./labels-pass.js";
import { PULLER_BYTES, sharedField } from "./resampler.js";

export interface WarpedLabels {
  /** The atlas. */
  readonly name: string;
  readonly labels: Labels;
  /** Points to the labels. */
  readonly field: DisplacementField;
  /** Has the field's axes. */
  readonly grid: Grid;
}

/** The chunk, its padded copy and the encoder's buffers. */
const BYTES_PER_CHUNK_VOXEL = 16;

/** Writes an OME-Zarr pyramid in which each voxel of every level has the id that lies at its own centre. */
export async function writeWarpedLabels(path: string, warped: WarpedLabels, pool: BlockPool): Promise<void> {
  const { name, labels, field, grid } = warped;
  const layout = await createOmeZarr(path, {
    grid,
    dataType: "uint32",
    channels: [name],
    factors: pyramidFactors(grid, DEFAULT_CHUNK[0]),
    chunk: DEFAULT_CHUNK,
    coarsening: "nearest",
  });
  // A coarse chunk reads the most of the field and the atlas, so those go first.
  const chunks = layout.levels
    .flatMap(({ size, chunk }, level) =>
      Array.from({ length: new Tiling(size, chunk).count }, (_, index): LabelChunk => ({ level, index })),
    )
    .reverse();
  await pool.run<LabelsSetup, LabelChunk, void>({
    activity: "Bringing the atlas to full resolution",
    module: new URL("./labels-pass.js", import.meta.url),
    setup: { layout, field: sharedField(field), labels: { ...labels, data: toShared(labels.data) } },
    count: chunks.length,
    task: (index) => chunks[index],
    bytesPerThread: PULLER_BYTES + BYTES_PER_CHUNK_VOXEL * product(DEFAULT_CHUNK),
    bytesHeld: 2 * (labels.data.byteLength + 3 * field.components[0].byteLength),
  });
}
