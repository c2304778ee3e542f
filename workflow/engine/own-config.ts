import { ConfigError } from "../../config/errors.js";
import { parseOverride } from "../../config/overrides.js";
import { parseYaml } from "../../config/yaml.js";
import { readText } from "../../imaging/io/tables/text.js";
import { isMapping, setByPath } from "../../schemas/mapping.js";

function mergeInto(target: Record<string, unknown>, source: Record<string, unknown>): void {
  for (const [key, value] of Object.entries(source)) {
    const present = Object.hasOwn(target, key) ? target[key] : undefined;
    if (isMapping(present) && isMapping(value)) mergeInto(present, value);
    else if (key !== "__proto__") target[key] = structuredClone(value);
  }
}

/** The settings of a user's own workflow: the files merged key by key, and then the `-C` words. */
export function ownConfig(files: readonly string[], overrides: readonly string[]): Record<string, unknown> {
  const config: Record<string, unknown> = {};
  for (const file of files) {
    const { value } = parseYaml(readText(file), file);
    if (!isMapping(value)) throw new ConfigError(`${file} must hold settings as key: value pairs.`);
    mergeInto(config, value);
  }
  for (const { keys, value } of overrides.map(parseOverride)) setByPath(config, keys, value);
  return config;
}
