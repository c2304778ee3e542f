import { columnNotes } from "../config/columns.js";
import { directory, type Rule, rule, type Wildcards } from "../runner/index.js";
import { FILES, fileOf } from "./files.js";
import { offsetInput, scanInput } from "./inputs.js";
import { inMemory, type Needs, streaming } from "./sizes.js";
import { step } from "./step.js";
import type { Study } from "./study.js";
import { VESSEL_FILES as OWN, vesselChannelOf } from "./vessel-files.js";
import { vesselGroupRules } from "./vessel-group.js";

const MIB = 2 ** 20;
/** A thread's block with its halo, or its model. */
const THREAD_MB = 400;
/** The mask's bits as the pool shares out memory; for the graph, also a node in every 400 voxels. */
const BYTES_PER_VOXEL = { search: 0, mask: 0.36, graph: 0.8 };

function needs(study: Study, holds: keyof typeof BYTES_PER_VOXEL): Needs {
  const reading = streaming(study, { holds: holds === "search" ? "objects" : undefined });
  const channelOf = (asked: Wildcards): Wildcards => vesselChannelOf(study, asked).channel.wildcards;
  const threads = (asked: Wildcards): number => reading.threads?.(channelOf(asked)) ?? 1;
  return {
    threads,
    resources: (asked) => {
      const held = (BYTES_PER_VOXEL[holds] * vesselChannelOf(study, asked).channel.sizes.voxels) / MIB;
      return {
        mem_mb: Math.ceil((reading.resources(channelOf(asked)).mem_mb ?? 0) + THREAD_MB * threads(asked) + held),
      };
    },
  };
}

export function vesselRules(study: Study): Rule[] {
  const { level, method, model, minArea, maxDistance } = study.config.vessels;
  const own = (pattern: string, asked: Wildcards): string =>
    fileOf(pattern, vesselChannelOf(study, asked).wildcards, asked);
  const maskInput = (asked: Wildcards): { mask: string } => ({ mask: own(OWN.mask, asked) });
  const ownOffset = (asked: Wildcards): { offset: string | undefined } =>
    offsetInput(study, vesselChannelOf(study, asked).channel);
  const tables = [OWN.nodes, OWN.edges, OWN.graph];
  return [
    rule({
      name: "segment_vessels",
      description: "Find a stain's vessels, and write their mask",
      input: (asked) => ({ ...scanInput(study, vesselChannelOf(study, asked).channel), model }),
      output: { mask: directory(OWN.mask), about: OWN.about, fraction: OWN.fraction },
      params: (asked) => {
        const { channel, wildcards } = vesselChannelOf(study, asked);
        const { stain, scan } = channel;
        return { stain, scan, level, fractionLevel: Number(wildcards.fractionlevel), method, minArea };
      },
      ...needs(study, "search"),
      ...step("vessels/segment-vessels", 1),
    }),
    rule({
      name: "vessel_distance",
      description: "Measure every voxel's signed distance to the vessels",
      input: maskInput,
      output: { distance: directory(OWN.distance), about: OWN.distanceAbout },
      params: { maxDistance },
      ...needs(study, "mask"),
      ...step("vessels/vessel-distance", 1),
    }),
    rule({
      name: "vessel_graph",
      description: "Thin the vessels to one graph",
      input: maskInput,
      output: {
        skeleton: directory(OWN.skeleton),
        tables: tables.map((table) => `${table}.parquet`),
        sidecars: tables.map((table) => `${table}.json`),
      },
      params: (asked) => {
        const { channel } = vesselChannelOf(study, asked);
        return { channel: (channel.original ?? channel).scan.channel, notes: columnNotes("vessels") };
      },
      ...needs(study, "graph"),
      ...step("vessels/vessel-graph", 1),
    }),
    rule({
      name: "vessel_fraction",
      description: "Map the vessels' field fraction",
      input: (asked) => ({ fraction: own(OWN.fraction, asked) }),
      output: { fraction: OWN.fieldFraction },
      ...step("vessels/vessel-fraction", 1),
    }),
    rule({
      name: "vessel_fraction_to_template",
      description: "Bring the vessels' field fraction to the template",
      input: (asked) => ({
        image: own(OWN.fieldFraction, asked),
        ...ownOffset(asked),
        field: own(FILES.imagesToTemplate, asked),
      }),
      output: { warped: OWN.fieldFractionInTemplate },
      ...inMemory(study),
      ...step("shared/warp-image", 1),
    }),
    rule({
      name: "objects_to_vessels",
      description: "Measure each object's distance to the nearest vessel",
      input: (asked) => ({
        ...maskInput(asked),
        ...ownOffset(asked),
        objects: own(`${FILES.objectsOfScan}.parquet`, asked),
        notes: own(`${FILES.objectsOfScan}.json`, asked),
        offsets: vesselChannelOf(study, asked).scan.segmented.flatMap(
          (other) => offsetInput(study, other).offset ?? [],
        ),
      }),
      output: { table: `${OWN.objects}.parquet`, sidecar: `${OWN.objects}.json` },
      params: (asked) => {
        const corrected = vesselChannelOf(study, asked).scan.segmented.filter(
          (other) => offsetInput(study, other).offset,
        );
        return { corrected: corrected.map(({ stain }) => stain), note: columnNotes("objects").vesseldist };
      },
      ...needs(study, "mask"),
      ...step("vessels/objects-to-vessels", 1),
    }),
    rule({
      name: "vessel_stats",
      description: "Measure the vessels in each region",
      input: (asked) => {
        const { scan } = vesselChannelOf(study, asked);
        const ofScan = (pattern: string): string => fileOf(pattern, scan.wildcards, asked);
        const hasObjects = scan.segmented.length > 0;
        return {
          nodes: own(`${OWN.nodes}.parquet`, asked),
          graph: own(`${OWN.graph}.parquet`, asked),
          fraction: own(OWN.fieldFraction, asked),
          ...ownOffset(asked),
          objects: hasObjects ? own(`${OWN.objects}.parquet`, asked) : undefined,
          zonesInTemplate: ofScan(FILES.zonesInTemplate),
          zones: ofScan(FILES.zones),
          extents: ofScan(FILES.zoneExtents),
          quality: ofScan(FILES.registrationQuality),
          tsv: ofScan(FILES.atlasTable),
        };
      },
      output: { table: `${OWN.regions}.tsv`, sidecar: `${OWN.regions}.json`, sums: OWN.sums },
      params: (asked) => {
        const { scan, channel } = vesselChannelOf(study, asked);
        return {
          stain: channel.stain,
          others: scan.segmented.map(({ stain }) => stain),
          notes: columnNotes("regions"),
        };
      },
      ...inMemory(study),
      ...step("vessels/vessel-stats", 1),
    }),
    ...vesselGroupRules(study),
  ];
}
