import { isSampleName, type SampleType } from "../../../core/samples.js";
import { loopGuard } from "./btrees.js";
import type { Cursor, Hdf5File } from "./file.js";

// biome-ignore format: a table
export const MESSAGE = {
  dataspace: 1, linkInfo: 2, datatype: 3, fillValue: 5, link: 6, externalData: 7, layout: 8, filters: 11,
  attribute: 12, continuation: 16, symbolTable: 17, attributeInfo: 21,
} as const;
export const TYPE_CLASS = { integer: 0, float: 1, text: 3, enumeration: 8, variable: 9 } as const;
const SHARED = 2;
const MAX_MESSAGES = 2 ** 20;

export interface Message {
  readonly type: number;
  /** The body only points to the object that holds the real message. */
  readonly shared: boolean;
  readonly body: Buffer;
}

/** Returns the messages of an object's header, in either version and across all its blocks. */
export function readMessages(file: Hdf5File, address: number): Message[] {
  const prefix = file.at(address, 40);
  const available = prefix.remaining;
  const isOld = prefix.number(1) === 1;
  if (!isOld && prefix.bytes(4).toString("latin1") !== "HDR\x02") throw new Error("an object's header is not valid");
  const flags = isOld ? 0 : prefix.number(1);
  const size = isOld
    ? prefix.skip(7).number(4)
    : prefix.skip((flags & 32 ? 16 : 0) + (flags & 16 ? 4 : 0)).number(1 << (flags & 3));
  const blocks = [file.at(address + (isOld ? 16 : available - prefix.remaining), size)];
  const padding = isOld ? 3 : flags & 4 ? 2 : 0;
  const messages: Message[] = [];
  const once = loopGuard();
  for (const block of blocks) {
    while (block.remaining >= (isOld ? 5 : 4) + padding) {
      const [type, length, shared] = [block.number(isOld ? 2 : 1), block.number(2), Boolean(block.number(1) & SHARED)];
      const body = block.skip(padding).part(length);
      if (type === MESSAGE.continuation) {
        const [next, bytes] = [once(body.address()), body.length()];
        blocks.push(isOld ? file.at(next, bytes) : file.at(next, bytes - 4).expect("OCHK"));
      } else if (messages.push({ type, shared, body: body.bytes(length) }) > MAX_MESSAGES) {
        throw new Error("an object's header never ends");
      }
    }
  }
  return messages;
}

export interface Datatype {
  readonly typeClass: number;
  readonly bytes: number;
  /** Only plain numbers have a sample type. */
  readonly sample?: SampleType;
}

export function parseDatatype(message: Cursor): Datatype {
  const [typeClass, flags, bytes] = [message.number(1) & 15, message.number(3), message.number(4)];
  // NumPy's booleans are an enumeration over a byte.
  if (typeClass === TYPE_CLASS.enumeration && bytes === 1)
    return { typeClass, bytes, sample: { name: "uint8", bigEndian: false } };
  const kind = typeClass === TYPE_CLASS.float ? "float" : flags & 8 ? "int" : "uint";
  const name = `${kind}${8 * bytes}`;
  const isNumber = typeClass <= TYPE_CLASS.float && isSampleName(name);
  return { typeClass, bytes, sample: isNumber ? { name, bigEndian: Boolean(flags & 1) } : undefined };
}

export function parseDataspace(message: Cursor): { shape: number[]; maxShape: number[] } {
  const [version, rank, flags] = message.bytes(3);
  message.skip(version === 1 ? 5 : 1);
  const shape = Array.from({ length: rank }, () => message.length());
  return { shape, maxShape: flags & 1 ? shape.map(() => message.length()) : shape };
}
