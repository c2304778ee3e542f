// An OpenVDB tree has a root of any extent, upper nodes of 32³ slots, lower nodes of 16³ slots, and leaves of 8³ voxels.
// Slots are numbered with z fastest, and each has one bit in its node's masks, low bit first.
import type { Vec3 } from "../../../core/geometry/affine.js";

export const MAGIC = 0x5644_4220;
export const UUID_BYTES = 36;

/** The leaves, the lower nodes and the upper nodes are each a tier of the tree. */
export interface Tier {
  /** Each axis takes this many bits of a slot's number. */
  readonly bits: number;
  readonly slots: number;
  /** A slot has `slotSide` voxels along one side, and the node has `side`. */
  readonly slotSide: number;
  readonly side: number;
}

function tier(bits: number, slotSide: number): Tier {
  return { bits, slots: 1 << (3 * bits), slotSide, side: slotSide << bits };
}

export const LEAF: Tier = tier(3, 1);
export const LOWER: Tier = tier(4, LEAF.side);
export const UPPER: Tier = tier(5, LOWER.side);
export const LEAF_MASK_BYTES: number = LEAF.slots / 8;

export const COMPRESSED = { zip: 1, activeOnly: 2, blosc: 4 } as const;

/** These are the metadata that say how to open a grid as an image. The extents are Recut's. */
export const KEY = {
  extents: ["original_bounding_extent_x", "original_bounding_extent_y", "original_bounding_extent_z"],
  first: "file_bbox_min",
  last: "file_bbox_max",
  dataType: "data_type",
  unit: "length_unit",
  version: "spimflow_layout",
} as const;

export const LAYOUT_VERSION = 1;

/** A grid without a channel name gets this one, with the channel's number from the second on. */
export const PLAIN_NAME = "density";

export function slotAt({ bits, slotSide, side }: Tier, [x, y, z]: Vec3): number {
  const along = (index: number): number => (index & (side - 1)) / slotSide;
  return (((along(x) << bits) | along(y)) << bits) | along(z);
}

export function originOfSlot({ bits, slotSide }: Tier, [x, y, z]: Vec3, slot: number): Vec3 {
  const last = (1 << bits) - 1;
  return [x + (slot >> (2 * bits)) * slotSide, y + ((slot >> bits) & last) * slotSide, z + (slot & last) * slotSide];
}

export function hasBit(mask: Uint8Array, slot: number): boolean {
  return (mask[slot >> 3] & (1 << (slot & 7))) !== 0;
}

export function setBit(mask: Uint8Array, slot: number): void {
  mask[slot >> 3] |= 1 << (slot & 7);
}

/** Returns the slots whose bit is set, in order. */
export function slotsOn(mask: Uint8Array): number[] {
  const slots: number[] = [];
  for (let byte = 0; byte < mask.length; byte++) {
    for (let bits = mask[byte]; bits !== 0; bits &= bits - 1) slots.push(8 * byte + 31 - Math.clz32(bits & -bits));
  }
  return slots;
}
