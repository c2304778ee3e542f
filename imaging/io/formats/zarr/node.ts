import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { InputError } from "../../../core/errors.js";
import type { Store } from "../../stores/store.js";
import { decodeText, MAX_TEXT_BYTES, parseJson } from "../../tables/text.js";

export interface CodecSpec {
  readonly name: string;
  readonly configuration?: Readonly<Record<string, unknown>>;
}

/** These parts of `.zarray` and `zarr.json` say how chunks are stored, which zarrita keeps to itself. */
export interface ArrayDocument {
  readonly zarr_format: number;
  readonly dtype?: string;
  readonly data_type?: string;
  readonly order?: string;
  readonly compressor?: { readonly id: string } | null;
  readonly filters?: readonly unknown[] | null;
  readonly dimension_separator?: string;
  readonly codecs?: readonly CodecSpec[];
  readonly chunk_grid?: { readonly configuration: { readonly chunk_shape: number[] } };
  readonly chunk_key_encoding?: { readonly name: string; readonly configuration?: { readonly separator?: string } };
}

type NodeDocument = ArrayDocument & { readonly node_type?: string; readonly attributes?: unknown };

/** zarrita makes these facts of an array's metadata, in either version of Zarr. They are plain data. */
export interface ArrayFacts {
  readonly shape: readonly number[];
  /** With shards, this is the shape of the inner chunks. */
  readonly chunkShape: readonly number[];
  readonly type: string;
  readonly fillValue: number;
  readonly dimensionNames: readonly (string | null)[] | undefined;
}

export interface ZarrNode {
  /** This is the key of its folder, or "" for the root. */
  readonly path: string;
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly array?: { readonly facts: ArrayFacts; readonly document: ArrayDocument };
}

export function joinKeys(...parts: string[]): string {
  return parts.filter(Boolean).join("/");
}

/** Worker threads inherit what their parent has learnt, which spares each of them loading zarrita. */
async function factsOf(store: Store, path: string, document: ArrayDocument): Promise<ArrayFacts> {
  const key = `spimflow: ${JSON.stringify({ ...document, attributes: undefined })}`;
  const known = getEnvironmentData(key) as ArrayFacts | undefined;
  if (known) return known;
  const { ZarritaArray } = await import("./zarrita.js");
  const { facts } = await ZarritaArray.open(store, path, document);
  setEnvironmentData(key, facts);
  return facts;
}

/** Opens the groups and arrays of one store. */
export class Hierarchy {
  private readonly documents: Map<string, Promise<unknown>> = new Map();
  private version: 2 | 3 | undefined;

  constructor(readonly store: Store) {}

  /** Returns undefined if there is neither a group nor an array at `path`. */
  async open(path: string): Promise<ZarrNode | undefined> {
    if (path.split(/[/\\]/).includes("..")) throw new Error(`its metadata points outside the store, to ${path}`);
    this.version ??= await this.findVersion(path);
    if (!this.version) return undefined;
    const read = (name: string): Promise<unknown> => this.document(joinKeys(path, name));
    const document = (await read(this.version === 3 ? "zarr.json" : ".zarray")) as NodeDocument | undefined;
    if (this.version === 3 && !document) return undefined;
    const attributes = (this.version === 3 ? document?.attributes : await read(".zattrs")) as
      | ZarrNode["attributes"]
      | undefined;
    if (!document && !attributes && !(await read(".zgroup"))) return undefined;
    const isArray = document && document.node_type !== "group";
    const array = isArray ? { facts: await factsOf(this.store, path, document), document } : undefined;
    return { path, attributes: attributes ?? {}, array };
  }

  /** Some servers answer "forbidden" for a file that is merely absent, so one refusal does not end the search. */
  private async findVersion(path: string): Promise<2 | 3 | undefined> {
    const names = ["zarr.json", ".zgroup", ".zarray", ".zattrs"];
    const outcomes = await Promise.allSettled(names.map((name) => this.document(joinKeys(path, name))));
    const found = outcomes.findIndex((outcome) => outcome.status === "fulfilled" && outcome.value !== undefined);
    const failure = outcomes.find((outcome) => outcome.status === "rejected");
    if (found < 0 && failure) throw failure.reason;
    if (found === 1) this.documents.set(joinKeys(path, ".zarray"), Promise.resolve(undefined));
    return found < 0 ? undefined : found === 0 ? 3 : 2;
  }

  private document(key: string): Promise<unknown> {
    const name = this.store.locate(key);
    const document =
      this.documents.get(key) ??
      this.store.read(key, undefined, (bytes) => {
        if (bytes.length > MAX_TEXT_BYTES) throw new InputError(`${name}: this is too large to be Zarr metadata.`);
        // Python writes these three words bare, which is not JSON.
        const text = decodeText(bytes, name).replace(
          /("(?:[^"\\]|\\.)*")|NaN|-?Infinity/g,
          (word, quoted) => quoted ?? `"${word}"`,
        );
        return parseJson(text, name);
      });
    this.documents.set(key, document);
    return document;
  }
}
