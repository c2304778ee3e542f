import { posix } from "node:path";
import { readCatalogue } from "../config/catalogue.js";
import { isAutomatic } from "../config/seg-method.js";
import { type Rule, rule, type Wildcards } from "../runner/index.js";
import type { GroupPageParams } from "../steps/reports/group-page.js";
import type { IndexParams } from "../steps/reports/index-page.js";
import type { StainFiles, SubjectParams, TemplateUsed } from "../steps/reports/subject-page.js";
import { FILES, fileOf } from "./files.js";
import { sampleInput, scanInput, templateInput } from "./inputs.js";
import { inMemory } from "./sizes.js";
import { step } from "./step.js";
import { requireSettings, type SegmentedChannel, type Study, scanOf, segmentedScans } from "./study.js";

const PAGE_BYTES_PER_VOXEL = 48;
const MOST_CONTRASTS_SHOWN = 30;

/** The link from one file of the output folder to another. */
function pathBetween(from: string, to: string, wildcards: Wildcards): string {
  return posix.relative(posix.dirname(`/${fileOf(from, wildcards)}`), `/${fileOf(to, wildcards)}`);
}

/** Pages show the first atlas. */
function withAtlas({ config }: Study, wildcards: Wildcards): Wildcards {
  return { ...wildcards, atlas: config.template.atlases[0].name };
}

function templateUsed({ config: { template, templateCrop } }: Study): TemplateUsed {
  const citation = readCatalogue().get(template.name)?.citation;
  return { name: template.name, half: templateCrop, atlases: template.atlases.map(({ name }) => name), citation };
}

function stainFiles(study: Study, channel: SegmentedChannel): StainFiles {
  const { correction, method } = channel.settings;
  const own = (pattern: string): string => fileOf(pattern, withAtlas(study, channel.wildcards));
  return {
    ...scanInput(study, channel),
    small: own(FILES.small),
    biasField: correction.method === "none" ? undefined : own(FILES.biasField),
    threshold: isAutomatic(method) ? own(FILES.threshold) : undefined,
    mask: own(FILES.mask),
    fraction: own(FILES.fieldFraction),
    located: own(FILES.locatedObjects),
    regions: own(`${FILES.regionsOfStain}.tsv`),
  };
}

function subjectPageRule(study: Study): Rule {
  let template: TemplateUsed | undefined;
  return rule({
    name: "subject_page",
    description: "Show whether a scan's numbers can be trusted",
    input: (asked) => {
      const { registered, segmented, wildcards } = scanOf(study, asked);
      const ofStains = segmented.flatMap((channel, at) =>
        Object.entries(stainFiles(study, channel)).map(([name, path]) => [`${name}_${at}`, path]),
      );
      return {
        ...scanInput(study, registered),
        ...sampleInput(study, asked),
        quality: fileOf(FILES.registrationQuality, wildcards),
        overlays: fileOf(FILES.overlays, wildcards),
        dseg: fileOf(FILES.atlasLabels, withAtlas(study, wildcards)),
        parcellation: fileOf(FILES.parcellation, withAtlas(study, wildcards)),
        ...Object.fromEntries(ofStains),
      };
    },
    output: { page: `${FILES.scanReport}.html`, summary: `${FILES.scanReport}.json` },
    params: (asked): SubjectParams => {
      const { registered, segmented, wildcards } = scanOf(study, asked);
      const link = (to: string): string => pathBetween(FILES.scanReport, to, withAtlas(study, wildcards));
      const { registers, fusion } = study.config.stitching;
      template ??= templateUsed(study);
      return {
        name: wildcards.scan,
        scan: registered.scan,
        registeredStain: registered.stain,
        template,
        stitching: registered.tiling && { registers, method: fusion.method ?? "blend" },
        level: study.config.segmentationLevel,
        stains: segmented.map(({ stain, scan, settings }) => ({ stain, scan, settings })),
        links: { home: link(FILES.index), table: link(`${FILES.regionsOfScan}.tsv`) },
      };
    },
    ...inMemory(study, PAGE_BYTES_PER_VOXEL),
    ...step("reports/subject-page", 2),
  });
}

function groupPageRule(study: Study): Rule {
  const scans = segmentedScans(study);
  const contrasts = (): string[] => study.cohort().contrasts.map(({ label }) => label);
  const ofContrasts = (extension: string, asked: Wildcards): string[] =>
    contrasts()
      .slice(0, MOST_CONTRASTS_SHOWN)
      .map((contrast) => fileOf(`${FILES.groupStats}.${extension}`, study.wildcards, asked, { contrast }));
  return rule({
    name: "group_page",
    description: "Show where the groups differ",
    input: (asked) => {
      requireSettings(asked, study.wildcards);
      return {
        statistics: ofContrasts("tsv", asked),
        sidecars: ofContrasts("json", asked),
        tables: scans.map(({ wildcards }) => fileOf(`${FILES.regionsOfScan}.tsv`, wildcards, asked)),
        summaries: scans.map(({ wildcards }) => fileOf(`${FILES.scanReport}.json`, wildcards)),
        anat: study.config.template.anat,
        dseg: fileOf(FILES.atlasLabels, asked),
      };
    },
    output: { page: `${FILES.groupReport}.html`, summary: `${FILES.groupReport}.json` },
    params: (asked): GroupPageParams => {
      const link = (to: string, more: Wildcards = {}): string =>
        pathBetween(FILES.groupReport, to, { ...study.wildcards, ...asked, ...more });
      return {
        label: asked.label,
        atlas: asked.atlas,
        subjects: scans.map(({ subject }) => subject),
        contrastsLeftOut: Math.max(0, contrasts().length - MOST_CONTRASTS_SHOWN),
        home: link(FILES.index),
        files: [
          ...contrasts().map((contrast) => ({
            path: link(`${FILES.groupStats}.tsv`, { contrast }),
            text: `The statistics of ${contrast}`,
          })),
          { path: "./", text: "All tables and maps of the group level" },
        ],
      };
    },
    ...inMemory(study),
    ...step("reports/group-page", 2),
  });
}

function withSummary(report: string, wildcards: Wildcards): string[] {
  return ["html", "json"].map((extension) => fileOf(`${report}.${extension}`, wildcards));
}

export function scanReportFiles({ scans }: Study): string[] {
  return [...scans.values()].flatMap(({ wildcards }) => withSummary(FILES.scanReport, wildcards));
}

export function groupReportFiles({ config, wildcards }: Study): string[] {
  return config.template.atlases.flatMap(({ name }) => withSummary(FILES.groupReport, { ...wildcards, atlas: name }));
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
      quality: fileOf(FILES.registrationQuality, wildcards),
      report: fileOf(FILES.scanReport, wildcards),
      stains: segmented.map(({ stain, settings }) => ({ stain, settings })),
    })),
  };
}

export function reportRules(study: Study): Rule[] {
  const { template } = study.config;
  const scans = [...study.scans.values()].map(({ wildcards }) => wildcards);
  return [
    rule({
      name: "registration_page",
      description: "Show whether a registration can be trusted",
      input: (wildcards) => ({
        ...sampleInput(study, wildcards),
        ...templateInput(study, scanOf(study, wildcards).registered),
        imagesToTemplate: fileOf(FILES.imagesToTemplate, wildcards),
        pointsToTemplate: fileOf(FILES.pointsToTemplate, wildcards),
        quality: fileOf(FILES.registrationQuality, wildcards),
        dseg: fileOf(FILES.atlasLabels, withAtlas(study, wildcards)),
      }),
      output: { page: FILES.registrationPage, overlays: FILES.overlays },
      params: (wildcards) => ({
        title: `${scanOf(study, wildcards).wildcards.scan} and the template ${template.name}`,
        home: pathBetween(FILES.registrationPage, FILES.index, wildcards),
      }),
      ...inMemory(study, PAGE_BYTES_PER_VOXEL),
      ...step("reports/registration-page", 2),
    }),
    subjectPageRule(study),
    groupPageRule(study),
    // Every run writes the index as it ends, so no level asks for this rule.
    rule({
      name: "index_page",
      description: "Lead to every scan's results",
      input: () => ({
        qualities: scans.map((own) => fileOf(FILES.registrationQuality, own)),
        overlays: scans.map((own) => fileOf(FILES.registrationPage, own)),
      }),
      output: { page: FILES.index },
      params: () => indexParams(study),
      ...step("reports/index-page", 2),
    }),
  ];
}
