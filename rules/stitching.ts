// Stitching: find where a scan's tiles lie, and fuse each stain's tiles into one image.
import { FILES } from "./files.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { perStitchedScan, perTiledChannel } from "./support/tiles.js";

export const stitching: Stage = stage(
  "all_register",
  ({
    config: {
      stitching: { matching, fusion },
    },
  }) => [
    perStitchedScan({
      name: "stitch",
      description: "Find where a scan's tiles lie, from their overlaps",
      step: "stitching/stitch",
      input: ({ tiling }) => ({ tiles: tiling.paths }),
      output: { shifts: FILES.tileShifts, positions: FILES.tilePositions, page: FILES.stitchingPage },
      params: ({ wildcards, tileParams }) => ({ scan: wildcards.scan, ...tileParams, matching }),
      size: SIZES.tiles,
    }),

    perTiledChannel({
      name: "fuse_part",
      description: "Fuse one share of a large stain's tiles",
      step: "stitching/fuse-part",
      input: ({ placedTiles }) => placedTiles,
      output: { part: FILES.fusedPart },
      params: ({ tileParams, wildcards: { part, parts } }) => ({
        ...tileParams,
        fusion,
        part: Number(part),
        parts: Number(parts),
      }),
      size: SIZES.tiles,
    }),

    perTiledChannel({
      name: "fuse",
      description: "Make one image of a stain's tiles",
      step: "stitching/fuse",
      input: ({ placedTiles, parts }) => ({ ...placedTiles, parts: FILES.fusedPart.ofEach(parts) }),
      output: { fused: FILES.fused },
      params: ({ tileParams }) => ({ ...tileParams, fusion }),
      size: SIZES.tilesOrParts,
      // A fused scan is large, so one that was deleted stays so until a job needs it.
      targets: [],
    }),
  ],
);
