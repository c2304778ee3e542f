import { readFileSync } from "node:fs";
import { parseYaml } from "./yaml.js";

/** The files of a template, under the keys that the config gives them. */
export interface TemplateFiles<File> {
  readonly anat: File;
  readonly mask?: File;
  readonly stains?: Readonly<Record<string, File>>;
  readonly atlases?: Readonly<Record<string, { readonly dseg: File; readonly tsv: File }>>;
}

export interface Credit {
  readonly description: string;
  /** The page or the file that the template comes from. */
  readonly origin: string;
  readonly terms?: string;
  readonly citation?: string;
}

export interface RemoteFile {
  readonly url: string;
  readonly sha256?: string;
  /** This is set on a table that has a left and a right label in each row. */
  readonly columns?: "left-right";
}

export interface CatalogueEntry extends Credit, TemplateFiles<RemoteFile> {}

/** A test holds the file to its schema. */
export function readCatalogue(): ReadonlyMap<string, CatalogueEntry> {
  const text = readFileSync(new URL("./catalogue.yaml", import.meta.url), "utf8");
  const { value } = parseYaml(text, "the template catalogue");
  return new Map(Object.entries((value as { templates: Record<string, CatalogueEntry> }).templates));
}
