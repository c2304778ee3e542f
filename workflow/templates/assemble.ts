import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import type { Credit, TemplateFiles } from "../../config/catalogue.js";
import { InputError } from "../../imaging/core/errors.js";
import { publish, TEMPLATE_FILE, type Tell, templateFolder } from "./cache.js";
import { checkAnat, checkAtlas, checkCompanion } from "./check.js";
import { type RecordedFile, sha256Of, writeRecord } from "./record.js";

/** A part is one file of a template, and how to get it. */
export interface Part {
  /** This is its name in the template's folder. */
  readonly name: string;
  /** The user knows it by this address or path. */
  readonly origin: string;
  /** That part is written first, and kept in the folder. */
  readonly madeFrom?: Part;
  write(path: string): Promise<void>;
  /** This is called when the file proves unusable, so that the next try does not find it again. */
  reject?(): void;
}

export interface Plan {
  readonly name: string;
  readonly credit: Credit;
  readonly parts: TemplateFiles<Part>;
}

function mapValues<From, To>(values: Readonly<Record<string, From>>, change: (from: From) => To): Record<string, To> {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, change(value)]));
}

export function mapFiles<From, To>(files: TemplateFiles<From>, change: (file: From) => To): TemplateFiles<To> {
  const { anat, mask, stains, atlases } = files;
  return {
    anat: change(anat),
    mask: mask && change(mask),
    stains: stains && mapValues(stains, change),
    atlases: atlases && mapValues(atlases, ({ dseg, tsv }) => ({ dseg: change(dseg), tsv: change(tsv) })),
  };
}

/** A template's folder while it is filled. Messages name a file's origin, as the folder is gone when they are read. */
class Draft {
  private readonly parts: Part[] = [];

  constructor(
    readonly folder: string,
    private readonly tell: Tell,
  ) {}

  readonly warn: Tell = (text) => this.tell(`Warning: ${this.withOrigins(text)}`);

  /** Writes the parts, and passes their paths to `check`. */
  async add<Result>(parts: readonly Part[], check: (...paths: string[]) => Promise<Result>): Promise<Result> {
    try {
      for (const part of parts.flatMap((part) => (part.madeFrom ? [part.madeFrom, part] : [part]))) {
        this.parts.push(part);
        await part.write(this.pathOf(part));
      }
      return await check(...parts.map((part) => this.pathOf(part)));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      for (const part of parts) part.reject?.();
      throw new InputError(this.withOrigins(error.message));
    }
  }

  async recordedFiles(): Promise<Record<string, RecordedFile>> {
    const files: Record<string, RecordedFile> = {};
    for (const part of this.parts)
      files[part.name] = { sha256: await sha256Of(this.pathOf(part)), origin: part.origin };
    return files;
  }

  private pathOf({ name }: Part): string {
    return join(this.folder, name);
  }

  private withOrigins(text: string): string {
    return this.parts.reduce((changed, part) => changed.replaceAll(this.pathOf(part), () => part.origin), text);
  }
}

async function fill(draft: Draft, { name, credit, parts }: Plan): Promise<void> {
  const anat = await draft.add([parts.anat], checkAnat);
  for (const part of [parts.mask ?? [], Object.values(parts.stains ?? {})].flat()) {
    await draft.add([part], (path) => checkCompanion(path, anat, draft.warn));
  }
  for (const { dseg, tsv } of Object.values(parts.atlases ?? {})) {
    await draft.add([tsv, dseg], (table, image) => checkAtlas(image, table, anat, draft.warn));
  }
  writeRecord(draft.folder, {
    name,
    ...credit,
    installed: new Date().toISOString(),
    files: await draft.recordedFiles(),
  });
  const config = { config_version: 1, templates: { [name]: mapFiles(parts, (part) => part.name) } };
  writeFileSync(join(draft.folder, TEMPLATE_FILE), stringify(config));
}

/** Gets and checks every file, and only then installs the template, in place of any of the same name. */
export async function assemble(plan: Plan, staging: string, tell: Tell): Promise<void> {
  const folder = join(staging, "draft");
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  try {
    await fill(new Draft(folder, tell), plan);
    publish(folder, plan.name);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  tell(`The template ${plan.name} is installed in ${templateFolder(plan.name)}.`);
}
