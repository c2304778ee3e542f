import { InputError } from "../../imaging/core/errors.js";
import { type Affine, product } from "../../imaging/core/geometry/affine.js";
import { bytesPerVoxel } from "../../imaging/core/voxels.js";
import { liesInOnePlace } from "../../imaging/stitching/fusion/mosaic.js";
import { inRas, outputGrid } from "../../imaging/stitching/fusion/output-grid.js";
import { largestPiece } from "../../imaging/stitching/fusion/tile-reader.js";
import type { TileSource } from "../../imaging/stitching/layout/layout.js";
import { openMosaic } from "../../imaging/stitching/layout/open-mosaic.js";
import type { FoundChannel } from "./channels.js";
import type { ImageFile } from "./discover.js";

/** One stain in one file. */
export interface FoundPart extends FoundChannel {
  readonly file: ImageFile;
  readonly transform?: Affine;
}

const ADVICE =
  "Give each tile's place as ChunkTransformationMatrix in its .json sidecar, or join the tiles with wf fuse.";

/** Tiles are named by their chunk, which is what the stains of a scan have in common. */
function sourceOf({ file, volume, index, transform }: FoundPart): TileSource {
  return { ...volume.source, name: `chunk-${file.chunk}`, transform, channel: { fused: 0, stored: index } };
}

/** A stain that is stored in tiles, with the header that it will have once they are fused at the stage's positions. */
export async function joinTiles(scan: string, parts: readonly FoundPart[]): Promise<FoundChannel> {
  const [{ stain, volume }] = parts;
  const byNumber = new Intl.Collator("en", { numeric: true }).compare;
  const tiles = parts.map(sourceOf).sort((a, b) => byNumber(a.name as string, b.name as string));
  const mosaic = await openMosaic(tiles).catch((error: Error) => {
    const advised = error.message.replace(/(Give the layout|Say what the microscope meant) with --.*/, ADVICE);
    throw advised === error.message ? error : new InputError(advised);
  });
  if (liesInOnePlace(mosaic)) {
    throw new InputError(
      `${scan} is stored as ${tiles.length} tiles of ${stain}, which all state the same position. ${ADVICE}`,
    );
  }
  const grid = inRas(outputGrid(mosaic, mosaic.views, {}), { ...mosaic, inWorld: true });
  const pieceBytes = product(largestPiece(mosaic.views)) * bytesPerVoxel(mosaic.dataType);
  return {
    stain,
    index: 0,
    tiles: { sources: tiles, pieceBytes },
    volume: { ...volume, levels: [{ ...grid, chunk: grid.size }] },
  };
}
