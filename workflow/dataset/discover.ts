import { InputError } from "../../imaging/core/errors.js";
import { IMAGE_ENDINGS } from "../../imaging/io/registry.js";
import type { DatasetFolder } from "./folder.js";
import { type BidsName, parseBidsName } from "./names.js";

export interface ImageFile {
  /** Within the dataset. */
  readonly key: string;
  readonly path: string;
  /** From the name's `stain-` and `chunk-` entities. */
  readonly stain?: string;
  readonly chunk?: string;
}

/** One brain, imaged once: a multi-channel file, or one file per stain. */
export interface ScanFiles {
  /** `sub-X` or `sub-X/ses-Y`. */
  readonly folder: string;
  /** What every output's name starts with: `sub-X_sample-brain`. */
  readonly name: string;
  readonly entities: ReadonlyMap<string, string>;
  readonly files: ImageFile[];
}

/** The entities that tell scans apart, in BIDS order. */
const SCAN_ENTITIES: readonly string[] = ["sub", "ses", "sample", "acq", "run"];
const LAYOUT = "sub-01/micr/sub-01_sample-brain_SPIM.ome.zarr";

const FILE_ENTITIES: readonly string[] = ["stain", "chunk"];

async function subfolders(dataset: DatasetFolder, folder: string, prefix: string): Promise<string[]> {
  return (await dataset.list(folder)).folders.filter((name) => name.startsWith(prefix));
}

function folderOf(entities: ReadonlyMap<string, string>): string {
  return `sub-${entities.get("sub")}${entities.has("ses") ? `/ses-${entities.get("ses")}` : ""}`;
}

/** The image's name taken apart, or undefined for a file that is no scan. One that looks like a scan is never skipped. */
function scanName(file: string, path: string, folder: string): BidsName | undefined {
  if (file.startsWith(".") || !/_SPIM\./i.test(file) || /\.(json|log|txt|xml)$/i.test(file)) return undefined;
  const name = parseBidsName(file);
  const refuse = (fault: string): InputError => new InputError(`${path}: ${fault}`);
  if (!name?.entities.has("sub")) {
    throw refuse(`this is not a BIDS name. Use letters and digits for each label, as in ${LAYOUT}.`);
  }
  if (!IMAGE_ENDINGS.includes(name.extension.toLowerCase())) {
    throw refuse(`${name.extension} is not a format that can be read. Those are ${IMAGE_ENDINGS.join(", ")}.`);
  }
  if (folderOf(name.entities) !== folder) {
    throw refuse(`by its name it belongs in ${folderOf(name.entities)}/micr. Move it there, or rename it.`);
  }
  const known = [...SCAN_ENTITIES, ...FILE_ENTITIES];
  const unknown = [...name.entities.keys()].find((key) => !known.includes(key));
  if (unknown) throw refuse(`a scan's name can hold ${known.join(", ")}, but not "${unknown}".`);
  return name;
}

async function scansIn(dataset: DatasetFolder, folder: string): Promise<ScanFiles[]> {
  if (!(await dataset.list(folder)).folders.includes("micr")) return [];
  const { files, folders } = await dataset.list(`${folder}/micr`);
  const scans = new Map<string, ScanFiles>();
  for (const file of [...files, ...folders].sort()) {
    const key = `${folder}/micr/${file}`;
    const path = dataset.locate(key);
    const entities = scanName(file, path, folder)?.entities;
    if (!entities) continue;
    const name = SCAN_ENTITIES.filter((key) => entities.has(key))
      .map((key) => `${key}-${entities.get(key)}`)
      .join("_");
    const scan = scans.get(name) ?? { folder, name, entities, files: [] };
    scan.files.push({ key, path, stain: entities.get("stain"), chunk: entities.get("chunk") });
    scans.set(name, scan);
  }
  return [...scans.values()];
}

/** Every scan of a dataset, by name alone, in a fixed order. */
export async function discoverScans(dataset: DatasetFolder, warn: (text: string) => void): Promise<ScanFiles[]> {
  const bySubject: { subject: string; scans: ScanFiles[] }[] = [];
  for (const subject of await subfolders(dataset, "", "sub-")) {
    const sessions = (await subfolders(dataset, subject, "ses-")).map((session) => `${subject}/${session}`);
    const scans = await Promise.all([subject, ...sessions].map((folder) => scansIn(dataset, folder)));
    bySubject.push({ subject, scans: scans.flat() });
  }
  const scans = bySubject.flatMap((found) => found.scans);
  if (scans.length === 0) {
    throw new InputError(
      `${dataset.root} holds no scans. They are looked for at paths like ${LAYOUT}; wf import makes those.`,
    );
  }
  const empty = bySubject.filter((found) => found.scans.length === 0).map(({ subject }) => subject);
  if (empty.length > 0) warn(`No scan (micr/*_SPIM.*) was found for ${empty.join(", ")}, which will be left out.`);
  return scans;
}
