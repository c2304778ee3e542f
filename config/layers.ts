import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { isMapping } from "../schemas/mapping.js";
import { violationsOf } from "../schemas/validate.js";
import { ConfigError } from "./errors.js";
import { originOf, parseOverride, setByPath } from "./overrides.js";
import { fromSpimquant } from "./spimquant.js";
import { stainKey } from "./stain-names.js";
import { parseYaml } from "./yaml.js";

export interface ConfigText {
  readonly path: string;
  readonly text: string;
}

/** One source of settings: the defaults, a file or a `-C` word. */
interface Layer {
  readonly value: unknown;
  /** What its relative paths start from. */
  readonly folder: string;
  locate(keys: readonly string[]): string;
}

/** One value, with the place that set it. */
export interface Setting<Value> {
  readonly value: Value;
  /** `file:line`, or the `-C` word. */
  readonly origin: string;
  readonly folder: string;
}

const MAX_REPORTED = 10;

function fileLayer({ path, text }: ConfigText): Layer {
  return { ...parseYaml(text, path), folder: dirname(resolve(path)) };
}

function overrideLayer(word: string): Layer {
  const { keys, value } = parseOverride(word);
  const layer: Record<string, unknown> = {};
  setByPath(layer, keys, value);
  return { value: layer, folder: process.cwd(), locate: () => originOf(word) };
}

function repeatedStains({ value, locate }: Layer): string[] {
  const names = isMapping(value) && isMapping(value.stain_defaults) ? Object.keys(value.stain_defaults) : [];
  return names.flatMap((name) => {
    const first = names.find((other) => stainKey(other) === stainKey(name));
    const place = locate(["stain_defaults", name]);
    return first === name ? [] : [`${place}: "${name}" and "${first}" are the same stain. Keep one of them.`];
  });
}

function faultsOf(layer: Layer): string[] {
  const violations = violationsOf("config", layer.value);
  return [...violations.map(({ keys, message }) => `${layer.locate(keys)}: ${message}`), ...repeatedStains(layer)];
}

/** Follows `keys` into a layer, and returns them as the layer spells them. */
function follow(layer: Layer, keys: readonly string[]): { value: unknown; spelt: string[] } | undefined {
  let value = layer.value;
  const spelt: string[] = [];
  for (const key of keys) {
    const isStain = spelt.length === 1 && spelt[0] === "stain_defaults";
    const own = isMapping(value) ? Object.keys(value) : [];
    const found = own.find((name) => (isStain ? stainKey(name) === stainKey(key) : name === key));
    if (found === undefined) return undefined;
    spelt.push(found);
    value = (value as Record<string, unknown>)[found];
  }
  return { value, spelt };
}

/** The defaults, the config files and the `-C` words, each valid by the schema. A later one wins, key by key. */
export class Layers {
  /** On the keys that were accepted but have no effect. */
  readonly notes: string[] = [];
  private readonly layers: readonly Layer[];

  constructor(files: readonly ConfigText[], overrides: readonly string[]) {
    const text = readFileSync(new URL("./defaults.yaml", import.meta.url), "utf8");
    const layers = [
      fileLayer({ path: "the defaults", text }),
      ...files.map(fileLayer),
      ...overrides.map(overrideLayer),
    ];
    this.layers = layers.map((layer) => ({
      ...layer,
      value: fromSpimquant(layer.value, (key, because) =>
        this.notes.push(`${layer.locate([key])}: SPIMquant's ${key} has no effect here: ${because}.`),
      ),
    }));
    // A test vouches for the defaults.
    const faults = this.layers.slice(1).flatMap(faultsOf);
    if (faults.length > 0) throw new ConfigError(faults.slice(0, MAX_REPORTED).join("\n"));
  }

  /** The schema vouches for the type. */
  find<Value>(...keys: string[]): Setting<Value> | undefined {
    for (const layer of this.layers.toReversed()) {
      const found = follow(layer, keys);
      if (found) return { value: found.value as Value, origin: layer.locate(found.spelt), folder: layer.folder };
    }
    return undefined;
  }

  /** A setting that the defaults have. */
  get<Value>(...keys: string[]): Setting<Value> {
    return this.find<Value>(...keys) as Setting<Value>;
  }

  /** The names that any layer has under a key, in the order first written. */
  namesUnder(...keys: string[]): string[] {
    const mappings = this.layers.map((layer) => follow(layer, keys)?.value).filter(isMapping);
    return [...new Set(mappings.flatMap((mapping) => Object.keys(mapping)))];
  }
}

export function pathOf({ value, folder }: Setting<string>): string {
  return /^~[/\\]/.test(value) ? join(homedir(), value.slice(2)) : resolve(folder, value);
}
