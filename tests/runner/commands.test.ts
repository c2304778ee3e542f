import { renameSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { scratchFolder, wf } from "../support/wf.js";
import { Project } from "./rig.js";

const WORKFLOW = `import { defineWorkflow, expand, globWildcards, rule, sh } from "spimflow";
export default defineWorkflow<{ unit?: string; tag?: { a?: string; b?: string } }>((config) => ({
  rules: [
    rule({ name: "all", input: { counts: expand("counts/{sample}.txt", globWildcards("raw/{sample}.txt")) } }),
    rule({
      name: "count",
      description: "Counts lines",
      input: { text: "raw/{sample}.txt" },
      output: { count: "counts/{sample}.txt" },
      params: { unit: config.unit ?? "-l", tag: config.tag },
      shell: ({ input, output, params }) => sh\`! grep bad \${input.text} || exit 4; wc \${params.unit} < \${input.text} > \${output.count}\`,
    }),
  ],
}));`;
const ODD = `<b>"&'`;

function counting(files: Record<string, string> = {}) {
  return new Project({ "workflow.ts": WORKFLOW, "raw/a.txt": "1\n2\n", [`raw/${ODD}.txt`]: "", ...files });
}

async function started(project: Project, ...flags: string[]) {
  const { stdout, stderr } = await project.wfRun("--events", "-", ...flags);
  const events = stdout.split("\n").map((line) => JSON.parse(line || JSON.stringify({ stderr })));
  return events.filter(({ type }) => type === "job-started");
}

describe("wf run -s", () => {
  it("writes nothing in a dry run, gives reasons and commands, and does the work once", async () => {
    const project = counting();
    const before = project.list();
    const [dry, list] = await Promise.all([project.wfRun("-np"), project.wfRun("-l")]);
    expect(dry.stdout).toMatch(
      /count \(sample=a\): output counts\/a.txt is missing\n.*wc -l < raw\/a.txt > counts\/a.txt\n/,
    );
    expect([list.stdout, project.list()]).toEqual(["all\ncount  Counts lines", before]);
    expect(await project.wfRun("-q")).toMatchObject({ exitCode: 0, stdout: "", stderr: "" });
    expect(project.read("counts/a.txt").trim()).toBe("2");
    expect((await project.wfRun()).stderr).toContain("Nothing to be done");
  });

  it("works in another folder, with merged settings from files and -C", async () => {
    const [project, home] = [
      counting(),
      new Project({ "1.yaml": "\ufefftag: { a: x, b: x }\r\nunit: -w", "2.yaml": "tag: { b: y }" }),
    ];
    const settings = ["--configfile", "1.yaml", "--configfile", "2.yaml", "-C", "unit=-c", "counts/a.txt"];
    expect((await home.wf("run", "-s", project.path("workflow.ts"), "-d", project.folder, ...settings)).exitCode).toBe(
      0,
    );
    expect([project.list("counts"), project.read("counts/a.txt").trim()]).toEqual([["a.txt"], "4"]);
    expect((await home.wf("why", project.path("counts/a.txt"))).stdout).toContain(
      'Params: {"unit":"-c","tag":{"a":"x","b":"y"}}',
    );
  });

  it("reports a failure with its wildcards, its log and a command that reruns just that job", async () => {
    const project = counting({ "raw/b.txt": "a \x1b[91mbad\b \x1b[2Jline\n" });
    const { exitCode, stderr } = await project.wfRun("-k", "-C", "unit=-c");
    expect(exitCode).toBe(1);
    expect(stderr).toMatch(
      /rule count \(sample=b\) failed: it ended with exit code 4.*\| a bad\ufffd line.*just this job: wf run -s workflow.ts counts\/b.txt -C 'unit=-c'/s,
    );
    expect(stderr).not.toContain("\x1b");
    const [logs, status, json] = await Promise.all([
      wf(["logs", project.folder]),
      project.wf("status"),
      project.wf("status", "--json"),
    ]);
    expect(logs.stdout).toMatch(/^==> count \(sample=b\) failed.*\na bad/);
    expect(status.stdout).toMatch(/The last run failed.*2 of 3 jobs done.*Failed:\n {2}count \(sample=b\)/s);
    expect(JSON.parse(json.stdout)).toMatchObject({
      state: "failed",
      done: 2,
      total: 3,
      failed: [{ job: "counts/b.txt" }],
    });
  });

  it("writes its events as JSON lines", async () => {
    const project = counting();
    await project.wfRun("counts/a.txt", "--events", "events.jsonl");
    const events = project
      .read("events.jsonl")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(events).toMatchObject([
      { type: "run-started", version: 1 },
      { type: "planned", jobs: { count: 1 } },
      { type: "job-started", rule: "count", wildcards: { sample: "a" }, attempt: 1 },
      { type: "job-finished", outputs: ["counts/a.txt"] },
      { type: "run-finished", result: "done" },
    ]);
  });

  it("takes the command line over the workflow's profile over the named one", async () => {
    const project = counting({
      "site/config.yaml":
        "cores: 8\nmemory: 4G\nset-threads: { count: 2, elsewhere: 3 }\ndefault-resources: [mem=9G, runtime=2h, queue=a]",
      "profiles/default/config.yaml": "set-threads: { count: 6 }\nset-resources:\n  count: { queue: b, gpu: 1 }",
    });
    expect(await started(project, "counts/a.txt", "--profile", "site", "--set-resources", "count:gpu=2")).toMatchObject(
      [{ threads: 6, resources: { mem_mb: 4096, runtime: 120, queue: "b", gpu: 2 } }],
    );
  });

  it.each([
    [["--profile", "typo.yaml"], 'typo.yaml:2: Unknown key "keep_going". Did you mean "keep-going"?'],
    [["--profile", "absent"], "There is no profile absent"],
    [["--set-threads", "cuont=2"], "cuont=2 names no rule"],
    [["--resources", "gpu"], "--resources gpu: Write it like gpu=1."],
    [["--rerun-triggers", "never"], "Allowed choices are mtime"],
    [["-s", "absent.ts"], "absent.ts does not exist"],
    [["-s", "broken.ts"], "broken.ts: ParseError"],
    [["-s", "empty.ts"], "The workflow has no rules"],
    [["counts/absent.txt"], "raw/absent.txt is missing"],
  ])("refuses %j with exit code 2, and leaves nothing", async (args, message) => {
    const project = counting({
      "typo.yaml": "cores: 1\nkeep_going: true",
      "broken.ts": "export default {",
      "empty.ts": "",
    });
    const { exitCode, stderr } = await project.wfRun(...args);
    expect([exitCode, stderr, project.has(".wf")]).toEqual([2, expect.stringContaining(message), false]);
    expect(stderr).not.toMatch(/node_modules|node:internal/);
  });
});

describe("after an input has changed", () => {
  const project = counting();
  const dag = async (...args: string[]) => (await project.wf("dag", "-s", "workflow.ts", ...args)).stdout;

  beforeAll(async () => {
    await project.wfRun();
    project.write("raw/a.txt", "");
  });

  it("wf dag gives jobs and rules as JSON", async () => {
    const [byJob, byRule] = await Promise.all([dag("--format", "json"), dag("--format", "json", "--rules")]);
    const { jobs, edges } = JSON.parse(byJob);
    const files = { inputs: ["raw/a.txt"], outputs: ["counts/a.txt"] };
    expect(jobs[1]).toEqual({
      id: 1,
      rule: "count",
      wildcards: { sample: "a" },
      ...files,
      needsRun: true,
      reason: "input raw/a.txt changed",
    });
    expect([jobs[0].needsRun, jobs[2].rule, edges.join(" ")]).toEqual([false, "all", "0,2 1,2"]);
    expect(JSON.parse(byRule)).toMatchObject({
      jobs: [{ reason: expect.stringContaining("1 of 2 to run") }, { rule: "all" }],
      edges: [[0, 1]],
    });
  });

  it("wf run knows Snakemake's --summary and --rulegraph", async () => {
    const [summary, graph] = await Promise.all([project.wfRun("-S"), project.wfRun("--rulegraph")]);
    expect(summary.stdout).toMatch(/\ncounts\/a.txt\t\d{4}-.*\tcount\t.*\tinput raw\/a.txt changed\tupdate pending$/);
    expect(graph.stdout).toMatch(/^digraph.*0 -> 1;\n}$/s);
  });

  it.each([
    ["text", `(sample=${ODD}): up to date`, "after [0] [1]"],
    ["dot", `sample: <b>\\"&amp;'"`, "1 -> 2;"],
    ["mermaid", "sample: #60;b#62;#34;#38;#39;", "n1 --> n2"],
    ["svg", "sample: &#60;b&#62;&#34;&#38;&#39;", 'class="from-1 to-2"'],
    ["html", "(sample=&#60;b&#62;&#34;&#38;&#39;)", 'class="from-1 to-2"'],
  ])("wf dag as %s shows names as text, edges and reasons", async (format, name, edge) => {
    const printed = await dag("--format", format);
    for (const part of [name, edge, "input raw/a.txt changed"]) expect(printed).toContain(part);
    expect(printed).not.toMatch(/src=|href=/);
  });

  it("wf why explains outputs, sources and near misses, also once the folder has moved", async () => {
    const moved = new Project({}, join(scratchFolder(), "moved"));
    renameSync(project.folder, moved.folder);
    const asked = [["counts/a.txt"], [`counts/${ODD}.txt`, "-C", "unit=-w"], ["raw/a.txt"], ["count/a.txt"]];
    const answers = await Promise.all(asked.map(async (args) => (await moved.wf("why", ...args)).stdout));
    expect(answers[0]).toMatch(/made by rule count \(sample=a\).*because input raw\/a.txt changed.*text: raw\/a.txt/s);
    expect(answers[1]).toContain('params.unit changed from "-l" to "-w"');
    expect(answers[2]).toContain("is a source");
    expect(answers[3]).toContain("rule count makes counts/{sample}.txt, which differs by one character");
  });
});

it.each(["status", "logs", "why"])("wf %s says when nothing has run in a folder", async (command) => {
  const { exitCode, stderr } = await wf([command, join(scratchFolder(), "out")], { cwd: scratchFolder() });
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(/Nothing has run in|not in a folder where wf has run/)]);
});
