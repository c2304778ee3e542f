import { pack } from "../../../core/pack.js";
import { bytesPerVoxel, type DataType } from "../../../core/voxels.js";
import { stridesFor } from "../../chunked-array.js";
import type { Compression } from "../../compression.js";
import type { Appender } from "../../output/appender.js";
import type { Pieces } from "../../output/piece-table.js";
import { LAYOUT_CLASS } from "./dataset.js";
import {
  type Attributes,
  attributeMessages,
  encodeDataspace,
  encodeDatatype,
  filterMessages,
  message,
  padded,
} from "./encode.js";
import { HDF5_SIGNATURE, UNDEFINED } from "./file.js";
import { MESSAGE } from "./messages.js";

export const SUPERBLOCK_BYTES = 96;
/** These sizes are the HDF5 library's defaults. It reads whole nodes, so each is written at full length. */
const SYMBOLS_PER_NODE = 8;
const GROUP_TREE = { type: 0, children: 32 } as const;
const CHUNK_TREE = { type: 1, children: 64 } as const;
const SYMBOL_BYTES = 40;
/** A local heap says by this value that it has no free space. */
const NO_FREE_BLOCK = 1;

export interface ChunkedDataset {
  readonly shape: readonly number[];
  readonly chunkShape: readonly number[];
  readonly dataType: DataType;
  readonly compression: Compression;
  readonly shuffleWidth: number;
  /** Each combination of the axes before z, y and x has one stack, in order. */
  readonly stacks: readonly Pieces[];
}

/** Each child of a B-tree lies between the key of its own number and the next. */
interface Leaves {
  readonly count: number;
  key(index: number): Buffer;
  child(index: number): number;
}

/**
 * Writes the structure of an HDF5 file whose chunks are already there, from the leaves up to the root group.
 * Each method returns the address of what it wrote.
 */
export class Hdf5Builder {
  constructor(private readonly appender: Appender) {
    appender.align();
  }

  group(children: Readonly<Record<string, number>>, attributes: Attributes = {}): number {
    const names = Object.keys(children).sort();
    const texts = ["", ...names].map((name) => padded(Buffer.from(`${name}\0`)));
    const offsets = [0];
    for (const text of texts) offsets.push(offsets[offsets.length - 1] + text.length);
    const heapData = Buffer.concat(texts);
    const heap = this.add(
      pack(Buffer.from("HEAP"), [4, 0], [8, heapData.length], [8, NO_FREE_BLOCK], [8, this.add(heapData)]),
    );
    const nodes = Array.from({ length: Math.ceil(names.length / SYMBOLS_PER_NODE) }, (_, node) => {
      const first = node * SYMBOLS_PER_NODE;
      const symbols = names
        .slice(first, first + SYMBOLS_PER_NODE)
        .map((name, at) => symbol(offsets[1 + first + at], children[name]));
      const table = Buffer.concat(symbols, SYMBOLS_PER_NODE * SYMBOL_BYTES);
      return this.add(pack(Buffer.from("SNOD"), [2, 1], [2, symbols.length], table));
    });
    // A key is the last name before its node.
    const key = (node: number): Buffer => pack([8, offsets[Math.min(node * SYMBOLS_PER_NODE, names.length)]]);
    const tree = this.tree(GROUP_TREE, { count: nodes.length, key, child: (node) => nodes[node] });
    return this.object([message(MESSAGE.symbolTable, pack([8, tree], [8, heap])), ...attributeMessages(attributes)]);
  }

  smallDataset(type: DataType | "uint64", shape: readonly number[], data: Buffer): number {
    const layout = pack([1, 3], [1, LAYOUT_CLASS.contiguous], [8, this.add(data)], [8, data.length]);
    return this.dataset(type, shape, [message(MESSAGE.layout, layout)]);
  }

  chunkedDataset(dataset: ChunkedDataset, attributes: Attributes = {}): number {
    const { shape, chunkShape, dataType, compression, shuffleWidth, stacks } = dataset;
    const counts = shape.map((side, axis) => Math.ceil(side / chunkShape[axis]));
    const strides = stridesFor(counts);
    const perStack = stacks[0].offsets.length;
    const count = perStack * stacks.length;
    const entry = (field: keyof Pieces, index: number): number =>
      stacks[Math.floor(index / perStack)][field][index % perStack];
    const key = (index: number): Buffer => {
      const position = index < count ? counts.map((total, axis) => Math.floor(index / strides[axis]) % total) : counts;
      const starts = position.map((at, axis) => [8, at * chunkShape[axis]] as const);
      return pack([4, index < count ? entry("lengths", index) : 0], [4, 0], ...starts, [8, 0]);
    };
    const tree = this.tree(CHUNK_TREE, { count, key, child: (index) => entry("offsets", index) });
    const sides = [...chunkShape, bytesPerVoxel(dataType)].map((side) => [4, side] as const);
    const layout = message(
      MESSAGE.layout,
      pack([1, 3], [1, LAYOUT_CLASS.chunked], [1, sides.length], [8, tree], ...sides),
    );
    return this.dataset(dataType, shape, [
      ...filterMessages(compression, shuffleWidth),
      layout,
      ...attributeMessages(attributes),
    ]);
  }

  /** Until this is called, the file does not pass for HDF5. */
  finish(root: number): void {
    const formats = pack(
      [5, 0],
      [1, 8],
      [1, 8],
      [1, 0],
      [2, SYMBOLS_PER_NODE / 2],
      [2, GROUP_TREE.children / 2],
      [4, 0],
    );
    const addresses = pack([8, 0], [8, UNDEFINED], [8, this.appender.end], [8, UNDEFINED]);
    this.appender.writeAt(0, pack(HDF5_SIGNATURE, formats, addresses, symbol(0, root)));
  }

  private add(bytes: Buffer): number {
    return this.appender.append(padded(bytes));
  }

  private object(messages: readonly Buffer[]): number {
    const body = Buffer.concat(messages);
    return this.add(pack([2, 1], [2, messages.length], [4, 1], [8, body.length], body));
  }

  private dataset(type: DataType | "uint64", shape: readonly number[], storage: readonly Buffer[]): number {
    // Version 2 of this message says that space is allocated as it is written, and what is not written reads as 0.
    const defaultFill = pack([1, 2], [1, 3], [1, 2], [1, 1], [4, 0]);
    return this.object([
      message(MESSAGE.dataspace, encodeDataspace(shape)),
      message(MESSAGE.datatype, encodeDatatype(type)),
      message(MESSAGE.fillValue, defaultFill),
      ...storage,
    ]);
  }

  /** Writes a version 1 B-tree. The nodes of one height lie side by side, so each knows its neighbours' addresses. */
  private tree(kind: typeof GROUP_TREE | typeof CHUNK_TREE, leaves: Leaves, height: number = 0): number {
    const keyBytes = leaves.key(0).length;
    const nodeBytes = 24 + kind.children * (keyBytes + 8) + keyBytes;
    const count = Math.max(1, Math.ceil(leaves.count / kind.children));
    const start = this.appender.claim(count * nodeBytes);
    const child = (node: number): number => (node >= 0 && node < count ? start + node * nodeBytes : UNDEFINED);
    const key = (node: number): Buffer => leaves.key(Math.min(node * kind.children, leaves.count));
    for (let node = 0; node < count; node++) {
      const first = node * kind.children;
      const used = Math.min(kind.children, leaves.count - first);
      const header = pack(
        Buffer.from("TREE"),
        [1, kind.type],
        [1, height],
        [2, used],
        [8, child(node - 1)],
        [8, child(node + 1)],
      );
      const entries = Array.from({ length: used }, (_, at) =>
        pack(leaves.key(first + at), [8, leaves.child(first + at)]),
      );
      this.appender.writeAt(child(node), Buffer.concat([header, ...entries, key(node + 1)], nodeBytes));
    }
    return count === 1 ? start : this.tree(kind, { count, key, child }, height + 1);
  }
}

function symbol(nameOffset: number, address: number): Buffer {
  return pack([8, nameOffset], [8, address], [24, 0]);
}
