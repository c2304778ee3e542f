import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { dirname, sep } from "node:path";
import { InputError } from "../../imaging/errors.js";
import { formatOf, isRemote, ZARR_METADATA } from "../../imaging/formats/extensions.js";
import { listPlanes } from "../../imaging/formats/planes/list.js";

/** What is on disk of an input: itself, the file of `scan.h5/group/array`, or the folder of a pattern. */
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

/** Not even --force may replace what is being read. */
export function checkIsNotInput(input: string, output: string): void {
  if (isRemote(input) || !existsSync(output)) return;
  const [source, target] = [realpathSync(onDisk(input)), realpathSync(output)];
  if ((source + sep).startsWith(target + sep)) {
    throw new InputError(`${output} is the input, or holds it. Choose another name.`);
  }
  if (formatOf(output) === "tiff" && statSync(source).isDirectory() && isPlaneOf(input, target)) {
    throw new InputError(`${output} is one of the input's planes. Choose another name.`);
  }
}

export function checkOutput(input: string, output: string, force: boolean | undefined): void {
  if (isRemote(output)) throw new InputError(`${output}: write to a local file, and upload it afterwards.`);
  if (!existsSync(output)) return;
  checkIsNotInput(input, output);
  if (!force) throw new InputError(`${output} exists already. Choose another name, or add --force to replace it.`);
  const contents = statSync(output).isDirectory() ? readdirSync(output) : [];
  if (contents.length > 0 && !contents.some((name) => ZARR_METADATA.test(name))) {
    throw new InputError(`${output} is a folder that is not a Zarr image, so it is not replaced. Choose another name.`);
  }
}
