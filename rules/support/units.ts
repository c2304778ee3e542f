// The units that rules make jobs for. Each offers the files and settings that several rules take from it.
import { EVERY_SCAN } from "../../config/objects.js";
import type { Atlas, StainSettings } from "../../config/types.js";
import type { Wildcards } from "../../runner/index.js";
import type { SampleFiles } from "../../steps/shared/images.js";
import type { ScanInput } from "../../steps/shared/scan.js";
import type { SignalInput, SignalParams, Slab } from "../../steps/shared/signal.js";
import type { TemplateFiles } from "../../steps/shared/template.js";
import { FILES } from "../files.js";
import { TargetError } from "./errors.js";
import { merged, type Place } from "./file-name.js";
import { type Per, per } from "./stage.js";
import {
  atlasNames,
  type Channel,
  channelAsked,
  pick,
  requireSettings,
  type Scan,
  type SegmentedChannel,
  type StoredChannel,
  type Study,
  scanNamed,
} from "./study.js";

/** 16 GiB of a 16-bit scan are minutes of work, beside which a job's start is nothing. */
const VOXELS_PER_SLAB = 2 ** 33;
const MOST_AUTOMATIC_SLABS = 256;

/** The values that wildcards may take. */
export type Choices = Readonly<Record<string, readonly string[]>>;

export class Unit implements Place {
  // A plan makes tens of thousands of units, and V8 is slow to define the fields of a class that has many subclasses.
  declare readonly study: Study;
  /** These are the unit's own, and those of the file that was asked for. */
  declare readonly wildcards: Wildcards;

  constructor(study: Study, wildcards: Wildcards) {
    this.study = study;
    this.wildcards = wildcards;
  }

  /** The targets ask for a result with each of these. */
  get choices(): Choices {
    return { atlas: atlasNames(this.study.config) };
  }

  /** The atlas that was asked for. */
  get atlas(): Atlas {
    return pick(this.study.config.template.atlases, ({ name }) => name, this.wildcards.atlas, "atlas");
  }

  get everyAtlas(): Place[] {
    return this.across("atlas", atlasNames(this.study.config));
  }

  /** This unit's place for each value of one more wildcard. */
  across(wildcard: string, values: readonly string[]): Place[] {
    return values.map((value) => ({ wildcards: merged(this.wildcards, { [wildcard]: value }) }));
  }
}

/** One channel of one scan. For a whole scan, it is the channel that the scan is registered by. */
export class ChannelUnit<Kind extends Channel = Channel> extends Unit {
  declare readonly scan: Scan;
  declare readonly channel: Kind;

  constructor(study: Study, scan: Scan, channel: Kind, wildcards: Wildcards) {
    super(study, wildcards);
    this.scan = scan;
    this.channel = channel;
  }

  /** The scan as a whole, with the channel that it is registered by. */
  get reference(): ChannelUnit {
    return new ChannelUnit(this.study, this.scan, this.scan.registered, merged(this.wildcards, this.scan.wildcards));
  }

  get isReference(): boolean {
    return this.channel === this.scan.registered;
  }

  /** The scan's segmented stains. */
  get stains(): StainUnit[] {
    return this.scan.segmented.map((channel) => this.stainOf(channel));
  }

  stainOf(channel: SegmentedChannel): StainUnit {
    return new StainUnit(this.study, this.scan, channel, merged(this.wildcards, channel.wildcards));
  }

  get stainNames(): string[] {
    return this.scan.segmented.map(({ stain }) => stain);
  }

  get hasStains(): boolean {
    return this.scan.segmented.length > 0;
  }

  /** The channel at full resolution. */
  get image(): ScanInput {
    const isAutomatic = this.study.config.orientation === "auto";
    return { scan: this.channel.path, orientation: isAutomatic ? FILES.orientation.of(this) : undefined };
  }

  /** The channel as the dataset stores it, before any conversion. */
  get original(): StoredChannel {
    return this.channel.original ?? this.channel;
  }

  get brainMask(): string {
    return FILES.brainMask.of(this.scan);
  }

  /** The small image that the scan is registered by, and the brain in it. */
  get sample(): SampleFiles {
    return { small: FILES.small.of(this.scan), brainMask: this.brainMask };
  }

  get template(): TemplateFiles {
    const { anat, mask } = this.study.config.template;
    return { anat, templateMask: mask, stainAnat: this.channel.ownTemplate };
  }

  /** The channel's measured offset from the reference, where that is to be corrected. */
  get offset(): string | undefined {
    const { settings } = this.channel as Channel & Partial<SegmentedChannel>;
    return settings?.correctsOffset && !this.isReference ? FILES.offset.of(this) : undefined;
  }
}

/** One segmented stain of one scan. */
export class StainUnit extends ChannelUnit<SegmentedChannel> {
  get settings(): StainSettings {
    return this.channel.settings;
  }

  get isCorrected(): boolean {
    return this.settings.correction.method !== "none";
  }

  /** The channel at full resolution, with the field that corrects it. */
  get signal(): SignalInput {
    return { ...this.image, biasField: this.isCorrected ? FILES.biasField.of(this) : undefined };
  }

  get signalParams(): SignalParams {
    const { stain, scan, level } = this.channel;
    return { stain, scan, level, segmentationLevel: this.study.config.segmentationLevel };
  }

  get exclusionMask(): string | undefined {
    const { exclusionMasks: masks = {} } = this.settings;
    return masks[this.wildcards.scan] ?? masks[this.scan.subject] ?? masks[EVERY_SCAN];
  }

  /** It follows from the scan and the config alone, so that a run can go on under another executor. */
  get slabCount(): number {
    const { slabs } = this.study.config;
    if (slabs !== "auto") return slabs;
    return Math.min(MOST_AUTOMATIC_SLABS, Math.ceil(this.channel.sizes.voxels / VOXELS_PER_SLAB));
  }

  get slabs(): Place[] {
    const count = this.slabCount;
    return this.across(
      "slab",
      Array.from({ length: count }, (_, at) => `${at + 1}of${count}`),
    );
  }

  /** The slab that was asked for. */
  get slab(): Slab {
    const [number, count] = this.wildcards.slab.split("of").map(Number);
    if (number >= 1 && number <= count) return { index: number - 1, count };
    throw new TargetError(`There is no slab ${number} of ${count}. They count from 1.`);
  }
}

function scanUnit(study: Study, scan: Scan, asked?: Wildcards): ChannelUnit {
  return new ChannelUnit(study, scan, scan.registered, asked ? merged(scan.wildcards, asked) : scan.wildcards);
}

export function findScan(study: Study, asked: Wildcards): ChannelUnit {
  const scan = scanNamed(study, asked.scan);
  requireSettings(asked, scan.wildcards);
  return scanUnit(study, scan, asked);
}

export function findChannel(study: Study, asked: Wildcards): ChannelUnit {
  const scan = scanNamed(study, asked.scan);
  const channel = channelAsked(scan.channels, asked, "stain");
  return new ChannelUnit(study, scan, channel, merged(channel.wildcards, asked));
}

export function allScans(study: Study): ChannelUnit[] {
  return Array.from(study.scans.values(), (scan) => scanUnit(study, scan));
}

export function allChannels(study: Study): ChannelUnit[] {
  return [...study.scans.values()].flatMap((scan) =>
    scan.channels.map((channel) => new ChannelUnit(study, scan, channel, channel.wildcards)),
  );
}

export function allStains(study: Study): StainUnit[] {
  return [...study.scans.values()].flatMap((scan) =>
    scan.segmented.map((channel) => new StainUnit(study, scan, channel, channel.wildcards)),
  );
}

export const perStudy: Per<Unit> = per({
  find(study, asked) {
    requireSettings(asked, study.wildcards);
    return new Unit(study, merged(study.wildcards, asked));
  },
  all: (study) => [new Unit(study, study.wildcards)],
});

export const perScan: Per<ChannelUnit> = per({ find: findScan, all: allScans });

export const perChannel: Per<ChannelUnit> = per({ find: findChannel, all: allChannels });

export const perStain: Per<StainUnit> = per({
  find(study, asked) {
    const scan = scanNamed(study, asked.scan);
    const channel = channelAsked(scan.segmented, asked, "segmented stain");
    return new StainUnit(study, scan, channel, merged(channel.wildcards, asked));
  },
  all: allStains,
});
