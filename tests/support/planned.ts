import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Command } from "commander";
import { expand } from "../../runner/index.js";
import { declareRun } from "../../workflow/commands/engine.js";
import { invocationOf } from "../../workflow/engine/invocation.js";
import { loadPipeline } from "../../workflow/pipeline/load.js";
import { study } from "./phantom.js";
import { writeScan } from "./stores.js";
import { scratchFolder } from "./wf.js";

export function put(path: string, text: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** What `wf run` makes of its arguments. */
export function parsed(args: string[]) {
  const program = new Command().exitOverride();
  declareRun(program, () => {});
  let invocation: ReturnType<typeof invocationOf>;
  program.commands[0].action((words, flags) => {
    invocation = invocationOf(words, flags);
  });
  program.parse(["run", ...args], { from: "user" });
  return invocation;
}

/** A dataset of blank scans, each named with its stains, which can be planned in this process. */
export async function blankStudy(settings: string, scans: Record<string, string[]>) {
  const project = await study(settings);
  const { dataset, out, folder } = project;
  for (const [name, names] of Object.entries(scans)) {
    const channels = names.map(() => new Uint16Array(512).fill(1));
    writeScan(
      dataset,
      name,
      { size: [8, 8, 8], spacing: [20, 20, 20], channels, names },
      { OrientationStringXYZ: "RAS" },
    );
  }
  async function load(...args: string[]) {
    const warnings: string[] = [];
    const warn = (text) => warnings.push(text);
    const invocation = parsed(["--configfile", join(folder, "config.yaml"), ...args]);
    const { workflow, targets } = await loadPipeline({ ...invocation, dataset, out, warn });
    const ruleOf = (name) => workflow.rules.find((rule) => rule.name === name);
    const called = (value, wildcards) => (typeof value === "function" ? value(wildcards) : value);
    const located = (files, wildcards) => {
      const path = (file) => file && resolve(out, expand(file.path ?? file, wildcards)[0]);
      return Object.fromEntries(
        Object.entries(files).map(([key, own]) => [key, Array.isArray(own) ? own.map(path) : path(own)]),
      );
    };
    return {
      warnings,
      targets,
      ruleOf,
      filesOf: (target): string[] => ruleOf(target).input().files,
      /** Runs one job's step, on inputs that the test has put in place. Returns its outputs. */
      async runJob(name, wildcards) {
        const rule = ruleOf(name);
        const [input, output] = [rule.input, rule.output].map((files) => located(called(files, wildcards), wildcards));
        for (const path of Object.values(output).flat()) mkdirSync(dirname(path), { recursive: true });
        const params = JSON.parse(JSON.stringify(called(rule.params, wildcards) ?? {}));
        const granted = { threads: 1, resources: {}, scratch: scratchFolder(), progress: () => {} };
        await (await import(rule.step.href)).default({ input, output, params, warn, ...granted });
        return output;
      },
    };
  }
  return { ...project, load };
}
