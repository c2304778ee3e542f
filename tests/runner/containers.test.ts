import { mkdirSync, symlinkSync } from "node:fs";
import { afterAll, beforeAll, expect, it, vi } from "vitest";
import { type Rule, rule, sh } from "../../runner/api.js";
import { ImageSet } from "../../runner/containers/images.js";
import { describeWith } from "../support/needs.js";
import { dockerEngine, podmanEngine, TestEngine } from "../support/services/engine.js";
import { redisServer, TestRedis } from "../support/services/redis.js";
import { wf } from "../support/wf.js";
import { onRedis, slow, started } from "./remote-rig.js";
import { link, Project, until } from "./rig.js";

const TOOLS = ["sh", "cat", "sleep", "ls", "tail", "head"];
const container = "tools:1";

function jobsIn(runtime: "docker" | "podman") {
  let engine: TestEngine;
  beforeAll(async () => {
    engine = await new TestEngine().start(runtime);
    for (const [name, value] of Object.entries(engine.env)) vi.stubEnv(name, value);
    await engine.importImage(container, [...TOOLS, "bash"]);
  });
  afterAll(() => engine.stop());

  const imagesFor = (project: Project) => new ImageSet({ runtime, directory: project.folder });
  const run = (project: Project, ...[rules, options]: Parameters<Project["run"]>) =>
    project.run(rules, { images: imagesFor(project), ...options });
  const inside = (shell: Rule["shell"], more: Partial<Rule> = {}): Rule => ({
    name: "r",
    output: { to: "out" },
    container,
    shell,
    ...more,
  });
  /** The working folder is not writable in a container, so a job says in its log that it has begun. */
  const waiting = (more: Partial<Rule> = {}) => inside(() => sh`echo begun; sleep 600`, more);
  const begun = async (project: Project) => {
    await until(() => project.has(".wf/logs/r/r.log") && project.read(".wf/logs/r/r.log") === "begun\n");
    return engine.client.getContainer((await engine.containers())[0].Id);
  };

  it("see their inputs through links to other folders, read-only, and nothing else", async () => {
    const [project, elsewhere] = [
      new Project({ secret: "" }),
      new Project({ 'raw, data/"a".txt': "one\n", "deep: down/c": "two\n" }),
    ];
    symlinkSync(elsewhere.path("raw, data"), project.path("linked folder"));
    mkdirSync(project.path("planes"));
    symlinkSync(`../../${elsewhere.folder.split("/").at(-1)}/deep: down/c`, project.path("planes/0"));
    const copy = inside(
      ({ input, output }) =>
        sh`cat ${input.file} ${input.planes}/0 > ${output.to}; echo x >> ${input.file} || ls >> ${output.to}`,
      { input: { file: 'linked folder/"a".txt', planes: "planes" } },
    );
    expect((await run(project, [copy])).failures).toEqual([]);
    expect([project.read("out"), elsewhere.read('raw, data/"a".txt')]).toEqual([
      "one\ntwo\nlinked folder\nplanes\n",
      "one\n",
    ]);
    expect(project.read(".wf/logs/r/r.log")).toContain("Read-only file system");
  });

  it("see a path with both a comma and a colon, or else name it", async () => {
    const project = new Project({ "a,ro=false:b": "one\n" });
    const { failures } = await run(project, [link("r", "a,ro=false:b", "out", { container })]);
    if (runtime === "docker") expect(project.read("out")).toBe("one\nr\n");
    else expect(failures).toEqual([expect.stringMatching(/Podman cannot mount .*a,ro=false:b.*Rename it/)]);
  });

  it("see hundreds of inputs that are each a link, as in a DataLad dataset", async () => {
    const names = Array.from({ length: 300 }, (_, index) => `${index}`);
    const project = new Project(Object.fromEntries(names.map((name) => [`annex/${name}/key`, `${name}\n`])));
    mkdirSync(project.path("raw"));
    for (const name of names) symlinkSync(`../annex/${name}/key`, project.path(`raw/${name}`));
    await run(project, [
      link(
        "r",
        names.map((name) => `raw/${name}`),
        "out",
        { container },
      ),
    ]);
    expect(project.read("out")).toBe(`${names.join("\n")}\nr\n`);
  });

  it("have the user's id, limits and no network, log live, and are gone after a stop", async () => {
    const project = new Project();
    const stop = new AbortController();
    const uid = vi.spyOn(process as { getuid(): number }, "getuid").mockReturnValue(1234);
    const gid = vi.spyOn(process as { getgid(): number }, "getgid").mockReturnValue(4321);
    const running = run(project, [waiting({ resources: { mem_mb: 64 } })], { signal: stop.signal });
    const { Config, HostConfig } = await (await begun(project)).inspect();
    for (const spy of [uid, gid]) spy.mockRestore();
    expect([Config.User, HostConfig.NetworkMode, HostConfig.NanoCpus, HostConfig.Memory]).toEqual([
      "1234:4321",
      "none",
      1e9,
      2 ** 26,
    ]);
    stop.abort();
    expect([(await running).result, await engine.containers()]).toEqual(["interrupted", []]);
  });

  it("that are killed are told from those that run out of memory, which then get more", async () => {
    const project = new Project();
    const running = run(project, [waiting({ network: true, resources: { mem_mb: 64 } })]);
    const victim = await begun(project);
    expect((await victim.inspect()).HostConfig.NetworkMode).toBe(runtime === "docker" ? "default" : "bridge");
    await victim.kill();
    expect((await running).only("job-failed")).toMatchObject([
      { cause: runtime === "docker" ? "killed" : "out-of-memory" },
    ]);
    const hungry = inside(({ output }) => sh`head -c 60000000 /dev/zero | tail > /dev/null; echo > ${output.to}`, {
      resources: { mem_mb: 48 },
      retries: 1,
    });
    const { result, only } = await run(project, [hungry]);
    expect(only("job-failed")).toMatchObject([
      { cause: "out-of-memory", message: expect.stringContaining(runtime === "docker" ? "held to 48 MB" : "memory") },
    ]);
    expect([result, only("job-started").map(({ resources }) => resources.mem_mb)]).toEqual(["done", [48, 96]]);
  });

  it("end with a run that is killed, and the next run removes what is left of them", async () => {
    const project = new Project().define(
      `rule({ name: "r", container: "${container}", output: { to: "out" }, shell: () => sh\`echo begun; sleep 600\` })`,
    );
    const coordinator = wf(["run", "-s", "workflow.ts", "--container", runtime], { cwd: project.folder });
    const orphan = await begun(project);
    coordinator.kill("SIGKILL");
    await Promise.all([coordinator, orphan.wait()]);
    project.define(
      `rule({ name: "r", container: "${container}", output: { to: "out" }, shell: (j) => sh\`ls > \${j.output.to}\` })`,
    );
    expect((await project.wfRun("--container", runtime)).exitCode).toBe(0);
    expect([await engine.containers(), (await project.wf("why", "out")).stdout]).toEqual([
      [],
      expect.stringContaining("up to date"),
    ]);
  });

  it("rerun when the same name means another image, even one without bash", async () => {
    const project = new Project();
    const rules = [link("r", [], "out", { container: "docker://moving:1" })];
    await engine.client.getImage(container).tag({ repo: "moving", tag: "1" });
    await run(project, rules);
    expect(await project.plan(rules, { images: imagesFor(project) })).toEqual({});
    await engine.importImage("moving:1", TOOLS);
    expect((await project.plan(rules, { images: imagesFor(project) })).r).toMatch(
      /container changed from "moving:1 \(sha256:\w+\)" to/,
    );
    expect([(await run(project, rules)).ran, project.read("out")]).toEqual([["out"], "r\n"]);
  });

  it("run on a worker, which stops its container when the run stops", async () => {
    const [project, server] = [new Project(), await new TestRedis().start()];
    try {
      await server.worker(["--container", runtime]);
      const stop = new AbortController();
      const running = run(project, [waiting()], { signal: stop.signal, executor: await onRedis(server.url, project) });
      await begun(project);
      stop.abort();
      expect([(await running).result, await engine.containers()]).toEqual(["interrupted", []]);
    } finally {
      await server.stop();
    }
  });

  it("are only those that name an image, or are built in", async () => {
    const project = new Project({ open: "" });
    await run(project, [
      slow(),
      rule({ name: "unused", container: "absent", output: { to: "x" }, shell: () => sh`:` }),
    ]);
    expect([await started(project), project.read("slow")]).toEqual([expect.any(Number), "half\nwhole\n"]);
  });
}

describeWith([dockerEngine, redisServer], "jobs in Docker", () => jobsIn("docker"));
describeWith([podmanEngine, redisServer], "jobs in Podman", () => jobsIn("podman"));
