import { dirname, resolve } from "node:path";
import { ConfigError } from "../../config/errors.js";
import { parseYaml } from "../../config/yaml.js";
import { readText } from "../../imaging/io/tables/text.js";
import { anchoredImage } from "../../runner/containers/names.js";
import { messageOf } from "../../runner/errors.js";
import { isMapping } from "../../schemas/mapping.js";
import { violationsOf } from "../../schemas/validate.js";
import { parseCores, parseMemory } from "../options.js";
import type { EngineFlags } from "./flags.js";
import { runOptions } from "./settings.js";

/** A mapping as the words that the flag of the same name would take. A list holds them already. */
function words(value: unknown, spell: (key: string, item: unknown) => string[]): string[] {
  return isMapping(value) ? Object.entries(value).flatMap(([key, item]) => spell(key, item)) : (value as string[]);
}

function amounts(value: unknown): string[] {
  return words(value, (name, amount) => [`${name}=${amount}`]);
}

function settings(value: unknown): string[] {
  return words(value, (key, item) =>
    isMapping(item) ? settings(item).map((word) => `${key}.${word}`) : [`${key}=${JSON.stringify(item)}`],
  );
}

function flagValue(key: string, value: unknown, file: string): unknown {
  switch (key) {
    case "cores":
      return parseCores(String(value));
    case "jobs":
      return value === "unlimited" ? Number.MAX_SAFE_INTEGER : value;
    case "memory":
      return parseMemory(String(value));
    case "rerun-triggers":
    case "local-rules":
      return [value].flat();
    case "configfile":
      return [value].flat().map((path) => resolve(dirname(file), String(path)));
    case "container-image":
      return anchoredImage(String(value), dirname(file));
    case "config":
      return settings(value);
    case "resources":
    case "default-resources":
    case "set-threads":
      return amounts(value);
    case "set-resources":
      return words(value, (rule, own) => amounts(own).map((word) => `${rule}:${word}`));
    default:
      return value;
  }
}

/** The flags that a profile sets. Its keys are their long names. */
export function readProfile(file: string): EngineFlags {
  const { value, locate } = parseYaml(readText(file), file);
  const violations = violationsOf("profile", value).map(
    // The usual message repeats the value, which may hold a password.
    ({ keys, message }) => `${locate(keys)}: ${keys[0] === "redis" ? "redis must be one address." : message}`,
  );
  if (violations.length > 0) throw new ConfigError(violations.join("\n"));
  const flags = Object.entries(value as object).map(([key, item]) => {
    const name = key.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
    try {
      const flag = { [name]: flagValue(key, item, file) };
      runOptions(flag);
      return flag;
    } catch (error) {
      throw new ConfigError(`${locate([key])}: ${messageOf(error)}`);
    }
  });
  return Object.assign({}, ...flags);
}
