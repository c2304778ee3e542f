import { inlineYaml } from "../../config/edit.js";
import { ConfigError } from "../../config/errors.js";
import { configKeys } from "../../config/keys.js";
import type { Layers, Setting } from "../../config/layers.js";
import { resolveStains } from "../../config/load.js";
import { readLayers } from "../../config/sources.js";
import { stainKey } from "../../config/stain-names.js";
import { readText } from "../../imaging/io/tables/text.js";
import { isMapping } from "../../schemas/mapping.js";
import { nearestWord } from "../../schemas/nearest.js";
import { printWarning } from "../engine/output.js";

interface ShowFlags {
  readonly stain?: string;
  readonly configfile?: readonly string[];
  readonly config?: readonly string[];
}

const COMMENT_COLUMN = 44;

/** Gives YAML for the keys at `place`, each from the first of `roots` that has it, with its origin as a comment. */
function linesOf(
  layers: Layers,
  roots: readonly string[][],
  place: readonly string[],
  keys: readonly string[],
): string[] {
  return keys.flatMap((key) => {
    const paths = roots.map((root) => [...root, ...place, key]);
    const setting: Setting<unknown> | undefined = paths.map((path) => layers.at(path)).find(Boolean);
    if (!setting) return [];
    const inner = isMapping(setting.value)
      ? [...new Set(paths.flatMap((path) => layers.mappingsAt(path)).flatMap(Object.keys))]
      : [];
    if (inner.length > 0) return [`${inlineYaml(key)}:`, ...indented(linesOf(layers, roots, [...place, key], inner))];
    const line = `${inlineYaml(key)}: ${inlineYaml(setting.value)}`;
    return [`${line.padEnd(COMMENT_COLUMN - 2 * place.length)} # ${setting.origin.replace(/\s+/g, " ")}`];
  });
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

export function showAction(files: readonly string[], { stain, configfile = [], config = [] }: ShowFlags): void {
  const paths = [...files, ...configfile];
  const layers = readLayers(
    paths.map((path) => ({ path, text: readText(path) })),
    config,
  );
  const names = [...new Set(resolveStains(layers, printWarning).map(({ name }) => name))];
  const keys = configKeys();
  const ofStain = (name: string): string[] => linesOf(layers, [["stain_defaults", name], []], [], keys.stain);
  if (paths.length === 0) console.error("No config was given, so these are the defaults.");
  if (stain === undefined) {
    const stains = names.flatMap((name) => [`${inlineYaml(name)}:`, ...indented(ofStain(name))]);
    const others = keys.study.filter((key) => key !== "stain_defaults" || names.length === 0);
    console.log(
      [
        ...linesOf(layers, [[]], [], others),
        ...(names.length > 0 ? ["stain_defaults:"] : []),
        ...indented(stains),
      ].join("\n"),
    );
    return;
  }
  if (names.length > 0 && !names.some((name) => stainKey(name) === stainKey(stain))) {
    throw new ConfigError(
      `"${stain}" is not under stain_defaults, so it is not segmented. Did you mean "${nearestWord(stain, names)}"?`,
    );
  }
  console.log(ofStain(stain).join("\n"));
}
