// `wf trace` finds the somas of one image and traces their neurons, with Recut's flags and layout of files.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { convertVolume } from "../../imaging/blocks/convert/convert.js";
import { type BlockPool, withPool } from "../../imaging/core/pool/pool.js";
import type { OpenedVolume } from "../../imaging/io/open.js";
import type { GridType } from "../../imaging/io/output/output.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { compareTrees } from "../../imaging/neurons/compare.js";
import { chooseForeground, findForeground } from "../../imaging/neurons/foreground.js";
import { writeMarkers } from "../../imaging/neurons/seeds.js";
import { Tracer } from "../../imaging/neurons/trace.js";
import { cableLength, type Soma } from "../../imaging/neurons/tree.js";
import { writeSomaLabels } from "../../imaging/neurons/windows.js";
import { counted } from "../../runner/report/text.js";
import { budgetOf } from "../budget.js";
import { printWarning } from "../engine/output.js";
import { EXIT_FAILED } from "../exit-codes.js";
import { writeNextRun } from "../output-folder.js";
import { spimflowVersion } from "../version.js";
import { writeComponents } from "./component-files.js";
import { settleFlags, type TraceFlags } from "./flags.js";
import { placeSeeds } from "./given-seeds.js";
import { type TraceInputs, withInputs } from "./inputs.js";

const rounded = (value: number): number => Number(value.toPrecision(5));

async function writeGrid(
  folder: string,
  gridType: GridType,
  { volume, foreground }: TraceInputs,
  pool: BlockPool,
): Promise<string> {
  const { source, crop, ...levels } = await chooseForeground(volume, foreground, pool);
  const threshold = Math.max(levels.threshold, levels.least ?? levels.threshold);
  const { level, channel } = source.blocks;
  const from = (foreground.mask ?? foreground.probability ?? volume) as OpenedVolume;
  const gridMetadata = [{ requested_fg_pct: ["float", foreground.fgPercent ?? -1] as const }];
  const options = { level, crop, time: 0, gridType, bgThresh: threshold, gridMetadata };
  await convertVolume([{ volume: from, channel }], join(folder, `${gridType}.vdb`), options, pool);
  return `The voxels above ${rounded(threshold)}, as ${gridType}.vdb`;
}

async function somasOf(tracer: Tracer, { seeds }: TraceInputs, flags: TraceFlags): Promise<Soma[]> {
  const { closeSteps, closeRadius, openSteps, openRadius, closesNeurites } = tracer.settings;
  const closing = `--close-steps ${closeSteps} (${rounded(closeRadius)} µm)`;
  if (closesNeurites) console.error(`Neurites: ${closing}`);
  if (seeds) return placeSeeds(flags.seeds as string, seeds, flags, tracer);
  console.error(`Somas: ${closing}, --open-steps ${openSteps} (${rounded(openRadius)} µm)`);
  const somas = await tracer.findSomas();
  if (somas.length === 0) {
    printWarning(
      `no soma of over ${rounded(openRadius)} µm radius was found. Check --voxel-size, lower --open-steps, or give --seeds.`,
    );
  }
  return somas;
}

function writeLog(folder: string, { foreground, settings, mask }: Tracer, somas: number): void {
  const { threshold, share, crop, signal } = foreground;
  const entries = Object.entries({
    spimflow: spimflowVersion(),
    level: signal.blocks.level,
    channel: signal.blocks.channel,
    voxelSize: mask.spacing.join(" "),
    imageOffsets: crop.start.join(" "),
    imageLengths: crop.size.join(" "),
    bgThresh: threshold,
    fgPercent: 100 * share,
    ...settings,
    somas,
  });
  const lines = entries.map(([name, value]) => `${name.replace(/[A-Z]/g, "-$&").toLowerCase()},${value}\n`);
  writeFileSync(join(folder, "log.csv"), `name,value\n${lines.join("")}`);
}

/** Fills a run's folder, and says what is in it. */
async function fillRun(folder: string, inputs: TraceInputs, flags: TraceFlags, pool: BlockPool): Promise<string> {
  const { outputType } = flags;
  const { volume, windows, filter, reference } = inputs;
  if (outputType === "mask" || outputType === "float" || outputType === "uint8")
    return writeGrid(folder, outputType, inputs, pool);
  const foreground = await findForeground(volume, inputs.foreground, pool);
  console.error(
    `Foreground: above ${rounded(foreground.threshold)}, ${Number((100 * foreground.share).toPrecision(2))}% of the voxels`,
  );
  const tracer = new Tracer(foreground, flags, pool);
  const somas = await somasOf(tracer, inputs, flags);
  writeMarkers(join(folder, "seeds"), somas);
  writeLog(folder, tracer, somas.length);
  for (const [number, soma] of outputType === "labels" ? somas.entries() : []) {
    const name = `component-${number}`;
    mkdirSync(join(folder, name));
    const paths = { image: join(folder, name, `img-${name}-ch0.tif`), mask: join(folder, name, `mask-${name}.tif`) };
    await writeSomaLabels(paths, soma, volume, tracer, pool);
  }
  if (outputType === "seeds" || outputType === "labels") return counted(somas.length, "soma");
  const components = await tracer.trace(somas);
  const failures = await writeComponents(components, { folder, flags, tracer, windows, filter, pool });
  for (const failure of failures) console.error(`Error: ${failure}`);
  if (failures.length > 0) process.exitCode = EXIT_FAILED;
  const trees = components.flatMap((component) => component.trees);
  if (reference) {
    const comparison = compareTrees(reference, trees, flags);
    writeJson(join(folder, "comparison.json"), comparison);
    console.log(`Cable F1 against ${flags.test}: ${comparison.cable.f1.toFixed(3)}`);
  }
  const cable = trees.reduce((sum, tree) => sum + cableLength(tree), 0);
  const failed = failures.length > 0 ? `, of which ${failures.length} failed` : "";
  return `${counted(somas.length, "soma")} and ${Math.round(cable)} µm of cable in ${counted(components.length, "component")}${failed}`;
}

export async function traceImage(path: string, given: TraceFlags): Promise<void> {
  const flags = settleFlags(given);
  const run = await withInputs(path, flags, (inputs) =>
    writeNextRun(flags.output, (folder) => withPool(budgetOf(flags), (pool) => fillRun(folder, inputs, flags, pool))),
  );
  console.log(`${run.result}: ${run.path}`);
}
