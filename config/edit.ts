import { isDeepStrictEqual } from "node:util";
import {
  type Document,
  isMap,
  isNode,
  isScalar,
  type Node,
  type Pair,
  parseDocument,
  stringify,
  type YAMLMap,
} from "yaml";
import { isMapping, setByPath } from "../schemas/mapping.js";
import { ConfigError } from "./errors.js";
import type { Override } from "./overrides.js";
import type { ConfigText } from "./sources.js";
import { stainKey } from "./stain-names.js";
import { parseYaml } from "./yaml.js";

const AS_WRITTEN = { lineWidth: 0, flowCollectionPadding: false } as const;

/** A value as YAML on one line, with no character that could steer a terminal. */
export function inlineYaml(value: unknown): string {
  const text = stringify(value, {
    ...AS_WRITTEN,
    collectionStyle: "flow",
    blockQuote: false,
    singleQuote: false,
  }).trimEnd();
  if (!/\p{Cc}/u.test(text)) return text;
  // JSON is YAML too, and never breaks a line.
  return JSON.stringify(value).replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16)}`);
}

/** Returns the keys with a stain's name as the file spells it. */
function spelt(keys: readonly string[], settings: Record<string, unknown>): readonly string[] {
  const [top, stain, ...rest] = keys;
  if (top !== "stain_defaults" || stain === undefined || !isMapping(settings[top])) return keys;
  return [top, Object.keys(settings[top]).find((name) => stainKey(name) === stainKey(stain)) ?? stain, ...rest];
}

/** Follows the keys through the file's own mappings, as far as they go. */
function descend(map: YAMLMap, keys: readonly string[]): { map: YAMLMap; pair?: Pair; rest: readonly string[] } {
  const pair = map.items.find(({ key }) => isScalar(key) && String(key.value) === keys[0]);
  return keys.length > 1 && isMap(pair?.value) ? descend(pair.value, keys.slice(1)) : { map, pair, rest: keys };
}

/** Changes no byte but the value's, where it stands on one line. */
function replacedInPlace(text: string, document: Document, { keys, value }: Override): string | undefined {
  const { pair, rest } = descend(document.contents as YAMLMap, keys);
  const [start = 0, end = 0] = (rest.length === 1 && isNode(pair?.value) && pair.value.range) || [];
  if (start === end || text.slice(start, end).includes("\n")) return undefined;
  return text.slice(0, start) + inlineYaml(value) + text.slice(end);
}

function rewritten(document: Document, { keys }: Override, wanted: Record<string, unknown>): string {
  const { map, pair, rest } = descend(document.contents as YAMLMap, keys);
  // What lies below is taken from the wanted settings, so that an alias or a merge on the way loses nothing.
  const below = keys
    .slice(0, keys.length - rest.length + 1)
    .reduce<unknown>((at, key) => (at as typeof wanted)[key], wanted);
  const node: Node = document.createNode(below, { flow: Array.isArray(below) });
  if (map.items.length === 0) map.flow = false;
  if (!pair) map.add(document.createPair(rest[0], node));
  else {
    const { comment, commentBefore } = isNode(pair.value) ? pair.value : ({} as Partial<Node>);
    if (isMap(node)) node.commentBefore = [commentBefore, comment].filter(Boolean).join("\n") || undefined;
    else Object.assign(node, { comment, commentBefore });
    pair.value = node;
  }
  return document.toString(AS_WRITTEN);
}

/** The file's text with one setting changed, and every other setting, comment and position as it was. */
export function withSetting({ path, text }: ConfigText, given: Override): string {
  // The copy shares nothing between an anchor and its aliases.
  const wanted: unknown = JSON.parse(JSON.stringify(parseYaml(text, path).value));
  if (!isMapping(wanted)) throw new ConfigError(`${path} is not a config: it has no key: value pairs.`);
  const change: Override = { keys: spelt(given.keys, wanted), value: given.value };
  setByPath(wanted, change.keys, change.value);
  const plain = text.replaceAll("\u00a0", " ");
  const document: Document = parseDocument(plain, { merge: true });
  if (!isMap(document.contents)) document.contents = document.createNode({});
  const isRight = (edited: string | undefined): edited is string =>
    edited !== undefined && isDeepStrictEqual(parseDocument(edited, { merge: true }).toJS(), wanted);
  const inPlace = replacedInPlace(plain, document, change);
  if (isRight(inPlace)) return inPlace;
  const whole = rewritten(document, change, wanted);
  if (isRight(whole)) return whole;
  throw new ConfigError(
    `${path}: other settings share ${change.keys.join(".")} through a YAML anchor, and would change too. Edit it by hand.`,
  );
}
