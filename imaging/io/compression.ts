import { basename } from "node:path";
import { InputError } from "../core/errors.js";

export interface Compression {
  readonly codec: "lz4" | "zstd" | "gzip" | "none";
  /** Codecs that have no levels ignore it. */
  readonly level: number;
}

/** These are the default and the highest level of each codec. */
const LEVELS = { lz4: [5, 9], zstd: [1, 22], gzip: [2, 9], none: [0, 0] } as const;

/** Parses text such as `lz4` or `gzip:6`. */
export function parseCompression(text: string): Compression {
  const [, name = "", digits] =
    /^(lz4|zstd|gzip|none)(?::(\d+))?$/.exec(text.toLowerCase().replace(/^(deflate|zlib)/, "gzip")) ?? [];
  const codec = name as Compression["codec"];
  const [usual, highest] = LEVELS[codec] ?? [];
  if (name && (digits === undefined || (Number(digits) >= 1 && Number(digits) <= highest))) {
    return { codec, level: Number(digits ?? usual) };
  }
  throw new InputError(
    `"${text}" is not a compression. Give lz4, zstd, gzip or none, or a level too: zstd:1 to zstd:22, gzip:1 to gzip:9.`,
  );
}

/** Returns the compression that was asked for, or else the first of those that the format at `path` can hold. */
export function chooseCompression(
  path: string,
  asked: Compression | undefined,
  possible: readonly Compression["codec"][],
): Compression {
  if (!asked || possible.includes(asked.codec)) return asked ?? parseCompression(possible[0]);
  throw new InputError(
    `${basename(path)}: this format cannot hold ${asked.codec}. Choose one of: ${possible.join(", ")}.`,
  );
}
