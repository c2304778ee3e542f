import * as fs from "node:fs";
import { basename, dirname } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { directory, ensure, expand, globWildcards, protect, rule, sh, temp, touch } from "../../runner/api.js";
import { type Disk, LocalDisk } from "../../runner/state/disk.js";
import { gate, link, Project, until } from "./rig.js";

describe("publishing", () => {
  it("shows no output before its job has succeeded, and none if one of them is missing", async () => {
    const project = new Project();
    const running = project.run([
      rule({
        name: "r",
        output: { a: "out/a", b: "out/b" },
        shell: ({ output }) => sh`echo > ${output.a}; ${gate("r")}`,
      }),
    ]);
    await until(() => project.has("r.reached"));
    expect(project.list("out")).toEqual([]);
    project.write("r.open", "");
    expect((await running).failures[0]).toContain("its output out/b is missing");
    expect([project.list("out"), project.list(".wf/staging")]).toEqual([[], []]);
  });

  it("keeps a failed job's partial file for inspection, where no job reads it", async () => {
    const project = new Project();
    const rules = [
      link("c", "b", "c"),
      link("b", [], "b", { shell: ({ output }) => sh`echo half > ${output.to}; exit 1` }),
    ];
    const { warnings, ran } = await project.run(rules, { keepIncomplete: true });
    expect(project.read(/kept as (.*)\.$/.exec(warnings[0])?.[1] ?? "")).toBe("half\n");
    expect([ran, project.has("b"), (await project.plan(rules)).b]).toEqual([[], false, "its last attempt failed"]);
  });

  it("accepts an output that a tool wrote in place, and withdraws it if the tool fails", async () => {
    const project = new Project();
    const inPlace = (status: number) => [link("b", [], "b", { shell: () => sh`echo ${status} > b; exit ${status}` })];
    expect((await project.run(inPlace(0))).ran).toEqual(["b"]);
    expect(await project.plan(inPlace(0))).toEqual({});
    expect((await project.run(inPlace(3))).failures).toEqual(["it ended with exit code 3"]);
    expect(project.has("b")).toBe(false);
  });

  it.each(["log", "benchmark"])("never puts a job's %s over its input", async (kind) => {
    const project = new Project({ "a.txt": "precious\n" });
    const { failures } = await project.run([link("r", "{n}.txt", "{n}.out", { [kind]: "./{n}.txt" })], {
      targets: ["a.out"],
    });
    expect(project.read("a.txt")).toBe("precious\n");
    expect(failures).toEqual([expect.stringContaining(`its ${kind} would overwrite its input a.txt`)]);
  });

  it("replaces a folder whole", async () => {
    const project = new Project();
    const making = (name: string) => [
      rule({
        name: "d",
        output: { d: directory("d") },
        shell: ({ output }) => sh`mkdir -p ${output.d}; touch ${output.d}/${name}`,
      }),
    ];
    await project.run(making("old"));
    const { warnings } = await project.run(making("new"));
    expect([project.list("d"), warnings, project.list(".wf/staging")]).toEqual([["new"], [], []]);
  });

  it("says when a job leaves undeclared files beside its outputs", async () => {
    const rules = [link("b", [], "b", { shell: ({ output }) => sh`touch ${output.to} ${output.to}.index` })];
    expect((await new Project().run(rules)).warnings[0]).toContain("Rule b wrote b.index beside its outputs");
  });

  it("keeps a relative link pointing at its file", async () => {
    const project = new Project({ a: "text" });
    await project.run([link("b", "a", "x/b", { shell: ({ output }) => sh`ln -s ../../../../a ${output.to}` })]);
    expect([fs.readlinkSync(project.path("x/b")), project.read("x/b")]).toEqual(["../a", "text"]);
  });

  it("handles names with quotes, dollars, dashes and line breaks", async () => {
    const name = `-a b'"$(touch no);\n*é`;
    const project = new Project({ [`${name}.in`]: "text\n" });
    await project.run([link("r", "{n}.in", "{n}.out")], { targets: [`${name}.out`] });
    expect([project.read(`${name}.out`), project.has("no")]).toEqual(["text\nr\n", false]);
  });

  it("stages on the disk of the output", async () => {
    // Where there is no second disk, this at least covers a linked folder.
    const other = fs.existsSync("/dev/shm") ? fs.mkdtempSync("/dev/shm/wf-") : new Project().folder;
    elsewhere.push(other);
    const project = new Project();
    fs.symlinkSync(other, project.path("far"));

    const running = project.run([
      link("r", [], "far/deep/b", {
        shell: ({ output, scratch }) => sh`printf %s ${scratch} | tee where > ${output.to}; ${gate("r")}`,
      }),
    ]);
    await until(() => project.has("r.reached"));

    expect(fs.statSync(project.path(project.read("where"))).dev).toBe(fs.statSync(other).dev);
    project.write("r.open", "");
    expect([(await running).result, project.list("far")]).toEqual(["done", ["deep", "deep/b"]]);
  });

  const elsewhere: string[] = [];
  afterAll(() => {
    for (const folder of elsewhere) fs.rmSync(folder, { recursive: true, force: true });
  });
});

describe("a declared output", () => {
  const writing = (to: ReturnType<typeof touch> | string, text = "") => [
    rule({ name: "r", output: { to }, shell: ({ output }) => sh`printf %s ${text} > ${output.to}` }),
  ];
  const ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

  it("is held to its checks", async () => {
    const failures = async (...args: Parameters<typeof writing>) =>
      (await new Project().run(writing(...args))).failures;
    expect(await failures(ensure("b", { nonEmpty: true }))).toEqual(["its output b is empty"]);
    expect(await failures(ensure("b", { sha256: ABC }), "abc")).toEqual([]);
    expect(await failures(ensure("b", { sha256: ABC }), "abd")).toEqual([expect.stringContaining(`not ${ABC}`)]);
    expect(await failures(directory("b"))).toEqual(["its output b is declared as a folder, but is a file"]);
  });

  it("is created by the engine when it is a flag", async () => {
    const project = new Project();
    await project.run([rule({ name: "r", output: { flag: touch("flags/done") } })]);
    expect(project.read("flags/done")).toBe("");
  });

  it("that is protected is not replaced until it is made writable", async () => {
    const project = new Project();
    await project.run(writing(protect("b"), "old"));
    expect(fs.statSync(project.path("b")).mode & 0o222).toBe(0);
    await expect(project.run(writing(protect("b"), "new"))).rejects.toThrow(
      "b is protected, but rule r would replace it",
    );
    fs.chmodSync(project.path("b"), 0o644);
    await project.run(writing(protect("b"), "new"));
    expect(project.read("b")).toBe("new");
  });
});

it("waits for late files without holding up other jobs, and gives up on one that never comes", async () => {
  const [real, listed] = [new LocalDisk(), new Set<string>()];
  let othersAreDone = false;
  const isHidden = (path: string) =>
    path.includes("staging") &&
    { listed: !listed.has(dirname(path)), late: !othersAreDone, never: true }[basename(path)] === true;
  const disk: Disk = {
    stat: async (path) => (isHidden(path) ? undefined : real.stat(path)),
    list: (folder) => real.list(folder).finally(() => listed.add(folder)),
  };
  const onEvent = (event: { type: string; job?: string }) => {
    othersAreDone ||= event.type === "job-finished" && event.job === "other";
  };
  const [project, rules] = [new Project(), [link("r", [], "{n}")]];
  const found = await project.run(rules, { targets: ["late", "listed", "other"], disk, onEvent, latencyWait: 60 });
  expect(found.ran).toEqual(["listed", "other", "late"]);
  const lost = await project.run(rules, { targets: ["never"], disk, latencyWait: 0.3 });
  expect(lost.failures[0]).toMatch(/never is missing after 0.3 s.*--latency-wait/);
});

describe("a temp output", () => {
  const maker = link("t", [], "t", { output: { to: temp("t") } });
  const rules = [link("end", ["u", "v"], "end"), link("u", "t", "u"), link("v", ["t", "u"], "v"), maker];

  it("goes after its last reader, and is not missed", async () => {
    const project = new Project();
    const order: string[] = [];
    await project.run(rules, {
      onEvent: (event) =>
        event.type.match(/finished|removed/) && order.push("job" in event ? `${event.job}` : event.type),
    });
    expect(order).toEqual(["t", "u", "v", "temp-removed", "end", "run-finished"]);
    expect([project.has("t"), await project.plan(rules)]).toEqual([false, {}]);
  });

  it("that is a folder is gone for good when the run ends", async () => {
    const project = new Project();
    const folder = link("t", [], "t", {
      output: { to: temp(directory("t")) },
      shell: ({ output }) => sh`mkdir ${output.to}; touch ${output.to}/{1..200}`,
    });
    await project.run([link("end", "t", "end", { shell: ({ output }) => sh`cp t/200 ${output.to}` }), folder]);
    expect([project.has("end"), project.has("t"), project.list(".wf/staging")]).toEqual([true, false, []]);
  });

  it("comes back for the one reader that needs it", async () => {
    const project = new Project();
    await project.run(rules);
    expect((await project.run(rules, { forceRun: ["v"] })).ran).toEqual(["t", "v", "end"]);
    expect(project.has("t")).toBe(false);
  });

  it("stays when it is a target, when asked to, and for a reader that failed or was left out", async () => {
    const failing = rules.map((each) => (each.name === "v" ? { ...each, shell: () => sh`false` } : each));
    for (const [list, options] of [
      [rules, { targets: ["t", "end"] }],
      [rules, { keepTemp: true }],
      [failing, {}],
      [rules, { until: ["u"] }],
    ] as const) {
      const project = new Project();
      await project.run(list, options);
      expect(project.has("t"), JSON.stringify(options)).toBe(true);
    }
  });
});

describe("a checkpoint", () => {
  const split = rule({
    name: "split",
    checkpoint: true,
    input: { list: "{sample}.list" },
    output: { parts: directory("{sample}.parts") },
    shell: ({ input, output }) =>
      sh`mkdir ${output.parts}; for n in $(cat ${input.list}); do echo $n > ${output.parts}/$n; done`,
  });
  const gather = (extra: string[] = []) =>
    link("gather", [], "{sample}.all", {
      input: ({ sample }, { checkpoint }) => {
        const { parts } = checkpoint("split", { sample });
        fs.readdirSync(parts);
        return { from: [...extra, ...expand(`${sample}.work/{part}`, globWildcards(`${parts}/{part}`))] };
      },
    });
  const rules = [gather(), split, link("work", "{sample}.parts/{part}", "{sample}.work/{part}")];

  it("grows the graph once it is done, and again when it changes", async () => {
    const project = new Project({ "a.list": "1 2" });
    const options = { targets: ["a.all"] };
    expect(Object.keys(await project.plan(rules, options))).toEqual(["split (sample=a)", "gather (sample=a)"]);
    await project.run(rules, options);
    expect([project.read("a.all"), await project.plan(rules, options)]).toEqual(["1\nwork\n2\nwork\ngather\n", {}]);
    project.write("a.list", "2 3");
    expect((await project.run(rules, options)).ran).toEqual(["a.parts", "a.work/3", "a.all"]);
    expect((await project.run(rules, { ...options, forceAll: true })).ran).toHaveLength(4);
  });

  it("is looked past while a long job is still running", async () => {
    const project = new Project({ "a.list": "1", "b.list": "1" });
    const long = rule({ name: "long", priority: 1, shell: () => gate("long") });
    const running = project.run([...rules, long], { targets: ["long", "a.all", "b.all"], limits: { cores: 3 } });
    await until(() => project.has("a.all") && project.has("b.all"));
    project.write("long.open", "");
    expect((await running).result).toBe("done");
  });

  it("whose output was deleted reruns before the function is called", async () => {
    const samples = Array.from({ length: 10 }, (_, index) => `s${index}`);
    const project = new Project(Object.fromEntries(samples.map((sample) => [`${sample}.list`, "1"])));
    const options = { targets: expand("{sample}.all", { sample: samples }) };
    expect((await project.run(rules, options)).ran).toHaveLength(30);
    project.remove("s4.parts");
    const { result, ran } = await project.run(rules, options);
    expect([result, ran]).toEqual(["done", ["s4.parts", "s4.all"]]);
  });

  it("keeps a temp file for a reader that it has yet to reveal", async () => {
    const project = new Project();
    const first = link("t", [], "t", { output: { to: temp("t") } });
    const all = [gather(["t"]), ...rules.slice(1), link("u", "t", "a.list"), first];
    const { ran } = await project.run(all, { targets: ["a.all"] });
    expect(ran.filter((job) => job === "t")).toHaveLength(1);
    expect([project.read("a.all").startsWith("t\n"), project.has("t")]).toEqual([true, false]);
    expect((await project.run(all, { targets: ["a.all"], force: true })).ran).toEqual(["t", "a.all"]);
  });

  it("that reveals a file which cannot be made fails the run, and says why", async () => {
    const project = new Project({ "a.list": "1" });
    const { result, only } = await project.run([gather(["absent"]), ...rules.slice(1)], { targets: ["a.all"] });
    expect([result, only("run-error")[0].message]).toEqual(["failed", expect.stringContaining("absent is missing")]);
  });
});
