import { afterEach, describe, expect, it, vi } from "vitest";
import { createProgram } from "../../workflow/commands/program.js";
import { describeWith } from "../support/needs.js";
import { needPrograms } from "../support/services/process.js";
import { wf } from "../support/wf.js";
import { codeBlocks, PAGES } from "./pages.js";
import { terminal } from "./shell.js";

const program = await createProgram();

function commandsOf(command = program, name = "wf") {
  const inner = command.commands.filter((one) => command.createHelp().visibleCommands(command).includes(one));
  return [{ name, command }, ...inner.flatMap((one) => commandsOf(one, `${name} ${one.name()}`))];
}

function helpOf(command) {
  let text = "";
  command.configureOutput({ writeOut: (part) => (text += part) }).outputHelp();
  return text;
}

/** The command that a line would run, once its arguments and options have been accepted. */
async function parsed(line: string) {
  const words = line.replace(/\s+[#>|].*/, "").match(/"[^"]*"|'[^']*'|\S+/g);
  const commands = commandsOf();
  let reached = "";
  for (const { name, command } of commands) {
    command.configureOutput({ writeErr: () => {} });
    if (command.commands.length > 0) continue;
    command.action(() => {
      reached = name;
    });
  }
  const args = words.slice(1).map((word) => word.replace(/^(["'])(.*)\1$/, "$2"));
  await commands[0].command.parseAsync(args, { from: "user" }).catch((error) => {
    throw new Error(`${line}: ${error.message}`);
  });
  return reached;
}

describe("--help", () => {
  it.each(commandsOf())("of $name has examples that parse, and is in the common style", async ({ name, command }) => {
    const help = helpOf(command);
    const [, examples = ""] = help.split(/^Examples?:\n/m);
    expect(examples).toContain(name);
    for (const line of examples.trim().split("\n")) expect(await parsed(line)).toMatch(new RegExp(`^${name}`));
    expect(command.description()).toMatch(/^[a-z].*[^.]$/);
    for (const argument of command.registeredArguments) {
      expect(argument.name()).toMatch(/^([A-Z_]+|words)$/);
      expect(argument.description).not.toBe("");
    }
    expect(help).not.toContain("\x1b");
  });

  it("is pointed to, with an example, after a mistake", async () => {
    const { exitCode, stderr } = await wf(["import", "--subject", "01", "--stain", "AutoF", "planes", "dataset"]);
    expect(exitCode).toBe(2);
    expect(stderr).toMatch(/^Error: missing required argument.*For example: wf import raw.*wf import --help/s);
  });
});

describe("the manual", () => {
  it("has only commands that parse", async () => {
    const lines = [...PAGES.values()]
      .flatMap((text) => codeBlocks(text, "sh"))
      .flatMap((block) => block.replaceAll("\\\n", "").split("\n"))
      .filter((line) => /^\s*wf /.test(line));
    expect(lines.length).toBeGreaterThan(40);
    for (const line of lines) expect(await parsed(line)).not.toBe("");
  });

  it("lists every command", () => {
    const page = PAGES.get("docs/commands.md");
    const names = commandsOf().flatMap(({ name, command }) => (command.commands.length === 0 ? name : []));
    expect(names.filter((name) => !new RegExp(`\`${name}[ \`]`).test(page))).toEqual([]);
  });
});

describe("completion", () => {
  afterEach(() => vi.restoreAllMocks());

  it.each([
    ["con", ["config", "convert"]],
    ["config s", ["show", "set"]],
    ["run dataset out --configf", ["--configfile"]],
    ["run -e s", ["slurm"]],
    ["run --snakef", []],
    ["run --configfile ", []],
    ["completion ", ["bash", "zsh", "fish"]],
  ])("after 'wf %s' offers %j", async (typed, offered) => {
    const log = vi.spyOn(console, "log").mockImplementation(() => {});
    await (await createProgram()).parseAsync(["complete", "--", ...typed.split(" ")], { from: "user" });
    expect(log.mock.calls.flat()).toEqual(offered);
  });
});

// Each completes `wf run --executor sl`. Zsh has compadd only at a prompt, so a function stands in for it.
const COMPLETING = {
  bash: 'eval "$(wf completion bash)"; COMP_WORDS=(wf run --executor sl) COMP_CWORD=3; _wf; echo $COMPREPLY',
  zsh: `eval "$(wf completion zsh)"; compadd() { echo \${(P)2}; }; words=(wf run --executor sl) CURRENT=4; $_comps[wf]`,
  fish: 'wf completion fish | source; complete -C"wf run --executor sl"',
};

for (const [shell, script] of Object.entries(COMPLETING)) {
  describeWith([needPrograms(shell, [shell])], `completion in ${shell}`, () => {
    it("offers an option's choices", async () => {
      expect(await terminal(shell).type(script)).toMatchObject({ stdout: "slurm", stderr: "" });
    });
  });
}
