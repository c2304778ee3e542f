import type { ByteRange, Store } from "../../stores/store.js";
import { withoutChecksum } from "./codec-chain.js";
import type { CodecSpec } from "./node.js";

/** An entry is an offset and a length, of 64 bits each. */
export const INDEX_ENTRY_BYTES = 16;
const ABSENT = 2n ** 64n - 1n;
const CACHED_INDEX_BYTES = 2 ** 23;
const MAX_CHUNKS_PER_SHARD = 2 ** 22;

/** Finds chunks inside the files of a sharded array. */
export class Shards {
  /** A shard has this many chunks along each axis. */
  readonly counts: readonly number[];
  private readonly indexRange: ByteRange;
  private readonly checksummed: boolean;
  private readonly bigEndian: boolean;
  private readonly indexes: Map<string, Promise<Buffer | undefined>> = new Map();

  constructor(
    private readonly store: Store,
    { configuration = {} }: CodecSpec,
    shardShape: readonly number[],
    chunkShape: readonly number[],
  ) {
    this.counts = shardShape.map((side, axis) => side / chunkShape[axis]);
    const total = this.counts.reduce((a, b) => a * b, 1);
    if (!this.counts.every(Number.isInteger) || !(total >= 1 && total <= MAX_CHUNKS_PER_SHARD)) {
      throw new Error(`shards of ${shardShape.join(" × ")} cannot hold chunks of ${chunkShape.join(" × ")}`);
    }
    const codecs = configuration.index_codecs as CodecSpec[];
    this.checksummed = codecs.some(({ name }) => name === "crc32c");
    this.bigEndian = codecs.some((codec) => codec.configuration?.endian === "big");
    const length = total * INDEX_ENTRY_BYTES + (this.checksummed ? 4 : 0);
    this.indexRange = { offset: configuration.index_location === "start" ? 0 : "end", length };
  }

  /** Returns where in the shard at `key` the array's chunk at `position` lies; undefined if it was left out. */
  async find(key: string, position: readonly number[]): Promise<ByteRange | undefined> {
    const index = await this.index(key);
    if (!index) return undefined;
    const entry = position.reduce((sum, at, axis) => sum * this.counts[axis] + (at % this.counts[axis]), 0);
    const [offset, length] = [0, 8].map((field) =>
      index[this.bigEndian ? "readBigUInt64BE" : "readBigUInt64LE"](entry * INDEX_ENTRY_BYTES + field),
    );
    return offset === ABSENT && length === ABSENT ? undefined : { offset: Number(offset), length: Number(length) };
  }

  private index(key: string): Promise<Buffer | undefined> {
    let index = this.indexes.get(key);
    if (!index) {
      if (this.indexes.size * this.indexRange.length > CACHED_INDEX_BYTES) this.indexes.clear();
      index = this.store.read(key, this.indexRange, (bytes) => {
        if (bytes.length !== this.indexRange.length) throw new Error("it is cut short");
        return Buffer.from(this.checksummed ? withoutChecksum(bytes) : bytes);
      });
      this.indexes.set(key, index);
    }
    return index;
  }
}
