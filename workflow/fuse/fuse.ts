// `wf fuse` opens tiles as a mosaic, corrects their positions if asked to, and writes them as one image.
import { existsSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { type BlockPool, withPool } from "../../imaging/core/pool/pool.js";
import type { OutputOptions } from "../../imaging/io/output/output.js";
import { withoutEnding, writerFor } from "../../imaging/io/registry.js";
import { writeFused } from "../../imaging/stitching/fusion/fuse.js";
import { liesInOnePlace, type Mosaic } from "../../imaging/stitching/fusion/mosaic.js";
import { type FusionOptions, loadCustomFunctions, planFusion } from "../../imaging/stitching/fusion/plan.js";
import { writePositions } from "../../imaging/stitching/layout/positions-table.js";
import type { StitchOptions } from "../../imaging/stitching/stitch.js";
import { budgetOf } from "../budget.js";
import { printWarning } from "../engine/output.js";
import { checkOutput } from "../formats/check-output.js";
import { findChannel } from "../formats/open-image.js";
import { keepInputs } from "../keep-inputs.js";
import type { BudgetOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { openTiles, type TileFlags } from "./tiles.js";

interface FuseFlags extends BudgetOptions, TileFlags, OutputOptions, FusionOptions, Omit<StitchOptions, "channel"> {
  readonly output: string;
  readonly channel?: readonly string[];
  readonly force?: boolean;
  readonly positionsOut?: string;
  readonly register?: boolean;
  readonly registerChannel?: string;
  readonly registerTime?: number;
  readonly report?: string;
}

const STITCHING_FLAGS = ["registerChannel", "registerTime", "maxShift", "minQuality", "maxResidual", "report"] as const;

/** An option that would be ignored is more likely a slip than a wish. */
function checkFlags(flags: FuseFlags): void {
  const idle = STITCHING_FLAGS.find((flag) => !flags.register && flags[flag] !== undefined);
  if (idle) throw new InputError(`--${idle.replace(/[A-Z]/g, "-$&").toLowerCase()} needs --register.`);
  if ((flags.sigma1 ?? flags.sigma2) !== undefined && flags.method !== "content") {
    throw new InputError("--sigma-1 and --sigma-2 need --method content.");
  }
}

function checkOutputs(image: string, others: readonly string[], inputs: readonly string[], force?: boolean): void {
  const outputs = [image, ...others].map((path) => resolve(path));
  const read = inputs.map((path) => resolve(path));
  for (const [at, output] of outputs.entries()) {
    const isWithin = (path: string): boolean => `${output}${sep}`.startsWith(`${path}${sep}`);
    const clash = [...read, ...outputs.slice(0, at)].find(isWithin);
    if (clash)
      throw new InputError(`${[image, ...others][at]} would overwrite or lie in ${clash}. Choose another name.`);
  }
  keepInputs(inputs, outputs);
  checkOutput(inputs[0], image, force);
  for (const path of others.filter((other) => existsSync(other))) {
    if (statSync(path).isDirectory()) throw new InputError(`${path} is a folder. Give the name of a file.`);
    if (!force) throw new InputError(`${path} exists already. Choose another name, or add --force to replace it.`);
  }
}

function warnAbout(mosaic: Mosaic): void {
  if (!mosaic.stated.voxelSize) {
    printWarning("the tiles do not say their voxel size, so 1 µm is assumed. Give it with --voxel-size X Y Z.");
  }
  if (liesInOnePlace(mosaic)) {
    printWarning("all tiles lie at the same position. If they should not, give --grid or --positions.");
  }
}

async function stitched(
  stage: Mosaic,
  options: StitchOptions,
  title: string,
  pool: BlockPool,
): Promise<{ mosaic: Mosaic; page: string }> {
  const { describeUnmatched, stitch } = await import("../../imaging/stitching/stitch.js");
  const { stitchingPage } = await import("../../imaging/report/pages/stitching-page.js");
  const stitching = await stitch(stage, options, pool);
  const pairs = stitching.alignments.flatMap((alignment) => alignment.pairs);
  const count = (status: string): number => pairs.filter((pair) => pair.status === status).length;
  console.error(
    `Matched ${count("used")} of ${pairs.length} pairs of tiles, and dropped ${count("inconsistent")} as inconsistent.`,
  );
  const warning = describeUnmatched(stitching);
  if (warning) printWarning(warning);
  return { mosaic: stitching.mosaic, page: await stitchingPage(`Stitching of ${title}`, stage, stitching) };
}

export async function fuse(paths: readonly string[], flags: FuseFlags): Promise<void> {
  checkFlags(flags);
  const output = flags.output.replace(/(?<=.)[/\\]+$/, "");
  writerFor(output);
  const beside = (ending: string): string | undefined => (flags.register ? withoutEnding(output) + ending : undefined);
  const [table, report] = [flags.positionsOut ?? beside("_positions.tsv"), flags.report ?? beside("_stitching.html")];
  const stage = await openTiles(paths, flags);
  const read = [
    paths,
    stage.views.map(({ path }) => path),
    flags.positions,
    flags.fusionFunction,
    flags.weightFunction,
  ];
  const others = [table, report].filter((path) => path !== undefined);
  checkOutputs(output, others, [...new Set(read.flatMap((path) => path ?? []))], flags.force);
  const named = { channels: stage.channels, source: { path: paths[0] } };
  const channels = flags.channel?.map((choice) => findChannel(named, choice));
  const channel = flags.registerChannel === undefined ? channels?.[0] : findChannel(named, flags.registerChannel);
  const options = { ...flags, channels, times: flags.time === undefined ? undefined : [flags.time] };
  // Faults in the options are reported before the tiles are matched.
  await loadCustomFunctions(planFusion(stage, options));
  warnAbout(stage);

  const name = basename(output);
  const { mosaic, page } = await writeIntoFolder(dirname(output), [name], flags.force, (staging) =>
    withPool(budgetOf(flags), async (pool) => {
      for (const path of others) mkdirSync(dirname(path), { recursive: true });
      const found = flags.register
        ? await stitched(stage, { ...flags, channel, time: flags.registerTime ?? flags.time }, name, pool)
        : { mosaic: stage, page: "" };
      await writeFused(planFusion(found.mosaic, options), join(staging, name), flags, pool);
      return found;
    }),
  );
  if (table) writePositions(table, mosaic);
  if (report) writeFileSync(report, page);
  console.log([output, ...others].join("\n"));
}
