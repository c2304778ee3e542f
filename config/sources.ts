// Reads config files and `-C` words into layers. It is apart from layers.ts, so that flags alone load no YAML parser.
import { dirname, resolve } from "node:path";
import { isMapping, setByPath } from "../schemas/mapping.js";
import { violationsOf } from "../schemas/validate.js";
import { ConfigError } from "./errors.js";
import { type Layer, Layers } from "./layers.js";
import { originOf, parseOverride } from "./overrides.js";
import { fromSpimquant } from "./spimquant.js";
import { stainKey } from "./stain-names.js";
import { parseYaml } from "./yaml.js";

export interface ConfigText {
  readonly path: string;
  readonly text: string;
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

/** Checks each file and `-C` word against the schema. The words win over the files. */
export function readLayers(files: readonly ConfigText[], overrides: readonly string[]): Layers {
  const notes: string[] = [];
  const layers = [...files.map(fileLayer), ...overrides.map(overrideLayer)].map((layer) => ({
    ...layer,
    value: fromSpimquant(layer.value, (key, because) =>
      notes.push(`${layer.locate([key])}: SPIMquant's ${key} has no effect here: ${because}.`),
    ),
  }));
  const faults = layers.flatMap(faultsOf);
  if (faults.length > 0) throw new ConfigError(faults.slice(0, MAX_REPORTED).join("\n"));
  return new Layers(layers, notes);
}
