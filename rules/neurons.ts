import { columnNotes } from "../config/columns.js";
import type { TracingSettings } from "../config/tracing.js";
import { directory, expand, type Rule, rule, type Wildcards } from "../runner/index.js";
import { TargetError } from "./errors.js";
import { FILES, fileOf } from "./files.js";
import { offsetInput, scanInput } from "./inputs.js";
import { inMemory, streaming } from "./sizes.js";
import { step } from "./step.js";
import { registeredOf, type Study, segmentedOf } from "./study.js";

const OWN = "{folder}/neurons/{scan}_stain-{stain}";
const TABLE = "{folder}/tabular/{scan}_stain-{stain}_seg-{atlas}_from-{template}";

/** A table's name is given without its extension, as its JSON sidecar shares the rest. */
const NEURON_FILES = {
  trees: `${OWN}_neurons`,
  about: `${OWN}_neurons.json`,
  treesInTemplate: `${OWN}_space-{template}_neurons`,
  regions: `${TABLE}_neuronstats`,
  neurons: `${TABLE}_neuroncable`,
} as const;

export function neuronFiles({ scans, config }: Study): string[] {
  const { trees, about, treesInTemplate, regions, neurons } = NEURON_FILES;
  const patterns = [
    trees,
    about,
    treesInTemplate,
    ...[regions, neurons].flatMap((table) => [`${table}.tsv`, `${table}.json`]),
  ];
  const atlas = config.template.atlases.map(({ name }) => name);
  const traced = [...scans.values()].flatMap(({ segmented }) => segmented.filter(({ settings }) => settings.tracing));
  return [...new Set(traced.flatMap(({ wildcards }) => expand(patterns, { ...wildcards, atlas })))];
}

function tracingOf(study: Study, asked: Wildcards): TracingSettings {
  const { stain, settings } = segmentedOf(study, asked);
  if (settings.tracing) return settings.tracing;
  throw new TargetError(`${stain} is not traced. Add trace: true to its stain_defaults.`);
}

export function neuronRules(study: Study): Rule[] {
  const { trees, about, treesInTemplate, regions, neurons } = NEURON_FILES;
  return [
    rule({
      name: "trace_neurons",
      description: "Trace a stain's neurons at full resolution",
      input: (asked) => scanInput(study, segmentedOf(study, asked)),
      output: { trees: directory(trees), about },
      params: (asked) => {
        const { stain, scan } = segmentedOf(study, asked);
        const tracing = tracingOf(study, asked);
        return { stain, scan, tracing: { ...tracing, level: tracing.level ?? study.config.segmentationLevel } };
      },
      ...streaming(study, { holds: "planes" }),
      ...step("neurons/trace-neurons", 1),
    }),
    rule({
      name: "neurons_to_template",
      description: "Take each tree to the template",
      input: (asked) => ({
        trees: fileOf(trees, asked),
        about: fileOf(about, asked),
        ...offsetInput(study, segmentedOf(study, asked)),
        pointsToTemplate: fileOf(FILES.pointsToTemplate, asked),
      }),
      output: { trees: directory(treesInTemplate) },
      ...inMemory(study),
      ...step("neurons/neurons-to-template", 1),
    }),
    rule({
      name: "neuron_stats",
      description: "Count the somas and measure the cable in each region",
      input: (asked) => {
        const registered = { ...asked, level: registeredOf(study, asked).wildcards.level };
        return {
          trees: fileOf(trees, asked),
          treesInTemplate: fileOf(treesInTemplate, asked),
          zonesInTemplate: fileOf(FILES.zonesInTemplate, registered),
          extents: fileOf(FILES.zoneExtents, registered),
          quality: fileOf(FILES.registrationQuality, asked),
          tsv: fileOf(FILES.atlasTable, asked),
        };
      },
      output: {
        regions: `${regions}.tsv`,
        regionsSidecar: `${regions}.json`,
        neurons: `${neurons}.tsv`,
        neuronsSidecar: `${neurons}.json`,
      },
      params: (asked) => ({ stain: segmentedOf(study, asked).stain, notes: columnNotes("regions") }),
      ...inMemory(study),
      ...step("neurons/neuron-stats", 1),
    }),
  ];
}
