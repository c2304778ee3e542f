import { chmodSync, renameSync } from "node:fs";
import { delimiter } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Rule, rule, sh } from "../../runner/api.js";
import type { Executor } from "../../runner/executors/executor.js";
import { LocalExecutor } from "../../runner/executors/local.js";
import { SplitExecutor } from "../../runner/remote/split.js";
import { SlurmExecutor, type SlurmOptions } from "../../runner/slurm/executor.js";
import { describeWith } from "../support/needs.js";
import { slurmCluster, TestSlurm } from "../support/services/slurm.js";
import { wf } from "../support/wf.js";
import { link, Project, until } from "./rig.js";

const PACE = { look: 10, soonest: 10, latest: 50, lateOutcome: 60_000, absence: 60_000, exit: 60_000 };
const BUILT_IN = { step: new URL("../../dist/steps/input/downsample.js", import.meta.url), version: 1 };
/** Shell code for a stand-in: runs the batch script of the latest submission. */
const RUN_JOB = 'sh "$(tail -n 1 scripts)" >/dev/null 2>&1';

/** Stand-ins for Slurm's programs. Each is shell code that knows `$n`, the number of its call, and `$id`, the latest job's. */
function standIns(
  bodies: Partial<Record<"sbatch" | "squeue" | "sacct" | "sinfo", string>>,
  pace: SlurmOptions["pace"] = {},
) {
  const project = new Project({ "bin/sbatch.calls": "", "bin/scancel.calls": "" });
  const sbatch = `for script; do :; done; echo "$script" >> scripts; ${bodies.sbatch ?? ":"}; echo "$n;cluster"`;
  for (const [name, body] of Object.entries({ squeue: "", sacct: "", sinfo: "", scancel: "", ...bodies, sbatch })) {
    const counting = `echo "$*" >> ${name}.calls; n=$(wc -l < ${name}.calls); id=$(wc -l < sbatch.calls)`;
    project.write(`bin/${name}`, `#!/bin/sh\ncd "$(dirname "$0")"; ${counting}\n${body}\n`);
    chmodSync(project.path(`bin/${name}`), 0o755);
  }
  const env = { ...process.env, PATH: project.path("bin") + delimiter + process.env.PATH };
  const executor = new SlurmExecutor({ env, pace: { ...PACE, ...pace } });
  return {
    project,
    executor,
    run: (...[rules, options]: Parameters<Project["run"]>) => project.run(rules, { executor, ...options }),
    calls: (name: string) => project.read(`bin/${name}.calls`).split("\n").slice(0, -1),
  };
}

describe("a cluster whose answers mislead", () => {
  const job = (more: Partial<Rule> = {}) => [link("r", [], "out", more)];

  it("an outage of the accounts gives one warning, and the job is not submitted again", async () => {
    const { run, calls } = standIns({
      sacct: `if [ $n -le 10 ]; then echo "Connection refused" >&2; exit 1; fi; ${RUN_JOB}; echo "1|COMPLETED"`,
    });
    const { result, warnings } = await run(job(), { retries: 2 });
    expect([result, calls("sbatch").length, warnings]).toEqual([
      "done",
      1,
      [expect.stringMatching(/^sacct failed \(Connection refused/)],
    ]);
  });

  it("no answer is no failure, and jobs are asked for by id", async () => {
    const { run, calls } = standIns({
      sacct: `case $n in 1|2) ;; 3) echo "1|PENDING";; 4) echo "1|RUNNING";; *) ${RUN_JOB}; echo "1|COMPLETED";; esac`,
    });
    expect([(await run(job(), { retries: 2 })).result, calls("sbatch").length]).toEqual(["done", 1]);
    expect([calls("squeue")[0], calls("sacct")[0]]).toEqual(Array(2).fill(expect.stringMatching(/ -j 1$/)));
  });

  it("a job is lost once the controller has not known it for a while, but not while the controller is down", async () => {
    const squeue =
      'if [ $n -le 12 ]; then echo "Unable to contact slurm controller" >&2; else echo "Invalid job id specified" >&2; fi; exit 1';
    const { run, calls } = standIns({ squeue }, { absence: 100 });
    expect((await run(job(), { retries: 0 })).only("job-failed")).toMatchObject([{ cause: "lost", willRetry: false }]);
    expect(calls("squeue").length).toBeGreaterThan(12);
  });

  it("a job whose node fails is never requeued beside its retry", async () => {
    const { run, calls } = standIns(
      {
        sbatch: `[ $n = 1 ] || for script in $(seq 2); do sh "$(sed -n "$script"p scripts)" >/dev/null 2>&1 & done`,
        squeue: 'case $n in 1) echo "1|RUNNING";; 2) echo "1|NODE_FAIL";; *) echo "1|PENDING"; echo "2|RUNNING";; esac',
      },
      { lateOutcome: 1000 },
    );
    const counted = rule({
      name: "r",
      output: { to: "out" },
      shell: (j) => sh`echo >> starts; cp starts ${j.output.to}`,
    });
    const { result, only } = await run([counted], { retries: 1 });
    expect([result, only("job-failed").map(({ cause }) => cause), calls("scancel")]).toEqual(["done", ["lost"], ["1"]]);
    expect(calls("sbatch")).toEqual(Array(2).fill(expect.stringContaining("--no-requeue")));
  });

  it("a retry gets twice of what ran out, even where the cluster chose the amount", async () => {
    const { run, calls } = standIns({
      squeue: `case $id in 1) echo "1|OUT_OF_MEMORY|None|1-00:30:00|2G";; 2) echo "2|TIMEOUT|TimeLimit|1-00:30:00|4G";; *) ${RUN_JOB};; esac`,
    });
    expect((await run(job(), { retries: 2 })).result).toBe("done");
    expect(calls("sbatch").map((call) => call.match(/--(mem|time)=\w+/g))).toEqual([
      null,
      ["--mem=4096M"],
      ["--mem=4096M", "--time=2940"],
    ]);
  });

  it("a refused submission fails its own job, and the others finish", async () => {
    const { run } = standIns({
      sbatch: `if [ $n = 3 ]; then echo "sbatch: error: Memory specification can not be satisfied" >&2; exit 1; fi; ${RUN_JOB}`,
    });
    const all = link(
      "all",
      ["1", "2", "3", "4", "5"].map((name) => `out/${name}`),
      "all",
    );
    const { result, ran, failures } = await run([all, link("r", [], "out/{n}", { resources: { mem_mb: 900 } })], {
      keepGoing: true,
    });
    expect([result, ran.length]).toEqual(["failed", 4]);
    expect(failures).toEqual([expect.stringMatching(/^Slurm refused it \(.*--mem=900M.*\): .*can not be satisfied/)]);
  });

  it("a submission that timed out but got through is followed, and not run twice", async () => {
    const { run, calls } = standIns({
      sbatch: `SLURM_JOB_ID=77 ${RUN_JOB}; echo "Socket timed out on send/recv operation" >&2; exit 1`,
    });
    expect([(await run(job())).result, calls("sbatch").length]).toEqual(["done", 1]);
  });

  it("files that show late on a network disk are waited for", async () => {
    const hide = 'stage=$(dirname "$script"); mv "$stage/scratch.outcome" "$stage/0/out" .; echo "$stage" > stage';
    const { project, run } = standIns({
      sbatch: `${RUN_JOB}; ${hide}`,
      squeue: 'echo "1|COMPLETED"; [ $n -lt 3 ] || touch asked',
    });
    const running = run(job(), { latencyWait: 60 });
    await until(() => project.has("bin/asked"));
    const stage = project.read("bin/stage").trim();
    renameSync(project.path("bin/scratch.outcome"), `${stage}/scratch.outcome`);
    setTimeout(() => renameSync(project.path("bin/out"), `${stage}/0/out`), 500);
    expect([(await running).result, project.read("out")]).toEqual(["done", "r\n"]);
  });

  it("all jobs share one query and one scancel, and one that can never start is pointed out", async () => {
    const { project, run, calls } = standIns({
      squeue:
        'state="PENDING|PartitionTimeLimit"; [ -s scancel.calls ] && state=CANCELLED; for job in 1 2 3; do echo "$job|$state"; done',
    });
    const stop = new AbortController();
    const running = run([link("all", ["out/a", "out/b", "out/c"], "all"), link("r", [], "out/{n}")], {
      signal: stop.signal,
    });
    await until(
      () => project.has("bin/squeue.calls") && calls("squeue").filter((call) => call.endsWith("-j 1,2,3")).length > 1,
    );
    stop.abort();
    const { result, warnings } = await running;
    expect([result, calls("scancel"), warnings]).toEqual([
      "interrupted",
      ["1 2 3"],
      [expect.stringContaining("may never start (PartitionTimeLimit)")],
    ]);
  });

  it("a built-in step fits the partition's nodes and gets more time unasked, and short or local jobs stay here", async () => {
    const { run, calls, executor } = standIns({
      sinfo: 'echo "big|64|900000"; echo "main*|8|10000"',
      squeue: 'echo "$id|TIMEOUT"',
    });
    const here: string[] = [];
    const near: Executor = Object.assign(new LocalExecutor({}), {
      run: async ({ rule }: { rule: string }) => ({ seconds: here.push(rule) }),
    });
    const sized = (name: string, more: Partial<Rule>): Rule => ({ name, ...BUILT_IN, ...more });
    const rules = [
      sized("long", { threads: 32, resources: { mem_mb: 50_000, runtime: 3 } }),
      sized("short", { resources: { mem_mb: 300, runtime: 0.2 } }),
      sized("marked", { local: true }),
      sized("named", {}),
    ];
    const split = new SplitExecutor(executor, near, { shortMinutes: 1, localRules: ["named"] });
    await run(rules, { executor: split, keepGoing: true, targets: rules.map(({ name }) => name) });
    expect(here.sort()).toEqual(["marked", "named", "short"]);
    expect(calls("sbatch").map((call) => call.match(/--cpus.*--time=\d+/)?.[0])).toEqual(
      [10, 20, 40].map((minutes) => `--cpus-per-task=8 --mem=9500M --time=${minutes}`),
    );
  });
});

describeWith([slurmCluster], "a real Slurm without accounts", () => {
  let cluster: TestSlurm;
  beforeAll(async () => {
    cluster = await new TestSlurm().start();
  });
  afterAll(() => cluster.stop());

  it("gets partition, account and each rule's resources from a profile", async () => {
    const profile = `executor: slurm
account: "0042"
default-resources: { slurm_partition: main, runtime: 5 }
set-threads: { r: 2 }
set-resources:
  r: { partition: other, mem: 1G, runtime: 1-02:03:00, slurm_extra: "--comment='a b; c'" }
`;
    const project = new Project({ "100%j/slurm.yaml": profile }).define(
      `rule({ name: "r", output: { to: "out" }, shell: (j) => sh\`squeue -h -j $SLURM_JOB_ID -o '%P|%a|%C|%m|%l|%k' > \${j.output.to}\` })`,
    );
    const { stderr } = await wf(["run", "-s", "workflow.ts", "-d", "100%j", "--profile", "100%j/slurm.yaml"], {
      cwd: project.folder,
      env: cluster.env,
    });
    expect([project.read("100%j/out"), stderr.includes("Warning")]).toEqual([
      "other|0042|2|1G|1-02:03:00|a b; c\n",
      false,
    ]);
  });

  it("kills a job that holds too much, which then gets more", async () => {
    const hungry = rule({
      name: "r",
      output: { to: "out" },
      resources: { mem_mb: 250 },
      shell: ({ output, attempt }) =>
        sh`(head -c 250M /dev/zero; sleep ${attempt === 1 ? 60 : 0}) | tail > /dev/null; : > ${output.to}`,
    });
    const executor = new SlurmExecutor({ env: { ...process.env, ...cluster.env }, pace: { soonest: 200 } });
    const { result, only } = await new Project().run([hungry], { executor, retries: 1 });
    expect(only("job-failed")).toMatchObject([
      { cause: "out-of-memory", message: expect.stringContaining("at 250 MB") },
    ]);
    expect([result, only("job-started").map(({ resources }) => resources.mem_mb)]).toEqual(["done", [250, 500]]);
  });
});
