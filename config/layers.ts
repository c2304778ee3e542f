// Settings come in layers: the defaults, the config files, the `-C` words and a command's flags. A later one wins.
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { RawConfig } from "../schemas/config.generated.js";
import { isMapping } from "../schemas/mapping.js";
import { DEFAULTS } from "./defaults.js";
import { stainKey } from "./stain-names.js";
import type { KeyPath, StainConfig, ValueAt } from "./types.js";

/** One source of settings. Whoever makes it has checked it against the schema. */
export interface Layer {
  readonly value: unknown;
  /** The folder that its relative paths start from. */
  readonly folder: string;
  locate(keys: readonly string[]): string;
}

/** One value, with the place that set it. */
export interface Setting<Value> {
  readonly value: Value;
  /** The origin is `file:line`, the `-C` word or the flag. */
  readonly origin: string;
  readonly folder: string;
}

type DefaultPath = KeyPath<typeof DEFAULTS>;

type MappingAt<Root, Keys> = Exclude<Extract<ValueAt<Root, Keys>, object>, readonly unknown[]>;

/** Finds a stain's setting, or else the top level's. */
export interface Lookup {
  /** A key that has a default is always found. */
  <const Keys extends KeyPath<StainConfig>>(
    ...keys: Keys
  ): Setting<ValueAt<StainConfig, Keys>> | (Keys extends DefaultPath ? never : undefined);
  /** Returns the mapping under a key, each of its values found in the same way. */
  merged<Key extends keyof StainConfig>(key: Key): MappingAt<StainConfig, [Key]>;
}

const DEFAULT_LAYER: Layer = { value: DEFAULTS, folder: ".", locate: () => "the defaults" };

/** Follows `keys` into a layer, and returns them as the layer spells them. */
function follow(layer: Layer, keys: readonly string[]): { value: unknown; spelt: string[] } | undefined {
  let value = layer.value;
  const spelt: string[] = [];
  for (const key of keys) {
    const isStain = spelt.length === 1 && spelt[0] === "stain_defaults";
    const names = isMapping(value) ? Object.keys(value) : [];
    const found = names.find((name) => (isStain ? stainKey(name) === stainKey(key) : name === key));
    if (found === undefined) return undefined;
    spelt.push(found);
    value = (value as Record<string, unknown>)[found];
  }
  return { value, spelt };
}

/** Looks settings up key by key, in the given layers and then in the defaults. */
export class Layers {
  /** The notes tell of keys that were accepted but have no effect. */
  readonly notes: readonly string[];
  private readonly layers: readonly Layer[];

  constructor(layers: readonly Layer[] = [], notes: readonly string[] = []) {
    this.layers = [DEFAULT_LAYER, ...layers];
    this.notes = notes;
  }

  /** This is `find` for keys that are known only at run time. */
  at(keys: readonly string[]): Setting<unknown> | undefined {
    for (const layer of this.layers.toReversed()) {
      const found = follow(layer, keys);
      if (found) return { value: found.value, origin: layer.locate(found.spelt), folder: layer.folder };
    }
    return undefined;
  }

  find<const Keys extends KeyPath<RawConfig>>(...keys: Keys): Setting<ValueAt<RawConfig, Keys>> | undefined {
    return this.at(keys) as Setting<ValueAt<RawConfig, Keys>> | undefined;
  }

  /** Finds a setting that has a default. */
  get<const Keys extends DefaultPath>(...keys: Keys): Setting<ValueAt<RawConfig, Keys>> {
    return this.at(keys) as Setting<ValueAt<RawConfig, Keys>>;
  }

  /** Returns the mapping under a key, with each value from the last layer that has one. */
  merged<const Keys extends KeyPath<RawConfig>>(...keys: Keys): MappingAt<RawConfig, Keys> {
    return Object.assign({}, ...this.mappingsAt(keys));
  }

  /** Without a stain, the lookup reads the top level alone. */
  lookupFor(stain: string | undefined): Lookup {
    const roots = stain === undefined ? [[]] : [[], ["stain_defaults", stain]];
    const find = (...keys: string[]): unknown => roots.map((root) => this.at([...root, ...keys])).findLast(Boolean);
    const merged = (key: string): unknown =>
      Object.assign({}, ...roots.flatMap((root) => this.mappingsAt([...root, key])));
    return Object.assign(find, { merged }) as Lookup;
  }

  /** The names that any layer has under a key, in the order first written. */
  namesUnder(...keys: KeyPath<RawConfig>): string[] {
    return [...new Set(this.mappingsAt(keys).flatMap(Object.keys))];
  }

  /** Each layer's mapping under keys that may be known only at run time, from the first layer to the last. */
  mappingsAt(keys: readonly string[]): Record<string, unknown>[] {
    return this.layers.map((layer) => follow(layer, keys)?.value).filter(isMapping);
  }
}

export function pathOf({ value, folder }: Setting<string>): string {
  return /^~[/\\]/.test(value) ? join(homedir(), value.slice(2)) : resolve(folder, value);
}
