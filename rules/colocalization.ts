// Colocalisation: pair up the objects of two stains, and count the pairs in each region.
import { columnNotes } from "../config/columns.js";
import { PAIR_METRICS } from "../steps/shared/metrics.js";
import { FILES } from "./files.js";
import { numbered } from "./support/file-name.js";
import { perScanWithPairs } from "./support/pairs.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { atlasNames } from "./support/study.js";

export const colocalization: Stage = stage("all_segment", ({ config }) => {
  const notes = columnNotes("pairs");
  const { index, name } = columnNotes("regions");
  const atlas = atlasNames(config);
  return [
    perScanWithPairs({
      name: "colocalize",
      description: "Pair up the objects of two stains that overlap or lie near each other",
      step: "colocalization/colocalize",
      input: ({ paired }) =>
        numbered(
          paired.map((stain) => ({
            runs: FILES.runs.of(stain),
            located: FILES.locatedObjects.of(stain),
            offset: stain.offset,
          })),
        ),
      output: FILES.pairsOfScan,
      params: ({ paired, pairIndices }) => ({
        stains: paired.map(({ channel }) => channel.stain),
        pairs: pairIndices,
        distanceUm: config.colocalization.distanceUm,
        notes,
      }),
      size: SIZES.wholeScanWithObjects,
    }),

    perScanWithPairs({
      name: "coloc_regions",
      description: "Count and map the pairs of two stains in each region",
      step: "colocalization/coloc-regions",
      input: ({ everyAtlas, pair: [first] }) => ({
        pairs: FILES.pairsOfScan.table,
        anat: config.template.anat,
        zones: FILES.zonesInTemplate.ofEach(everyAtlas),
        extents: FILES.zoneExtents.ofEach(everyAtlas),
        sums: FILES.zoneSums.ofEach(first.everyAtlas),
        tsvs: FILES.atlasTable.ofEach(everyAtlas),
        dsegs: FILES.atlasLabels.ofEach(everyAtlas),
      }),
      output: {
        counts: FILES.pairCounts,
        tables: FILES.regionsOfPair.table.each({ atlas }),
        sidecars: FILES.regionsOfPair.sidecar.each({ atlas }),
        maps: FILES.pairMap.each({ atlas, metric: PAIR_METRICS }),
      },
      params: ({ pair: [first, second] }) => ({
        stains: [first.channel.stain, second.channel.stain] as const,
        notes: { ...notes, index, name },
      }),
      size: SIZES.smallImages,
    }),
  ];
});
