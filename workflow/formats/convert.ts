// This folder has the commands on image files: `wf convert`, which is here, `wf info` and `wf import`.
import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { type ConvertOptions, convertVolume } from "../../imaging/blocks/convert/convert.js";
import { InputError } from "../../imaging/core/errors.js";
import { vec3 } from "../../imaging/core/geometry/affine.js";
import type { Box } from "../../imaging/core/geometry/box.js";
import { type Budget, withPool } from "../../imaging/core/pool/pool.js";
import type { OpenedVolume } from "../../imaging/io/open.js";
import { isPattern, withoutQuery } from "../../imaging/io/paths.js";
import { endingOf, withoutEnding, writerFor } from "../../imaging/io/registry.js";
import { budgetOf } from "../budget.js";
import { printWarning } from "../engine/output.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { checkOutput } from "./check-output.js";
import { ConvertLog } from "./convert-log.js";
import { findChannel, withImage } from "./open-image.js";

interface ImarisConverterFlags {
  readonly output_filename?: string;
  readonly pixel_size_x?: number;
  readonly pixel_size_y?: number;
  readonly pixel_size_z?: number;
  readonly reading_thread_count?: number;
  readonly writing_thread_count?: number;
  readonly need_log_progress?: string | true;
}

interface ConvertFlags extends BudgetOptions, GeometryOptions, ImarisConverterFlags, Omit<ConvertOptions, "crop"> {
  readonly channel?: readonly string[];
  /** Each axis has a first voxel and an end, and either may be left open. */
  readonly crop?: readonly (readonly (number | undefined)[])[];
  readonly uint8?: ConvertOptions["window"];
  readonly outputType?: ConvertOptions["gridType"];
  readonly log?: string | true;
  readonly force?: boolean;
}

/** The output goes into the current folder, and is named after the image or after the folder of its planes. */
function defaultOutput(input: string): string {
  const name = basename(resolve(!existsSync(input) && isPattern(input) ? dirname(input) : input));
  return `${withoutEnding(name)}.ims`;
}

/** Our own flags for what ImarisConverter's say. Without OUT, a log is always kept, as it is there. */
function translated(flags: ConvertFlags, hasOut: boolean): ConvertFlags {
  const pixelSize = [flags.pixel_size_x, flags.pixel_size_y, flags.pixel_size_z];
  const threads = Math.max(flags.reading_thread_count ?? 0, flags.writing_thread_count ?? 0);
  return {
    ...flags,
    voxelSize: flags.voxelSize ?? (pixelSize.some(Boolean) ? pixelSize.map((step) => step ?? 1) : undefined),
    cores: flags.cores ?? (Math.min(threads, availableParallelism()) || undefined),
    log: flags.log ?? (!hasOut || flags.need_log_progress ? true : undefined),
  };
}

function cropOf({ levels }: OpenedVolume, { crop, level = 0 }: ConvertFlags): Box | undefined {
  if (!crop || !levels[level]) return undefined;
  const start = vec3((axis) => crop[axis][0] ?? 0);
  return { start, size: vec3((axis) => (crop[axis][1] ?? levels[level].size[axis]) - start[axis]) };
}

async function write(volume: OpenedVolume, output: string, flags: ConvertFlags, log?: ConvertLog): Promise<void> {
  const chosen = flags.channel?.map((choice) => findChannel(volume, choice)) ?? [...volume.channels.keys()];
  const channels = chosen.map((channel) => ({ volume, channel }));
  const options = { ...flags, crop: cropOf(volume, flags), window: flags.uint8, gridType: flags.outputType };
  const shown = budgetOf(flags);
  const budget: Budget = {
    ...shown,
    onProgress(progress) {
      shown.onProgress?.(progress);
      log?.progress(progress);
    },
  };
  const name = basename(output);
  await writeIntoFolder(dirname(output), [name], flags.force, (staging) =>
    withPool(budget, (pool) => {
      log?.describe(volume, output, pool);
      return convertVolume(channels, join(staging, name), options, pool);
    }),
  );
}

export async function convert(input: string, out: string | undefined, given: ConvertFlags): Promise<void> {
  if (out !== undefined && given.output_filename !== undefined) {
    throw new InputError(`The output is named twice: ${out} and ${given.output_filename}. Put a pattern in quotes.`);
  }
  const flags = translated(given, out !== undefined);
  const output = (out ?? flags.output_filename ?? defaultOutput(withoutQuery(input))).replace(/(?<=.)[/\\]+$/, "");
  writerFor(output);
  checkOutput(input, output, flags.force);
  if (typeof flags.log === "string" && endingOf(flags.log)) {
    throw new InputError(`--log would write its text into the image ${flags.log}. Put --log after IN and OUT.`);
  }
  await withImage(input, { voxelSize: flags.voxelSize, orientation: flags.orientation }, async ({ volume }) => {
    const echo = /^(true|1|yes)$/i.test(String(flags.need_log_progress));
    const log = flags.log ? new ConvertLog(flags.log === true ? `${output}.log` : flags.log, echo) : undefined;
    if (!volume.stated.voxelSize) {
      printWarning(`${input} does not say its voxel size, so 1 µm is assumed. Give it with --voxel-size X Y Z.`);
    }
    try {
      await write(volume, output, flags, log);
      log?.line(`Finished ${output}`);
      console.log(output);
    } catch (error) {
      log?.line(
        (error as Error).message.replaceAll(input, () => withoutQuery(input)),
        "ERROR",
      );
      throw error;
    }
  });
}
