import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { TestApptainer } from "./apptainer.js";
import { TestEngine } from "./engine.js";
import { TestRedis } from "./redis.js";
import { TestSlurm } from "./slurm.js";

/** What makes `wf run` use a place that has been set up. */
export interface Setting {
  flags: string[];
  env: Record<string, string>;
  stop(): Promise<unknown>;
}

async function inEngine(runtime: "docker" | "podman"): Promise<Setting> {
  const engine = await new TestEngine().start(runtime);
  try {
    await engine.importImage("base:1", [process.execPath, "sh"]);
    await engine.buildProjectImage("base:1");
  } catch (error) {
    await engine.stop();
    throw error;
  }
  return { flags: ["--container", runtime], env: engine.env, stop: () => engine.stop() };
}

/** The places other than this machine where the whole pipeline can run. */
export const PLACES = {
  "in Docker": () => inEngine("docker"),
  "in Podman": () => inEngine("podman"),
  async "in Apptainer"(): Promise<Setting> {
    const apptainer = new TestApptainer();
    const image = await apptainer.buildProjectImage().catch(async (error) => {
      await apptainer.stop();
      throw error;
    });
    const flags = ["--container", "apptainer", "--container-image", image];
    return { flags, env: apptainer.env, stop: () => apptainer.stop() };
  },
  async "on two workers"(): Promise<Setting> {
    const server = await new TestRedis().start();
    await Promise.all([server.worker(["-c", "1"]), server.worker(["-c", "1"])]);
    return { flags: ["-e", "redis"], env: { SPIMFLOW_REDIS: server.url }, stop: () => server.stop() };
  },
  async "on Slurm"(): Promise<Setting> {
    const cluster = await new TestSlurm().start(2);
    return { flags: ["-e", "slurm", "--local-under", "0"], env: cluster.env, stop: () => cluster.stop() };
  },
};

/** The bytes of every table in an output folder, by name. */
export function tablesIn(folder: string) {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).sort();
  const tables = names.filter((name) => /^[^.].*\.(tsv|csv|parquet)$/.test(name));
  return Object.fromEntries(tables.map((name) => [name, readFileSync(join(folder, name), "latin1")]));
}
