import { InputError } from "./errors.js";
import type { Volume } from "./volume.js";

export type NamedChannels = Pick<Volume, "channels" | "source">;

/** Finds the one channel that is spelt as `name`, or else whose name has the same key. The default key ignores case. */
export function channelNamed(
  { channels, source }: NamedChannels,
  name: string,
  keyOf: (name: string) => string = (text) => text.toLowerCase(),
): number {
  const alike = [...channels.keys()].filter((at) => channels[at] && keyOf(channels[at]) === keyOf(name));
  const named = alike.length > 1 ? alike.filter((at) => channels[at] === name) : alike;
  if (named.length === 1) return named[0];
  const fault = alike.length === 0 ? `there is no channel "${name}"` : `several channels are named "${name}"`;
  const listed = channels.map((label, at) => (label ? `${at} (${label})` : at)).join(", ");
  throw new InputError(`${source.path}: ${fault}. Its channels are: ${listed}.`);
}
