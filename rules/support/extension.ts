import { expand, type Rule, type Workflow } from "../../runner/index.js";
import { MAPPED_STATISTICS, METRICS } from "../../steps/shared/metrics.js";
import { TargetError } from "./errors.js";
import type { Place } from "./file-name.js";
import { atlasNames, type Study, segmentedScans } from "./study.js";
import { pipelineOf } from "./workflow.js";

/** The lightsheet pipeline, as it stands for one dataset and config. */
export interface Pipeline {
  /** A built-in rule, to spread and change. */
  rule(name: string): Rule;
  /** A pattern's files for every scan that has a segmented stain, and every atlas. */
  forEachScan(pattern: string): string[];
  /** A pattern's files for every segmented stain of every scan, and every atlas. */
  forEachStain(pattern: string): string[];
}

export interface PipelineChanges {
  /** A rule with a built-in one's name takes its place. */
  readonly rules: readonly Rule[];
  /** Files that the participant level makes as well. */
  readonly targets?: readonly string[];
}

export interface PipelineExtension {
  readonly kind: "pipeline-extension";
  readonly changes: (pipeline: Pipeline) => PipelineChanges;
}

/** The default export of the file in `wf run DATASET OUT -s FILE`. */
export function extendPipeline(changes: (pipeline: Pipeline) => PipelineChanges): PipelineExtension {
  return { kind: "pipeline-extension", changes };
}

/** A pattern's files for each place, and for each atlas, metric and statistic. */
function filesFor({ config }: Study, pattern: string, places: readonly Place[]): string[] {
  const choices = { atlas: atlasNames(config), metric: METRICS, statistic: Object.keys(MAPPED_STATISTICS) };
  return [...new Set(places.flatMap(({ wildcards }) => expand(pattern, { ...choices, ...wildcards })))];
}

export function extendedPipeline(
  study: Study,
  extension?: PipelineExtension,
): Workflow & { targets: readonly string[] } {
  const builtIn = pipelineOf(study);
  const scans = segmentedScans(study);
  const channels = scans.flatMap(({ segmented }) => segmented);
  const { rules = [], targets = [] } =
    extension?.changes({
      rule(name: string): Rule {
        const found = builtIn.rules.find((rule) => rule.name === name);
        if (found) return found;
        throw new TargetError(
          `The pipeline has no rule "${name}". It has ${builtIn.rules.map((rule) => rule.name).join(", ")}.`,
        );
      },
      forEachScan: (pattern) => filesFor(study, pattern, scans),
      forEachStain: (pattern) => filesFor(study, pattern, channels),
    }) ?? {};
  const replaced = new Set(rules.map(({ name }) => name));
  return { ...builtIn, rules: [...builtIn.rules.filter(({ name }) => !replaced.has(name)), ...rules], targets };
}
