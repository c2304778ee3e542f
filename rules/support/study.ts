import type { Config, StainSettings } from "../../config/types.js";
import type { Wildcards } from "../../runner/index.js";
import type { Provenance } from "../../steps/input/describe-dataset.js";
import type { ScanParams } from "../../steps/shared/scan.js";
import type { TilesParams } from "../../steps/stitching/tiles.js";
import type { Cohort } from "./cohort.js";
import { TargetError } from "./errors.js";

/** Where a channel's voxels are. */
export interface StoredChannel {
  /** A scan on a server has no path. */
  readonly path?: string;
  readonly scan: ScanParams;
}

/** The tiles of one stain, which `fuse` makes into the channel's image. */
export interface Tiling {
  readonly paths: readonly string[];
  readonly tiles: TilesParams["tiles"];
  /** The fused image has this many voxels. */
  readonly voxels: number;
  /** A tile decodes at most this much at once. */
  readonly pieceBytes: number;
}

/** One stain of one scan. */
export interface Channel extends StoredChannel {
  /** The stain is spelt as in the dataset. */
  readonly stain: string;
  /** The dataset's own file, where that is slow to read and `path` is a converted copy. */
  readonly original?: StoredChannel;
  /** Its tiles, where `path` is their fusion. */
  readonly tiling?: Tiling;
  /** The template's image of this stain, if it has one. */
  readonly ownTemplate?: string;
  /** The level of its small images. */
  readonly level: number;
  /** The values that fill the patterns of its files. */
  readonly wildcards: Wildcards;
  /** The estimates of memory and threads follow from these. */
  readonly sizes: {
    readonly voxels: number;
    readonly smallVoxels: number;
    readonly blockBytes: number;
    readonly registrationBytes: number;
  };
}

export interface SegmentedChannel extends Channel {
  readonly settings: StainSettings;
}

export interface Scan {
  readonly subject: string;
  readonly entities: ReadonlyMap<string, string>;
  readonly channels: readonly Channel[];
  readonly segmented: readonly SegmentedChannel[];
  readonly registered: Channel;
  /** These are the registered channel's, with the `desc` of tables across stains. */
  readonly wildcards: Wildcards;
}

/** The T2-weighted images that go with one scan. */
export interface Mris {
  readonly paths: readonly string[];
  /** The largest of the images has this many voxels. */
  readonly voxels: number;
}

/** A dataset and its config, resolved: all that the rules are made from. */
export interface Study {
  readonly config: Config;
  readonly provenance: Provenance;
  readonly templateVoxels: number;
  /** The atlases whose label tables give parents. */
  readonly hierarchical: readonly string[];
  /** The key is the scan's name. */
  readonly scans: ReadonlyMap<string, Scan>;
  /** Each segmented stain, by one scan's channel of it. */
  readonly stains: readonly SegmentedChannel[];
  /** With register_to_mri, each scan that has MRIs has an entry under its name. */
  readonly mris: ReadonlyMap<string, Mris>;
  /** The values that fill the patterns of files across scans. */
  readonly wildcards: Wildcards;
  /** Reads participants.tsv when first called, so that the participant level runs without it. */
  cohort(): Cohort;
}

/** Refuses a name that says one thing, such as another level or method, when the settings would do another. */
export function requireSettings(asked: Wildcards, actual: Wildcards): void {
  const key = Object.keys(asked).find((name) => name in actual && asked[name] !== actual[name]);
  if (key === undefined) return;
  throw new TargetError(
    `A file with ${key} "${asked[key]}" was asked for, but the dataset and config give "${actual[key]}". ` +
      "Ask for that one, or change the setting.",
  );
}

export function pick<Item>(items: readonly Item[], nameOf: (item: Item) => string, name: string, kind: string): Item {
  const item = items.find((candidate) => nameOf(candidate) === name);
  if (item) return item;
  throw new TargetError(`There is no ${kind} "${name}". Choose from: ${items.map(nameOf).join(", ") || "none"}.`);
}

export function scanNamed({ scans }: Study, name: string): Scan {
  return scans.get(name) ?? pick([...scans.values()], (scan) => scan.wildcards.scan, name, "scan");
}

/** The channel of the stain that was asked for. `kind` says in a message what was looked for. */
export function channelAsked<Item extends Channel>(channels: readonly Item[], asked: Wildcards, kind: string): Item {
  const channel = pick(channels, ({ wildcards }) => wildcards.stain, asked.stain, kind);
  requireSettings(asked, channel.wildcards);
  return channel;
}

export function segmentedScans({ scans }: Study): Scan[] {
  return [...scans.values()].filter(({ segmented }) => segmented.length > 0);
}

export function atlasNames({ template }: Config): string[] {
  return template.atlases.map(({ name }) => name);
}
