import { chmodSync, readFileSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { inlineYaml, withSetting } from "../../config/edit.js";
import { ConfigError } from "../../config/errors.js";
import { resolveStains } from "../../config/load.js";
import { type Override, parseOverride } from "../../config/overrides.js";
import { readLayers } from "../../config/sources.js";
import { stainKey } from "../../config/stain-names.js";
import { parseYaml } from "../../config/yaml.js";
import { readText } from "../../imaging/io/tables/text.js";
import { isMapping } from "../../schemas/mapping.js";
import { printWarning } from "../engine/output.js";

/** Replaces the file by renaming, so that a full disk leaves the old file whole. */
function replaceText(path: string, text: string): void {
  const file = realpathSync(path);
  const unfinished = `${file}.${process.pid}.unfinished`;
  try {
    writeFileSync(unfinished, readFileSync(file).includes("\r") ? text.replaceAll("\n", "\r\n") : text);
    chmodSync(unfinished, statSync(file).mode);
    renameSync(unfinished, file);
  } finally {
    rmSync(unfinished, { force: true });
  }
}

/** A misspelt stain would otherwise seem to have been changed. */
function noteNewStain(path: string, before: string, { keys: [top, stain] }: Override): void {
  const settings = parseYaml(before, path).value;
  if (top !== "stain_defaults" || stain === undefined || !isMapping(settings) || !isMapping(settings[top])) return;
  const listed = Object.keys(settings[top]);
  if (listed.length === 0 || listed.some((name) => stainKey(name) === stainKey(stain))) return;
  console.error(
    `${stain} is a new stain, beside ${listed.join(", ")}. If it is misspelt, delete its lines in ${path}.`,
  );
}

export function setAction(path: string, key: string, value: string): void {
  const word = `${key}=${value}`;
  const change = parseOverride(word);
  try {
    readLayers([], [word]);
  } catch (error) {
    throw new ConfigError(`${path} was not changed. ${(error as Error).message.replaceAll(`-C ${word}: `, "")}`);
  }
  const before = readText(path);
  const text = withSetting({ path, text: before }, change);
  replaceText(path, text);
  console.error(`${path}: ${key} is now ${inlineYaml(change.value)}.`);
  noteNewStain(path, before, change);
  // A change may take two steps, such as a method and then its threshold, so what is still amiss is only told.
  try {
    resolveStains(readLayers([{ path, text }], []), printWarning);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    printWarning(error.message);
  }
}
