// What needs no real runtime: pulling, from stand-ins, and what a job is given.
import { once } from "node:events";
import { chmodSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter } from "node:path";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { contain } from "../../runner/containers/contained.js";
import { ImageSet } from "../../runner/containers/images.js";
import type { Progress } from "../../runner/define/types.js";
import { link, Project, until } from "./rig.js";

afterEach(() => vi.unstubAllEnvs());

const BUILT_IN = new URL("../../dist/steps/input/downsample.js", import.meta.url);

/** Answers as Docker's API does, and has an image only after a pull whose last event is not an error. Without one, a pull never ends. */
async function standInEngine(project: Project, lastEvent?: object) {
  const pulls: string[] = [];
  const server = createServer(({ url = "" }, response) => {
    const isThere = pulls.length > 0 && lastEvent && !("error" in lastEvent);
    if (url.startsWith("/info")) return response.end('{"NCPU":1}');
    if (url.endsWith("/json")) return response.writeHead(isThere ? 200 : 404).end('{"Id":"sha256:abc"}');
    pulls.push(url);
    const halfway = { id: "a", status: "Downloading", progressDetail: { current: 5, total: 10 } };
    if (!lastEvent) return response.write(`${JSON.stringify(halfway)}\r\n`);
    return response.end([halfway, lastEvent].map((event) => `${JSON.stringify(event)}\r\n`).join(""));
  });
  await once(server.listen(project.path("engine.sock")), "listening");
  onTestFinished(() => void server.close());
  vi.stubEnv("DOCKER_HOST", `unix://${project.path("engine.sock")}`);
  return pulls;
}

describe("an image that is not on the machine", () => {
  const rules = [link("r", [], "out", { container: "lab/tool" })];
  const plan = (project: Project, onPull?: (progress: Progress) => void, planned = rules) =>
    project.plan(planned, { images: new ImageSet({ runtime: "docker", directory: project.folder, onPull }) });

  it("is pulled with progress, but not by a dry run", async () => {
    const project = new Project();
    const pulls = await standInEngine(project, { id: "a", status: "Download complete" });
    await plan(project);
    expect(pulls).toEqual([]);
    const seen: Progress[] = [];
    await plan(project, (progress) => seen.push(progress));
    expect(pulls).toEqual([expect.stringMatching(/fromImage=lab%2Ftool&tag=latest/)]);
    expect(seen).toEqual([5, 10].map((done) => ({ activity: "Pulling lab/tool", done, total: 10 })));
  });

  it("stops the run when its pull fails midway", async () => {
    const project = new Project();
    await standInEngine(project, { error: "manifest unknown" });
    await expect(plan(project, () => {})).rejects.toThrow(/image lab\/tool .* could not be pulled: manifest unknown/);
  });

  it("can be given up with Ctrl-C", async () => {
    const project = new Project().define(`rule({ name: "r", container: "x", shell: () => sh\`:\` })`);
    const pulls = await standInEngine(project);
    const engine = project.wfRun("--container", "docker");
    await until(() => pulls.length > 0);
    engine.kill("SIGINT");
    expect((await engine).exitCode).toBe(130);
  });

  it("is never pulled if it is the project's own: the message says how to build it", async () => {
    const project = new Project();
    const pulls = await standInEngine(project, {});
    const builtIn = [{ name: "r", output: { to: "out" }, step: BUILT_IN, version: 1 }];
    await expect(plan(project, () => {}, builtIn)).rejects.toThrow(/docker build -t spimflow:\S+ -f \S+Dockerfile/);
    expect(pulls).toEqual([]);
  });
});

it("without an engine, a run that asks for containers exits with 2, and one that does not says where it runs", async () => {
  const project = new Project().define(
    `rule({ name: "r", container: "x", output: { to: "out" }, shell: (j) => sh\`: > \${j.output.to}\` })`,
  );
  vi.stubEnv("DOCKER_HOST", `unix://${project.path("nothing.sock")}`);
  const refused = await project.wfRun("--container", "docker");
  expect([refused.exitCode, project.has(".wf")]).toEqual([2, false]);
  expect(refused.stderr).toMatch(/^Error: Docker cannot be reached .*nothing\.sock.*Start Docker/);
  expect(await project.wfRun()).toMatchObject({
    exitCode: 0,
    stderr: expect.stringContaining("runs outside it unless you add --container"),
  });
});

it("a built-in step sees the files that its scan goes on in, but not where other links beside it lead", () => {
  const [out, data, store] = [
    new Project({ "stage/scratch/.keep": "", log: "" }),
    new Project({ "a.tif": "" }),
    new Project({ b: "", c: "" }),
  ];
  symlinkSync(store.path("b"), data.path("b.tif"));
  symlinkSync(store.path("c"), data.path("python"));
  const { mounts, hasNetwork } = contain(
    {
      ...{ id: "1", rule: "r", directory: out.folder, scratch: out.path("stage/scratch"), log: out.path("log") },
      ...{ input: { scan: data.path("a.tif") }, output: {}, params: {}, wildcards: {}, threads: 1, resources: {} },
      ...{ attempt: 1, measure: false, action: { kind: "step", file: "" }, builtIn: "dist/steps/input/downsample.js" },
    },
    true,
  );
  const readOnly = mounts.filter(({ isWritable }) => !isWritable).map(({ source }) => source);
  expect([readOnly.sort(), hasNetwork]).toEqual([[out.folder, data.folder, store.path("b")].sort(), false]);
});

it("Apptainer pulls a registry's image into the state folder, and another file is another image", async () => {
  // This stand-in notes the words of a pull, and runs a job's command on the host.
  const project = new Project({
    "bin/apptainer": `#!/bin/bash
if [ "$1" = pull ]; then printf '%s\\n' "$@" > "$0.words"; echo image > "$3"; exit; fi
until [[ $1 == *.sif ]]; do shift; done; shift; exec "$@"`,
  });
  chmodSync(project.path("bin/apptainer"), 0o755);
  vi.stubEnv("PATH", project.path("bin") + delimiter + process.env.PATH);
  const images = () => new ImageSet({ runtime: "apptainer", directory: project.folder, onPull: () => {} });
  const rules = [link("r", [], "out", { container: "python:3.12" })];
  await project.run(rules, { images: images() });
  expect(project.read("bin/apptainer.words")).toMatch(/^pull\n--\n.*\.sif\ndocker:\/\/python:3\.12\n$/);
  const files = project.list(".wf/images");
  expect([files, project.read("out")]).toEqual([[expect.stringMatching(/^[\w-]+\.sif$/)], "r\n"]);
  project.write(`.wf/images/${files[0]}`, "another");
  expect((await project.plan(rules, { images: images() })).r).toContain("container changed");
});
