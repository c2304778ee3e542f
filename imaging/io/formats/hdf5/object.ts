import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../../core/errors.js";
import { textOf, voxelsFrom } from "../../../core/samples.js";
import { walkBTree1, walkBTree2 } from "./btrees.js";
import { Cursor, Hdf5File, UNDEFINED } from "./file.js";
import { FractalHeap, readGlobalObject, readLocalHeap } from "./heaps.js";
import { MESSAGE, type Message, parseDataspace, parseDatatype, readMessages, TYPE_CLASS } from "./messages.js";

const LINK_TYPE = { hard: 0, soft: 1, external: 64 } as const;
const CACHED_SOFT_LINK = 2;
const MAX_LINK_DEPTH = 16;

type Link = { readonly address: number } | { readonly path: string; readonly file?: string };

/** Holds a file and those that it links to. Closing them ends all their objects; `root` opens them again. */
export class Hdf5Files {
  private readonly files: Map<string, Hdf5File> = new Map();

  root(path: string): Hdf5Object {
    const file = this.files.get(path) ?? new Hdf5File(path);
    this.files.set(path, file);
    return new Hdf5Object(this, file, file.rootAddress);
  }

  close(): void {
    for (const file of this.files.values()) file.local.close();
    this.files.clear();
  }
}

function parseLink(message: Cursor): [string, Link] {
  const flags = message.skip(1).number(1);
  const type = flags & 8 ? message.number(1) : LINK_TYPE.hard;
  message.skip((flags & 4 ? 8 : 0) + (flags & 16 ? 1 : 0));
  const name = textOf(message.bytes(message.number(1 << (flags & 3))));
  if (type === LINK_TYPE.hard) return [name, { address: message.address() }];
  const target = message.bytes(message.number(2));
  if (type === LINK_TYPE.soft) return [name, { path: textOf(target) }];
  const [file, path = ""] = target.toString("utf8", 1).split("\0");
  return [name, { file, path }];
}

function parseAttribute(message: Cursor): [string, () => (string | number)[]] {
  const [version, , ...sizes] = [1, 1, 2, 2, 2].map((width) => message.number(width));
  message.skip(version === 3 ? 1 : 0);
  const [name, datatype, dataspace] = sizes.map((size) => message.part(version === 1 ? Math.ceil(size / 8) * 8 : size));
  const values = (): (string | number)[] => {
    const { typeClass, bytes, sample } = parseDatatype(datatype);
    const count = parseDataspace(dataspace).shape.reduce((a, b) => a * b, 1);
    if (bytes === 0 || count * bytes > message.remaining) return [];
    if (sample) return [...voxelsFrom(new Uint8Array(message.bytes(count * bytes)), sample, message.file.path)];
    // Imaris writes a text as an array of single letters.
    if (typeClass === TYPE_CLASS.text && bytes === 1) return [textOf(message.bytes(count))];
    return Array.from({ length: count }, () => {
      const item = message.part(bytes);
      if (typeClass !== TYPE_CLASS.variable) return textOf(item.bytes(bytes));
      return item.number(4) === 0 ? "" : textOf(readGlobalObject(item.file, item.address(), item.number(4)));
    });
  };
  return [textOf(name.bytes(name.remaining)), values];
}

/** An object is a group or a dataset. */
export class Hdf5Object {
  private readonly messages: Message[];
  private knownLinks: Map<string, Link> | undefined;

  constructor(
    private readonly files: Hdf5Files,
    readonly file: Hdf5File,
    readonly address: number,
  ) {
    this.messages = readMessages(file, address);
  }

  message(type: number): Cursor | undefined {
    const found = this.messages.find((message) => message.type === type);
    if (!found?.shared) return found && new Cursor(found.body, this.file);
    const pointer = new Cursor(found.body, this.file).skip(found.body[0] === 1 ? 8 : 2);
    const real = readMessages(this.file, pointer.address()).find((message) => message.type === type);
    return real && new Cursor(real.body, this.file);
  }

  /** Returns the attribute's values, or none if there is no such attribute. */
  attribute(name: string): (string | number)[] {
    const dense = this.denseMessages(MESSAGE.attributeInfo, 2, (record) => record.part(8));
    const attributes = [...this.all(MESSAGE.attribute), ...dense].map(parseAttribute);
    return attributes.find(([found]) => found === name)?.[1]() ?? [];
  }

  text(name: string): string | undefined {
    return this.attribute(name)[0]?.toString().trim() || undefined;
  }

  childNames(): string[] {
    return [...this.links().keys()];
  }

  /** Finds the object at a path with slashes, through soft and external links. */
  find(path: string, budget: { links: number } = { links: MAX_LINK_DEPTH }): Hdf5Object | undefined {
    const start = path.startsWith("/") ? new Hdf5Object(this.files, this.file, this.file.rootAddress) : this;
    const names = path.split("/").filter((name) => name !== "" && name !== ".");
    return names.reduce<Hdf5Object | undefined>((group, name) => group?.child(name, budget), start);
  }

  private child(name: string, budget: { links: number }): Hdf5Object | undefined {
    const link = this.links().get(name);
    if (!link || "address" in link) return link && new Hdf5Object(this.files, this.file, link.address);
    if (budget.links-- === 0) throw new Error("its links run in a circle");
    return (link.file === undefined ? this : this.files.root(this.linkedFile(link.file))).find(link.path, budget);
  }

  /** Looks beside this file first, since the two are usually moved together. */
  private linkedFile(name: string): string {
    const [folder, portable] = [dirname(this.file.path), name.replaceAll("\\", "/")];
    const path = [join(folder, portable), join(folder, basename(portable)), resolve(folder, portable)].find(existsSync);
    if (!path)
      throw new InputError(`${this.file.path}: its voxels are in ${name}, which is missing. Copy that beside it.`);
    return path;
  }

  private all(type: number): Cursor[] {
    const inHeader = this.messages.filter((message) => message.type === type && !message.shared);
    return inHeader.map(({ body }) => new Cursor(body, this.file));
  }

  /**
   * Reads the links or attributes that have moved out to a heap. `orderBytes` is the width of the info's optional
   * counter.
   */
  private denseMessages(infoType: number, orderBytes: number, idIn: (record: Cursor) => Cursor): Cursor[] {
    const info = this.message(infoType);
    const address = info?.skip(info.skip(1).number(1) & 1 ? orderBytes : 0).address();
    if (!info || address === undefined || address === UNDEFINED) return [];
    const heap = new FractalHeap(this.file, address);
    const messages: (Cursor | undefined)[] = [];
    walkBTree2(this.file, info.address(), (record) => messages.push(heap.read(idIn(record))));
    return messages.filter((message) => message !== undefined);
  }

  private links(): Map<string, Link> {
    if (!this.knownLinks) {
      const dense = this.denseMessages(MESSAGE.linkInfo, 8, (record) => record.skip(4));
      this.knownLinks = new Map([...this.symbolTable(), ...[...this.all(MESSAGE.link), ...dense].map(parseLink)]);
    }
    return this.knownLinks;
  }

  private symbolTable(): [string, Link][] {
    const table = this.message(MESSAGE.symbolTable);
    if (!table) return [];
    const { file } = this;
    const [tree, names] = [table.address(), readLocalHeap(file, table.address())];
    const entryBytes = file.lengthBytes + file.addressBytes + 24;
    const links: [string, Link][] = [];
    walkBTree1(file, tree, file.lengthBytes, (_, node) => {
      const count = file.at(node, 8).expect("SNOD").skip(2).number(2);
      for (let entries = file.at(node + 8, count * entryBytes), at = 0; at < count; at++) {
        const entry = entries.part(entryBytes);
        const [name, address, cached] = [textOf(names.subarray(entry.length())), entry.address(), entry.number(4)];
        links.push([
          name,
          cached === CACHED_SOFT_LINK ? { path: textOf(names.subarray(entry.skip(4).number(4))) } : { address },
        ]);
      }
    });
    return links;
  }
}
