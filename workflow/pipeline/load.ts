import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { isRemote } from "../../imaging/io/paths.js";
import { FILES } from "../../rules/files.js";
import { extendedPipeline, type PipelineExtension } from "../../rules/support/extension.js";
import { allVesselStains } from "../../rules/support/vessels.js";
import type { Workflow } from "../../runner/index.js";
import type { Emit } from "../../runner/run/events.js";
import { DatasetFolder } from "../dataset/folder.js";
import { inspectionOf } from "../dataset/inspection.js";
import type { GeometryOptions } from "../options.js";
import { resolveTargets } from "../spimquant/targets.js";
import { readConfig } from "./config.js";
import { indexKeeping } from "./index-keeper.js";
import { provenanceOf } from "./provenance.js";
import { resolveStudy } from "./study.js";

export interface PipelineRequest extends GeometryOptions {
  readonly dataset: string;
  readonly out: string;
  readonly level: string | undefined;
  readonly configfiles: readonly string[];
  readonly overrides: readonly string[];
  readonly targets: readonly string[];
  /** The default export of the `-s` file. */
  readonly extension: unknown;
  warn(text: string): void;
}

export interface LoadedPipeline {
  readonly workflow: Workflow;
  readonly directory: string;
  readonly targets: string[];
  readonly closingMessage?: () => string;
  /** Is told the events of a run. */
  readonly follow?: Emit;
}

const TARGETS_OF_LEVEL: ReadonlyMap<string, readonly string[]> = new Map([
  ["participant", ["all_participant"]],
  ["group", ["all_group"]],
  ["all", ["all_participant", "all_group"]],
  ["tune_n4", ["all_tune_n4"]],
]);

/** With links resolved, as far as the path exists. */
function realLocation(path: string): string {
  return existsSync(path) ? realpathSync(path) : join(realLocation(dirname(path)), basename(path));
}

function checkOutputFolder(root: string, directory: string): void {
  if (statSync(directory, { throwIfNoEntry: false })?.isFile()) {
    throw new InputError(`${directory} is a file. Give a folder for the results.`);
  }
  if (isRemote(root)) return;
  const [top] = relative(realLocation(root), realLocation(directory)).split(sep);
  if (top === "" || top.startsWith("sub-")) {
    throw new InputError(`The results would go among the scans of ${root}. Give a folder of their own for them.`);
  }
}

/** With `--until`, a run may stop short of the file. */
function recommendation(path: string): string {
  const settings = existsSync(path) ? `${readFileSync(path, "utf8")}\n` : "";
  return (
    `${settings}The recommended settings are in ${path}: paste them into your config, or add that file with another ` +
    "--configfile. Each scan's report is in its qc folder."
  );
}

/** Makes the lightsheet pipeline for a dataset, and picks the targets of an analysis level. OUT is not touched. */
export async function loadPipeline(request: PipelineRequest): Promise<LoadedPipeline> {
  const { level = "all", warn } = request;
  const levelTargets = TARGETS_OF_LEVEL.get(level);
  if (!levelTargets) {
    const advice = /\.ya?ml$/i.test(level)
      ? `For a config, write --configfile ${level}.`
      : `Choose from ${[...TARGETS_OF_LEVEL.keys()].join(", ")}.`;
    throw new InputError(`"${level}" is not an analysis level. ${advice}`);
  }
  if (isRemote(request.out)) throw new InputError(`${request.out}: the results need a folder on disk.`);
  const directory = resolve(request.out);
  const dataset = await DatasetFolder.open(request.dataset);
  checkOutputFolder(dataset.root, directory);
  const config = await readConfig(request);
  const geometry = { voxelSize: request.voxelSize, orientation: config.orientation };
  const resolved = await resolveStudy(config, inspectionOf(dataset, geometry, warn));
  const study = { ...resolved, provenance: await provenanceOf(dataset, directory) };
  if (level === "group" && study.stains.length === 0 && allVesselStains(study).length === 0) {
    throw new InputError("The group level compares segmented stains. List one of the dataset's under stain_defaults.");
  }
  const { targets: added, ...workflow } = extendedPipeline(study, request.extension as PipelineExtension | undefined);
  const { follow, indexTargets } = indexKeeping(study, workflow, directory, request);
  if (request.targets.length > 0)
    return { workflow, directory, targets: resolveTargets(request.targets, workflow), follow };
  const targets = [...levelTargets, ...indexTargets, ...(levelTargets.includes("all_participant") ? added : [])];
  const closingMessage = (): string =>
    level === "tune_n4"
      ? recommendation(join(request.out, FILES.n4Recommendation.path()))
      : `Results: ${join(request.out, FILES.index.path())}`;
  return { workflow, directory, targets, closingMessage, follow };
}
