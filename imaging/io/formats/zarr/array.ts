import { InputError } from "../../../core/errors.js";
import {
  bytesOf,
  isSampleName,
  keepsItsType,
  type ReusableBuffer,
  type SampleType,
  sampleBytes,
  voxelsFrom,
} from "../../../core/samples.js";
import type { Voxels } from "../../../core/voxels.js";
import { type Chunk, type ChunkedArray, stridesFor } from "../../chunked-array.js";
import { checkPiece, damaged } from "../../damage.js";
import type { Store } from "../../stores/store.js";
import { type CodecChain, codecsOf, fastChain } from "./codec-chain.js";
import { type CodecSpec, joinKeys, type ZarrNode } from "./node.js";
import { Shards } from "./shards.js";
import type { ZarritaArray } from "./zarrita.js";

/** A server that cannot list its files is asked for this many. */
const MAX_PROBES = 64;

/** Reads one Zarr array. Common codecs are decoded here into reused buffers, and the rest by zarrita. */
export class ZarrArray implements ChunkedArray {
  readonly shape: readonly number[];
  readonly chunkShape: readonly number[];
  readonly fillValue: number;
  readonly concurrency: number;
  readonly type: SampleType;
  readonly location: string;
  private readonly chain: CodecChain | undefined;
  private readonly shards: Shards | undefined;
  private readonly keyPrefix: string[];
  /** Early OME-Zarr has nested chunks without saying so; then both spellings of a key are tried. */
  private separators: readonly string[];
  private fallback: Promise<ZarritaArray> | undefined;

  constructor(
    private readonly store: Store,
    private readonly path: string,
    private readonly node: NonNullable<ZarrNode["array"]>,
    private readonly scratch: ReusableBuffer,
  ) {
    const { facts, document } = node;
    this.location = store.locate(path);
    this.concurrency = store.concurrency;
    this.shape = facts.shape;
    this.chunkShape = facts.chunkShape;
    this.fillValue = facts.fillValue;
    if (this.chunkShape.length !== this.shape.length) throw new Error("its chunks and its shape differ in rank");

    const codecs = codecsOf(document);
    const sharding = codecs.length === 1 && codecs[0].name === "sharding_indexed" ? codecs[0] : undefined;
    this.chain = fastChain(sharding ? (sharding.configuration?.codecs as CodecSpec[]) : codecs, this.shape.length);
    const name = facts.type;
    if (!isSampleName(name)) throw new InputError(`${this.location}: it holds ${name}, not grey values.`);
    this.type = { name, bigEndian: this.chain?.bigEndian ?? false };
    checkPiece(this.location, this.chunkShape, sampleBytes(this.type));
    const shardShape = document.chunk_grid?.configuration.chunk_shape ?? [];
    this.shards = sharding && new Shards(store, sharding, shardShape, this.chunkShape);

    const encoding = document.chunk_key_encoding;
    const stated = encoding?.configuration?.separator ?? document.dimension_separator;
    this.keyPrefix = encoding?.name === "default" ? ["c"] : [];
    this.separators = stated ? [stated] : encoding ? [encoding.name === "default" ? "/" : "."] : [".", "/"];
  }

  async readChunk(
    position: readonly number[],
    offer: Voxels | undefined,
    use: (chunk: Chunk) => void,
  ): Promise<boolean> {
    for (const separator of this.separators) {
      const key = this.keyOf(position, separator);
      try {
        const range = await this.shards?.find(key, position);
        if (this.shards && !range) continue;
        const decoded = await this.store.read(key, range, (packed) => this.decode(packed, offer, use));
        if (decoded === undefined && range) throw new Error("it has gone while it was being read");
        if (decoded === undefined) continue;
        if (!decoded && separator !== this.separators[0]) throw new Error('.zarray lacks "dimension_separator": "/"');
        if (!decoded) use(await this.decodeWithZarrita(position));
        else this.separators = [separator];
        return true;
      } catch (error) {
        throw damaged(this.store.locate(key), error);
      }
    }
    return false;
  }

  /** Says whether any chunk is stored; undefined if the server cannot list its files and a sample found none. */
  async hasChunks(): Promise<boolean | undefined> {
    const listing = await this.store.list(this.path).catch(() => undefined);
    if (listing) return this.holdsChunk(this.path);
    const counts = this.shape.map((side, axis) => Math.ceil(side / this.chunkShape[axis]));
    const total = counts.reduce((a, b) => a * b, 1);
    const strides = stridesFor(counts);
    const probes = Math.min(total, MAX_PROBES);
    for (let probe = 0; probe < probes; probe++) {
      const chunk = Math.floor((probe * (total - 1)) / Math.max(1, probes - 1));
      const position = counts.map((count, axis) => Math.floor(chunk / strides[axis]) % count);
      if (await this.readChunk(position, undefined, () => undefined)) return true;
    }
    return probes === total ? false : undefined;
  }

  private async holdsChunk(folder: string): Promise<boolean> {
    const { files = [], folders = [] } = (await this.store.list(folder)) ?? {};
    const isKey = (name: string): boolean => /^(c|\d+)(\.\d+)*$/.test(name);
    const misspelt = (name: string): boolean => name.includes(".") && !this.separators.includes(".");
    if (files.some((name) => isKey(name) && !misspelt(name))) return true;
    for (const name of this.separators.includes("/") ? folders.filter(isKey) : []) {
      if (await this.holdsChunk(joinKeys(folder, name))) return true;
    }
    return false;
  }

  private keyOf(position: readonly number[], separator: string): string {
    const file = position.map((at, axis) => Math.floor(at / (this.shards?.counts[axis] ?? 1)));
    return joinKeys(this.path, [...this.keyPrefix, ...file].join(separator));
  }

  private decode(packed: Buffer, offer: Voxels | undefined, use: (chunk: Chunk) => void): boolean {
    if (!this.chain) return false;
    const direct = offer && keepsItsType(this.type);
    const length = this.chunkShape.reduce((a, b) => a * b, sampleBytes(this.type));
    const bytes = direct ? bytesOf(offer) : this.scratch.take(length);
    if (!this.chain.decompress(packed, bytes)) return false;
    const data = voxelsFrom(bytes, this.type, this.location);
    use({ data: direct ? offer : data, strides: stridesFor(this.chunkShape, this.chain.order) });
    return true;
  }

  private async decodeWithZarrita(position: readonly number[]): Promise<Chunk> {
    this.fallback ??= import("./zarrita.js").then((module) =>
      module.ZarritaArray.open(this.store, this.path, this.node.document),
    );
    const { bytes, strides } = await (await this.fallback).decodeChunk(position);
    const data = voxelsFrom(bytes, { ...this.type, bigEndian: false }, this.location);
    if (data.length !== this.chunkShape.reduce((a, b) => a * b, 1)) throw new Error("a chunk has the wrong length");
    return { data, strides };
  }
}
