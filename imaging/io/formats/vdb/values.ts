import { InputError } from "../../../core/errors.js";
import { ReusableBuffer, type SampleName, sampleBytes, voxelsFrom } from "../../../core/samples.js";
import { canDecodeBlosc, decodeBlosc } from "../../codecs/blosc.js";
import { inflate } from "../../codecs/deflate.js";
import { copyExactly, expectLength } from "../../codecs/exact.js";
import type { Cursor } from "./cursor.js";
import { COMPRESSED, hasBit, slotsOn } from "./layout.js";

/** An encoding says how a grid stores its values. */
export interface Encoding {
  /** A mask's leaves have only their active bits; a bool grid's have a second bit for the value. */
  readonly kind: "mask" | "bool" | "numbers";
  readonly type: SampleName;
  /** Runs of values are narrowed to 16-bit floats. Single values never are. */
  readonly half: boolean;
  /** It holds flags of `COMPRESSED`. */
  readonly compression: number;
}

/**
 * Each way of describing a node's inactive values lists so many of them, and may have a mask that picks between two.
 */
const INACTIVE: readonly (readonly [listed: number, picked: boolean])[] = [
  [0, false],
  [0, false],
  [1, false],
  [0, true],
  [1, true],
  [2, true],
  [0, false],
];
const ALL_BACKGROUND = 0;
const ALL_STORED = 6;

const scratch = new ReusableBuffer();

function decoded(cursor: Cursor, bytes: Uint8Array, name: SampleName): ArrayLike<number> {
  return voxelsFrom(bytes, { name, bigEndian: false }, cursor.file.path);
}

export function readValue(cursor: Cursor, { type }: Encoding): number {
  return decoded(cursor, Uint8Array.from(cursor.bytes(sampleBytes({ name: type, bigEndian: false }))), type)[0];
}

/** Passes `count` values, and returns them if they are `wanted`. They are valid until the next call. */
function readRun(cursor: Cursor, encoding: Encoding, count: number, wanted: boolean): ArrayLike<number> {
  if (encoding.half && count === 0) return [];
  const name = encoding.half ? "float16" : encoding.type;
  const length = count * sampleBytes({ name, bigEndian: false });
  // A length of 0 or less marks bytes that were left as they are.
  const stated = encoding.compression & (COMPRESSED.zip | COMPRESSED.blosc) ? cursor.int64() : -length;
  if (stated <= 0) expectLength(-stated || 0, length);
  else if (stated > 2 * length + 1024) throw new Error(`a piece of ${length} bytes claims to take ${stated}`);
  if (!wanted || count === 0) {
    cursor.skip(Math.abs(stated));
    return [];
  }
  const [stored, plain] = [cursor.bytes(Math.abs(stated)), scratch.take(length)];
  if (stated <= 0) plain.set(stored);
  else if (!(encoding.compression & COMPRESSED.blosc)) copyExactly(inflate(stored, length), plain);
  else if (canDecodeBlosc(stored)) decodeBlosc(stored, plain);
  else throw new InputError(`${cursor.file.path}: it is damaged, or uses a kind of Blosc that OpenVDB does not write.`);
  return decoded(cursor, plain, name);
}

/** Passes the values of a node whose active slots are `active`, and gives every slot's value to `into`, if any. */
export function readValues(
  cursor: Cursor,
  encoding: Encoding,
  background: number,
  active: Uint8Array,
  into?: Float64Array,
): void {
  const way = cursor.uint8();
  const [listed, picked] = INACTIVE[way];
  const opposite = encoding.kind === "numbers" ? -background : Number(!background);
  const first = listed > 0 ? readValue(cursor, encoding) : way === ALL_BACKGROUND ? background : opposite;
  const second = listed > 1 ? readValue(cursor, encoding) : background;
  const picks = picked ? cursor.bytes(active.length) : undefined;
  const slots = encoding.compression & COMPRESSED.activeOnly && way !== ALL_STORED ? slotsOn(active) : undefined;
  const values = readRun(cursor, encoding, slots?.length ?? 8 * active.length, Boolean(into));
  if (!into) return;
  if (!slots) {
    into.set(values);
    return;
  }
  into.fill(first);
  if (picks) for (let slot = 0; slot < into.length; slot++) if (hasBit(picks, slot)) into[slot] = second;
  for (let at = 0; at < slots.length; at++) into[slots[at]] = values[at];
}
