// Parses what ImageJ and tifffile write into the first page's description.
import { InputError } from "../../../core/errors.js";
import { millimetresPer } from "../../placement.js";
import { type Directory, TAG } from "./directory.js";
import { type PlaneIndex, planeCount, planeNumber, type Series } from "./series.js";

function pixelsPerUnit(directory: Directory, tag: number): number {
  const [numerator, denominator] = directory.numbers(tag);
  return numerator / denominator;
}

export function imageJSeries(description: string, first: Directory, pages: number): Series {
  const { path } = first.file;
  const entry = (key: string): string | undefined => new RegExp(`^${key}=(.*)$`, "m").exec(description)?.[1].trim();
  const [c, t] = [Number(entry("channels") ?? 1), Number(entry("frames") ?? 1)];
  const counts = { z: Number(entry("slices") ?? Number(entry("images") ?? pages) / (c * t)), c, t };
  const unit = (key: string): number => millimetresPer(entry(key) ?? entry("unit") ?? "") ?? Number.NaN;
  const spacing = [
    unit("unit") / pixelsPerUnit(first, TAG.xResolution),
    unit("yunit") / pixelsPerUnit(first, TAG.yResolution),
    // ImageJ leaves out a spacing of 1.
    unit("zunit") * Math.abs(Number(entry("spacing") ?? 1)),
  ] as const;
  return {
    format: "ImageJ TIFF",
    counts,
    placement: { spacing },
    unlisted: pages === 1 && planeCount(counts) > 1,
    locate: (index) => ({ path, page: planeNumber(index, counts, "czt") }),
  };
}

/** Returns the lengths and names of the axes that run across pages, fastest first, if tifffile has recorded them. */
function recordedAxes(description: string, first: Directory): { length: number; name?: string }[] {
  const shape = /^\{.*"shape": ?\[([\d, ]+)\]/s.exec(description)?.[1].split(",").map(Number) ?? [];
  const names = /"axes": ?"(\w+)"/.exec(description)?.[1].toLowerCase();
  const axes = shape.map((length, at) => ({ length, name: names?.[at] }));
  const withinPage = [TAG.width, TAG.height, TAG.samplesPerPixel].filter((tag) => first.number(tag, 1) > 1).length;
  // Axes of length 1 may stand anywhere, as in the shape (z, y, x, 1) that networks predict.
  return axes
    .filter(({ length }) => length > 1)
    .reverse()
    .slice(withinPage);
}

/** Pages are planes along z, unless tifffile has recorded more axes. Those without names are z, channel and time. */
export function plainSeries(description: string, first: Directory, pages: number): Series {
  const { path } = first.file;
  const recorded = recordedAxes(description, first);
  const total = recorded.reduce((count, { length }) => count * length, 1);
  const axes = total >= pages ? recorded : [{ length: pages }];
  const counts: Record<keyof PlaneIndex, number> = { z: 1, c: 1, t: 1 };
  let order = "";
  for (const { length, name } of axes) {
    const free = (["z", "c", "t"] as const).filter((axis) => !order.includes(axis));
    const axis =
      free.find((known) => known === name) ?? free.find((known) => axes.every((other) => other.name !== known));
    if (!axis) throw new InputError(`${path}: it has more axes than z, channel and time.`);
    counts[axis] = length;
    order += axis;
  }
  return {
    format: first.header.wordBytes === 8 ? "BigTIFF" : "TIFF",
    counts,
    placement: {},
    unlisted: pages === 1 && total > 1,
    locate: (index) => ({ path, page: planeNumber(index, counts, order) }),
  };
}
