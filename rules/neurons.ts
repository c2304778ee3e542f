// Neurons: trace them as trees, take those to the template, and measure their cable in each region.
import { columnNotes } from "../config/columns.js";
import type { TracingSettings } from "../config/tracing.js";
import { FILES } from "./files.js";
import { TargetError } from "./support/errors.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { perStain, type StainUnit } from "./support/units.js";

function isTraced({ settings }: StainUnit): boolean {
  return settings.tracing !== undefined;
}

function tracingOf({ study, channel, settings: { tracing } }: StainUnit): TracingSettings {
  if (tracing) return { ...tracing, level: tracing.level ?? study.config.segmentationLevel };
  throw new TargetError(`${channel.stain} is not traced. Add trace: true to its stain_defaults.`);
}

export const neurons: Stage = stage("all_neurons", () => [
  perStain({
    name: "trace_neurons",
    description: "Trace a stain's neurons at full resolution",
    step: "neurons/trace-neurons",
    input: ({ image }) => image,
    output: { trees: FILES.trees, about: FILES.treesSidecar },
    params: (stain) => ({ stain: stain.channel.stain, scan: stain.channel.scan, tracing: tracingOf(stain) }),
    size: SIZES.wholeScanByPlanes,
    when: isTraced,
  }),

  perStain({
    name: "neurons_to_template",
    description: "Take each tree to the template",
    step: "neurons/neurons-to-template",
    input: ({ offset }) => ({
      trees: FILES.trees,
      about: FILES.treesSidecar,
      offset,
      pointsToTemplate: FILES.pointsToTemplate,
    }),
    output: { trees: FILES.treesInTemplate },
    size: SIZES.smallImages,
    when: isTraced,
  }),

  perStain({
    name: "neuron_stats",
    description: "Count the somas and measure the cable in each region",
    step: "neurons/neuron-stats",
    input: ({ reference }) => ({
      trees: FILES.trees,
      treesInTemplate: FILES.treesInTemplate,
      zonesInTemplate: FILES.zonesInTemplate.of(reference),
      extents: FILES.zoneExtents.of(reference),
      quality: FILES.registrationQuality,
      tsv: FILES.atlasTable,
    }),
    output: {
      regions: FILES.regionsOfNeurons.table,
      regionsSidecar: FILES.regionsOfNeurons.sidecar,
      neurons: FILES.cableOfNeurons.table,
      neuronsSidecar: FILES.cableOfNeurons.sidecar,
    },
    params: ({ channel }) => ({ stain: channel.stain, notes: columnNotes("regions") }),
    size: SIZES.smallImages,
    when: isTraced,
  }),
]);
