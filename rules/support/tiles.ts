import { stainKey } from "../../config/stain-names.js";
import type { TilesInput, TilesParams } from "../../steps/stitching/tiles.js";
import { FILES } from "../files.js";
import { TargetError } from "./errors.js";
import type { Place } from "./file-name.js";
import { type Per, per } from "./stage.js";
import type { Channel, Scan, Study, Tiling } from "./study.js";
import { allChannels, allScans, ChannelUnit, findChannel, findScan } from "./units.js";

const MAX_PARTS = 1000;

/** One stain of one scan, which is stored in tiles. */
export class TilesUnit extends ChannelUnit {
  get tiling(): Tiling {
    const { tiling, stain, wildcards } = this.channel;
    if (tiling) return tiling;
    throw new TargetError(
      `The stain ${stain} of ${wildcards.scan} is not stored in tiles, so there is nothing to stitch.`,
    );
  }

  /** The tiles, with their shifts unless the stage is trusted. */
  get placedTiles(): TilesInput {
    const { registers } = this.study.config.stitching;
    return { tiles: this.tiling.paths, shifts: registers ? FILES.tileShifts.of(this) : undefined };
  }

  get tileParams(): TilesParams {
    return { stain: this.channel.stain, tiles: this.tiling.tiles };
  }

  /** The shares that jobs of their own fuse. A stain that one job can fuse has none. */
  get parts(): Place[] {
    const count = Math.min(MAX_PARTS, Math.ceil(this.tiling.voxels / this.study.config.stitching.voxelsPerJob));
    return Array.from({ length: count > 1 ? count : 0 }, (_, at) => ({
      wildcards: { ...this.wildcards, part: String(at + 1), parts: String(count) },
    }));
  }
}

/** The stain that a scan's tiles are matched by. A scan without tiles has none. */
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

function byMatchedChannel({ study, scan, wildcards }: ChannelUnit): TilesUnit {
  return new TilesUnit(study, scan, matchedChannel(study, scan) ?? scan.registered, wildcards);
}

/** The unit is the stain that the scan's tiles are matched by. There are none where the stage is trusted. */
export const perStitchedScan: Per<TilesUnit> = per({
  find: (study, asked) => byMatchedChannel(findScan(study, asked)),
  all: (study) =>
    (study.config.stitching.registers ? allScans(study) : [])
      .map(byMatchedChannel)
      .filter(({ channel }) => channel.tiling),
});

function withTiles({ study, scan, channel, wildcards }: ChannelUnit): TilesUnit {
  return new TilesUnit(study, scan, channel, wildcards);
}

export const perTiledChannel: Per<TilesUnit> = per({
  find: (study, asked) => withTiles(findChannel(study, asked)),
  all: (study) =>
    allChannels(study)
      .filter(({ channel }) => channel.tiling)
      .map(withTiles),
});
