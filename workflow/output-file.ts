import { statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError } from "../imaging/core/errors.js";
import { keepInputs } from "./keep-inputs.js";
import { writeIntoFolder } from "./output-folder.js";

export interface OutputFile {
  readonly output: string;
  readonly force?: boolean;
  /** These files are never replaced, even by force. */
  readonly inputs: readonly string[];
}

/** Does what `writeIntoFolder` does, for a command whose result is one file. */
export function writeOneFile<Result>(file: OutputFile, write: (path: string) => Promise<Result>): Promise<Result> {
  const { output, force, inputs } = file;
  const found = statSync(output, { throwIfNoEntry: false });
  if (found?.isDirectory() || /[/\\]$/.test(output))
    throw new InputError(`${output} is a folder. Give the name of a file.`);
  keepInputs(inputs, [output]);
  if (found && !force)
    throw new InputError(`${output} exists already. Choose another name, or add --force to replace it.`);
  const name = basename(output);
  return writeIntoFolder(dirname(output), [name], force, (staging) => write(join(staging, name)));
}
