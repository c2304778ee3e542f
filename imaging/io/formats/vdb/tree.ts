import { fillOverlap, type Patch } from "../../../core/copy-box.js";
import { type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { type Box, intersectBoxes } from "../../../core/geometry/box.js";
import type { Cursor } from "./cursor.js";
import { hasBit, LEAF, LEAF_MASK_BYTES, LOWER, originOfSlot, slotsOn, type Tier, UPPER } from "./layout.js";
import { type Encoding, readValue, readValues } from "./values.js";

/** The largest image that can be opened has this many. */
const MAX_ROOT_ENTRIES = 2 ** 16;
const ORIGIN_BYTES = 12;

/** A file lists every node first, and then the voxels of every leaf in the same order. */
interface Branch {
  readonly box: Box;
  readonly nodeAt: number;
}

interface Lower extends Branch {
  leaves: number;
  voxelsAt: number;
}

interface Upper extends Branch {
  readonly lowers: readonly Lower[];
}

function cube(start: Vec3, side: number): Box {
  return { start, size: [side, side, side] };
}

function rootBox(cursor: Cursor): Box {
  const origin = cursor.coordinates();
  if (origin.some((index) => index % UPPER.side !== 0)) throw new Error("a node lies off the tree's lattice");
  return cube(origin, UPPER.side);
}

/** A grid's tree keeps only where each 128³ voxels lie in the file, and decodes leaves when they are asked for. */
export class Tree {
  /** This is the offset after the tree's last byte. */
  readonly end: number;
  private readonly background: number;
  private readonly tiles: { readonly box: Box; readonly value: number; readonly active: boolean }[];
  private readonly uppers: Upper[];
  private readonly leaf: Float64Array = new Float64Array(LEAF.slots);

  /** The cursor is at the start of the tree, and is the tree's from now on. */
  constructor(
    private readonly cursor: Cursor,
    private readonly encoding: Encoding,
  ) {
    if (cursor.uint32() !== 1) throw new Error("a tree has several buffers");
    this.background = readValue(cursor, encoding);
    const [tiles, uppers] = [0, 1].map(() => cursor.count("nodes at the root", MAX_ROOT_ENTRIES));
    this.tiles = Array.from({ length: tiles }, () => ({
      box: rootBox(cursor),
      value: readValue(cursor, encoding),
      active: cursor.uint8() !== 0,
    }));
    this.uppers = Array.from({ length: uppers }, () => this.passUpper(rootBox(cursor)));
    for (const lower of this.uppers.flatMap((upper) => upper.lowers)) {
      lower.voxelsAt = cursor.at;
      for (let leaf = 0; leaf < lower.leaves; leaf++) this.readLeaf(false);
    }
    this.end = cursor.at;
  }

  /** Returns the first and the last index of the active voxels. Without any, the first is beyond the last. */
  activeBounds(): [first: Vec3, last: Vec3] {
    const [first, last] = [1, -1].map((sign) => [0, 1, 2].map(() => sign * Infinity));
    const include = (origin: Vec3, side: number): void => {
      for (const axis of [0, 1, 2]) {
        first[axis] = Math.min(first[axis], origin[axis]);
        last[axis] = Math.max(last[axis], origin[axis] + side - 1);
      }
    };
    const includeSlots = (tier: Tier, origin: Vec3, active: Uint8Array): void => {
      for (const slot of slotsOn(active)) include(originOfSlot(tier, origin, slot), tier.slotSide);
    };
    for (const { box, active } of this.tiles) if (active) include(box.start, UPPER.side);
    for (const upper of this.uppers) {
      includeSlots(UPPER, upper.box.start, this.readNode(UPPER, upper.nodeAt).active);
      for (const { box, nodeAt } of upper.lowers) {
        const { children, active } = this.readNode(LOWER, nodeAt);
        includeSlots(LOWER, box.start, active);
        for (const slot of slotsOn(children)) {
          includeSlots(LEAF, originOfSlot(LOWER, box.start, slot), this.cursor.bytes(LEAF_MASK_BYTES));
        }
      }
    }
    return [vec3((axis) => first[axis]), vec3((axis) => last[axis])];
  }

  /** Gives every voxel of `target`, whose box is in the grid's indices, its value: active or not. */
  fill(target: Patch): void {
    const overlaps = ({ box }: { box: Box }): boolean => intersectBoxes(box, target.box) !== undefined;
    target.data.fill(this.background);
    for (const { box, value } of this.tiles) fillOverlap(box, value, target);
    for (const upper of this.uppers.filter(overlaps)) {
      this.fillTiles(UPPER, upper, target);
      for (const lower of upper.lowers.filter(overlaps)) {
        const children = this.fillTiles(LOWER, lower, target);
        this.cursor.at = lower.voxelsAt;
        for (const slot of slotsOn(children)) {
          const origin = originOfSlot(LOWER, lower.box.start, slot);
          const shared = intersectBoxes(cube(origin, LEAF.side), target.box);
          this.readLeaf(shared !== undefined);
          if (shared) this.copyLeaf(shared, target);
        }
      }
    }
  }

  private readNode(tier: Tier, at: number, values?: Float64Array): { children: Uint8Array; active: Uint8Array } {
    this.cursor.at = at;
    const [children, active] = [0, 1].map(() => this.cursor.bytes(tier.slots / 8));
    readValues(this.cursor, this.encoding, this.background, active, values);
    return { children, active };
  }

  private passUpper(box: Box): Upper {
    const nodeAt = this.cursor.at;
    const lowers = slotsOn(this.readNode(UPPER, nodeAt).children).map((slot): Lower => {
      const lowerAt = this.cursor.at;
      const leaves = slotsOn(this.readNode(LOWER, lowerAt).children).length;
      this.cursor.skip(leaves * LEAF_MASK_BYTES);
      return { box: cube(originOfSlot(UPPER, box.start, slot), LOWER.side), nodeAt: lowerAt, leaves, voxelsAt: 0 };
    });
    return { box, nodeAt, lowers };
  }

  /** Draws the slots that hold one value in place of a child, and returns the mask of the others. */
  private fillTiles(tier: Tier, { box, nodeAt }: Branch, target: Patch): Uint8Array {
    const values = new Float64Array(tier.slots);
    const { children } = this.readNode(tier, nodeAt, values);
    for (let slot = 0; slot < tier.slots; slot++) {
      if (values[slot] === this.background || hasBit(children, slot)) continue;
      fillOverlap(cube(originOfSlot(tier, box.start, slot), tier.slotSide), values[slot], target);
    }
    return children;
  }

  private readLeaf(wanted: boolean): void {
    const { cursor, encoding, leaf } = this;
    const active = cursor.bytes(LEAF_MASK_BYTES);
    if (encoding.kind === "numbers") {
      readValues(cursor, encoding, this.background, active, wanted ? leaf : undefined);
      return;
    }
    cursor.skip(ORIGIN_BYTES);
    const bits = encoding.kind === "bool" ? cursor.bytes(LEAF_MASK_BYTES) : active;
    if (wanted) for (let slot = 0; slot < LEAF.slots; slot++) leaf[slot] = (bits[slot >> 3] >> (slot & 7)) & 1;
  }

  private copyLeaf({ start, size }: Box, { box, data }: Patch): void {
    for (let z = start[2]; z < start[2] + size[2]; z++) {
      for (let y = start[1]; y < start[1] + size[1]; y++) {
        const row = box.size[0] * (y - box.start[1] + box.size[1] * (z - box.start[2])) - box.start[0];
        const slot = ((y & 7) << 3) | (z & 7);
        for (let x = start[0]; x < start[0] + size[0]; x++) data[row + x] = this.leaf[((x & 7) << 6) | slot];
      }
    }
  }
}
