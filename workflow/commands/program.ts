// This folder declares the commands of `wf` and their flags. What a command does is in a folder of its own.
import { Command } from "commander";
import { traceCommands } from "../trace/commands.js";
import { spimflowVersion } from "../version.js";
import { cellCommands } from "./cells.js";
import { declareCompletion } from "./completion.js";
import { declareConfig } from "./config.js";
import { declareDemo } from "./demo.js";
import { engineCommands } from "./engine.js";
import { addExamples } from "./examples.js";
import { declareImport, formatCommands } from "./formats.js";
import { declareFuse } from "./fuse.js";
import { declarePreview } from "./preview.js";
import { declareRegister } from "./register.js";
import { declareSegment } from "./segment.js";
import { declareTemplate } from "./template.js";

/** Each entry declares its commands and loads their code only when one runs, which keeps `wf --help` quick. */
const COMMANDS: Readonly<Record<string, readonly ((program: Command) => void)[]>> = {
  "Setting up a study:": [declareDemo, declareImport, declareTemplate, declareConfig, declarePreview],
  "Running it:": [engineCommands],
  "Single images:": [formatCommands, declareFuse, declareRegister, declareSegment],
  "Cells and neurons:": [cellCommands, traceCommands],
  "The shell:": [declareCompletion],
};

/** Parsing throws on a mistake, and never ends the process. */
export function createProgram(): Command {
  const program = new Command("wf")
    .description("regional counts and group statistics from lightsheet scans of cleared brains")
    .version(spimflowVersion())
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, "Error:")) })
    .exitOverride();
  for (const [heading, declarations] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const declare of declarations) declare(program);
  }
  addExamples(program.helpCommand("help [COMMAND]", "show a command's options and examples"));
  return program;
}
