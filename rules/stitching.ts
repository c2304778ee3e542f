import { stainKey } from "../config/stain-names.js";
import { directory, type Rule, rule, temp, type Wildcards } from "../runner/index.js";
import type { FusionParams, TilesInput, TilesParams } from "../steps/stitching/tiles.js";
import { TargetError } from "./errors.js";
import { FILES, fileOf } from "./files.js";
import type { Needs } from "./sizes.js";
import { step } from "./step.js";
import { type Channel, channelOf, type Scan, type Study, scanOf } from "./study.js";

/** The tiles of one stain, which `fuse` makes into the channel's image. */
export interface Tiling {
  readonly paths: readonly string[];
  readonly tiles: TilesParams["tiles"];
  /** Of the fused image. */
  readonly voxels: number;
  /** The most that a tile decodes at once. */
  readonly pieceBytes: number;
}

const MIB = 2 ** 20;
const PROCESS_MB = 256;
const THREAD_MB = { plain: 320, content: 640 };
const PIECES_PER_THREAD = 8;
const MAX_THREADS = 16;
const VOXELS_PER_THREAD = 2 ** 26;
const MAX_PARTS = 1000;

function tilingOf({ tiling, stain, wildcards }: Channel): Tiling {
  if (tiling) return tiling;
  throw new TargetError(
    `The stain ${stain} of ${wildcards.scan} is not stored in tiles, so there is nothing to stitch.`,
  );
}

/** The stain that a scan's tiles are matched by. Undefined if it has no tiles. */
function matchedChannel({ config }: Study, { channels, registered }: Scan): Channel | undefined {
  const { stain: wanted } = config.stitching;
  const tiled = [registered, ...channels].filter(({ tiling }) => tiling);
  const chosen = tiled.find(({ stain }) => wanted === undefined || stainKey(stain) === stainKey(wanted));
  if (chosen || tiled.length === 0) return chosen;
  const stains = [...new Set(tiled.map(({ stain }) => stain))].join(", ");
  throw new TargetError(
    `stitching.stain is "${wanted}", but the tiles of ${registered.wildcards.scan} show ${stains}.`,
  );
}

export function stitchingFiles(study: Study): string[] {
  const scans = [...study.scans.values()].filter(
    (scan) => study.config.stitching.registers && matchedChannel(study, scan),
  );
  return scans.flatMap(({ wildcards }) =>
    [FILES.tilePositions, FILES.stitchingPage].map((file) => fileOf(file, wildcards)),
  );
}

export function stitchingRules(study: Study): Rule[] {
  const { registers, matching, fusion, voxelsPerJob } = study.config.stitching;
  const matched = (wildcards: Wildcards): Channel =>
    matchedChannel(study, scanOf(study, wildcards)) ?? channelOf(study, wildcards);
  const own = (wildcards: Wildcards): Channel => channelOf(study, wildcards);
  const partsOf = (wildcards: Wildcards): number =>
    Math.min(MAX_PARTS, Math.ceil(tilingOf(own(wildcards)).voxels / voxelsPerJob));
  const input = (wildcards: Wildcards): TilesInput => ({
    tiles: tilingOf(own(wildcards)).paths,
    shifts: registers ? fileOf(FILES.tileShifts, wildcards) : undefined,
  });
  const params = (wildcards: Wildcards): FusionParams => ({
    stain: own(wildcards).stain,
    tiles: tilingOf(own(wildcards)).tiles,
    fusion,
  });
  const needs = (channel: (wildcards: Wildcards) => Channel, isJoin?: (wildcards: Wildcards) => boolean): Needs => {
    const threads = (wildcards: Wildcards): number =>
      isJoin?.(wildcards)
        ? 1
        : Math.min(MAX_THREADS, Math.ceil(tilingOf(channel(wildcards)).voxels / VOXELS_PER_THREAD));
    const threadMb = (wildcards: Wildcards): number =>
      THREAD_MB[fusion.method === "content" ? "content" : "plain"] +
      (PIECES_PER_THREAD * tilingOf(channel(wildcards)).pieceBytes) / MIB;
    return {
      threads,
      resources: (wildcards) => ({ mem_mb: Math.ceil(PROCESS_MB + threads(wildcards) * threadMb(wildcards)) }),
    };
  };
  return [
    rule({
      name: "stitch",
      description: "Find where a scan's tiles lie, from their overlaps",
      input: (wildcards) => ({ tiles: tilingOf(matched(wildcards)).paths }),
      output: { shifts: FILES.tileShifts, positions: FILES.tilePositions, page: FILES.stitchingPage },
      params: (wildcards) => {
        const channel = matched(wildcards);
        return { scan: wildcards.scan, stain: channel.stain, tiles: tilingOf(channel).tiles, matching };
      },
      ...needs(matched),
      ...step("stitching/stitch", 2),
    }),
    rule({
      name: "fuse_part",
      description: "Fuse one share of a large stain's tiles",
      input,
      output: { part: temp(directory(FILES.fusedPart)) },
      params: (wildcards) => ({ ...params(wildcards), part: Number(wildcards.part), parts: Number(wildcards.parts) }),
      ...needs(own),
      ...step("stitching/fuse-part", 1),
    }),
    rule({
      name: "fuse",
      description: "Make one image of a stain's tiles",
      input: (wildcards) => {
        const count = partsOf(wildcards);
        const partOf = (_: unknown, at: number): string =>
          fileOf(FILES.fusedPart, wildcards, { part: String(at + 1), parts: String(count) });
        return { ...input(wildcards), parts: count > 1 ? Array.from({ length: count }, partOf) : [] };
      },
      output: { fused: directory(FILES.fused) },
      params,
      ...needs(own, (wildcards) => partsOf(wildcards) > 1),
      ...step("stitching/fuse", 1),
    }),
  ];
}
