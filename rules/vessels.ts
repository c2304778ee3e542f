// Vessels: find them, thin them to a graph, and measure them and each object's distance to them by region.
import { columnNotes } from "../config/columns.js";
import { FILES } from "./files.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { perVesselStain } from "./support/vessels.js";

const GRAPH_TABLES = [FILES.vesselNodes, FILES.vesselEdges, FILES.vesselGraph];

export const vessels: Stage = stage(
  "all_vessels",
  ({
    config: {
      vessels: { level, method, model, minArea, maxDistance },
    },
  }) => [
    perVesselStain({
      name: "segment_vessels",
      description: "Find a stain's vessels, and write their mask",
      step: "vessels/segment-vessels",
      input: ({ image }) => ({ ...image, model }),
      output: { mask: FILES.vesselMask, about: FILES.vesselMaskSidecar, fraction: FILES.vesselFraction },
      params: ({ channel: { stain, scan }, wildcards }) => ({
        stain,
        scan,
        level,
        fractionLevel: Number(wildcards.fractionlevel),
        method,
        minArea,
      }),
      size: SIZES.vesselSearch,
      storesMasks: ["mask"],
    }),

    perVesselStain({
      name: "vessel_distance",
      description: "Measure every voxel's signed distance to the vessels",
      step: "vessels/vessel-distance",
      input: () => ({ mask: FILES.vesselMask }),
      output: { distance: FILES.vesselDistance, about: FILES.vesselDistanceSidecar },
      params: { maxDistance },
      size: SIZES.vesselMask,
      storesMasks: ["distance"],
    }),

    perVesselStain({
      name: "vessel_graph",
      description: "Thin the vessels to one graph",
      step: "vessels/vessel-graph",
      input: () => ({ mask: FILES.vesselMask }),
      output: {
        skeleton: FILES.vesselSkeleton,
        tables: GRAPH_TABLES.map(({ table }) => table),
        sidecars: GRAPH_TABLES.map(({ sidecar }) => sidecar),
      },
      params: ({ original }) => ({ channel: original.scan.channel, notes: columnNotes("vessels") }),
      size: SIZES.vesselGraph,
      storesMasks: ["skeleton"],
    }),

    perVesselStain({
      name: "vessel_fraction",
      description: "Map the vessels' field fraction",
      step: "vessels/vessel-fraction",
      input: () => ({ fraction: FILES.vesselFraction }),
      output: { fraction: FILES.vesselFieldFraction },
    }),

    perVesselStain({
      name: "vessel_fraction_to_template",
      description: "Bring the vessels' field fraction to the template",
      step: "shared/warp-image",
      input: ({ offset }) => ({ image: FILES.vesselFieldFraction, offset, field: FILES.imagesToTemplate }),
      output: { warped: FILES.vesselFieldFractionInTemplate },
      size: SIZES.smallImages,
    }),

    perVesselStain({
      name: "objects_to_vessels",
      description: "Measure each object's distance to the nearest vessel",
      step: "vessels/objects-to-vessels",
      input: ({ offset, stains }) => ({
        mask: FILES.vesselMask,
        offset,
        objects: FILES.objectsOfScan.table,
        notes: FILES.objectsOfScan.sidecar,
        offsets: stains.flatMap((stain) => stain.offset ?? []),
      }),
      output: FILES.objectsByVessels,
      params: ({ stains }) => ({
        corrected: stains.filter(({ offset }) => offset).map(({ channel }) => channel.stain),
        note: columnNotes("objects").vesseldist,
      }),
      size: SIZES.vesselMask,
      when: ({ hasStains }) => hasStains,
    }),

    perVesselStain({
      name: "vessel_stats",
      description: "Measure the vessels in each region",
      step: "vessels/vessel-stats",
      input: ({ offset, hasStains, reference }) => ({
        nodes: FILES.vesselNodes.table,
        graph: FILES.vesselGraph.table,
        fraction: FILES.vesselFieldFraction,
        offset,
        objects: hasStains ? FILES.objectsByVessels.table : undefined,
        zonesInTemplate: FILES.zonesInTemplate.of(reference),
        zones: FILES.zones.of(reference),
        extents: FILES.zoneExtents.of(reference),
        quality: FILES.registrationQuality,
        tsv: FILES.atlasTable,
      }),
      output: { ...FILES.regionsOfVessels, sums: FILES.vesselSums },
      params: ({ channel, stainNames }) => ({
        stain: channel.stain,
        others: stainNames,
        notes: columnNotes("regions"),
      }),
      size: SIZES.smallImages,
    }),
  ],
);
