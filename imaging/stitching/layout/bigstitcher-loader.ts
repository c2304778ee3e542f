// Finds each view's voxels from the ImageLoader of a BigStitcher XML.

import { InputError } from "../../core/errors.js";
import { isRemote } from "../../io/paths.js";
import type { XmlElement } from "../../io/xml.js";
import { locateTile } from "./paths.js";

/** The place of one view's voxels. */
export interface StoredView {
  readonly path: string;
  readonly channel: number;
  readonly time: number;
  /** Whether all views lie in one file, whose name then does not tell them apart. */
  readonly isShared?: boolean;
}

/** `labelOf` gives the name of the setup's tile, channel, angle or illumination. */
type Locate = (setup: string, timepoint: string, labelOf: (attribute: string) => string) => StoredView;

const PATTERN_LETTERS: Readonly<Record<string, string>> = { x: "tile", c: "channel", a: "angle", i: "illumination" };

function entryFinder(entries: readonly XmlElement[], path: string): (setup: string, timepoint: string) => XmlElement {
  const byView = new Map(
    entries.map((entry) => {
      const { setup, view_setup = setup, tp, timepoint = tp } = entry.attributes;
      return [`${view_setup} ${timepoint}`, entry];
    }),
  );
  return (setup, timepoint) => {
    const entry = byView.get(`${setup} ${timepoint}`);
    if (entry) return entry;
    throw new InputError(`${path}: its ImageLoader names no file for setup ${setup} at time point ${timepoint}.`);
  };
}

function fromFileMap(loader: XmlElement, folder: string, path: string): Locate {
  const entries = loader.first("files")?.all("FileMapping") ?? [];
  const find = entryFinder(entries, path);
  const fileOf = (entry: XmlElement): string => entry.first("file")?.text.trim() ?? "";
  const timesIn = new Map<string, number[]>();
  for (const entry of entries) {
    const times = timesIn.get(fileOf(entry)) ?? [];
    timesIn.set(
      fileOf(entry),
      [...new Set([...times, Number(entry.attributes.timepoint)])].sort((a, b) => a - b),
    );
  }
  return (setup, timepoint) => {
    const entry = find(setup, timepoint);
    const { series = "0", channel = "0" } = entry.attributes;
    if (Number(series) !== 0) {
      throw new InputError(
        `${path}: setup ${setup} is series ${series} of ${fileOf(entry)}, but only the first can be read. ` +
          "Resave the dataset in BigStitcher as OME-Zarr or HDF5.",
      );
    }
    const time = (timesIn.get(fileOf(entry)) as number[]).indexOf(Number(timepoint));
    return { path: locateTile(folder, fileOf(entry)), channel: Number(channel), time };
  };
}

function fromPattern(loader: XmlElement, folder: string): Locate {
  const directory = locateTile(folder, loader.first("imagedirectory")?.text.trim() ?? ".");
  const pattern = loader.first("filePattern")?.text.trim() ?? "";
  const rankIn = (seen: string[], label: string): number =>
    seen.includes(label) ? seen.indexOf(label) : seen.push(label) - 1;
  const [channels, times]: string[][] = [[], []];
  return (_, timepoint, labelOf) => {
    const name = pattern.replace(/\{(([txcai])\2*)\}/g, (_whole, letters: string, letter: string) =>
      (letter === "t" ? timepoint : labelOf(PATTERN_LETTERS[letter])).padStart(letters.length, "0"),
    );
    return {
      path: locateTile(directory, name),
      channel: pattern.includes("{c") ? 0 : rankIn(channels, labelOf("channel")),
      time: pattern.includes("{t") ? 0 : rankIn(times, timepoint),
    };
  };
}

function fromZarr(loader: XmlElement, folder: string, path: string): Locate {
  const root = locateTile(folder, loader.first("zarr")?.text.trim() ?? ".");
  const find = entryFinder(loader.first("zgroups")?.all("zgroup") ?? [], path);
  return (setup, timepoint) => {
    const entry = find(setup, timepoint);
    const name = entry.attributes.path ?? entry.first("path")?.text.trim() ?? "";
    // BigStitcher spells the attribute so.
    const [channel = 0, time = 0] = entry.attributes.indicies?.match(/\d+/g)?.map(Number) ?? [];
    return { path: isRemote(root) ? `${root.replace(/\/$/, "")}/${name}` : locateTile(root, name), channel, time };
  };
}

function fromHdf5(loader: XmlElement, folder: string): Locate {
  const file = locateTile(folder, loader.first("hdf5")?.text.trim() ?? "");
  return (setup, timepoint) => ({
    path: `${file}/t${timepoint.padStart(5, "0")}/s${setup.padStart(2, "0")}/0/cells`,
    channel: 0,
    time: 0,
    isShared: true,
  });
}

export function parseImageLoader(root: XmlElement, xmlFolder: string, path: string): Locate {
  const folder = locateTile(xmlFolder, root.first("BasePath")?.text.trim() || ".");
  const loader = root.first("SequenceDescription")?.first("ImageLoader");
  const format = loader?.attributes.format ?? "none";
  if (loader?.first("files")) return fromFileMap(loader, folder, path);
  if (loader?.first("filePattern")) return fromPattern(loader, folder);
  if (loader?.first("zgroups")) return fromZarr(loader, folder, path);
  if (loader?.first("hdf5")) return fromHdf5(loader, folder);
  throw new InputError(
    `${path}: images in the format "${format}" cannot be read. Resave the dataset in BigStitcher as OME-Zarr, HDF5 or TIFF.`,
  );
}

/** BigDataViewer stores unsigned 16-bit voxels as signed ones. */
export function isBigDataViewerArray(path: string): boolean {
  return /\/t\d{5,}\/s\d{2,}\/\d+\/cells$/.test(path);
}
