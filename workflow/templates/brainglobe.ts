import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { type Vec3, vec3 } from "../../imaging/core/geometry/affine.js";
import { ORIENTATIONS } from "../../imaging/core/geometry/orientation.js";
import type { Label } from "../../imaging/io/tables/label-table.js";
import { readJson } from "../../imaging/io/tables/text.js";
import { isMapping } from "../../schemas/mapping.js";
import { inspectImage, type LocalTemplate } from "./local-parts.js";

const FILES = ["metadata.json", "structures.json", "reference.tiff", "annotation.tiff"];
const OPPOSITE: Readonly<Record<string, string>> = { A: "P", P: "A", S: "I", I: "S", L: "R", R: "L" };

function isListOf(value: unknown, isValid: (item: number) => boolean): value is number[] {
  return Array.isArray(value) && value.every((item) => Number.isFinite(item) && isValid(item));
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value.trim() !== "" ? value.trim() : undefined;
}

/** BrainGlobe lists axes as z, y, x. */
function readTriple(metadata: Record<string, unknown>, key: string, path: string): Vec3 {
  const value = metadata[key];
  if (isListOf(value, (item) => item > 0) && value.length === 3) return vec3((axis) => value[2 - axis]);
  throw new InputError(`${path}: "${key}" must be three numbers above 0.`);
}

/** BrainGlobe names the corner where each of z, y and x starts; we name where each of x, y and z goes. */
function readOrientation({ orientation }: Record<string, unknown>, path: string): string {
  const corner = [...(textOf(orientation) ?? "").toUpperCase()];
  const letters = corner.map((letter) => OPPOSITE[letter] ?? "?").reverse();
  if (ORIENTATIONS.includes(letters.join(""))) return letters.join("");
  throw new InputError(`${path}: "orientation" must be three letters that name a corner, such as "asr".`);
}

function labelOf(structure: unknown, place: string): Label {
  const { id, name, acronym, structure_id_path: line, rgb_triplet: rgb } = isMapping(structure) ? structure : {};
  const ids = [...(Array.isArray(line) ? line : []), id];
  if (!isListOf(ids, (item) => item === item >>> 0)) {
    throw new InputError(`${place} needs an "id" and a "structure_id_path" of whole numbers from 0 to 4294967295.`);
  }
  const hasColor = isListOf(rgb, (item) => item >= 0 && item <= 255) && rgb.length === 3;
  return {
    index: Number(id),
    name: textOf(name) ?? textOf(acronym) ?? String(id),
    abbreviation: textOf(acronym),
    parent: ids.findLast((ancestor) => ancestor !== id),
    color: hasColor ? `#${Buffer.from(rgb).toString("hex")}` : undefined,
  };
}

function readStructures(path: string): Label[] {
  const structures = readJson(path);
  if (!Array.isArray(structures) || structures.length === 0) throw new InputError(`${path} must be a list of regions.`);
  const labels = new Map<number, Label>();
  for (const [at, structure] of structures.entries()) {
    const label = labelOf(structure, `${path}: region ${at + 1}`);
    if (labels.has(label.index)) throw new InputError(`${path}: two regions have the id ${label.index}. Keep one.`);
    labels.set(label.index, label);
  }
  return [...labels.values()];
}

/** Reads an atlas as brainglobe-atlasapi 2 and earlier unpack it, such as ~/.brainglobe/allen_mouse_25um_v1.2. */
export async function readBrainGlobe(folder: string, atlas: string): Promise<LocalTemplate> {
  const missing = FILES.filter((file) => !existsSync(join(folder, file)));
  if (missing.length > 0) {
    throw new InputError(
      `${folder} is not the folder of a BrainGlobe atlas: it lacks ${missing.join(", ")}. ` +
        "Give one atlas's own folder, or name each file with --anat, --dseg and --tsv.",
    );
  }
  const [path, tsv, reference, dseg] = FILES.map((file) => join(folder, file));
  const metadata = readJson(path);
  if (!isMapping(metadata)) throw new InputError(`${path} must hold the atlas's orientation, resolution and shape.`);
  const [voxelSize, shape] = ["resolution", "shape"].map((key) => readTriple(metadata, key, path));
  const orientation = readOrientation(metadata, path);
  for (const image of [reference, dseg]) {
    const { size } = (await inspectImage({ path: image })).grid;
    if (String(size) === String(shape)) continue;
    throw new InputError(
      `${image} has ${size.join(" × ")} voxels in x, y and z, but ${path} says ${shape.join(" × ")}.`,
    );
  }
  return {
    credit: {
      description: ["BrainGlobe atlas", textOf(metadata.name) ?? []].flat().join(" "),
      origin: textOf(metadata.atlas_link) ?? resolve(folder),
      citation: textOf(metadata.citation),
    },
    anat: { path: reference, voxelSize, orientation },
    atlases: [{ name: atlas, dseg, tsv, labels: readStructures(tsv) }],
  };
}
