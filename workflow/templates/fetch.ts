import { copyFileSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import type { CatalogueEntry, RemoteFile } from "../../config/catalogue.js";
import { InputError } from "../../imaging/core/errors.js";
import { assemble, mapFiles, type Part } from "./assemble.js";
import { installedNames, type Tell, templateFolder, templatesFolder, withStagingFolder } from "./cache.js";
import { type Download, DownloadError, discardDownload, downloadFile } from "./download.js";
import { readLeftRightTable, writeLabelTable } from "./label-tables.js";
import { creditLines, sha256Of } from "./record.js";

const PROGRESS_MS = 5000;

interface Fetching {
  readonly name: string;
  readonly downloads: string;
  readonly tell: Tell;
}

/** A mirror is laid out like the cache's own folder of templates, so serving that folder makes one. */
function addressOf(url: string, template: string): string {
  const mirror = process.env.SPIMFLOW_TEMPLATE_MIRROR?.trim();
  if (!mirror) return url;
  if (/^https?:\/\/[^@?#]+$/i.test(mirror) && URL.canParse(mirror)) {
    return `${mirror.replace(/\/+$/, "")}/${template}/${posix.basename(url)}`;
  }
  throw new InputError(
    "SPIMFLOW_TEMPLATE_MIRROR must be an http:// or https:// address, without a password or a query. " +
      "For templates in a shared folder, set SPIMFLOW_CACHE instead.",
  );
}

function progressTeller(file: string, tell: Tell): Download["onProgress"] {
  const megabytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1);
  let next = 0;
  return (bytes, total) => {
    if (Date.now() < next) return;
    const soFar = next > 0 ? `${megabytes(bytes)} MB so far` : [];
    tell(`  ${[file, total ? `${megabytes(total)} MB` : [], soFar].flat().join(", ")}`);
    next = Date.now() + PROGRESS_MS;
  };
}

function downloadedPart(file: RemoteFile, { name: template, downloads, tell }: Fetching): Part {
  const [name, url] = [posix.basename(file.url), addressOf(file.url, template)];
  const path = join(downloads, name);
  return {
    name,
    origin: url,
    async write(target: string): Promise<void> {
      await downloadFile({ url, path, onProgress: progressTeller(name, tell) }).catch((error) => {
        throw error instanceof DownloadError ? new DownloadError(`${url}: ${error.message}.`) : error;
      });
      const found = file.sha256 && (await sha256Of(path));
      if (found !== file.sha256)
        throw new InputError(`${url} has the SHA-256 ${found}, but should have ${file.sha256}.`);
      copyFileSync(path, target);
    },
    reject: () => discardDownload(path),
  };
}

function partOf(file: RemoteFile, fetching: Fetching): Part {
  const part = downloadedPart(file, fetching);
  if (!file.columns) return part;
  return {
    ...part,
    name: `${posix.parse(part.name).name}_labels.tsv`,
    madeFrom: part,
    write: async (target) => writeLabelTable(target, readLeftRightTable(join(dirname(target), part.name))),
  };
}

function failure(name: string, cause: Error): InputError {
  return new InputError(
    `The template ${name} could not be fetched. ${cause.message}\n` +
      "Run again to carry on from what has arrived. If this machine has no network, " +
      `run "wf template fetch ${name}" on one that has, and copy the folder that it prints into ${templatesFolder()}.`,
  );
}

/** Installs a template of the catalogue, unless another run does so first. */
export async function fetchTemplate(
  name: string,
  entry: CatalogueEntry,
  { tell, force }: { readonly tell: Tell; readonly force?: boolean },
): Promise<void> {
  await withStagingFolder(name, tell, async (staging) => {
    if (!force && installedNames().includes(name)) return;
    if (!force && existsSync(templateFolder(name))) {
      throw new InputError(
        `${templateFolder(name)} holds only part of a template. ` +
          `Finish copying it, or replace it with "wf template fetch ${name} --force".`,
      );
    }
    const { description, origin, terms, citation } = entry;
    const downloads = join(staging, "downloads");
    const parts = mapFiles(entry, (file) => partOf(file, { name, downloads, tell }));
    tell([`Fetching the template ${name}: ${description}.`, ...creditLines(entry)].join("\n"));
    mkdirSync(downloads, { recursive: true });
    await assemble({ name, credit: { description, origin, terms, citation }, parts }, staging, tell).catch((error) => {
      throw error instanceof DownloadError || error instanceof InputError ? failure(name, error) : error;
    });
    rmSync(downloads, { recursive: true });
  });
}
