import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from "yaml";
import { ConfigError } from "./errors.js";

const MAX_CHARACTERS = 2 ** 20;
const MAX_DEPTH = 32;
const MAX_ALIASES = 1000;

export interface YamlFile {
  readonly value: unknown;
  /** Returns `file:line` of a key, or of the nearest key above it that the file has. */
  locate(keys: readonly string[]): string;
}

function offsetOf(document: Document, keys: readonly string[]): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const key of keys) {
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
      : undefined;
    node = isSeq(node) ? node.items[Number(key)] : pair?.value;
    const marker = pair?.key ?? node;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
  }
  return offset;
}

/** An empty file has the value `{}`. */
export function parseYaml(text: string, path: string): YamlFile {
  if (text.length > MAX_CHARACTERS) throw new ConfigError(`${path} is over 1 MB, too large for a settings file.`);
  const lineCounter = new LineCounter();
  // Text pasted from a web page or a word processor is often indented with no-break spaces.
  const document = parseDocument(text.replaceAll("\u00a0", " "), {
    lineCounter,
    merge: true,
    prettyErrors: false,
    logLevel: "error",
  });
  const at = (offset: number): string => `${path}:${lineCounter.linePos(offset).line}`;
  const [fault] = document.errors;
  if (fault) throw new ConfigError(`${at(fault.pos[0])}: this is not valid YAML. ${fault.message}.`);
  visit(document, {
    Node(_, node, ancestors): void {
      if (ancestors.length <= 2 * MAX_DEPTH) return;
      throw new ConfigError(`${at(node.range?.[0] ?? 0)}: settings are nested more than ${MAX_DEPTH} deep.`);
    },
  });
  try {
    const value: unknown = document.toJS({ maxAliasCount: MAX_ALIASES }) ?? {};
    // This throws on an alias that contains itself, which would send any reader round in circles.
    JSON.stringify(value);
    return { value, locate: (keys) => at(offsetOf(document, keys)) };
  } catch (error) {
    throw new ConfigError(`${path}: its aliases cannot be resolved. ${(error as Error).message.split("\n")[0]}.`);
  }
}
