import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, sep } from "node:path";
import { InputError } from "../imaging/core/errors.js";
import { listPlanes } from "../imaging/io/formats/planes/list.js";
import { isRemote } from "../imaging/io/paths.js";
import { formatNamed } from "../imaging/io/registry.js";

/** Returns what is on disk of an input: itself, the file of `scan.h5/group/array`, or the folder of a pattern. */
function onDisk(input: string): string {
  if (existsSync(input) || input === dirname(input)) return input;
  return onDisk(input.endsWith(":") ? input.slice(0, -1) : dirname(input));
}

function isPlaneOf(input: string, file: string): boolean {
  try {
    return listPlanes(input).some((plane) => realpathSync(plane) === file);
  } catch {
    // The input is no folder or pattern of planes.
    return false;
  }
}

function keepInput(input: string, output: string): void {
  const [source, target] = [realpathSync(onDisk(input)), realpathSync(output)];
  if ((source + sep).startsWith(target + sep)) {
    throw new InputError(`${output} is one of the inputs, or holds one. Write the result elsewhere.`);
  }
  if (formatNamed(output)?.name === "TIFF" && statSync(source).isDirectory() && isPlaneOf(input, target)) {
    throw new InputError(`${output} is one of the input's planes. Write the result elsewhere.`);
  }
}

/** Not even --force may replace what is being read. */
export function keepInputs(inputs: readonly (string | undefined)[], outputs: readonly string[]): void {
  for (const output of outputs.filter((path) => existsSync(path))) {
    for (const input of inputs) if (input !== undefined && !isRemote(input)) keepInput(input, output);
  }
}
