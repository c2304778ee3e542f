import type { Cursor, Hdf5File } from "./file.js";

const MANAGED_OBJECT = 0;

/** Reads the names of an old-style group. */
export function readLocalHeap(file: Hdf5File, address: number): Buffer {
  const header = file.at(address, 32).expect("HEAP").skip(4);
  const size = header.length();
  return file.at(header.skip(file.lengthBytes).address(), size).bytes(size);
}

/** Reads a text of variable length. */
export function readGlobalObject(file: Hdf5File, address: number, index: number): Buffer {
  const size = file.at(address, 16).expect("GCOL").skip(4).length();
  for (const heap = file.at(address, size).skip(8 + file.lengthBytes); ; ) {
    const [found, length] = [heap.number(2), heap.skip(6).length()];
    if (found === index) return heap.bytes(length);
    heap.skip(Math.ceil(length / 8) * 8);
  }
}

/** A group keeps its links in such a heap, and an object its attributes, once there are more than a few. */
export class FractalHeap {
  private readonly width: number;
  private readonly firstBlockBytes: number;
  private readonly largestDirectBlock: number;
  private readonly offsetBytes: number;
  private readonly root: number;
  private readonly rootIsDirect: boolean;

  constructor(
    private readonly file: Hdf5File,
    address: number,
  ) {
    const header = file
      .at(address, 256)
      .expect("FRHP")
      .skip(10 + 10 * file.lengthBytes + 2 * file.addressBytes);
    this.width = header.number(2);
    this.firstBlockBytes = header.length();
    this.largestDirectBlock = header.length();
    this.offsetBytes = Math.ceil(header.number(2) / 8);
    this.root = header.skip(2).address();
    this.rootIsDirect = header.number(2) === 0;
    if (this.width < 1 || this.firstBlockBytes < 1) throw new Error("its heap is not valid");
  }

  /**
   * Returns undefined for the very large objects that are kept outside the heap's blocks; images do not depend on them.
   */
  read(id: Cursor): Cursor | undefined {
    if (id.number(1) >> 4 !== MANAGED_OBJECT) return undefined;
    const offset = id.number(this.offsetBytes);
    return this.file.at(
      this.rootIsDirect ? this.root + offset : this.locate(this.root, offset),
      id.number(id.remaining),
    );
  }

  /** A block's table has rows of children whose size doubles from the third row on. */
  private locate(block: number, offset: number): number {
    const sizeIn = (row: number): number => this.firstBlockBytes * 2 ** Math.max(0, row - 1);
    let [row, rest] = [0, offset];
    for (; rest >= this.width * sizeIn(row); row++) rest -= this.width * sizeIn(row);
    const { addressBytes } = this.file;
    const entry =
      5 + addressBytes + this.offsetBytes + (row * this.width + Math.floor(rest / sizeIn(row))) * addressBytes;
    const child = this.file.at(block + entry, addressBytes).address();
    return sizeIn(row) > this.largestDirectBlock
      ? this.locate(child, rest % sizeIn(row))
      : child + (rest % sizeIn(row));
  }
}
