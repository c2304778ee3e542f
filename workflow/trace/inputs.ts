import { signalOf } from "../../imaging/blocks/signal.js";
import { InputError } from "../../imaging/core/errors.js";
import type { OpenedVolume } from "../../imaging/io/open.js";
import { readSomaFilter, type SomaFilter } from "../../imaging/neurons/false-somas.js";
import { type ForegroundOptions, matchingLevel } from "../../imaging/neurons/foreground.js";
import { readSeeds } from "../../imaging/neurons/seeds.js";
import { readSwc, swcFilesIn } from "../../imaging/neurons/swc.js";
import type { Soma, Tree } from "../../imaging/neurons/tree.js";
import { withImages } from "../formats/open-image.js";
import { warnOfAssumptions } from "../segment/segment-image.js";
import type { WindowSource } from "./component-files.js";
import { cropOf, type TraceFlags } from "./flags.js";

/** All that the flags name is opened before any long work, so that a mistake shows at once. */
export interface TraceInputs {
  readonly volume: OpenedVolume;
  readonly foreground: ForegroundOptions;
  readonly windows: readonly WindowSource[];
  readonly seeds?: readonly Soma[];
  readonly filter?: SomaFilter;
  readonly reference?: readonly Tree[];
}

export function withInputs<Result>(
  path: string,
  flags: TraceFlags,
  use: (inputs: TraceInputs) => Promise<Result>,
): Promise<Result> {
  const { level = 0, fgPercent, bgThresh, probabilityCutoff, outputWindows = [] } = flags;
  return withImages(async (open) => {
    const { volume, channel } = await open(path, flags);
    const openBeside = async (other: string): Promise<OpenedVolume> =>
      (await open(other, { voxelSize: flags.voxelSize })).volume;
    warnOfAssumptions(volume, flags);
    const signal = signalOf(volume, { level, channel });
    const mask = flags.mask ? await openBeside(flags.mask) : undefined;
    const probability = flags.probability ? await openBeside(flags.probability) : undefined;
    if ((mask || probability) && (flags.outputType === "float" || flags.outputType === "uint8")) {
      throw new InputError(
        `--output-type ${flags.outputType} keeps the voxels above a threshold. Give --fg-percent or --bg-thresh, or neither.`,
      );
    }
    const windows: WindowSource[] = outputWindows === true ? [{ volume, channel, level }] : [];
    for (const other of outputWindows === true ? [] : outputWindows) {
      const source = await openBeside(other);
      windows.push({ volume: source, channel: other === path ? channel : 0, level: matchingLevel(source, signal) });
    }
    const crop = cropOf(flags, signal.grid.size);
    return use({
      volume,
      foreground: { level, channel, crop, fgPercent, bgThresh, mask, probability, probabilityCutoff },
      windows,
      seeds: flags.seeds === undefined ? undefined : readSeeds(flags.seeds),
      filter: flags.filter === undefined ? undefined : readSomaFilter(flags.filter),
      reference: flags.test === undefined ? undefined : swcFilesIn(flags.test).flatMap(readSwc),
    });
  });
}
