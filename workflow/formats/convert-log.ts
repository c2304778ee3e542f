import { appendFileSync, mkdirSync } from "node:fs";
import { freemem, totalmem } from "node:os";
import { dirname } from "node:path";
import { product } from "../../imaging/core/geometry/affine.js";
import { spacingOf } from "../../imaging/core/geometry/grid.js";
import type { BlockPool, Progress } from "../../imaging/core/pool/pool.js";
import type { Volume } from "../../imaging/core/volume.js";
import { bytesPerVoxel } from "../../imaging/core/voxels.js";
import { withoutQuery } from "../../imaging/io/paths.js";
import { toMicrometres } from "../../imaging/io/placement.js";
import { printable } from "../../runner/report/text.js";
import { spimflowVersion } from "../version.js";

const PERCENT_PER_LINE = 5;

function gigabytes(bytes: number): string {
  return `${(bytes / 2 ** 30).toFixed(2)} GB`;
}

/** Returns local time, as `2026-04-04 19:28:23,447`. */
function timestamp(): string {
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, -1).replace("T", " ").replace(".", ",");
}

/** Keeps a conversion's log, in the line format of ImarisConverter's. It adds to an earlier log of the same name. */
export class ConvertLog {
  private lastStep: string = "";

  /** With `echo`, progress lines go to stderr as well. */
  constructor(
    private readonly path: string,
    private readonly echo: boolean,
  ) {
    mkdirSync(dirname(path), { recursive: true });
  }

  line(text: string, level: "INFO" | "ERROR" = "INFO"): void {
    appendFileSync(this.path, `${timestamp()} [${level}] ${text.replace(/\p{Cc}/gu, " ")}\n`);
  }

  describe({ source, format, levels, dataType, channels, timepoints }: Volume, output: string, pool: BlockPool): void {
    const { size } = levels[0];
    const lines = [
      `Application: spimflow ${spimflowVersion()}`,
      `Input: ${withoutQuery(source.path)} (${format})`,
      ...(format.endsWith("planes") ? [`Found ${size[2]} files`] : []),
      `Image size (z, y, x): (${size.toReversed().join(", ")}), type ${dataType}`,
      `Total size: ${gigabytes(product(size) * bytesPerVoxel(dataType) * channels.length * timepoints)}`,
      `Memory: ${gigabytes(totalmem())} in total, ${gigabytes(freemem())} available`,
      `Loading mode: in blocks, within ${gigabytes(pool.memoryBytes)}`,
      `Output: ${output}`,
      `Pixel size (x, y, z): (${spacingOf(levels[0]).map(toMicrometres).join(", ")}) µm`,
      `Channels: ${channels.length}, time points: ${timepoints}`,
      `Threads: ${pool.threads}`,
    ];
    for (const line of lines) this.line(line);
  }

  progress({ activity, done, total }: Progress): void {
    const step = `${activity}: ${PERCENT_PER_LINE * Math.floor((100 * done) / total / PERCENT_PER_LINE)}%`;
    if (step === this.lastStep) return;
    this.lastStep = step;
    this.line(step);
    if (this.echo) console.error(printable(step));
  }
}
