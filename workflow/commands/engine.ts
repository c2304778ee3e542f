import { type Command, Option } from "commander";
import { anchoredImage } from "../../runner/containers/names.js";
import { addBudgetOptions, addGeometryOptions, choice, collect, number, parseCount } from "../options.js";
import { addSpimquantFlags } from "../spimquant/flags.js";

const TRIGGERS: readonly string[] = ["mtime", "params", "input", "code", "software-env"];
const DAG_FORMATS: readonly string[] = ["text", "json", "dot", "mermaid", "svg", "html"];
const RUNTIMES: readonly string[] = ["docker", "podman", "apptainer"];
const REDIS = "the server, as redis://[user:password@]host[:port][/db] or rediss://… (default: SPIMFLOW_REDIS)";
const MAX_LOST_AFTER_SECONDS = 86_400;
const ARGUMENTS = "DATASET OUT [participant|group|all|tune_n4], or with -s the files and rules to make";

const parseJobCount = number({ min: 1, whole: true, advice: 'Give a whole number, 1 or more, or "unlimited".' });
const parseMinutes = number({ min: 0, advice: "Give a number of minutes, 0 or more." });
const parseSeconds = number({ min: 0, advice: "Give a number of seconds, 0 or more." });
const parseLostAfter = number({
  min: 1,
  max: MAX_LOST_AFTER_SECONDS,
  advice: `Give a number of seconds from 1 to ${MAX_LOST_AFTER_SECONDS}.`,
});

function parseJobs(text: string): number {
  return text === "unlimited" ? Number.MAX_SAFE_INTEGER : parseJobCount(text);
}

function alias(flags: string, implied: Record<string, boolean> = {}): Option {
  return new Option(flags).implies(implied).hideHelp();
}

function addWorkflowOptions(command: Command): Command {
  return command
    .optionsGroup("What to run:")
    .option("-s, --workflow <FILE>", "a workflow of your own, or an extension of the pipeline")
    .addOption(alias("--snakefile <FILE>"))
    .option("-d, --directory <DIR>", "the folder that your own workflow runs in (default: the current one)")
    .option("--configfile <FILE>", "settings in YAML; may be repeated, and later ones win", collect)
    .option("-C, --config <key=value...>", "single settings, which win over the files");
}

/** These options decide the jobs' software, and so also whether they are up to date. */
function addSiteOptions(command: Command): Command {
  return command
    .option("--profile <FILE|DIR>", "defaults for these flags, in YAML")
    .addOption(
      choice("--container <RUNTIME>", "run built-in steps, and rules that name an image, in containers", RUNTIMES),
    )
    .option("--container-image <IMAGE>", "the image for built-in steps (default: spimflow:VERSION)", (name) =>
      anchoredImage(name, "."),
    );
}

function addExecutorOptions(command: Command): Command {
  return command
    .addOption(choice("-e, --executor <NAME>", "where jobs run", ["local", "redis", "slurm"]))
    .option("--redis <URL>", REDIS)
    .option("--partition <NAME>", "Slurm's partition, for the rules that name none")
    .option("--account <NAME>", "Slurm's account, likewise");
}

/** A command that starts a run of its own takes these. The function that is returned spells the flags for `wf run`. */
export function addPlaceOptions(command: Command): () => string[] {
  const first = command.options.length;
  const added = addSiteOptions(addExecutorOptions(command)).options.slice(first);
  return () =>
    added.flatMap((option) => {
      const value: string | undefined = command.getOptionValue(option.attributeName());
      return value === undefined ? [] : `${option.long}=${value}`;
    });
}

function addPlanOptions(command: Command): Command {
  addGeometryOptions(addWorkflowOptions(command), { findsOrientation: true }).option(
    "--target <NAME|FILE...>",
    "make only these",
  );
  return addSiteOptions(command)
    .optionsGroup("What to redo:")
    .option("-f, --force", "redo the targets")
    .option("-F, --forceall", "redo the targets and all that they depend on")
    .option("-R, --forcerun [RULE|FILE...]", "redo these, and all that follows from them")
    .option("-U, --until <RULE|FILE...>", "go no further than these")
    .option("-O, --omit-from <RULE|FILE...>", "leave out these, and all that follows from them")
    .addOption(choice("--rerun-triggers <TRIGGER...>", "the changes that cause a rerun (default: all)", TRIGGERS))
    .option("--deep-check", "look at every file in large output folders");
}

function addRunOptions(command: Command): Command {
  command
    .option("-t, --touch", "accept the existing outputs as up to date, and run nothing")
    .optionsGroup("How to run:")
    .option("-n, --dry-run", "say what would run and why, and write nothing")
    .addOption(alias("--dryrun", { dryRun: true }));
  return addBudgetOptions(addExecutorOptions(command))
    .option("-j, --jobs <N>", "the most jobs to run at once", parseJobs)
    .option("--resources <name=N...>", "limits on other resources, such as gpu=1")
    .option("--default-resources <name=N...>", "resources of the rules that do not name them")
    .option("--set-resources <rule:name=N...>", "override a rule's resources")
    .option("--set-threads <rule=N...>", "override a rule's threads")
    .option("--local-rules <RULE...>", "keep these on this machine, whatever the executor")
    .option("--local-under <MINUTES>", "and built-in steps shorter than this (default: 1 on Slurm)", parseMinutes)
    .option("-P, --prioritize <RULE|FILE...>", "make these first")
    .option("-k, --keep-going", "after a failure, go on with the jobs that do not depend on it")
    .option("-T, --retries <N>", "how often to retry a failed job", parseCount)
    .option(
      "-w, --latency-wait <SECONDS>",
      "how long to wait for outputs to appear (default: 5, or 30 from other machines)",
      parseSeconds,
    )
    .option("--notemp", "keep temp outputs")
    .addOption(alias("--nt", { notemp: true }))
    .option("--keep-incomplete", "keep what failed jobs wrote, out of the way of results")
    .addOption(alias("--ri, --rerun-incomplete"))
    .addOption(alias("--show-failed-logs"))
    .option("--unlock", "release the folder from a run that died on another machine")
    .optionsGroup("What to print:")
    .option("-p, --printshellcmds", "print each shell command")
    .option("-q, --quiet", "print only warnings and errors")
    .option("-l, --list-rules", "list the rules, and run nothing")
    .addOption(alias("--list", { listRules: true }))
    .option("-S, --summary", "print a table of all outputs and their state, and run nothing")
    .addOption(alias("--dag"))
    .addOption(alias("--rulegraph"))
    .option("--events <FILE>", "write events as JSON lines; - is stdout");
}

function addInspection(program: Command, name: string, description: string): Command {
  const command = program.command(name).description(description);
  return command
    .argument("[OUT]", "the folder of the run (default: the current one)")
    .addOption(alias("-d, --directory <DIR>"));
}

/** `exit` is told the exit code of a run. */
export function declareRun(program: Command, exit: (code: number) => void): void {
  const command = program.command("run").description("run the pipeline on a dataset, or a workflow of your own");
  addSpimquantFlags(addRunOptions(addPlanOptions(command.argument("[WORDS...]", ARGUMENTS))))
    .usage("DATASET OUT [LEVEL] [options]\n       wf run -s workflow.ts [TARGET...] [options]")
    .action(async (words, flags) => {
      if (!flags.dag && !flags.rulegraph) return exit(await (await import("../engine/run.js")).run(words, flags));
      await (await import("../engine/dag.js")).printDag(words, { ...flags, rules: flags.rulegraph, format: "dot" });
    });
}

export function engineCommands(program: Command): void {
  declareRun(program, (code) => {
    process.exitCode = code;
  });
  const dag = program
    .command("dag")
    .description("show the jobs of a run, which are up to date and why the rest will run");
  dag.usage("DATASET OUT [LEVEL] [options]\n       wf dag -s workflow.ts [TARGET...] [options]");
  addSpimquantFlags(addPlanOptions(dag.argument("[WORDS...]", ARGUMENTS)))
    .optionsGroup("What to print:")
    .option("--rules", "one node for each rule, not for each job")
    .addOption(choice("--format <FORMAT>", "how to print it", DAG_FORMATS).default("text"))
    .action(async (words, flags) => (await import("../engine/dag.js")).printDag(words, flags));
  const why = program
    .command("why")
    .description("say which rule makes a file, from what, and whether it is up to date");
  addWorkflowOptions(why.argument("<FILE>", "an output of a run, made or not")).action(async (file, flags) =>
    (await import("../engine/why.js")).printWhy(file, flags),
  );
  addInspection(program, "status", "show how far the latest run in a folder has come")
    .option("--redis <URL>", "list the workers that listen at this server")
    .option("--json", "print it as JSON")
    .action(async (out, flags) => (await import("../engine/inspect.js")).printStatus(out, flags));
  addInspection(program, "logs", "show the logs of the jobs that failed in the latest run")
    .option("--rule <NAME>", "show the logs of this rule instead")
    .action(async (out, flags) => (await import("../engine/inspect.js")).printLogs(out, flags));
  addBudgetOptions(
    program
      .command("worker")
      .description("take jobs from runs that use -e redis, until stopped")
      .option("--redis <URL>", REDIS),
  )
    .addOption(choice("--container <RUNTIME>", "what runs images on this machine", RUNTIMES))
    .option("--lost-after <SECONDS>", "the silence after which its jobs go elsewhere (default: 20)", parseLostAfter)
    .action(async (flags) => (await import("../engine/worker.js")).runWorker(flags));
}
