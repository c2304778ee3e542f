import { product } from "../../imaging/core/geometry/affine.js";
import { type Grid, spacingOf } from "../../imaging/core/geometry/grid.js";
import { orientationOf } from "../../imaging/core/geometry/orientation.js";
import { bytesPerVoxel } from "../../imaging/core/voxels.js";
import type { OpenedVolume } from "../../imaging/io/open.js";
import { toMicrometres } from "../../imaging/io/placement.js";
import { printWarning } from "../engine/output.js";
import type { GeometryOptions } from "../options.js";
import { withImage } from "./open-image.js";

const JSON_VERSION = 1;
const NAME_WIDTH = 13;
const DIRECTIONS: Readonly<Record<string, string>> = {
  R: "right",
  L: "left",
  A: "anterior",
  P: "posterior",
  S: "superior",
  I: "inferior",
};

function voxelSizeOf(grid: Grid): number[] {
  return spacingOf(grid).map(toMicrometres);
}

/** Text from the file must not steer the terminal. */
function inOneLine(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}

function times(values: readonly number[]): string {
  return values.map((value) => (Number.isInteger(value) ? value : Number(value.toPrecision(6)))).join(" × ");
}

function rawSize({ levels, dataType, channels, timepoints }: OpenedVolume): string {
  const bytes = product(levels[0].size) * bytesPerVoxel(dataType) * channels.length * timepoints;
  const power = Math.min(4, Math.floor(Math.log2(bytes) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}

function asJson(volume: OpenedVolume, empty: readonly number[]): object {
  const { source, format, dataType, channels, timepoints, stated, metadata } = volume;
  const levels = volume.levels.map((level, at) => ({
    size: level.size,
    voxelSize: voxelSizeOf(level),
    chunk: level.chunk,
    affine: [0, 4, 8].map((row) => level.affine.slice(row, row + 4)).concat([[0, 0, 0, 1]]),
    empty: empty.includes(at),
  }));
  const [{ size, voxelSize }] = levels;
  const orientation = orientationOf(volume.levels[0].affine);
  return {
    version: JSON_VERSION,
    path: source.path,
    format,
    dataType,
    size,
    voxelSize,
    orientation,
    stated,
    channels,
    timepoints,
    levels,
    metadata,
  };
}

function asText(volume: OpenedVolume, empty: readonly number[]): string {
  const { levels, stated, channels } = volume;
  const letters = orientationOf(levels[0].affine);
  const directions = [...letters].map((letter, axis) => `${"xyz"[axis]} to ${DIRECTIONS[letter]}`).join(", ");
  const rows = [
    ["Format", inOneLine(volume.format)],
    ["Size", `${times(levels[0].size)} voxels (x, y, z) of ${volume.dataType}, ${rawSize(volume)} in all`],
    ["Voxel size", stated.voxelSize ? `${times(voxelSizeOf(levels[0]))} µm` : "not stated; give it with --voxel-size"],
    ["Orientation", stated.orientation ? `${letters} (${directions})` : "not stated; RAS is assumed"],
    ["Channels", channels.map((name, at) => `${at}: ${inOneLine(name ?? "unnamed")}`).join(", ")],
    ["Time points", String(volume.timepoints)],
    ...levels.map((level, at) => [
      `Level ${at}`,
      `${times(level.size)}${stated.voxelSize ? ` at ${times(voxelSizeOf(level))} µm` : ""}, ` +
        `in chunks of ${times(level.chunk)}${empty.includes(at) ? "; EMPTY, no chunks are stored" : ""}`,
    ]),
    ...(volume.metadata ?? []).map((entries, at) => [
      `Grid ${at}`,
      Object.entries(entries)
        .map(([name, value]) => inOneLine(`${name}: ${value}`))
        .join(`\n${" ".repeat(NAME_WIDTH)}`),
    ]),
  ];
  return rows.map(([name, value]) => `${name.padEnd(NAME_WIDTH)}${value}`).join("\n");
}

export async function printInfo(path: string, flags: GeometryOptions & { readonly json?: boolean }): Promise<void> {
  await withImage(path, flags, async ({ volume }) => {
    const empty = (await volume.emptyLevels?.()) ?? [];
    console.log(flags.json ? JSON.stringify(asJson(volume, empty), null, 2) : asText(volume, empty));
    for (const level of empty) printWarning(`${path}: level ${level} has no chunks. Is the copy incomplete?`);
  });
}
