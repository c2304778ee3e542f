import { stainKey } from "../../config/stain-names.js";
import type { Config, StainSettings } from "../../config/types.js";
import { vesselLevelOf } from "../../config/vessels.js";
import type { Warn } from "../../imaging/core/errors.js";
import { product } from "../../imaging/core/geometry/affine.js";
import type { Cohort } from "../../rules/support/cohort.js";
import type { Scan, Study } from "../../rules/support/study.js";
import type { FoundChannel, Inspection } from "../dataset/channels.js";
import { absentStain, warnOfMisspeltStains } from "../dataset/misspelt-stains.js";
import { findMris } from "../dataset/mri.js";
import { readParticipants } from "../dataset/participants.js";
import { warnOfUnknownNames } from "../segment/unknown-names.js";
import { type FoundScan, findSelected, passes, type ScanSettings } from "../spimquant/selection.js";
import { cohortResolver } from "./cohort.js";
import { resolveScan } from "./scan.js";
import { inspectTemplate } from "./template.js";
import { checkVessels } from "./vessels.js";

/** Each stain's first spelling in the dataset, which all its files and columns then share. */
function spellingsOf(channels: readonly FoundChannel[]): Map<string, string> {
  return new Map(channels.toReversed().map(({ stain }) => [stainKey(stain), stain]));
}

function presentStains(
  { stains, selection: { stainsFrom: from } }: ScanSettings,
  spellings: ReadonlyMap<string, string>,
  warn: Warn,
): StainSettings[] {
  const known = [...spellings.values()].sort();
  const present = stains.filter(({ name }) => spellings.has(stainKey(name)));
  for (const { name } of stains.filter((stain) => from !== "default" && !present.includes(stain))) {
    warn(absentStain(from, name, known));
  }
  if (from !== "no_segmentation" && (from === "default" ? present : stains).length === 0) {
    warn(`No stain is listed under stain_defaults, so none is segmented. The dataset has ${known.join(", ")}.`);
  }
  return present;
}

/** The selected scans, their stains' spellings, and those of the listed stains that they have. It needs no template. */
export async function findStains(
  settings: ScanSettings,
  inspection: Inspection,
): Promise<{ found: FoundScan[]; spellings: Map<string, string>; present: StainSettings[] }> {
  const found = await findSelected(settings, inspection);
  const channels = found.map((scan) => scan.channels);
  warnOfMisspeltStains(channels, inspection.warn);
  const spellings = spellingsOf(channels.flat());
  return { found, spellings, present: presentStains(settings, spellings, inspection.warn) };
}

/** A fault in participants.tsv is raised only when the cohort is asked for. */
async function lazyCohort(config: Config, { dataset, warn }: Inspection, subjects: string[]): Promise<() => Cohort> {
  const [read] = await Promise.allSettled([readParticipants(dataset, subjects)]);
  const resolveCohort = await cohortResolver(config, warn);
  let cohort: Cohort | undefined;
  return () => {
    if (read.status === "rejected") throw read.reason;
    cohort ??= resolveCohort(read.value, subjects);
    return cohort;
  };
}

/** Reads the dataset's names, headers and sidecars, and settles what will be done with each scan. */
export async function resolveStudy(config: Config, inspection: Inspection): Promise<Omit<Study, "provenance">> {
  const { dataset, warn } = inspection;
  const { grid: template, hierarchical } = await inspectTemplate(config.template);
  const { found, spellings, present } = await findStains(config, inspection);
  const methods = new Set(present.map(({ desc }) => desc));
  const wildcards = {
    template: config.template.name,
    seglevel: String(config.segmentationLevel),
    label: config.groupLabel,
    maskending: config.exports.storage.extension,
    desc: methods.size === 1 ? [...methods][0] : "perstain",
  };
  const scans = found.map(({ files, channels }) =>
    resolveScan(files, channels, { config, template, spellings, wildcards }),
  );
  checkVessels(
    config.vessels,
    found.flatMap(({ channels }) => channels),
    warn,
  );
  warnOfUnknownNames(config, scans, warn);
  const stains = new Map(scans.flatMap(({ segmented }) => segmented).map((channel) => [channel.stain, channel]));
  const hasVessels = ({ channels }: Scan): boolean =>
    channels.some(({ stain }) => vesselLevelOf(config.vessels, stain) !== undefined);
  const subjects = [
    ...new Set(scans.filter((scan) => scan.segmented.length > 0 || hasVessels(scan)).map(({ subject }) => subject)),
  ];
  return {
    config,
    hierarchical,
    templateVoxels: product(template.size),
    scans: new Map(scans.map((scan) => [scan.wildcards.scan, scan])),
    stains: [...stains.values()].sort((a, b) => (a.stain < b.stain ? -1 : 1)),
    mris: config.mriTemplate
      ? await findMris(
          dataset,
          found.map(({ files }) => files),
          warn,
          (key) => passes(config.selection.mri?.value, key),
        )
      : new Map(),
    wildcards,
    cohort: await lazyCohort(config, inspection, subjects),
  };
}
