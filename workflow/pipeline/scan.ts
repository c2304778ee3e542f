import { stainKey } from "../../config/stain-names.js";
import type { Config } from "../../config/types.js";
import { vesselLevelOf } from "../../config/vessels.js";
import { blockBytes, blockSource } from "../../imaging/blocks/blocks.js";
import { InputError } from "../../imaging/core/errors.js";
import { product, vec3 } from "../../imaging/core/geometry/affine.js";
import { coarsenGrid, type Grid } from "../../imaging/core/geometry/grid.js";
import { pyramidFactors } from "../../imaging/core/pyramid.js";
import { levelForSpacing, meanSpacingOf, skipEmptyLevels, workingLevel } from "../../imaging/core/working-level.js";
import { isSlowByBlocks } from "../../imaging/io/open.js";
import { isRemote } from "../../imaging/io/paths.js";
import { registrationBytes } from "../../imaging/registration/memory.js";
import { FILES } from "../../rules/files.js";
import type { Channel, Scan, SegmentedChannel, StoredChannel, Tiling } from "../../rules/support/study.js";
import type { Wildcards } from "../../runner/index.js";
import type { FoundChannel } from "../dataset/channels.js";
import type { ScanFiles } from "../dataset/discover.js";
import { toLabel } from "../dataset/names.js";

export interface StudySettings {
  readonly config: Config;
  readonly template: Grid;
  readonly spellings: ReadonlyMap<string, string>;
  readonly wildcards: Wildcards;
}

const CONVERTED_CHUNK_SIDE = 128;
const CORRECTION_LABELS = { n4: "N4", gaussian: "Gaussian", none: "none" } as const;

type Header = FoundChannel["volume"];

/** What a scan will look like once it is converted or fused. */
function asConverted(volume: Header): Header {
  const [finest] = volume.levels;
  const chunk = vec3(() => CONVERTED_CHUNK_SIDE);
  const levels = pyramidFactors(finest, CONVERTED_CHUNK_SIDE).map((factors) => ({
    ...coarsenGrid(finest, factors),
    chunk,
  }));
  return { ...volume, levels };
}

function smallLevel({ levels }: Header, { config, template }: StudySettings, empty?: readonly number[]): number {
  const { registrationLevel, segmentationLevel } = config;
  if (registrationLevel !== "auto") return registrationLevel;
  return skipEmptyLevels(
    Math.max(segmentationLevel, levelForSpacing(levels, meanSpacingOf(template)).level),
    levels,
    empty,
  );
}

function storedAs({ volume, index }: FoundChannel): StoredChannel {
  const { path, voxelSize, orientation } = volume.source;
  const scan = { channel: index, voxelSize, orientation };
  // The engine watches files on disk only, so an address is a param.
  return isRemote(path) ? { scan: { ...scan, address: path } } : { path, scan };
}

function tilingOf({ sources, pieceBytes }: NonNullable<FoundChannel["tiles"]>, { levels }: Header): Tiling {
  return {
    paths: sources.map(({ path }) => path).filter((path) => !isRemote(path)),
    tiles: sources.map(({ path, ...tile }) => (isRemote(path) ? { ...tile, address: path } : tile)),
    voxels: product(levels[0].size),
    pieceBytes,
  };
}

function resolveChannel(files: ScanFiles, found: FoundChannel, study: StudySettings): Channel | SegmentedChannel {
  const { config, spellings } = study;
  const stain = spellings.get(stainKey(found.stain)) as string;
  const settings = config.stains.find(({ name }) => stainKey(name) === stainKey(stain));
  const isSlow = isSlowByBlocks(found.volume);
  const volume = isSlow || found.tiles ? asConverted(found.volume) : found.volume;
  const level = smallLevel(volume, study, found.emptyLevels);
  const small = workingLevel(volume.levels, level);
  const readLevel = settings ? config.segmentationLevel : (vesselLevelOf(config.vessels, stain) ?? small.stored);
  const blocks = blockSource(volume, readLevel, found.index);
  const wildcards = {
    ...study.wildcards,
    folder: files.folder,
    scan: files.name,
    stain: toLabel(stain),
    level: String(level),
    ...(settings && {
      desc: settings.desc,
      correction: CORRECTION_LABELS[settings.correction.method],
      method: settings.correction.method,
    }),
  };
  const original = storedAs(found);
  const converted = isSlow && { path: FILES.converted.path(wildcards), scan: { channel: 0 }, original };
  const fused = found.tiles && {
    path: FILES.fused.path(wildcards),
    scan: { channel: 0 },
    tiling: tilingOf(found.tiles, volume),
  };
  return {
    stain,
    ...(fused || converted || original),
    ownTemplate: config.template.stains.find(({ name }) => stainKey(name) === stainKey(stain))?.path,
    level,
    wildcards,
    sizes: {
      voxels: product(blocks.size),
      smallVoxels: product(small.size),
      blockBytes: blockBytes(blocks),
      registrationBytes: registrationBytes(small, study.template),
    },
    ...(settings && { settings }),
  };
}

function registeredChannel({ name }: ScanFiles, channels: readonly Channel[], config: Config): Channel {
  const [listed] = config.stainsForRegistration.flatMap((wanted) =>
    channels.filter(({ stain }) => stainKey(stain) === stainKey(wanted)),
  );
  const chosen = listed ?? channels.find(({ ownTemplate }) => ownTemplate !== undefined);
  if (chosen) return chosen;
  throw new InputError(
    `${name} has the stains ${channels.map(({ stain }) => stain).join(", ")}, and none of them is in stains_for_reg ` +
      `(${config.stainsForRegistration.join(", ")}). Add the one that shows the whole brain, such as autofluorescence.`,
  );
}

export function resolveScan(files: ScanFiles, found: readonly FoundChannel[], study: StudySettings): Scan {
  const channels = found.map((channel) => resolveChannel(files, channel, study));
  const registered = registeredChannel(files, channels, study.config);
  return {
    subject: `sub-${files.entities.get("sub")}`,
    entities: files.entities,
    channels,
    segmented: channels.filter((channel) => "settings" in channel).sort((a, b) => (a.stain < b.stain ? -1 : 1)),
    registered,
    wildcards: { ...registered.wildcards, ...study.wildcards },
  };
}
