import { ConfigError } from "./errors.js";
import { parseYaml } from "./yaml.js";

export interface Override {
  readonly keys: readonly string[];
  readonly value: unknown;
}

/** Reads one `-C key.path=value` word. The value is YAML, so it can be a number, a list or a mapping. */
export function parseOverride(word: string): Override {
  const equals = word.indexOf("=");
  const keys = word.slice(0, Math.max(equals, 0)).split(".");
  if (equals < 0 && /\.ya?ml$/i.test(word)) {
    throw new ConfigError(`-C and --config take key=value. For a file, write --configfile ${word}.`);
  }
  if (keys.some((key) => key === "" || key === "__proto__")) {
    throw new ConfigError(`-C ${word}: write a setting as key=value, such as stain_defaults.abeta.seg_threshold=300.`);
  }
  const text = word.slice(equals + 1);
  return { keys, value: text.trim() === "" ? null : parseYaml(text, `-C ${word}`).value };
}

/** How messages name a word. One that stands for a flag ends in a comment that says which. */
export function originOf(word: string): string {
  return / #(--[a-z\d-]+|SPIMquant's default)$/.exec(word)?.[1] ?? `-C ${word}`;
}
