import { existsSync, readdirSync, statSync } from "node:fs";
import { InputError } from "../../imaging/core/errors.js";
import { isRemote } from "../../imaging/io/paths.js";
import { isMarker, listNames } from "../../imaging/io/registry.js";
import { keepInputs } from "../keep-inputs.js";

export function checkOutput(input: string, output: string, force: boolean | undefined): void {
  if (isRemote(output)) throw new InputError(`${output}: write to a local file, and upload it afterwards.`);
  if (!existsSync(output)) return;
  keepInputs([input], [output]);
  if (!force) throw new InputError(`${output} exists already. Choose another name, or add --force to replace it.`);
  const contents = statSync(output).isDirectory() ? readdirSync(output) : [];
  if (contents.length > 0 && !contents.some(isMarker)) {
    throw new InputError(
      `${output} is a folder that is not a ${listNames("markers")} image, so it is not replaced. Choose another name.`,
    );
  }
}
