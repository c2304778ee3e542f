// Reads and writes the points to trace from: marker files, and the roots of SWC files.

import { mkdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError } from "../core/errors.js";
import { vec3 } from "../core/geometry/affine.js";
import { readText } from "../io/tables/text.js";
import { KdTree } from "../numeric/kd-tree.js";
import { filesBelow, isCoordinate, MICRONS, parseSwc, type SwcFrame } from "./swc.js";
import { pointDistance, type Soma, somaOf } from "./tree.js";

const SEED_FILE = /^marker_|\.marker$|\.e?swc$/i;
const TREE_FILE = /\.e?swc$/i;
const MARKER_NAME = /^marker_(-?[\d.]+)_(-?[\d.]+)_(-?[\d.]+)_(\d+(?:\.\d+)?)/i;
const UNIT_BALL_VOLUME = (4 / 3) * Math.PI;
/** No cell's radius comes near this many µm. */
const MAX_RADIUS = 1000;
/** Positions this many µm apart are the same: rounding to three decimals of a voxel moves one by less. */
const ROUNDING = 0.1;

/** Each line is `x,y,z,radius`. What a file leaves out is taken from its name, `marker_X_Y_Z_VOLUME`. */
function readMarkers(path: string, { origin, unit }: SwcFrame): Soma[] {
  const named = MARKER_NAME.exec(basename(path))?.slice(1).map(Number);
  const rows = readText(path)
    .split("\n")
    .flatMap((whole, at) => {
      const line = whole.split("#")[0].trim();
      if (/^[\s,;]*$|^x\W+y\W+z\b/i.test(line)) return [];
      const fields = line.split(
        line.includes(";") ? ";" : /[^,\s]\s+[^,\s]/.test(line.slice(0, line.search(/[a-df-z]|$/i))) ? /\s+/ : ",",
      );
      const numbers = fields.slice(0, 4).map((field) => field.trim());
      if (numbers.length >= 3 && numbers.every(isCoordinate)) return [numbers.map(Number)];
      throw new InputError(
        `${path}, line ${at + 1}: "${line.slice(0, 80)}" is not a seed. Write x,y,z,radius in µm, with decimal points.`,
      );
    });
  if (rows.length === 0 && named?.every(Number.isFinite)) rows.push(named.slice(0, 3));
  if (rows.length === 0) throw new InputError(`${path} holds no seed. Write one line: x,y,z,radius in µm.`);
  return rows.map((row) => ({
    centre: vec3((axis) => origin[axis] + unit[axis] * row[axis]),
    radius: (row[3] || Math.cbrt((named?.[3] ?? 0) / UNIT_BALL_VOLUME)) * Math.min(...unit),
  }));
}

function seedsIn(file: string, frame: SwcFrame): Soma[] {
  const seeds = TREE_FILE.test(file) ? parseSwc(readText(file), file, frame).map(somaOf) : readMarkers(file, frame);
  const odd = seeds.find(({ radius }) => radius < 0 || radius > MAX_RADIUS);
  if (odd) throw new InputError(`${file}: a seed's radius must be from 0 to ${MAX_RADIUS} µm, not ${odd.radius}.`);
  return seeds;
}

/** A run's folder has each soma twice: as a marker, and as a root that was rounded otherwise or moved to a node. */
function markerFinder(markers: readonly Soma[]): (root: Soma) => Soma | undefined {
  const index = new KdTree(Float64Array.from(markers.flatMap(({ centre }) => centre)));
  return ({ centre }) => {
    const marker: Soma | undefined = markers[index.nearest(centre)];
    return marker && pointDistance(marker.centre, centre) <= Math.max(marker.radius, ROUNDING) ? marker : undefined;
  };
}

/**
 * Reads the markers and SWC roots in a file or below a folder, each place once. `frame` is for files that state none.
 */
export function readSeeds(path: string, frame: SwcFrame = MICRONS): Soma[] {
  const files = filesBelow(path, SEED_FILE);
  if (files.length === 0)
    throw new InputError(`${path} holds no seeds: files named marker_X_Y_Z_VOLUME, or .swc files.`);
  const read = files.map((file) => ({ isTree: TREE_FILE.test(file), seeds: seedsIn(file, frame) }));
  const markerFor = markerFinder(read.flatMap(({ isTree, seeds }) => (isTree ? [] : seeds)));
  const all = read.flatMap(({ isTree, seeds }) => (isTree ? seeds.map((root) => markerFor(root) ?? root) : seeds));
  return [...new Map(all.map((seed) => [seed.centre.map((at) => at.toFixed(2)).join(), seed])).values()];
}

/** Returns a name that is not in `taken`, and adds it. Case is ignored, as macOS ignores it. */
export function uniqueName(stem: string, taken: Set<string>): string {
  let name = stem;
  for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${stem}-${copy}`;
  taken.add(name.toLowerCase());
  return name;
}

export function writeMarkers(folder: string, somas: readonly Soma[]): void {
  mkdirSync(folder, { recursive: true });
  const taken = new Set<string>();
  for (const { centre, radius } of somas) {
    const name = uniqueName(`marker_${[...centre, UNIT_BALL_VOLUME * radius ** 3].map(Math.round).join("_")}`, taken);
    writeFileSync(
      join(folder, name),
      `# x,y,z,radius in um\n${[...centre, radius].map((value) => value.toFixed(3))}\n`,
    );
  }
}
