import { InputError } from "../../../core/errors.js";
import { LocalFile } from "../../../core/local-file.js";

export const HDF5_SIGNATURE: Buffer = Buffer.from("\x89HDF\r\n\x1a\n", "latin1");
/** `Cursor` gives this for a number with every bit set: an address that is undefined, or a size without limit. */
export const UNDEFINED = -1;
const MAX_STRUCTURE_BYTES = 2 ** 28;

/** Reads little-endian fields one after another. Running off the end throws a RangeError. */
export class Cursor {
  private at: number = 0;

  constructor(
    private readonly buffer: Buffer,
    readonly file: Hdf5File,
  ) {}

  get remaining(): number {
    return this.buffer.length - this.at;
  }

  number(width: number): number {
    this.at += width;
    if (width <= 6) return width === 0 ? 0 : this.buffer.readUIntLE(this.at - width, width);
    const [low, high] = [
      this.buffer.readUInt32LE(this.at - width),
      this.buffer.readUIntLE(this.at - width + 4, width - 4),
    ];
    return low === 0xffffffff && high === 0xffffffff ? UNDEFINED : low + high * 2 ** 32;
  }

  address(): number {
    const address = this.number(this.file.addressBytes);
    return this.file.addressBytes < 8 && address === 256 ** this.file.addressBytes - 1 ? UNDEFINED : address;
  }

  length(): number {
    return this.number(this.file.lengthBytes);
  }

  bytes(count: number): Buffer {
    if (!(count >= 0 && count <= this.remaining)) throw new RangeError("A field runs past the end of its structure.");
    this.at += count;
    return this.buffer.subarray(this.at - count, this.at);
  }

  skip(count: number): this {
    this.bytes(count);
    return this;
  }

  part(count: number = this.remaining): Cursor {
    return new Cursor(this.bytes(count), this.file);
  }

  expect(signature: string): this {
    if (this.bytes(4).toString("latin1") !== signature)
      throw new Error(`a ${signature} block is not where it should be`);
    return this;
  }
}

/** Reads an HDF5 file's superblock, and then gives its bytes by address. */
export class Hdf5File {
  addressBytes: number = 8;
  lengthBytes: number = 8;
  readonly rootAddress: number;
  readonly local: LocalFile;
  private base: number = 0;

  constructor(readonly path: string) {
    this.local = new LocalFile(path);
    try {
      this.rootAddress = this.readSuperblock();
    } catch (error) {
      this.local.close();
      throw error;
    }
  }

  offsetOf(address: number): number {
    if (address === UNDEFINED) throw new Error("it points to an undefined address");
    return this.base + address;
  }

  /** Returns a structure of `length` bytes, or as much of that as the file has. */
  at(address: number, length: number): Cursor {
    const offset = this.offsetOf(address);
    if (length > MAX_STRUCTURE_BYTES) throw new Error(`it claims ${length} bytes of metadata in one piece`);
    return new Cursor(this.local.read(offset, Math.max(1, Math.min(length, this.local.size - offset))), this);
  }

  private readSuperblock(): number {
    // A block of the user's own may come first, whose length is a power of two from 512.
    for (; ; this.base = Math.max(512, 2 * this.base)) {
      if (this.base + 8 > this.local.size) throw new InputError(`${this.path}: this is not an Imaris or HDF5 file.`);
      if (this.local.read(this.base, 8).equals(HDF5_SIGNATURE)) break;
    }
    const block = this.at(0, 256).skip(8);
    const version = block.number(1);
    if (version < 2) block.skip(4);
    [this.addressBytes, this.lengthBytes] = block.bytes(2);
    if (version > 3 || ![this.addressBytes, this.lengthBytes].every((width) => [2, 4, 8].includes(width))) {
      throw new Error("its superblock is not valid");
    }
    block.skip([9, 13, 1, 1][version]).skip(2 * this.addressBytes);
    this.local.expect(0, block.address());
    return block.skip(version < 2 ? this.addressBytes + this.lengthBytes : 0).address();
  }
}
