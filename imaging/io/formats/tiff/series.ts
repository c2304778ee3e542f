import type { Placement } from "../../placement.js";

export interface PlaneAddress {
  readonly path: string;
  /** Pages count from 0 in that file. */
  readonly page: number;
}

/** These are counts or indices along z, channel and time. A page with several samples counts as one channel here. */
export type PlaneIndex = Readonly<Record<"z" | "c" | "t", number>>;

/** A series says how the pages of one or more TIFF files make up an image. */
export interface Series {
  readonly format: string;
  readonly counts: PlaneIndex;
  readonly channelNames?: readonly (string | undefined)[];
  readonly placement: Partial<Placement>;
  /** All planes follow the first, without directories of their own. */
  readonly unlisted?: boolean;
  locate(index: PlaneIndex): PlaneAddress;
}

/** Returns the place of a plane in a sequence that runs through the axes of `order`, such as "czt", fastest first. */
export function planeNumber(index: PlaneIndex, counts: PlaneIndex, order: string): number {
  const axes = [...order] as (keyof PlaneIndex)[];
  return axes.reduceRight((number, axis) => number * counts[axis] + index[axis], 0);
}

export function planeCount({ z, c, t }: PlaneIndex): number {
  return z * c * t;
}
