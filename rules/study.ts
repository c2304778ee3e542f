import type { Atlas, Config, StainSettings } from "../config/types.js";
import type { Wildcards } from "../runner/index.js";
import type { Provenance } from "../steps/input/describe-dataset.js";
import type { ScanParams } from "../steps/shared/scan.js";
import type { Cohort, Contrast } from "./cohort.js";
import { TargetError } from "./errors.js";
import type { Tiling } from "./stitching.js";

/** Where a channel's voxels are. */
export interface StoredChannel {
  /** Absent when they are on a server. */
  readonly path?: string;
  readonly scan: ScanParams;
}

/** One stain of one scan. */
export interface Channel extends StoredChannel {
  /** As the dataset spells it. */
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
  /** For estimates of memory and threads. */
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
  /** Those of the registered channel, with the `desc` of tables across stains. */
  readonly wildcards: Wildcards;
}

/** The T2-weighted images that go with one scan. */
export interface Mris {
  readonly paths: readonly string[];
  /** Of the largest. */
  readonly voxels: number;
}

/** A dataset and its config, resolved: all that the rules are made from. */
export interface Study {
  readonly config: Config;
  /** Known once there is an output folder. */
  readonly provenance?: Provenance;
  readonly templateVoxels: number;
  /** The atlases whose label tables give parents. */
  readonly hierarchical: readonly string[];
  /** By name. */
  readonly scans: ReadonlyMap<string, Scan>;
  /** Each segmented stain, by one scan's channel of it. */
  readonly stains: readonly SegmentedChannel[];
  /** With register_to_mri, by the name of each scan that has some. */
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

function scanNamed({ scans }: Study, name: string): Scan {
  return scans.get(name) ?? pick([...scans.values()], (scan) => scan.wildcards.scan, name, "scan");
}

function withStain<Item extends Channel>(channels: readonly Item[], asked: Wildcards, kind: string): Item {
  const channel = pick(channels, ({ wildcards }) => wildcards.stain, asked.stain, kind);
  requireSettings(asked, channel.wildcards);
  return channel;
}

export function scanOf(study: Study, asked: Wildcards): Scan {
  const scan = scanNamed(study, asked.scan);
  requireSettings(asked, scan.wildcards);
  return scan;
}

/** Without a `stain` among the wildcards, the channel that the scan is registered by. */
export function channelOf(study: Study, asked: Wildcards): Channel {
  const { channels, registered } = scanNamed(study, asked.scan);
  return asked.stain === undefined ? registered : withStain(channels, asked, "stain");
}

/** Without a `scan` among the wildcards, any scan's channel of the stain. */
export function segmentedOf(study: Study, asked: Wildcards): SegmentedChannel {
  const channels = asked.scan === undefined ? study.stains : scanNamed(study, asked.scan).segmented;
  return withStain(channels, asked, "segmented stain");
}

/** The channel that the scan of `asked` is registered by. */
export function registeredOf(study: Study, asked: Wildcards): Channel {
  return scanNamed(study, asked.scan).registered;
}

export function atlasOf({ config }: Study, asked: Wildcards): Atlas {
  requireSettings(asked, { template: config.template.name });
  return pick(config.template.atlases, ({ name }) => name, asked.atlas, "atlas");
}

export function contrastOf({ cohort }: Study, asked: Wildcards): Contrast {
  return pick(cohort().contrasts, ({ label }) => label, asked.contrast, "contrast");
}

export function segmentedScans({ scans }: Study): Scan[] {
  return [...scans.values()].filter(({ segmented }) => segmented.length > 0);
}
