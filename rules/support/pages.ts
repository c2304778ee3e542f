// What the pages are told: their files, their links, and the settings that they describe.
import { posix } from "node:path";
import { readCatalogue } from "../../config/catalogue.js";
import { needs } from "../../config/seg-method.js";
import type { Config } from "../../config/types.js";
import type { Wildcards } from "../../runner/index.js";
import type { GroupPageParams } from "../../steps/reports/group-page.js";
import type { IndexParams } from "../../steps/reports/index-page.js";
import type { StainFiles, SubjectParams, TemplateUsed } from "../../steps/reports/subject-page.js";
import { FILES } from "../files.js";
import type { FileName, Place } from "./file-name.js";
import type { CohortUnit } from "./groups.js";
import { atlasNames, type Study } from "./study.js";
import type { ChannelUnit, StainUnit, Unit } from "./units.js";

const MOST_CONTRASTS_SHOWN = 30;

/** The link from one file of the output folder to another. */
export function link(from: FileName, to: FileName, wildcards: Wildcards): string {
  return posix.relative(posix.dirname(`/${from.path(wildcards)}`), `/${to.path(wildcards)}`);
}

/** A scan's pages show the first atlas. */
export function inShownAtlas({ everyAtlas }: Unit): Place {
  return everyAtlas[0];
}

export function shownContrasts(cohort: CohortUnit): Place[] {
  return cohort.across("contrast", cohort.choices.contrast.slice(0, MOST_CONTRASTS_SHOWN));
}

export function templateUsed(config: Config): TemplateUsed {
  const { template, templateCrop } = config;
  const citation = readCatalogue().get(template.name)?.citation;
  return { name: template.name, half: templateCrop, atlases: atlasNames(config), citation };
}

export function stainFiles(stain: StainUnit): StainFiles {
  return {
    ...stain.image,
    biasField: stain.signal.biasField,
    small: FILES.small.of(stain),
    threshold: needs(stain.settings.method, "histogram") ? FILES.threshold.of(stain) : undefined,
    mask: FILES.mask.of(stain),
    fraction: FILES.fieldFraction.of(stain),
    located: FILES.locatedObjects.of(stain),
    regions: FILES.regionsOfStain.table.of(inShownAtlas(stain)),
  };
}

export function subjectPageParams(unit: ChannelUnit, template: TemplateUsed): SubjectParams {
  const { registered, segmented } = unit.scan;
  const { stitching, segmentationLevel } = unit.study.config;
  const { wildcards } = inShownAtlas(unit);
  const linkTo = (file: FileName): string => link(FILES.scanReport.page, file, wildcards);
  return {
    name: wildcards.scan,
    scan: registered.scan,
    registeredStain: registered.stain,
    template,
    stitching: registered.tiling && { registers: stitching.registers, method: stitching.fusion.method ?? "blend" },
    level: segmentationLevel,
    stains: segmented.map(({ stain, scan, settings }) => ({ stain, scan, settings })),
    links: { home: linkTo(FILES.index), table: linkTo(FILES.regionsOfScan.table) },
  };
}

export function groupPageParams({ wildcards, members, choices }: CohortUnit): GroupPageParams {
  return {
    label: wildcards.label,
    atlas: wildcards.atlas,
    subjects: members.map(({ scan }) => scan.subject),
    contrastsLeftOut: Math.max(0, choices.contrast.length - MOST_CONTRASTS_SHOWN),
    home: link(FILES.groupReport.page, FILES.index, wildcards),
    files: [
      ...choices.contrast.map((contrast) => ({
        path: link(FILES.groupReport.page, FILES.groupStats.table, { ...wildcards, contrast }),
        text: `The statistics of ${contrast}`,
      })),
      { path: "./", text: "All tables and maps of the group level" },
    ],
  };
}

export function indexParams({ config, scans }: Study): IndexParams {
  return {
    template: config.template.name,
    groupLabel: config.groupLabel,
    isSelection: Boolean(config.selection.included ?? config.selection.excluded ?? config.selection.spim),
    scans: [...scans.values()].map(({ subject, segmented, wildcards }) => ({
      name: wildcards.scan,
      subject,
      folder: wildcards.folder,
      quality: FILES.registrationQuality.path(wildcards),
      report: FILES.scanReport.page.path(wildcards).replace(/\.html$/, ""),
      stains: segmented.map(({ stain, settings }) => ({ stain, settings })),
    })),
  };
}
