import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Credit } from "../../config/catalogue.js";
import { InputError } from "../../imaging/core/errors.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { isMapping } from "../../schemas/mapping.js";

const RECORD_FILE = "provenance.json";
const VERSION = 1;

export interface RecordedFile {
  readonly sha256: string;
  /** The file was made from this address or path. */
  readonly origin: string;
}

/** A record says where an installed template came from, and what its files were then. */
export interface TemplateRecord extends Credit {
  readonly name: string;
  readonly installed: string;
  readonly files: Readonly<Record<string, RecordedFile>>;
}

export async function sha256Of(path: string): Promise<string> {
  const hash = createHash("sha256");
  await pipeline(createReadStream(path), hash);
  return hash.digest("hex");
}

export function writeRecord(folder: string, record: TemplateRecord): void {
  writeJson(join(folder, RECORD_FILE), { version: VERSION, ...record });
}

/** A folder that someone put together by hand has none. */
export function readRecord(folder: string): TemplateRecord | undefined {
  const path = join(folder, RECORD_FILE);
  if (!existsSync(path)) return undefined;
  const record = readJson(path);
  if (isMapping(record) && record.version === VERSION && isMapping(record.files)) {
    if (Object.values(record.files).every(isMapping)) return record as unknown as TemplateRecord;
  }
  throw new InputError(
    `${path} is damaged, or comes from a newer spimflow. Update spimflow, or install the template again with --force.`,
  );
}

/** Returns the files that are gone, or are no longer what was installed. */
export async function changedFiles(folder: string, { files }: TemplateRecord): Promise<string[]> {
  const changed: string[] = [];
  for (const [name, { sha256 }] of Object.entries(files)) {
    const path = join(folder, name);
    if (!existsSync(path) || (await sha256Of(path)) !== sha256) changed.push(name);
  }
  return changed;
}

export function creditLines({ origin, terms, citation }: Credit): string[] {
  const lines = Object.entries({ From: origin, Terms: terms, Cite: citation });
  return lines.filter(([, text]) => text).map(([title, text]) => `  ${title}: ${text}`);
}
