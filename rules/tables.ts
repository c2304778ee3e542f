import { type ColumnNotes, columnNotes } from "../config/columns.js";
import { propertyNotes } from "../config/objects.js";
import { type Rule, rule } from "../runner/index.js";
import type { Breakdown } from "../steps/regions/merge-regions.js";
import { FILES, fileOf } from "./files.js";
import { offsetInput } from "./inputs.js";
import { inMemory } from "./sizes.js";
import { step } from "./step.js";
import { registeredOf, type SegmentedChannel, type Study, scanOf, segmentedOf } from "./study.js";
import { vesselSumsOf } from "./vessel-files.js";

function mergeRule(study: Study, name: string, description: string, files: Partial<Record<Breakdown, string>>): Rule {
  const notes = columnNotes("regions");
  return rule({
    name,
    description,
    input: (wildcards) => {
      const scan = scanOf(study, wildcards);
      return {
        sums: scan.segmented.map((channel) => fileOf(FILES.zoneSums, wildcards, channel.wildcards)),
        vessels: vesselSumsOf(study, scan, wildcards.atlas),
        extents: fileOf(FILES.zoneExtents, wildcards, scan.wildcards),
        quality: fileOf(FILES.registrationQuality, wildcards),
        tsv: fileOf(FILES.atlasTable, wildcards),
      };
    },
    output: {
      tables: Object.values(files).map((file) => `${file}.tsv`),
      sidecars: Object.values(files).map((file) => `${file}.json`),
    },
    params: (wildcards) => ({
      stains: scanOf(study, wildcards).segmented.map(({ stain }) => stain),
      breakdowns: Object.keys(files),
      notes,
    }),
    ...step("regions/merge-regions", 1),
  });
}

export function tableRules(study: Study): Rule[] {
  const notes = { objects: columnNotes("objects"), regions: columnNotes("regions") };
  const objectNotes = (channels: readonly SegmentedChannel[]): ColumnNotes =>
    Object.assign({}, ...channels.map(({ settings }) => propertyNotes(settings.objects)), notes.objects);
  const atlases = study.config.template.atlases.map(({ name }) => name);
  return [
    rule({
      name: "region_stats",
      description: "Count and measure a stain in each region",
      input: (wildcards) => {
        const channel = segmentedOf(study, wildcards);
        const registered = { ...wildcards, level: registeredOf(study, wildcards).wildcards.level };
        return {
          located: fileOf(FILES.locatedObjects, wildcards),
          fraction: fileOf(FILES.fieldFraction, wildcards),
          ...offsetInput(study, channel),
          zones: fileOf(FILES.zones, registered),
          zonesInTemplate: fileOf(FILES.zonesInTemplate, registered),
          extents: fileOf(FILES.zoneExtents, registered),
          tsv: fileOf(FILES.atlasTable, wildcards),
        };
      },
      output: {
        objects: `${FILES.objectsOfStain}.tsv`,
        objectsSidecar: `${FILES.objectsOfStain}.json`,
        regions: `${FILES.regionsOfStain}.tsv`,
        regionsSidecar: `${FILES.regionsOfStain}.json`,
        sums: FILES.zoneSums,
      },
      params: (wildcards) => {
        const channel = segmentedOf(study, wildcards);
        return { stain: channel.stain, notes: { ...notes, objects: objectNotes([channel]) } };
      },
      ...inMemory(study),
      ...step("regions/region-stats", 1),
    }),
    mergeRule(study, "merge_regions", "Put a scan's stains side by side, by region and by hemisphere", {
      regions: FILES.regionsOfScan,
      hemispheres: FILES.hemispheresOfScan,
    }),
    mergeRule(study, "sum_hierarchy", "Sum a scan's regions up the atlas's hierarchy", {
      hierarchy: FILES.hierarchyOfScan,
    }),
    rule({
      name: "merge_objects",
      description: "List a scan's objects of every stain, with their regions",
      input: (wildcards) => ({
        located: scanOf(study, wildcards).segmented.map((channel) => fileOf(FILES.locatedObjects, channel.wildcards)),
        zones: atlases.map((atlas) => fileOf(FILES.zonesInTemplate, scanOf(study, wildcards).wildcards, { atlas })),
        tsvs: atlases.map((atlas) => fileOf(FILES.atlasTable, wildcards, { atlas })),
      }),
      output: { table: `${FILES.objectsOfScan}.parquet`, sidecar: `${FILES.objectsOfScan}.json` },
      params: (wildcards) => ({
        stains: scanOf(study, wildcards).segmented.map(({ stain }) => stain),
        atlases,
        notes: objectNotes(scanOf(study, wildcards).segmented),
      }),
      ...inMemory(study),
      ...step("regions/merge-objects", 2),
    }),
  ];
}
