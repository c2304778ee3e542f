import { columnNotes } from "../config/columns.js";
import { stainKey } from "../config/stain-names.js";
import { expand, type Rule, rule, type Wildcards } from "../runner/index.js";
import { PAIR_METRICS } from "../steps/shared/metrics.js";
import { FILES, fileOf } from "./files.js";
import { offsetInput } from "./inputs.js";
import { inMemory, streaming } from "./sizes.js";
import { step } from "./step.js";
import { pick, type Scan, type SegmentedChannel, type Study, scanOf } from "./study.js";

type Pair = readonly [SegmentedChannel, SegmentedChannel];

function pairsOf({ config }: Study, { segmented }: Scan): Pair[] {
  const keyOf = (stains: readonly string[]): string => JSON.stringify(stains.map(stainKey).sort());
  const wanted = config.colocalization.pairs?.map(keyOf);
  return segmented
    .flatMap((a, at) => segmented.slice(at + 1).map((b): Pair => [a, b]))
    .filter(([a, b]) => wanted?.includes(keyOf([a.stain, b.stain])) ?? true);
}

function labelOf([a, b]: Pair): string {
  return `${a.wildcards.stain}+${b.wildcards.stain}`;
}

export function pairLabelsOf(study: Study, scan: Scan): string[] {
  return pairsOf(study, scan).map(labelOf);
}

function atlasesOf({ config }: Study): string[] {
  return config.template.atlases.map(({ name }) => name);
}

function pairOutputs(study: Study): Record<"tables" | "sidecars" | "maps", string[]> {
  const perAtlas = (pattern: string): string[] => expand(pattern, { atlas: atlasesOf(study) }, { allowMissing: true });
  return {
    tables: perAtlas(`${FILES.regionsOfPair}.tsv`),
    sidecars: perAtlas(`${FILES.regionsOfPair}.json`),
    maps: perAtlas(FILES.pairMap).flatMap((map) => expand(map, { metric: PAIR_METRICS }, { allowMissing: true })),
  };
}

/** What lists a scan's files of pairs. */
export function colocalizationFiles(study: Study): (scan: Scan) => string[] {
  const ofPairs = [FILES.pairCounts, ...Object.values(pairOutputs(study)).flat()];
  return (scan) => {
    const pair = pairLabelsOf(study, scan);
    if (pair.length === 0) return [];
    return [
      ...expand([`${FILES.pairsOfScan}.parquet`, `${FILES.pairsOfScan}.json`], scan.wildcards),
      ...expand(ofPairs, { ...scan.wildcards, pair }),
    ];
  };
}

export function colocalizationRules(study: Study): Rule[] {
  const notes = columnNotes("pairs");
  const { index, name } = columnNotes("regions");
  const channelsOf = (scan: Scan): SegmentedChannel[] => [...new Set(pairsOf(study, scan).flat())];
  const needs = streaming(study, { holds: "objects" });
  const ofLargest = (wildcards: Wildcards): Wildcards =>
    scanOf(study, wildcards).segmented.toSorted((a, b) => b.sizes.voxels - a.sizes.voxels)[0]?.wildcards ?? wildcards;
  return [
    rule({
      name: "colocalize",
      description: "Pair up the objects of two stains that overlap or lie near each other",
      input: (wildcards) =>
        Object.fromEntries(
          channelsOf(scanOf(study, wildcards)).flatMap((channel, at) => [
            [`runs_${at}`, fileOf(FILES.runs, channel.wildcards)],
            [`located_${at}`, fileOf(FILES.locatedObjects, channel.wildcards)],
            [`offset_${at}`, offsetInput(study, channel).offset],
          ]),
        ),
      output: { table: `${FILES.pairsOfScan}.parquet`, sidecar: `${FILES.pairsOfScan}.json` },
      params: (wildcards) => {
        const scan = scanOf(study, wildcards);
        const stains = channelsOf(scan).map(({ stain }) => stain);
        const pairs = pairsOf(study, scan).map((pair) => pair.map(({ stain }) => stains.indexOf(stain)));
        return { stains, pairs, distanceUm: study.config.colocalization.distanceUm, notes };
      },
      threads: (wildcards) => needs.threads?.(ofLargest(wildcards)) ?? 1,
      resources: (wildcards) => needs.resources(ofLargest(wildcards)),
      ...step("colocalization/colocalize", 1),
    }),
    rule({
      name: "coloc_regions",
      description: "Count and map the pairs of two stains in each region",
      input: (wildcards) => {
        const scan = scanOf(study, wildcards);
        const [first] = pick(pairsOf(study, scan), labelOf, wildcards.pair, "pair of stains");
        const perAtlas = (pattern: string, own: Wildcards = scan.wildcards): string[] =>
          expand(pattern, { ...own, atlas: atlasesOf(study) });
        return {
          pairs: fileOf(`${FILES.pairsOfScan}.parquet`, wildcards),
          anat: study.config.template.anat,
          zones: perAtlas(FILES.zonesInTemplate),
          extents: perAtlas(FILES.zoneExtents),
          sums: perAtlas(FILES.zoneSums, first.wildcards),
          tsvs: perAtlas(FILES.atlasTable),
          dsegs: perAtlas(FILES.atlasLabels),
        };
      },
      output: { counts: FILES.pairCounts, ...pairOutputs(study) },
      params: (wildcards) => ({
        stains: pick(pairsOf(study, scanOf(study, wildcards)), labelOf, wildcards.pair, "pair of stains").map(
          ({ stain }) => stain,
        ),
        notes: { ...notes, index, name },
      }),
      ...inMemory(study),
      ...step("colocalization/coloc-regions", 1),
    }),
  ];
}
