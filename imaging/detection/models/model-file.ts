import { writeFileSync } from "node:fs";
import { InputError } from "../../core/errors.js";
import { withFile } from "../../core/local-file.js";
import { readJson, utf16Encoding } from "../../io/tables/text.js";
import type { Classifier } from "./classifier.js";
import { FEATURES, GATE_FEATURES } from "./features.js";

const FORMAT = "spimflow-classifier";
/** Raise it when features change their meaning: they are not in the file. */
const VERSION = 1;
const MOST_NETWORKS = 64;
const MOST_LAYERS = 8;
const MOST_UNITS = 1024;
const SNIFFED_BYTES = 256;
/** An ONNX file starts with the protobuf tag of its IR version. */
const ONNX_FIRST_BYTE = 0x08;

export type ModelKind = "classifier" | "onnx";

export function sniffModelKind(path: string): ModelKind {
  const start = withFile(path, (file) => file.read(0, Math.min(file.size, SNIFFED_BYTES)));
  if (start[0] === ONNX_FIRST_BYTE) return "onnx";
  if (/^\s*\{/.test(new TextDecoder(utf16Encoding(start)).decode(start))) return "classifier";
  if (/\.onnx$/i.test(path) && start.length > 0) return "onnx";
  const hint = /\.ilp$/i.test(path) ? " Export ilastik's probabilities, and pass them to wf cells --probability." : "";
  throw new InputError(`${path}: this is neither a model from wf train nor an ONNX file.${hint}`);
}

export function requireModelKind(path: string, wanted: ModelKind): void {
  const kind = sniffModelKind(path);
  if (kind === wanted) return;
  const what = kind === "onnx" ? "an ONNX model" : "a model from wf train";
  throw new InputError(`${path} is ${what}, so its method is ${kind}, not ${wanted}.`);
}

function isListOf(value: unknown, most: number, holds: (item: never, at: number) => boolean): value is unknown[] {
  return Array.isArray(value) && value.length > 0 && value.length <= most && (value as never[]).every(holds);
}

function isPositive(value: unknown): boolean {
  return Number.isFinite(value) && (value as number) > 0;
}

function isNetwork(layers: unknown, features: number): boolean {
  const isLayer = (layer: unknown, at: number): boolean => {
    const inputs = at === 0 ? features : (layers as unknown[][])[at - 1].length;
    return isListOf(
      layer,
      MOST_UNITS,
      (row) => isListOf(row, inputs + 1, Number.isFinite) && (row as []).length > inputs,
    );
  };
  return isListOf(layers, MOST_LAYERS, isLayer) && (layers.at(-1) as unknown[]).length === 1;
}

export function readClassifier(path: string): Classifier {
  requireModelKind(path, "classifier");
  const file = readJson(path) as Classifier & { format?: unknown; version?: unknown };
  if (file.format !== FORMAT) throw new InputError(`${path}: this is not a model from wf train.`);
  if (file.version !== VERSION) {
    throw new InputError(
      `${path}: the model has version ${JSON.stringify(file.version)?.slice(0, 20)}, and this spimflow reads ` +
        `version ${VERSION}. Update spimflow, or train again.`,
    );
  }
  const { unit, voxelSize, floor, minVolume, gate, networks } = file;
  const sound: Record<keyof Classifier, boolean> = {
    unit: isPositive(unit),
    voxelSize: isListOf(voxelSize, 3, isPositive) && voxelSize.length === 3,
    floor: isPositive(floor),
    minVolume: minVolume === 0 || isPositive(minVolume),
    gate: isNetwork(gate, GATE_FEATURES),
    networks: isListOf(networks, MOST_NETWORKS, (layers) => isNetwork(layers, FEATURES)),
  };
  const [damaged] = Object.entries(sound).find(([, isSound]) => !isSound) ?? [];
  if (damaged)
    throw new InputError(`${path}: the model's "${damaged}" is damaged. Copy the file again, or train again.`);
  return { unit, voxelSize, floor, minVolume, gate, networks };
}

/** Writes JSON with one key a line, so that the settings can be read above the weights. */
export function writeClassifier(path: string, model: Classifier): void {
  const { unit, voxelSize, floor, minVolume, gate, networks } = model;
  const entries = Object.entries({
    format: FORMAT,
    version: VERSION,
    unit,
    voxelSize,
    floor,
    minVolume,
    gate,
    networks,
  });
  writeFileSync(path, `{\n${entries.map(([key, value]) => `  "${key}": ${JSON.stringify(value)}`).join(",\n")}\n}\n`);
}
