import { readdirSync, readFileSync, readlinkSync, symlinkSync } from "node:fs";
import { afterAll, beforeAll, expect, it, vi } from "vitest";
import { type Rule, sh } from "../../runner/api.js";
import { ImageSet } from "../../runner/containers/images.js";
import { describeWith } from "../support/needs.js";
import { apptainerRuntime, TestApptainer } from "../support/services/apptainer.js";
import { hasEnded } from "./remote-rig.js";
import { Project, until } from "./rig.js";

function processesWith(word: string) {
  const hasWord = (pid: string) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0").includes(word);
    } catch {
      return false;
    }
  };
  return readdirSync("/proc").filter(hasWord).map(Number);
}

describeWith([apptainerRuntime], "jobs in Apptainer", () => {
  let apptainer: TestApptainer;
  let container: string;
  beforeAll(async () => {
    apptainer = new TestApptainer();
    for (const [name, value] of Object.entries(apptainer.env)) vi.stubEnv(name, value);
    container = await apptainer.buildImage(["sh", "cat", "sleep", "ls"]);
  });
  afterAll(() => apptainer.stop());

  const run = (project: Project, shell: Rule["shell"], more: Partial<Rule> = {}) =>
    project.run([{ name: "r", output: { to: "out" }, container, shell, ...more }], {
      images: new ImageSet({ runtime: "apptainer", directory: project.folder }),
    });

  it("see their inputs through links, read-only, and nothing else", async () => {
    const [project, elsewhere] = [new Project({ secret: "" }), new Project({ 'a,"b": $c.txt': "one\n" })];
    symlinkSync(elsewhere.path('a,"b": $c.txt'), project.path("in"));
    const { failures } = await run(
      project,
      ({ input, output }) => sh`cat ${input.file} > ${output.to}; echo x >> ${input.file} || ls >> ${output.to}`,
      { input: { file: "in" } },
    );
    expect([failures, project.read("out"), project.read("in")]).toEqual([[], "one\nin\n", "one\n"]);
  });

  it("get their threads but not the user's variables, and the network only if they ask", async () => {
    vi.stubEnv("SECRET", "told");
    const seen = async (network: boolean) => {
      const project = new Project();
      const show: Rule["shell"] = ({ output }) =>
        sh`{ echo "$OMP_NUM_THREADS" "\${SECRET:-kept}"; ls -l /proc/self/ns/net; } > ${output.to}`;
      await run(project, show, { network, threads: 2 });
      return project.read("out");
    };
    const hosts = readlinkSync("/proc/self/ns/net");
    const [closed, open] = [await seen(false), await seen(true)];
    expect(closed).toMatch(/^2 kept\n.*net:/);
    expect([closed.includes(hosts), open.includes(hosts)]).toEqual([false, true]);
  });

  it("fail with their own exit code, and a log that holds only their own words", async () => {
    const project = new Project();
    const { failures } = await run(project, () => sh`echo no good; exit 4`);
    expect([failures, project.read(".wf/logs/r/r.log")]).toEqual([
      [expect.stringContaining("exit code 4")],
      "no good\n",
    ]);
  });

  it.each(["SIGINT", "SIGKILL"] as const)("end when the run gets %s", async (signal) => {
    const seconds = `600.${process.pid}`;
    const project = new Project().define(
      `rule({ name: "r", container: "${container}", output: { to: "out" }, shell: () => sh\`sleep ${seconds}\` })`,
    );
    const coordinator = project.wfRun("--container", "apptainer");
    await until(() => processesWith(seconds).length === 1);
    const [job] = processesWith(seconds);
    coordinator.kill(signal);
    await Promise.all([coordinator, until(() => hasEnded(job))]);
    expect([processesWith(seconds), project.has("out")]).toEqual([[], false]);
  });
});
