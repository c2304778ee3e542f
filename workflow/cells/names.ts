import { basename, resolve } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { withoutEnding } from "../../imaging/io/registry.js";

/** Leaves room for `_probability.ome.zarr` within the 255 bytes of a file's name. */
const MOST_NAME_BYTES = 200;
const NOT_IN_NAMES = /[/\\:*?"<>|\p{Cc}]/gu;

/** Drops the extension, and the array that may be named after an HDF5 file. */
export function nameOfImage(path: string): string {
  const name = basename(resolve(path.replace(/(\.(?:h5|hdf5|ims)):?\/.+$/i, "$1")));
  return withoutEnding(name).replace(NOT_IN_NAMES, "") || "untitled";
}

export function checkNickname(name: string): string {
  if (name !== "" && !name.match(NOT_IN_NAMES) && Buffer.byteLength(name) <= MOST_NAME_BYTES) return name;
  throw new InputError(
    `${JSON.stringify(name.slice(0, 60))} cannot start a file's name. Give a --nickname of up to ${MOST_NAME_BYTES} ` +
      'letters, without / \\ : * ? " < > or |.',
  );
}

/** Names that differ only in case are one file on Windows and macOS. */
export function requireDistinct(names: readonly string[], sources: readonly string[], remedy: string): void {
  const folded = names.map((name) => name.toLowerCase());
  const again = folded.findIndex((name, at) => folded.indexOf(name) < at);
  if (again < 0) return;
  throw new InputError(
    `${sources[folded.indexOf(folded[again])]} and ${sources[again]} would both give ${names[again]}. ${remedy}`,
  );
}
