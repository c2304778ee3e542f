import type { Wildcards } from "../runner/index.js";
import type { Slab } from "../steps/shared/signal.js";
import { TargetError } from "./errors.js";
import { fileOf } from "./files.js";
import type { Channel, Study } from "./study.js";

/** 16 GiB of a 16-bit scan: minutes of work, beside which a job's start is nothing. */
const VOXELS_PER_SLAB = 2 ** 33;
const MOST_AUTOMATIC_SLABS = 256;

/** It follows from the scan and the config alone, so that a run can go on under another executor. */
export function slabCount({ config: { slabs } }: Study, { sizes }: Channel): number {
  return slabs === "auto" ? Math.min(MOST_AUTOMATIC_SLABS, Math.ceil(sizes.voxels / VOXELS_PER_SLAB)) : slabs;
}

/** A pattern's file for each slab of a channel, in order. */
export function slabFiles(study: Study, channel: Channel, pattern: string): string[] {
  const count = slabCount(study, channel);
  return Array.from({ length: count }, (_, at) => fileOf(pattern, channel.wildcards, { slab: `${at + 1}of${count}` }));
}

export function slabOf({ slab }: Wildcards): Slab {
  const [number, count] = slab.split("of").map(Number);
  if (number >= 1 && number <= count) return { index: number - 1, count };
  throw new TargetError(`There is no slab ${number} of ${count}. They count from 1.`);
}
