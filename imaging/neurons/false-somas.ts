// Tells neurons from blobs and tangles by their barcodes: by a rule, or by nearest neighbours among a user's examples,
// with persistence images (Adams et al. 2017) as the features.

import { writeFileSync } from "node:fs";
import { InputError } from "../core/errors.js";
import { readJson } from "../io/tables/text.js";
import { treeBarcode } from "./barcode.js";
import { cableLength, childCounts, type Tree } from "./tree.js";

const MIN_BARS = 3;
const MAX_BARS_PER_NEURITE = 30;
const FORMAT = "spimflow-soma-filter";
const VERSION = 1;
/** The persistence image is sampled at 4, 12, 36 … µm. These are their logarithms. */
const LOG_LENGTHS = Array.from({ length: 6 }, (_, mark) => Math.log(4 * 3 ** mark));
const FEATURES = 2 * LOG_LENGTHS.length + LOG_LENGTHS.length ** 2 + 3;
const NEIGHBOURS = 3;
export const MAX_EXAMPLES = 10_000;

/** Trees that a user has sorted, each as its feature vector. */
export interface SomaFilter {
  readonly neurons: readonly (readonly number[])[];
  readonly junk: readonly (readonly number[])[];
}

/** Says why a tree is taken for a blob or a tangle and not a neuron, if it is. */
export function junkByRule(tree: Tree): string | undefined {
  const bars = treeBarcode(tree).length;
  if (bars < MIN_BARS) return `fewer than ${MIN_BARS} branches`;
  return bars > MAX_BARS_PER_NEURITE * childCounts(tree)[0]
    ? `over ${MAX_BARS_PER_NEURITE} branches a neurite`
    : undefined;
}

/**
 * A tree's features are its persistence image (where branches start, by their length), its two marginals, and its size.
 */
export function treeFeatures(tree: Tree): number[] {
  const near = (length: number): number[] =>
    LOG_LENGTHS.map((mark) => Math.exp(-((Math.log(Math.max(4, length)) - mark) ** 2)));
  const sums: number[] = Array(FEATURES - 3).fill(0);
  for (const { tip, fork } of treeBarcode(tree)) {
    const [starts, lengths] = [near(fork), near(Math.abs(tip - fork))];
    const parts = [...starts, ...lengths, ...starts.flatMap((start) => lengths.map((length) => start * length))];
    for (const [at, part] of parts.entries()) sums[at] += part;
  }
  // On a log scale a doubling counts the same in every feature, so none needs a weight.
  const sizes = [Math.max(0, tree.radii[0]), childCounts(tree)[0], cableLength(tree)];
  return [...sums, ...sizes].map((value) => Number(Math.log1p(value).toFixed(3)));
}

/** Compares the mean distance to the nearest few examples of each kind. An example is not its own neighbour. */
export function isNearerJunk(features: readonly number[], { neurons, junk }: SomaFilter): boolean {
  const distanceTo = (examples: SomaFilter["junk"]): number => {
    const nearest = examples
      .filter((example) => example !== features)
      .map((example) => Math.sqrt(example.reduce((sum, value, at) => sum + (value - features[at]) ** 2, 0)))
      .sort((a, b) => a - b)
      .slice(0, NEIGHBOURS);
    return nearest.reduce((sum, distance) => sum + distance, 0) / nearest.length;
  };
  return distanceTo(junk) < distanceTo(neurons);
}

/** Says why a tree is junk, by a trained filter or else by the rule. */
export function junkReason(tree: Tree, filter?: SomaFilter): string | undefined {
  if (!filter) return junkByRule(tree);
  return isNearerJunk(treeFeatures(tree), filter) ? "like the examples of junk" : undefined;
}

export function writeSomaFilter(path: string, filter: SomaFilter): void {
  writeFileSync(path, `${JSON.stringify({ format: FORMAT, version: VERSION, ...filter })}\n`);
}

export function readSomaFilter(path: string): SomaFilter {
  const { format, version, neurons, junk } = (readJson(path) ?? {}) as SomaFilter & {
    format?: string;
    version?: number;
  };
  if (format === FORMAT && Number(version) > VERSION) {
    throw new InputError(`${path} was made by a newer spimflow. Upgrade, or train the filter again.`);
  }
  const isExample = (example: unknown): boolean =>
    Array.isArray(example) && example.length === FEATURES && example.every(Number.isFinite);
  const isSet = (set: unknown): boolean =>
    Array.isArray(set) && set.length > 0 && set.length <= MAX_EXAMPLES && set.every(isExample);
  if (format === FORMAT && isSet(neurons) && isSet(junk)) return { neurons, junk };
  throw new InputError(`${path} is not a filter for false somas. Make one with: wf swc train`);
}
