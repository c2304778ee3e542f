import { copyFileSync, mkdirSync } from "node:fs";
import { basename, extname, join } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { type Cell, formatRow } from "../../imaging/io/tables/write-tsv.js";
import { type BarDistance, treeBarcode } from "../../imaging/neurons/barcode.js";
import { compareTrees } from "../../imaging/neurons/compare.js";
import {
  isNearerJunk,
  junkReason,
  MAX_EXAMPLES,
  readSomaFilter,
  treeFeatures,
  writeSomaFilter,
} from "../../imaging/neurons/false-somas.js";
import { uniqueName } from "../../imaging/neurons/seeds.js";
import { SUMMARY_COLUMNS, summaryRow } from "../../imaging/neurons/summary.js";
import { readSwc, swcFilesIn } from "../../imaging/neurons/swc.js";
import type { Tree } from "../../imaging/neurons/tree.js";
import { printable } from "../../runner/report/text.js";
import { EXIT_BAD_INPUT } from "../exit-codes.js";
import { writeOneFile } from "../output-file.js";
import { writeIntoFolder } from "../output-folder.js";

export interface BarcodeFlags {
  readonly distance: BarDistance;
}

export interface FilterFlags {
  readonly model?: string;
  readonly output?: string;
}

export interface TrainFlags {
  readonly neurons: readonly string[];
  readonly junk: readonly string[];
  readonly output: string;
  readonly force?: boolean;
}

export interface CompareFlags {
  readonly matchDistance: number;
}

const MIN_EXAMPLES = 3;

/** Prints rows for every tree. A file that cannot be read is reported, and does not stop the rest. */
function printTable(
  paths: readonly string[],
  columns: readonly string[],
  rowsOf: (tree: Tree, file: string, among: number) => Cell[][],
): void {
  const files = paths.flatMap(swcFilesIn);
  process.stdout.write(formatRow(["file", "tree", ...columns]));
  for (const file of files) {
    try {
      const rows = readSwc(file).flatMap((tree, at, trees) =>
        rowsOf(tree, file, trees.length).map((row) => [file, at + 1, ...row]),
      );
      process.stdout.write(printable(rows.map(formatRow).join("")));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      console.error(`Error: ${printable(error.message)}`);
      process.exitCode = EXIT_BAD_INPUT;
    }
  }
}

export function check(paths: readonly string[]): void {
  printTable(paths, SUMMARY_COLUMNS, (tree, _, among) => [summaryRow(tree, 1, among)]);
}

export function barcode(paths: readonly string[], { distance }: BarcodeFlags): void {
  printTable(paths, ["fork_um", "tip_um"], (tree) =>
    treeBarcode(tree, { distance }).map(({ fork, tip }) => [fork, tip].map((at) => Number(at.toFixed(3)))),
  );
}

export async function filter(paths: readonly string[], { model, output }: FilterFlags): Promise<void> {
  const trained = model === undefined ? undefined : readSomaFilter(model);
  const holdsNeuron = new Map<string, boolean>();
  const judge = (): void =>
    printTable(paths, ["verdict", "reason"], (tree, file) => {
      const reason = junkReason(tree, trained);
      holdsNeuron.set(file, holdsNeuron.get(file) || !reason);
      return [[reason ? "junk" : "neuron", reason]];
    });
  if (output === undefined) return judge();
  await writeIntoFolder(output, ["neurons", "junk"], false, async (staging) => {
    judge();
    for (const kind of ["neurons", "junk"]) mkdirSync(join(staging, kind));
    const taken = new Set<string>();
    for (const [file, isNeuron] of holdsNeuron) {
      const name = uniqueName(basename(file, extname(file)), taken) + extname(file);
      copyFileSync(file, join(staging, isNeuron ? "neurons" : "junk", name));
    }
  });
}

export async function train(flags: TrainFlags): Promise<void> {
  const [neurons, junk] = (["neurons", "junk"] as const).map((kind) => {
    const examples = flags[kind].flatMap(swcFilesIn).flatMap((file) => readSwc(file).map(treeFeatures));
    if (examples.length >= MIN_EXAMPLES && examples.length <= MAX_EXAMPLES) return examples;
    throw new InputError(`--${kind} needs from ${MIN_EXAMPLES} to ${MAX_EXAMPLES} trees, but has ${examples.length}.`);
  });
  const trained = { neurons, junk };
  await writeOneFile({ ...flags, inputs: [...flags.neurons, ...flags.junk].flatMap(swcFilesIn) }, async (path) =>
    writeSomaFilter(path, trained),
  );
  const [lost, caught] = [neurons, junk].map(
    (examples) => examples.filter((example) => isNearerJunk(example, trained)).length,
  );
  console.log(
    `Each judged by the others, ${neurons.length - lost} of ${neurons.length} neurons and ${caught} of ${junk.length} ` +
      `false somas are sorted as you did: ${flags.output}`,
  );
}

export function compare(reference: string, test: string, { matchDistance }: CompareFlags): void {
  const [first, second] = [reference, test].map((path) => swcFilesIn(path).flatMap(readSwc));
  console.log(JSON.stringify(compareTrees(first, second, { matchDistance }), undefined, 2));
}
