import { basename } from "node:path";
import type { Patch } from "../../../core/copy-box.js";
import { InputError } from "../../../core/errors.js";
import type { Vec3 } from "../../../core/geometry/affine.js";
import type { Box } from "../../../core/geometry/box.js";
import { Tiling } from "../../../core/geometry/tiling.js";
import { bytesOf, ReusableBuffer } from "../../../core/samples.js";
import { bloscCapacity, encodeBlosc } from "../../codecs/blosc.js";
import { deflate } from "../../codecs/deflate.js";
import type { Compression } from "../../compression.js";
import { Appender, type SharedFile } from "../../output/appender.js";
import type { BlockWriter, GridType } from "../../output/output.js";
import { LEAF, LEAF_MASK_BYTES, LOWER, originOfSlot, setBit, slotsOn } from "./layout.js";
import { int32s } from "./metadata.js";

/** Fewer bytes than this do not get smaller. */
const MIN_PACKED_BYTES = 128;
const MAX_LEAF_BYTES = LEAF_MASK_BYTES + 9 + 4 * LEAF.slots;

/** This table has the 16-bit float of each 8-bit value, all of which it holds exactly. */
const HALVES = Uint16Array.from({ length: 256 }, (_, value) => {
  const exponent = 31 - Math.clz32(value);
  return value && ((exponent + 15) << 10) | ((value << (10 - exponent)) & 1023);
});

export interface VdbLayout {
  readonly path: string;
  /** Nodes arrive in any order and the file takes only one, so they wait here. */
  readonly waiting: SharedFile;
  readonly size: Vec3;
  readonly gridType: GridType;
  readonly compression: Compression;
}

/** Only a lower node that has active voxels is written. In the waiting file its leaves' voxels follow the node. */
export interface WrittenNode {
  readonly channel: number;
  readonly origin: Vec3;
  readonly offset: number;
  readonly nodeBytes: number;
  readonly voxelBytes: number;
  readonly active: number;
  /** These are the least and the greatest index of its active voxels. */
  readonly first: readonly number[];
  readonly last: readonly number[];
}

/** Encodes an inner node with these children, and the background in every other slot. */
export function encodeInnerNode(children: Uint8Array, { gridType, compression }: VdbLayout): Buffer {
  // The byte that says "all background" is followed by an empty run, which has a length unless it is of halves.
  const emptyRun = compression.codec === "none" || gridType === "uint8" ? 0 : 8;
  return Buffer.concat([children, Buffer.alloc(children.length + 1 + emptyRun)]);
}

/** Sets a bit in `masks`, leaf after leaf, for each voxel of the node that is not 0. */
function markActive({ box, data }: Patch, { start, size }: Box, masks: Uint8Array, children: Uint8Array): void {
  for (let z = 0; z < size[2]; z++) {
    for (let y = 0; y < size[1]; y++) {
      const row =
        start[0] -
        box.start[0] +
        box.size[0] * (start[1] + y - box.start[1] + box.size[1] * (start[2] + z - box.start[2]));
      for (let x = 0; x < size[0]; x++) {
        if (data[row + x] === 0) continue;
        const leaf = ((x >> 3) << 8) | ((y >> 3) << 4) | (z >> 3);
        masks[(leaf << 6) | ((x & 7) << 3) | (y & 7)] |= 1 << (z & 7);
        setBit(children, leaf);
      }
    }
  }
}

export default function startNodeWriter(layout: VdbLayout): BlockWriter<WrittenNode[]> {
  const { gridType, compression } = layout;
  const appender = new Appender(layout.waiting);
  const nodes = new Tiling(layout.size, [LOWER.side, LOWER.side, LOWER.side]);
  const masks = new Uint8Array(LOWER.slots * LEAF_MASK_BYTES);
  const values = gridType === "uint8" ? new Uint16Array(LEAF.slots) : new Float32Array(LEAF.slots);
  const packing = Buffer.alloc(bloscCapacity(values.byteLength));
  const scratch = new ReusableBuffer();

  const putRun = (count: number, out: Buffer, from: number): number => {
    const plain = bytesOf(values.subarray(0, count));
    let at = out.writeUInt8(0, from);
    if (compression.codec === "none") return at + plain.copy(out, at);
    let packed = plain;
    if (plain.length >= MIN_PACKED_BYTES) {
      packed =
        compression.codec === "lz4"
          ? encodeBlosc(plain, values.BYTES_PER_ELEMENT, { name: "lz4" }, packing)
          : deflate(plain, compression.level);
    }
    const smaller = packed.length < plain.length;
    at = out.writeBigInt64LE(BigInt(smaller ? packed.length : -plain.length), at);
    return at + (smaller ? packed : plain).copy(out, at);
  };

  const writeNode = (channel: number, block: Patch, node: Box): WrittenNode[] => {
    const children = new Uint8Array(LOWER.slots / 8);
    markActive(block, node, masks, children);
    const leaves = slotsOn(children);
    if (leaves.length === 0) return [];
    const { box, data } = block;
    const wholeNumbers = data instanceof Uint32Array || data instanceof Int32Array;
    const inner = encodeInnerNode(children, layout);
    const nodeBytes = inner.length + leaves.length * LEAF_MASK_BYTES;
    const out = scratch.take(nodeBytes + leaves.length * MAX_LEAF_BYTES);
    const [first, last] = [Infinity, -Infinity].map((bound) => [bound, bound, bound]);
    let [at, active] = [nodeBytes, 0];
    out.set(inner);
    for (const [index, leaf] of leaves.entries()) {
      const mask = masks.subarray(leaf * LEAF_MASK_BYTES, (leaf + 1) * LEAF_MASK_BYTES);
      const origin = originOfSlot(LOWER, node.start, leaf);
      const slots = slotsOn(mask);
      for (let count = 0; count < slots.length; count++) {
        const x = origin[0] + (slots[count] >> 6);
        const y = origin[1] + ((slots[count] >> 3) & 7);
        const z = origin[2] + (slots[count] & 7);
        if (x < first[0]) first[0] = x;
        if (y < first[1]) first[1] = y;
        if (z < first[2]) first[2] = z;
        if (x > last[0]) last[0] = x;
        if (y > last[1]) last[1] = y;
        if (z > last[2]) last[2] = z;
        if (gridType === "mask") continue;
        const value = data[x - box.start[0] + box.size[0] * (y - box.start[1] + box.size[1] * (z - box.start[2]))];
        values[count] = gridType === "uint8" ? HALVES[value] : value;
        if (wholeNumbers && values[count] !== value) {
          throw new InputError(
            `${basename(layout.path)}: a float grid cannot hold the value ${value} exactly. ` +
              "Save labels as .ome.zarr or .nii.gz, or give --output-type mask.",
          );
        }
      }
      active += slots.length;
      out.set(mask, inner.length + index * LEAF_MASK_BYTES);
      out.set(mask, at);
      at += LEAF_MASK_BYTES;
      if (gridType === "mask") at += Buffer.concat([int32s(...origin), mask]).copy(out, at);
      else at = putRun(slots.length, out, at);
      mask.fill(0);
    }
    const offset = appender.append(out.subarray(0, at));
    return [{ channel, origin: node.start, offset, nodeBytes, voxelBytes: at - nodeBytes, active, first, last }];
  };

  return {
    write: ({ channel }, block) =>
      [...nodes.overlapping(block.box)].flatMap((node) => writeNode(channel, block, nodes.box(node))),
    close: () => appender.close(),
  };
}
