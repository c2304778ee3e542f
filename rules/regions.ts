// Regions: take each object to the atlas, count and measure them by region, and put a scan's stains side by side.
import { type ColumnNotes, columnNotes } from "../config/columns.js";
import { propertyNotes } from "../config/objects.js";
import type { Breakdown } from "../steps/regions/merge-regions.js";
import { METRICS } from "../steps/shared/metrics.js";
import { FILES } from "./files.js";
import type { Table } from "./support/file-name.js";
import { SIZES } from "./support/sizes.js";
import type { DeclaredRule } from "./support/stage.js";
import { type Stage, stage } from "./support/stage.js";
import { atlasNames, type SegmentedChannel } from "./support/study.js";
import { perScan, perStain } from "./support/units.js";
import { vesselStains } from "./support/vessels.js";

export const regions: Stage = stage("all_segment", ({ config, hierarchical }) => {
  const notes = { objects: columnNotes("objects"), regions: columnNotes("regions") };
  const atlases = atlasNames(config);

  const objectNotes = (channels: readonly SegmentedChannel[]): ColumnNotes =>
    Object.assign({}, ...channels.map(({ settings }) => propertyNotes(settings.objects)), notes.objects);

  const sideBySide = (rule: {
    name: string;
    description: string;
    tables: Partial<Record<Breakdown, Table>>;
    atlases: readonly string[];
  }): DeclaredRule =>
    perScan({
      name: rule.name,
      description: rule.description,
      step: "regions/merge-regions",
      input: ({ study, scan, stains, wildcards }) => {
        const vessels = FILES.vesselSums.ofEach(vesselStains(study, scan, wildcards));
        return {
          sums: FILES.zoneSums.ofEach(stains),
          vessels: vessels.length > 0 ? vessels : undefined,
          extents: FILES.zoneExtents,
          quality: FILES.registrationQuality,
          tsv: FILES.atlasTable,
        };
      },
      output: {
        tables: Object.values(rule.tables).map(({ table }) => table),
        sidecars: Object.values(rule.tables).map(({ sidecar }) => sidecar),
      },
      params: ({ stainNames }) => ({
        stains: stainNames,
        breakdowns: Object.keys(rule.tables) as Breakdown[],
        notes: notes.regions,
      }),
      when: ({ hasStains }) => hasStains,
      each: () => ({ atlas: rule.atlases }),
    });

  return [
    perStain({
      name: "locate_objects",
      description: "Take each object to the template, and count them there",
      step: "regions/locate-objects",
      input: ({ offset }) => ({
        objects: FILES.objects,
        offset,
        pointsToTemplate: FILES.pointsToTemplate,
        anat: config.template.anat,
      }),
      output: { located: FILES.locatedObjects, counts: FILES.countsInTemplate },
      size: SIZES.smallImages,
    }),

    perStain({
      name: "density_maps",
      description: "Map a stain's counts and field fraction",
      step: "regions/density-maps",
      input: () => ({ objects: FILES.objects, fraction: FILES.fraction }),
      output: { counts: FILES.counts, fraction: FILES.fieldFraction },
      size: SIZES.smallImages,
    }),

    perStain({
      name: "fraction_to_template",
      description: "Bring a stain's field fraction to the template",
      step: "shared/warp-image",
      input: ({ offset }) => ({ image: FILES.fieldFraction, offset, field: FILES.imagesToTemplate }),
      output: { warped: FILES.fieldFractionInTemplate },
      size: SIZES.smallImages,
    }),

    perStain({
      name: "region_stats",
      description: "Count and measure a stain in each region",
      step: "regions/region-stats",
      input: ({ offset, reference }) => ({
        located: FILES.locatedObjects,
        fraction: FILES.fieldFraction,
        offset,
        zones: FILES.zones.of(reference),
        zonesInTemplate: FILES.zonesInTemplate.of(reference),
        extents: FILES.zoneExtents.of(reference),
        tsv: FILES.atlasTable,
      }),
      output: {
        objects: FILES.objectsOfStain.table,
        objectsSidecar: FILES.objectsOfStain.sidecar,
        regions: FILES.regionsOfStain.table,
        regionsSidecar: FILES.regionsOfStain.sidecar,
        sums: FILES.zoneSums,
      },
      params: ({ channel }) => ({ stain: channel.stain, notes: { ...notes, objects: objectNotes([channel]) } }),
      size: SIZES.smallImages,
    }),

    perStain({
      name: "feature_maps",
      description: "Paint a stain's regional measures onto the atlas",
      step: "shared/paint-regions",
      input: () => ({ table: FILES.regionsOfStain.table, dseg: FILES.atlasLabels }),
      output: { maps: FILES.featureMap.each({ metric: METRICS }) },
      params: { columns: METRICS },
      size: SIZES.smallImages,
    }),

    sideBySide({
      name: "merge_regions",
      description: "Put a scan's stains side by side, by region and by hemisphere",
      tables: { regions: FILES.regionsOfScan, hemispheres: FILES.hemispheresOfScan },
      atlases,
    }),

    sideBySide({
      name: "sum_hierarchy",
      description: "Sum a scan's regions up the atlas's hierarchy",
      tables: { hierarchy: FILES.hierarchyOfScan },
      atlases: hierarchical,
    }),

    perScan({
      name: "merge_objects",
      description: "List a scan's objects of every stain, with their regions",
      step: "regions/merge-objects",
      input: ({ stains, everyAtlas }) => ({
        located: FILES.locatedObjects.ofEach(stains),
        zones: FILES.zonesInTemplate.ofEach(everyAtlas),
        tsvs: FILES.atlasTable.ofEach(everyAtlas),
      }),
      output: FILES.objectsOfScan,
      params: ({ scan, stainNames }) => ({ stains: stainNames, atlases, notes: objectNotes(scan.segmented) }),
      size: SIZES.smallImages,
      when: ({ hasStains }) => hasStains,
    }),
  ];
});
