// This folder declares the commands of `wf` and their flags. What a command does is in a folder of its own.
import { Command } from "commander";
import { spimflowVersion } from "../version.js";
import { addExamples } from "./examples.js";

interface Declaration {
  /** These commands run with this declaration alone. Help and completion need them all. */
  readonly names: readonly string[];
  load(): Promise<(program: Command) => void>;
}

/** Each entry declares its commands and loads their code only when one runs, which keeps `wf --help` quick. */
const COMMANDS: Readonly<Record<string, readonly Declaration[]>> = {
  "Setting up a study:": [
    { names: ["demo"], load: async () => (await import("./demo.js")).declareDemo },
    { names: ["import"], load: async () => (await import("./formats.js")).declareImport },
    { names: ["template"], load: async () => (await import("./template.js")).declareTemplate },
    { names: ["config"], load: async () => (await import("./config.js")).declareConfig },
    { names: ["preview"], load: async () => (await import("./preview.js")).declarePreview },
  ],
  "Running it:": [
    {
      names: ["run", "dag", "why", "status", "logs", "worker"],
      load: async () => (await import("./engine.js")).engineCommands,
    },
  ],
  "Single images:": [
    { names: ["info", "convert"], load: async () => (await import("./formats.js")).formatCommands },
    { names: ["fuse"], load: async () => (await import("./fuse.js")).declareFuse },
    { names: ["register"], load: async () => (await import("./register.js")).declareRegister },
    { names: ["segment", "colocalize"], load: async () => (await import("./segment.js")).declareSegment },
  ],
  "Cells and neurons:": [
    {
      names: ["train", "cells", "filter-cells", "pair-cells"],
      load: async () => (await import("./cells.js")).cellCommands,
    },
    { names: ["trace", "swc"], load: async () => (await import("../trace/commands.js")).traceCommands },
  ],
  "The shell:": [{ names: [], load: async () => (await import("./completion.js")).declareCompletion }],
};

/** Parsing throws on a mistake, and never ends the process. Given a command's name, it declares no others. */
export async function createProgram(name: string = ""): Promise<Command> {
  const program = new Command("wf")
    .description("regional counts and group statistics from lightsheet scans of cleared brains")
    .version(spimflowVersion())
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, "Error:")) })
    .exitOverride();
  const all = Object.entries(COMMANDS).flatMap(([heading, group]) => group.map((entry) => ({ heading, ...entry })));
  const named = all.filter(({ names }) => names.includes(name));
  const wanted = named.length > 0 ? named : all;
  for (const [at, declare] of (await Promise.all(wanted.map(({ load }) => load()))).entries()) {
    declare(program.commandsGroup(wanted[at].heading));
  }
  addExamples(program.helpCommand("help [COMMAND]", "show a command's options and examples"));
  return program;
}
