#!/usr/bin/env node
import { CommanderError } from "commander";
import { printable } from "../runner/report/text.js";
import { createProgram } from "./commands/program.js";
import { EXIT_BAD_INPUT, EXIT_FAILED } from "./exit-codes.js";

/** The user is told what to do about these errors of the system. */
const ADVICE: Readonly<Record<string, string>> = {
  ENOSPC: "The disk is full. Make room, or write to another disk, and run the same command again.",
  EDQUOT: "Your disk quota is used up. Make room, or write to another disk, and run the same command again.",
  EFBIG: "A file is too large for this disk, or for your limits. Write to another disk.",
  EROFS: "That disk is read-only. Write to another one.",
};

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  const { expected, syscall, code = "", message, stack } = error as NodeJS.ErrnoException & { expected?: boolean };
  const cause = expected || syscall ? message : (stack ?? error);
  console.error(printable(`Error: ${Object.hasOwn(ADVICE, code) ? `${ADVICE[code]} (${message})` : cause}`));
  return expected ? EXIT_BAD_INPUT : EXIT_FAILED;
}

// A reader such as `head` may close the pipe before the results end.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await (await createProgram(process.argv[2])).parseAsync();
} catch (error) {
  process.exitCode = exitCodeFor(error);
}
