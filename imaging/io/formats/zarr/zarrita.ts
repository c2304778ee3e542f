// Everything that needs zarrita is here, as it takes longer to load than the rest of opening an image.
import * as zarr from "zarrita";
import { InputError } from "../../../core/errors.js";
import { ZARR_METADATA } from "../../registry.js";
import { type ByteRange, readBytes, type Store } from "../../stores/store.js";
import type { ArrayDocument, ArrayFacts } from "./node.js";

function holdsHalfFloats({ dtype, data_type }: ArrayDocument): boolean {
  return data_type === "float16" || /^[<>]f2$/.test(dtype ?? "");
}

/** Hands the array at `path` to zarrita, with its metadata, which has already been read. */
export class ZarritaArray {
  private constructor(
    private readonly array: zarr.Array<zarr.DataType>,
    private readonly document: ArrayDocument,
    private readonly location: string,
  ) {}

  static async open(store: Store, path: string, document: ArrayDocument): Promise<ZarritaArray> {
    // Node 20 has no array of 16-bit floats, so zarrita is told that they are integers.
    const asIntegers = holdsHalfFloats(document) && { data_type: "uint16", dtype: document.dtype?.replace("f", "u") };
    const metadata = Buffer.from(JSON.stringify({ ...document, ...asIntegers }));
    const read = async (key: string, range?: ByteRange): Promise<Uint8Array | undefined> => {
      const bytes = ZARR_METADATA.test(key)
        ? metadata
        : await readBytes(store, `${path}${key}`.replace(/^\//, ""), range);
      // zarrita expects bytes that start at the start of their buffer.
      return bytes && new Uint8Array(bytes);
    };
    const readable: zarr.AsyncReadable = {
      get: (key) => read(key),
      getRange: (key, range) =>
        read(key, "suffixLength" in range ? { offset: "end", length: range.suffixLength } : range),
    };
    const array = await (document.zarr_format === 3
      ? zarr.open.v3(readable, { kind: "array" })
      : zarr.open.v2(readable, { kind: "array", attrs: false }));
    return new ZarritaArray(array, document, store.locate(path));
  }

  get facts(): ArrayFacts {
    const { shape, chunks, dtype, fillValue, dimensionNames } = this.array;
    const type = holdsHalfFloats(this.document) ? "float16" : dtype === "bool" ? "uint8" : dtype;
    return { shape, chunkShape: chunks, type, fillValue: Number(fillValue ?? 0), dimensionNames };
  }

  /** Returns the chunk's numbers in the machine's byte order, and the steps between them along each axis. */
  async decodeChunk(position: readonly number[]): Promise<{ bytes: Uint8Array; strides: number[] }> {
    const { data, stride } = await this.array.getChunk([...position]).catch((error) => {
      if (!zarr.isZarritaError(error, "UnknownCodecError", "UnsupportedError")) throw error;
      throw new InputError(`${this.location}: ${error.message}. Save the image with Blosc, zstd or gzip.`);
    });
    const { buffer, byteOffset, byteLength } = data as ArrayBufferView;
    return { bytes: new Uint8Array(buffer, byteOffset, byteLength), strides: stride };
  }
}
