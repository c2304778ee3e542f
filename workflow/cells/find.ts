// `wf cells`: writes a table of cells for each image, from a model or from a probability image.
import { mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { type BlockPool, withPool } from "../../imaging/core/pool/pool.js";
import type { Volume } from "../../imaging/core/volume.js";
import { type CellOptions, cellsIn, PROBABILITY_FILE } from "../../imaging/detection/cells/find-cells.js";
import type { CellSettings } from "../../imaging/detection/cells/options.js";
import { writeCells } from "../../imaging/detection/cells/table.js";
import { budgetOf } from "../budget.js";
import { printWarning } from "../engine/output.js";
import { type Open, withImages } from "../formats/open-image.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { warnOfAssumptions } from "../segment/segment-image.js";
import { warnIfSlow } from "./images.js";
import { checkNickname, nameOfImage, requireDistinct } from "./names.js";
import { type OnnxFlags, onnxOptionsFrom } from "./onnx-flags.js";

export interface CellsOptions extends CellSettings, OnnxFlags, BudgetOptions, GeometryOptions {
  readonly output: string;
  readonly model?: string;
  readonly probability?: readonly string[];
  readonly probabilityChannel?: string;
  readonly nickname?: readonly string[];
  readonly mask?: readonly string[];
  readonly flagClipped?: boolean;
  readonly saveProbability?: boolean;
  readonly channel?: string;
  readonly level: number;
  readonly force?: boolean;
}

interface Job {
  readonly volume: Volume;
  readonly options: CellOptions;
}

const tableName = (name: string): string => `${name}_cells.csv`;
const probabilityName = (name: string): string => `${name}_probability.ome.zarr`;

function checkFlags(images: number, { model, probability, nickname, mask, saveProbability }: CellsOptions): void {
  if ((model === undefined) === (probability === undefined)) {
    throw new InputError("Give either --model, a file from wf train, or --probability, an image such as ilastik's.");
  }
  if (saveProbability && probability) throw new InputError("--save-probability goes with --model.");
  for (const [flag, given] of Object.entries({ probability, nickname, mask })) {
    if (!given || given.length === images || (flag === "mask" && given.length === 1)) continue;
    throw new InputError(`There are ${images} image(s) but ${given.length} of --${flag}. Repeat it for each image.`);
  }
}

async function jobFor(path: string, at: number, flags: CellsOptions, open: Open): Promise<Job> {
  const { volume, channel } = await open(path, flags);
  warnOfAssumptions(volume, flags);
  if (flags.model) warnIfSlow(volume);
  const given = flags.probability && (await open(flags.probability[at], { channel: flags.probabilityChannel }));
  const exclusionMask = flags.mask && (await open(flags.mask[at] ?? flags.mask[0])).volume;
  const inputs = { channel, exclusionMask, probability: given?.volume, probabilityChannel: given?.channel };
  return { volume, options: { ...flags, ...inputs, onnx: onnxOptionsFrom(flags), onWarning: printWarning } };
}

async function run(
  { volume, options }: Job,
  name: string,
  flags: CellsOptions,
  staging: string,
  pool: BlockPool,
): Promise<string> {
  const scratch = mkdtempSync(join(staging, "scratch-"));
  const { clipped, ...cells } = await cellsIn(volume, options, scratch, pool);
  writeCells(join(staging, tableName(name)), flags.flagClipped ? { ...cells, clipped } : cells);
  if (flags.saveProbability) renameSync(join(scratch, PROBABILITY_FILE), join(staging, probabilityName(name)));
  rmSync(scratch, { recursive: true });
  if (clipped.length === 0) {
    const scale = options.probability
      ? " A probability runs to 255 in uint8, to 65535 in uint16 and to 1 in floats."
      : "";
    printWarning(
      `${volume.source.path} has no cells. If there should be some, lower --threshold or --min-volume.${scale}`,
    );
  }
  const cut = clipped.reduce((sum, flag) => sum + flag, 0);
  return `${clipped.length} cells${cut > 0 ? `, ${cut} of them clipped by a face` : ""}: ${join(flags.output, tableName(name))}`;
}

export async function findInImages(paths: readonly string[], flags: CellsOptions): Promise<void> {
  checkFlags(paths.length, flags);
  const names = paths.map((path, at) => checkNickname(flags.nickname?.[at] ?? nameOfImage(path)));
  requireDistinct(names.map(tableName), paths, "Give each a --nickname of its own.");
  const files = [...names.map(tableName), ...(flags.saveProbability ? names.map(probabilityName) : [])];
  const summaries: string[] = [];
  await withImages(async (open) => {
    // All are opened first, so that a mistyped name is not found hours in.
    const jobs: Job[] = [];
    for (const [at, path] of paths.entries()) jobs.push(await jobFor(path, at, flags, open));
    await writeIntoFolder(flags.output, files, flags.force, (staging) =>
      withPool(budgetOf(flags), async (pool) => {
        for (const [at, job] of jobs.entries()) summaries.push(await run(job, names[at], flags, staging, pool));
      }),
    );
  });
  console.log(summaries.join("\n"));
}
