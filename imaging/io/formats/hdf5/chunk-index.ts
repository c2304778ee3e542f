// HDF5 has six ways to list a dataset's chunks, and this file walks them all.
import { stridesFor } from "../../chunked-array.js";
import { loopGuard, walkBTree1, walkBTree2 } from "./btrees.js";
import { type Cursor, type Hdf5File, UNDEFINED } from "./file.js";

const CHECKSUM_BYTES = 4;
const INDEX_TYPE = { single: 1, implicit: 2, fixedArray: 3, extensibleArray: 4, tree2: 5 } as const;

export interface StoredChunk {
  readonly address: number;
  readonly length: number;
  /** Each filter that was not applied to the chunk has a bit here. */
  readonly skipped: number;
}

export interface ChunkGrid {
  readonly file: Hdf5File;
  readonly chunkShape: readonly number[];
  readonly chunkBytes: number;
  readonly maxShape: readonly number[];
}

type VisitChunk = (position: readonly number[], chunk: StoredChunk) => void;
type VisitElement = (index: number, element: Cursor) => void;

/** An element is an address, and after it a length and a filter mask if there is room for them. */
function parseElement(element: Cursor, chunkBytes: number): StoredChunk {
  const address = element.address();
  if (element.remaining === 0) return { address, length: chunkBytes, skipped: 0 };
  return { address, length: element.number(element.remaining - 4), skipped: element.number(4) };
}

interface Elements {
  readonly address: number;
  readonly first: number;
  readonly count: number;
  readonly elementBytes: number;
  readonly perPage: number;
  readonly hasPage: (page: number) => boolean;
}

function bitAt(bitmap: Buffer, bit: number): boolean {
  return Boolean(bitmap[bit >> 3] & (0x80 >> (bit & 7)));
}

/** A long block of elements is cut into pages, each after a checksum, which exist only once written to. */
function visitElements(file: Hdf5File, block: Elements, visit: VisitElement): void {
  const { address, first, count, elementBytes, perPage, hasPage } = block;
  if (elementBytes === 0) throw new Error("its index is not valid");
  const paged = count > perPage;
  const pageBytes = perPage * elementBytes + CHECKSUM_BYTES;
  for (let page = 0; page * perPage < count; page++) {
    if (paged && !hasPage(page)) continue;
    const onPage = Math.min(perPage, count - page * perPage);
    const elements = file.at(paged ? address + CHECKSUM_BYTES + page * pageBytes : address, onPage * elementBytes);
    for (let at = 0; at < onPage; at++) visit(first + page * perPage + at, elements.part(elementBytes));
  }
}

function walkFixedArray(file: Hdf5File, address: number, visit: VisitElement): void {
  const header = file.at(address, 32).expect("FAHD").skip(2);
  const [elementBytes, perPage, count, block] = [
    header.number(1),
    2 ** header.number(1),
    header.length(),
    header.address(),
  ];
  if (block === UNDEFINED) return;
  const prefixBytes = 6 + file.addressBytes;
  const bitmapBytes = count > perPage ? Math.ceil(count / perPage / 8) : 0;
  const bitmap = file
    .at(block, prefixBytes + bitmapBytes)
    .expect("FADB")
    .skip(prefixBytes - 4)
    .bytes(bitmapBytes);
  const hasPage = (page: number): boolean => bitAt(bitmap, page);
  visitElements(
    file,
    { address: block + prefixBytes + bitmapBytes, first: 0, count, elementBytes, perPage, hasPage },
    visit,
  );
}

/** After a few elements of its own, the index block has rows of data blocks that double in turn in size and number. */
function walkExtensibleArray(file: Hdf5File, address: number, visit: VisitElement): void {
  const header = file.at(address, 96).expect("EAHD").skip(2);
  const [elementBytes, indexBits, ownElements, leastElements, leastPointers, pageBits] = header.bytes(6);
  const used = header.skip(4 * file.lengthBytes).length();
  const indexBlock = header.skip(file.lengthBytes).address();
  if (indexBlock === UNDEFINED) return;
  const index = file
    .at(indexBlock, 2 ** 17)
    .expect("EAIB")
    .skip(2 + file.addressBytes);
  for (let at = 0; at < ownElements; at++) visit(at, index.part(elementBytes));
  const prefixBytes = 6 + file.addressBytes + Math.ceil(indexBits / 8);
  const perPage = 2 ** pageBits;
  const once = loopGuard();
  for (let row = 0, first = ownElements; first < used; row++) {
    const [blocks, count] = [2 ** Math.floor(row / 2), leastElements * 2 ** Math.ceil(row / 2)];
    const pages = count > perPage ? count / perPage : 0;
    const bitmapBytes = blocks * Math.ceil(pages / 8);
    let [pointers, bitmap]: [Cursor | undefined, Buffer] = [index, Buffer.alloc(0)];
    if (row >= 2 * Math.log2(leastPointers)) {
      const secondary = index.address();
      const length = prefixBytes + bitmapBytes + blocks * file.addressBytes;
      pointers =
        secondary === UNDEFINED
          ? undefined
          : file
              .at(secondary, length)
              .expect("EASB")
              .skip(prefixBytes - 4);
      bitmap = pointers?.bytes(bitmapBytes) ?? bitmap;
    }
    for (let at = 0; pointers && at < blocks; at++) {
      const block = pointers.address();
      if (block === UNDEFINED) continue;
      const hasPage = (page: number): boolean => bitAt(bitmap, at * pages + page);
      const elements = {
        address: once(block) + prefixBytes,
        first: first + at * count,
        count,
        elementBytes,
        perPage,
        hasPage,
      };
      visitElements(file, elements, visit);
    }
    first += blocks * count;
  }
}

/** Arrays number the chunks of the largest shape that the dataset may take, with its unlimited axis slowest. */
function positionsIn({ chunkShape, maxShape }: ChunkGrid): (index: number) => number[] {
  const counts = maxShape.map((side, axis) =>
    side === UNDEFINED ? Number.POSITIVE_INFINITY : Math.ceil(side / chunkShape[axis]),
  );
  const order = [...counts.keys()].sort(
    (a, b) => Number(maxShape[b] === UNDEFINED) - Number(maxShape[a] === UNDEFINED),
  );
  const strides = stridesFor(counts, order);
  return (index) => counts.map((count, axis) => Math.floor(index / strides[axis]) % count);
}

/** Walks the index of layout version 3. */
export function walkOldIndex({ file, chunkShape }: ChunkGrid, tree: number, visit: VisitChunk): void {
  if (tree === UNDEFINED) return;
  walkBTree1(file, tree, 8 * (chunkShape.length + 2), (key, address) => {
    const chunk = { address, length: key.number(4), skipped: key.number(4) };
    visit(
      chunkShape.map((side) => key.number(8) / side),
      chunk,
    );
  });
}

/** Walks the indexes of later layouts. `rest` is the layout message from the index's type on. */
export function walkNewIndex(grid: ChunkGrid, rest: Cursor, filtered: boolean, visit: VisitChunk): void {
  const { file, chunkShape, chunkBytes, maxShape } = grid;
  const type = rest.number(1);
  const single = type === INDEX_TYPE.single && filtered ? { length: rest.length(), skipped: rest.number(4) } : {};
  const address = rest.skip([0, 0, 0, 1, 5, 6][type]).address();
  const positionOf = positionsIn(grid);
  const visitElement: VisitElement = (index, element) => visit(positionOf(index), parseElement(element, chunkBytes));
  if (address === UNDEFINED) return;
  if (type === INDEX_TYPE.fixedArray) walkFixedArray(file, address, visitElement);
  else if (type === INDEX_TYPE.extensibleArray) walkExtensibleArray(file, address, visitElement);
  else if (type === INDEX_TYPE.tree2) {
    walkBTree2(file, address, (record) => {
      const chunk = parseElement(record.part(record.remaining - 8 * chunkShape.length), chunkBytes);
      visit(
        chunkShape.map(() => record.number(8)),
        chunk,
      );
    });
  } else {
    const count =
      type === INDEX_TYPE.single
        ? 1
        : maxShape.reduce((total, side, axis) => total * Math.ceil(side / chunkShape[axis]), 1);
    file.local.expect(address, (count - 1) * chunkBytes);
    for (let index = 0; index < count; index++) {
      visit(positionOf(index), { address: address + index * chunkBytes, length: chunkBytes, skipped: 0, ...single });
    }
  }
}
