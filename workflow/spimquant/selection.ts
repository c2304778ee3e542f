import { basename } from "node:path";
import type { EntityFilter, Selection } from "../../config/selection.js";
import { stainKey } from "../../config/stain-names.js";
import type { Config } from "../../config/types.js";
import { InputError, type Warn } from "../../imaging/core/errors.js";
import { nearestWord } from "../../schemas/nearest.js";
import { channelsOf, type FoundChannel, type Inspection } from "../dataset/channels.js";
import { discoverScans, type ScanFiles } from "../dataset/discover.js";
import { parseBidsName } from "../dataset/names.js";
import { withEmptyLevels } from "./empty-levels.js";

export type ScanSettings = Pick<Config, "selection" | "segmentationLevel" | "stains">;

export interface FoundScan {
  readonly files: ScanFiles;
  readonly channels: FoundChannel[];
}

function holds({ entity, method, value }: EntityFilter, label: string | undefined): boolean {
  if (method === "any") return true;
  if (method === "none" || label === undefined) return method === "none" && label === undefined;
  if (method === "required") return true;
  const spellings = entity === "extension" ? [label, label.slice(1)] : [label, `${entity}-${label}`];
  if (method === "equals") return spellings.includes(value) || (entity === "run" && Number(label) === Number(value));
  const pattern = new RegExp(method === "match" ? `^(?:${value})$` : value);
  return pattern.test(label) || (entity === "extension" && pattern.test(label.slice(1)));
}

/** Whether a file, by its path in the dataset, passes the filters on every entity. */
export function passes(filters: readonly EntityFilter[] | undefined, key: string): boolean {
  const name = parseBidsName(basename(key));
  const parts = { suffix: name?.suffix, extension: name?.extension, datatype: key.split("/").at(-2) };
  const labels = new Map([...(name?.entities ?? []), ...Object.entries(parts)]);
  return (filters ?? []).every(({ entity }) =>
    filters?.some((filter) => filter.entity === entity && holds(filter, labels.get(entity))),
  );
}

function isNamed({ entities }: ScanFiles, label: string | number): boolean {
  const own = entities.get("sub") as string;
  return typeof label === "number" ? /^\d+$/.test(own) && Number(own) === label : label.replace(/^sub-/, "") === own;
}

function selectScans(all: readonly ScanFiles[], { included, excluded, spim }: Selection, warn: Warn): ScanFiles[] {
  const subjects = all.map(({ entities }) => entities.get("sub") as string);
  for (const setting of [included, excluded]) {
    const unknown = setting?.value.find((label) => !all.some((scan) => isNamed(scan, label)));
    if (unknown === undefined) continue;
    const fault = `${setting?.origin}: no scan is of the subject "${unknown}". Did you mean "${nearestWord(`${unknown}`, subjects)}"?`;
    if (setting === included) throw new InputError(fault);
    warn(fault);
  }
  const scans = all
    .filter((scan) => included?.value.some((label) => isNamed(scan, label)) ?? true)
    .filter((scan) => !excluded?.value.some((label) => isNamed(scan, label)))
    .map((scan) => ({ ...scan, files: scan.files.filter(({ key }) => passes(spim?.value, key)) }))
    .filter(({ files }) => files.length > 0);
  if (scans.length > 0) return scans;
  const origins = [included, excluded, spim].flatMap((setting) => setting?.origin ?? []);
  throw new InputError(
    `${origins.join(" and ")}: no scan is left. The dataset has ${all.length}, such as ${basename(all[0].files[0].key)}.`,
  );
}

/** The scans and channels that the settings select. Files that are left out are not opened. */
export async function findSelected(
  { selection, segmentationLevel, stains }: ScanSettings,
  inspection: Inspection,
): Promise<FoundScan[]> {
  const { dataset, warn } = inspection;
  const { staining, ignoredStains } = selection;
  const seen = new Set<string>();
  const ignores = (stain: string): boolean => {
    seen.add(stainKey(stain));
    return ignoredStains?.value.some((name) => stainKey(name) === stainKey(stain)) ?? false;
  };
  const found: FoundScan[] = [];
  for (const files of selectScans(await discoverScans(dataset, warn), selection, warn)) {
    const channels = await withEmptyLevels(await channelsOf(files, { ...inspection, staining, ignores }));
    const isSegmented = ({ stain }: FoundChannel): boolean =>
      stains.some(({ name }) => stainKey(name) === stainKey(stain));
    const blank = channels.find((channel) => isSegmented(channel) && channel.emptyLevels?.includes(segmentationLevel));
    if (blank) {
      const filled = [...blank.volume.levels.keys()].find((level) => !blank.emptyLevels?.includes(level));
      warn(
        `${blank.volume.source.path} has no chunks at level ${segmentationLevel}, so it cannot be segmented there. ` +
          `Copy it again, or pass --segmentation-level ${filled}.`,
      );
    }
    found.push({ files, channels });
  }
  const absent = ignoredStains?.value.filter((name) => !seen.has(stainKey(name))) ?? [];
  if (absent.length > 0) warn(`${ignoredStains?.origin}: no scan has ${absent.join(" or ")} to ignore.`);
  return found;
}
