import { type Credit, readCatalogue } from "../../config/catalogue.js";
import { InputError } from "../../imaging/core/errors.js";
import { printable } from "../../runner/report/text.js";
import { nearestWord } from "../../schemas/nearest.js";
import { printLines } from "../engine/output.js";
import { type AddOptions, addTemplate } from "./add.js";
import { installedNames, templateFolder } from "./cache.js";
import { fetchTemplate } from "./fetch.js";
import { ensureTemplate, reinstallAdvice, templateNames } from "./install.js";
import { changedFiles, creditLines, readRecord } from "./record.js";

function tell(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** One damaged template must not hide the others. */
function describe(name: string): string[] {
  const isInstalled = installedNames().includes(name);
  const state = isInstalled ? `installed in ${templateFolder(name)}` : "fetched on first use";
  let credit: Credit | undefined;
  try {
    credit = isInstalled ? readRecord(templateFolder(name)) : readCatalogue().get(name);
  } catch (error) {
    return [`${name}: ${state}`, `  ${(error as Error).message}`];
  }
  return [`${name}: ${state}`, ...(credit ? [`  ${credit.description}`, ...creditLines(credit)] : [])];
}

export function listAction(): Promise<void> {
  return printLines(templateNames().flatMap((name, at) => [...(at > 0 ? [""] : []), ...describe(name)]));
}

async function verify(name: string): Promise<void> {
  const folder = templateFolder(name);
  const record = readRecord(folder);
  if (!record) return tell(`The template ${name} is installed, without hashes to check its files by.`);
  const changed = await changedFiles(folder, record);
  if (changed.length > 0) {
    throw new InputError(`${folder}: ${changed.join(", ")} changed since installing. ${reinstallAdvice(name)}`);
  }
  tell([`The template ${name} is installed, and its files match their hashes.`, ...creditLines(record)].join("\n"));
}

export async function fetchAction(name: string, { force }: { readonly force?: boolean }): Promise<void> {
  const wasInstalled = installedNames().includes(name);
  const entry = readCatalogue().get(name);
  if (force && entry) await fetchTemplate(name, entry, { tell, force });
  else if (!(await ensureTemplate(name, { tell }))) {
    const nearest = nearestWord(name, templateNames());
    throw new InputError(`There is no template "${name}". Did you mean "${nearest}"? "wf template list" shows all.`);
  } else if (wasInstalled) await verify(name);
  await printLines([templateFolder(name)]);
}

export async function addAction(name: string, folder: string | undefined, options: AddOptions): Promise<void> {
  await addTemplate(name, folder, options, tell);
  await printLines([templateFolder(name)]);
}
