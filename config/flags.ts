// A command's flags as one more layer of settings, which the schema checks and the config's own code resolves.
import { setByPath } from "../schemas/mapping.js";
import { violationsOf } from "../schemas/validate.js";
import { ConfigError } from "./errors.js";
import { Layers } from "./layers.js";
import type { KeyPath, StainConfig } from "./types.js";

/** Flags set the top level's keys that a stain may have too. */
export type StainKeys = KeyPath<Omit<StainConfig, "trace">>;

export interface FlagSetting {
  /** The flag is spelt as the user types it. */
  readonly flag: string;
  readonly keys: StainKeys;
  /** The value is undefined where the flag was not given. */
  readonly value: unknown;
  /** Whether the schema's limits are passed over, as what uses the value checks it and allows a flag more. */
  readonly isUnlimited?: boolean;
}

function mappingOf(settings: readonly FlagSetting[]): Record<string, unknown> {
  const mapping: Record<string, unknown> = {};
  for (const { keys, value } of settings) if (value !== undefined) setByPath(mapping, keys, value);
  return mapping;
}

/** Puts each flag in the place of its key, and names it only once where the message starts with both. */
function namingFlags(message: string, settings: readonly FlagSetting[]): string {
  const named = settings.reduce(
    (text, { flag, keys }) => text.replace(new RegExp(`(?<= )${keys.join("\\.")}(\\.\\d+)?\\b`, "g"), flag),
    message,
  );
  return named.replace(/^(--\S+): (?=\1 )/, "");
}

/** Calls `resolve` on the flags, laid over the defaults. Its errors name the flags, not the keys that they set. */
export function resolveFlags<Result>(settings: readonly FlagSetting[], resolve: (layers: Layers) => Result): Result {
  const locate = (path: readonly string[]): string =>
    settings.find(({ keys }) => keys.every((key, at) => key === path[at]))?.flag ?? "the flags";
  try {
    const limited = mappingOf(settings.filter(({ isUnlimited }) => !isUnlimited));
    const [violation] = Object.keys(limited).flatMap((key) => violationsOf(`config.${key}`, limited));
    if (violation) throw new ConfigError(`${locate(violation.keys)}: ${violation.message}`);
    return resolve(new Layers([{ value: mappingOf(settings), folder: process.cwd(), locate }]));
  } catch (error) {
    throw error instanceof ConfigError ? new ConfigError(namingFlags(error.message, settings)) : error;
  }
}
