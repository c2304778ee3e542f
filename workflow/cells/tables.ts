import { basename, join } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { type CellFilter, filterCells } from "../../imaging/detection/cells/filter.js";
import { type Pairing, pairCells } from "../../imaging/detection/cells/pair.js";
import { readCells, writeCells } from "../../imaging/detection/cells/table.js";
import { printWarning } from "../engine/output.js";
import { writeOneFile } from "../output-file.js";
import { writeIntoFolder } from "../output-folder.js";
import { requireDistinct } from "./names.js";

interface OutputOptions {
  readonly output: string;
  readonly force?: boolean;
}

export type FilterOptions = CellFilter & OutputOptions;
export type PairOptions = Pairing & OutputOptions;

export async function filterTables(paths: readonly string[], options: FilterOptions): Promise<void> {
  const { output, force, ratioAbove, intensityAbove, column } = options;
  if (intensityAbove === undefined && (ratioAbove === undefined || column !== undefined)) {
    throw new InputError(
      column ? "--column goes with --intensity-above." : "Give --ratio-above, --intensity-above or both.",
    );
  }
  const names = paths.map((path) => `${basename(path).replace(/\.(csv|tsv|txt)$/i, "")}_filtered.csv`);
  requireDistinct(names, paths, "Filter them into different folders.");
  const summaries = await writeIntoFolder(output, names, force, async (staging) =>
    paths.map((path, at) => {
      const cells = readCells(path, { onWarning: printWarning });
      const kept = filterCells(cells, options);
      writeCells(join(staging, names[at]), kept, { exact: true });
      return `${kept.X.length} of ${cells.X.length} cells: ${join(output, names[at])}`;
    }),
  );
  console.log(summaries.join("\n"));
}

export async function pairTables(firstPath: string, secondPath: string, options: PairOptions): Promise<void> {
  const inputs = [firstPath, secondPath];
  const summary = await writeOneFile({ ...options, inputs }, async (path) => {
    const [first, second] = inputs.map((input) => readCells(input, { onWarning: printWarning }));
    const pairs = pairCells(first, second, options);
    writeCells(path, pairs, { exact: true });
    return `${pairs.X.length} double positives among ${first.X.length} and ${second.X.length} cells`;
  });
  console.log(`${summary}: ${options.output}`);
}
