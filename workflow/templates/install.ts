// Templates live in a cache folder. One of the catalogue is fetched on its first use, and users can add their own.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { readCatalogue } from "../../config/catalogue.js";
import { InputError } from "../../imaging/core/errors.js";
import { installedNames, TEMPLATE_FILE, templateFolder } from "./cache.js";
import { readRecord } from "./record.js";

/** Lists the catalogue's templates, installed or not, and then those that the user added. */
export function templateNames(): string[] {
  return [...new Set([...readCatalogue().keys(), ...installedNames()])];
}

export function reinstallAdvice(name: string): string {
  const command = readCatalogue().has(name) ? `wf template fetch ${name}` : `wf template add ${name} …`;
  return `Copy the folder again, or replace it with "${command} --force".`;
}

/** This check reads no image, so it is quick enough for every run. */
function checkComplete(name: string): void {
  const folder = templateFolder(name);
  const record = readRecord(folder);
  if (record && record.name !== name) {
    throw new InputError(`${folder} holds the template ${record.name}. Give the folder that name.`);
  }
  const missing = Object.keys(record?.files ?? {}).filter((file) => !existsSync(join(folder, file)));
  if (missing.length > 0) throw new InputError(`${folder} lacks ${missing.join(", ")}. ${reinstallAdvice(name)}`);
}

/**
 * Returns the path of a template's config file, or undefined for an unknown name. Only its first use needs a network.
 */
export async function ensureTemplate(name: string, options: { tell(text: string): void }): Promise<string | undefined> {
  if (!installedNames().includes(name)) {
    const entry = readCatalogue().get(name);
    if (!entry) return undefined;
    await (await import("./fetch.js")).fetchTemplate(name, entry, { tell: (text) => options.tell(text) });
  }
  checkComplete(name);
  return join(templateFolder(name), TEMPLATE_FILE);
}
