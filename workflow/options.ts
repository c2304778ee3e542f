// Several commands share these flags, and these parsers of flags' values.
import { availableParallelism } from "node:os";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Vec3 } from "../imaging/core/geometry/affine.js";
import { parseOrientation } from "../imaging/core/geometry/orientation.js";
import type { VolumeSource } from "../imaging/core/volume.js";

const MEGABYTES_PER_UNIT: Readonly<Record<string, number>> = { k: 1 / 1024, m: 1, g: 1024, t: 1024 ** 2 };
const MAX_CORES = 4096;

type Parser<Value> = (text: string) => Value;

export interface BudgetOptions {
  readonly cores?: number;
  /** The unit is an MB of 2²⁰ bytes. */
  readonly memory?: number;
}

export interface GeometryOptions {
  readonly voxelSize?: readonly number[];
  readonly orientation?: string;
}

export function parseCount(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number, 0 or more.");
  return Number(text);
}

export function parseNumber(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("Give a number, like 2.5.");
  return Number(text);
}

interface NumberRange {
  readonly min?: number;
  /** This bound is open: the number itself is refused. */
  readonly above?: number;
  readonly max?: number;
  readonly whole?: boolean;
  /** The user is told this of a number out of range. The default names `min` and `max`. */
  readonly advice?: string;
}

/** Makes the parser of a flag whose number has bounds. */
export function number(range: NumberRange): Parser<number> {
  const { min = -Infinity, above = -Infinity, max = Infinity, whole } = range;
  const { advice = max < Infinity ? `Give a number from ${min} to ${max}.` : `Give a number, ${min} or more.` } = range;
  return (text) => {
    const value = whole ? parseCount(text) : parseNumber(text);
    if (value >= min && value > above && value <= max) return value;
    throw new InvalidArgumentError(advice);
  };
}

interface TripleSyntax {
  /** This parses one of the numbers. It refuses one with its own advice, or by returning NaN. */
  readonly each?: Parser<number>;
  readonly separator?: string | RegExp;
  /** X,Y is taken too, and z is then as x. */
  readonly takesPair?: boolean;
  readonly advice: string;
}

/** Makes the parser of a flag that takes X,Y,Z, or one number for all three axes. */
export function triple({ each = parseNumber, separator = ",", takesPair, advice }: TripleSyntax): Parser<Vec3> {
  return (text) => {
    const numbers = text.split(separator).map((part) => each(part));
    if (numbers.length > 3 || (numbers.length === 2 && !takesPair) || numbers.some(Number.isNaN)) {
      throw new InvalidArgumentError(advice);
    }
    const [x, y = x, z = x] = numbers;
    return [x, y, z];
  };
}

export function parseCores(text: string): number {
  if (text === "all") return availableParallelism();
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_CORES) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 1 to ${MAX_CORES}, or "all".`);
}

/** Turns text such as `8G` or `512MB` into megabytes. A bare number is in megabytes already. */
export function parseMemory(text: string): number {
  const [, amount, unit = "m"] = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(?:i?b)?)?$/i.exec(text.trim()) ?? [];
  const megabytes = Math.floor(Number(amount) * MEGABYTES_PER_UNIT[unit.toLowerCase()]);
  if (!(megabytes >= 1)) throw new InvalidArgumentError("Give a size such as 8G or 512M.");
  return megabytes;
}

export function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

/** Gathers the values of an option that may be repeated. */
export function collect(word: string, earlier: readonly string[] = []): string[] {
  return [...earlier, word];
}

function collectVoxelSize(text: string, earlier: readonly number[] = []): number[] {
  if (!(Number(text) > 0 && Number.isFinite(Number(text))) || earlier.length === 3) {
    throw new InvalidArgumentError("Give three sizes above 0 in µm, like 1.8 1.8 4, after the file names.");
  }
  return [...earlier, Number(text)];
}

export function addBudgetOptions(command: Command): Command {
  return command
    .option("-c, --cores <N>", "cores to use (default: all)", parseCores)
    .option("--memory <SIZE>", "memory to stay within, such as 8G", parseMemory);
}

/** A command that has a template to compare with can also find the orientation. */
export function addGeometryOptions(
  command: Command,
  { findsOrientation = false }: { findsOrientation?: boolean } = {},
): Command {
  const orAuto = findsOrientation ? ', or "auto" to find it from the anatomy' : "";
  const parse = (text: string): string =>
    findsOrientation && text.toLowerCase() === "auto" ? "auto" : parseOrientation(text, "--orientation");
  return command
    .option("--voxel-size <µm...>", "voxel size X Y Z in µm; overrides the file", collectVoxelSize)
    .option("--orientation <XYZ>", `where x, y and z grow towards, such as RAS${orAuto}; overrides the file`, parse)
    .hook("preAction", () => {
      const { voxelSize } = command.opts<GeometryOptions>();
      if (voxelSize && voxelSize.length !== 3) command.error("error: --voxel-size takes three sizes in µm: X Y Z.");
    });
}

export function volumeSource(path: string, { voxelSize, orientation }: GeometryOptions): VolumeSource {
  return { path, voxelSize: voxelSize && [voxelSize[0], voxelSize[1], voxelSize[2]], orientation };
}
