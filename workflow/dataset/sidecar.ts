import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { type Affine, type Vec3, vec3 } from "../../imaging/core/geometry/affine.js";
import { parseOrientation } from "../../imaging/core/geometry/orientation.js";
import { withoutEnding } from "../../imaging/io/registry.js";
import { parseJson, readText } from "../../imaging/io/tables/text.js";
import { isMapping } from "../../schemas/mapping.js";
import { type ChunkKeys, chunkTransform } from "./chunk-matrix.js";
import type { DatasetFolder } from "./folder.js";
import { type BidsName, parseBidsName } from "./names.js";

export interface Sidecar {
  readonly stains?: readonly string[];
  readonly orientation?: string;
  /** In µm. */
  readonly voxelSize?: Vec3;
  /** Whether PixelSize has no z, which then repeats x. */
  readonly isFlat?: boolean;
  /** For a tile: from µm within it to µm on the stage. */
  readonly transform?: Affine;
}

interface SidecarKeys extends ChunkKeys {
  SampleStaining?: string | string[];
  OrientationStringXYZ?: string;
  PixelSize?: Vec3;
  PixelSizeUnits?: string;
}

const KEYS: readonly string[] = [
  "SampleStaining",
  "OrientationStringXYZ",
  "PixelSize",
  "PixelSizeUnits",
  "ChunkTransformationMatrix",
  "ChunkTransformationMatrixAxis",
];
const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^([uµμ]m|micron|micromet(er|re))s?$/, 1],
  [/^(mm|millimet(er|re))s?$/, 1000],
  [/^(nm|nanomet(er|re))s?$/, 0.001],
];

interface SidecarText {
  readonly path: string;
  readonly text: string;
}

/** The sidecars among a folder's files that BIDS inheritance applies to an image, the most general first. */
function applicable(files: readonly string[], image: BidsName): string[] {
  return files
    .flatMap((file) => {
      const name = parseBidsName(file);
      const applies =
        name?.extension.toLowerCase() === ".json" &&
        name.suffix.toUpperCase() === image.suffix.toUpperCase() &&
        [...name.entities].every(([key, value]) => image.entities.get(key) === value);
      return applies ? [{ file, entities: name.entities.size }] : [];
    })
    .sort((a, b) => a.entities - b.entities || (a.file < b.file ? -1 : 1))
    .map(({ file }) => file);
}

async function parseKeys({ path, text }: SidecarText, isTile: boolean): Promise<SidecarKeys> {
  const content = parseJson(text, path);
  const spelt = ([key, value]: [string, unknown]): [string, unknown] => [
    KEYS.find((known) => known.toLowerCase() === key.trim().toLowerCase()) ?? key,
    value,
  ];
  const keys = isMapping(content) ? Object.fromEntries(Object.entries(content).map(spelt)) : content;
  // Loaded here, because most single files have no sidecar.
  const { violationsOf } = await import("../../schemas/validate.js");
  const size = isMapping(keys) && keys.PixelSize;
  const isFlat = isTile && Array.isArray(size) && (size as readonly number[]).length === 2;
  const [violation] = violationsOf(
    "sidecar",
    isFlat ? { ...(keys as SidecarKeys), PixelSize: [...size, size[0]] } : keys,
  );
  if (violation) throw new InputError(`${path}: ${violation.message}`);
  return keys as SidecarKeys;
}

function micrometresPer(unit: string | undefined, key: string, path: string): number {
  const [, factor] = UNITS.find(([spelling]) => spelling.test(unit?.trim().toLowerCase() ?? "")) ?? [];
  if (factor !== undefined) return factor;
  const fault = unit === undefined ? `${key} has no PixelSizeUnits` : `PixelSizeUnits is "${unit}"`;
  throw new InputError(`${path}: ${fault}. Set PixelSizeUnits to "um", "mm" or "nm".`);
}

/** Later sidecars win, key by key. */
async function mergeSidecars(sidecars: readonly SidecarText[], isTile: boolean): Promise<Sidecar> {
  const merged: SidecarKeys = {};
  const origins = new Map<string, string>();
  for (const sidecar of sidecars) {
    const keys = await parseKeys(sidecar, isTile);
    for (const key of KEYS.filter((known) => known in keys)) {
      Object.assign(merged, { [key]: keys[key as keyof SidecarKeys] });
      origins.set(key, sidecar.path);
    }
  }
  const { SampleStaining: stains, OrientationStringXYZ: letters, PixelSize: size, PixelSizeUnits: unit } = merged;
  const origin = (key: keyof SidecarKeys): string => (origins.get(key) ?? origins.get("PixelSize")) as string;
  const unitOf = (key: keyof SidecarKeys): number =>
    micrometresPer(unit, key, origins.get("PixelSizeUnits") ?? origin(key));
  const voxelSize = size && vec3((axis) => (size[axis] ?? size[0]) * unitOf("PixelSize"));
  const matrix = "ChunkTransformationMatrix";
  return {
    stains: stains === undefined ? undefined : [stains].flat().map((stain) => stain.trim()),
    orientation: letters === undefined ? undefined : parseOrientation(letters, origin("OrientationStringXYZ")),
    voxelSize,
    ...(isTile && {
      isFlat: size && size.length < 3,
      transform: matrix in merged ? chunkTransform(merged, unitOf(matrix), voxelSize, origin(matrix)) : undefined,
    }),
  };
}

/** What the JSON file beside an image says, if there is one. Only for a tile is its place read. */
export function readSidecar(imagePath: string, isTile: boolean = false): Promise<Sidecar> {
  const name = basename(imagePath);
  const path = join(dirname(imagePath), `${withoutEnding(name)}.json`);
  return mergeSidecars(existsSync(path) ? [{ path, text: readText(path) }] : [], isTile);
}

/** What a scan's sidecar says, with those higher up in the dataset filling in what it leaves out. */
export async function readInheritedSidecar(
  dataset: DatasetFolder,
  imageKey: string,
  isTile: boolean = false,
): Promise<Sidecar> {
  const steps = imageKey.split("/");
  const name = parseBidsName(steps[steps.length - 1]) as BidsName;
  const sidecars: SidecarText[] = [];
  for (const folder of steps.map((_, depth) => steps.slice(0, depth))) {
    for (const file of applicable((await dataset.list(folder.join("/"))).files, name)) {
      const key = [...folder, file].join("/");
      sidecars.push({ path: dataset.locate(key), text: await dataset.readText(key) });
    }
  }
  return mergeSidecars(sidecars, isTile);
}
