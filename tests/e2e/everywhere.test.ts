import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it, onTestFinished } from "vitest";
import { describeWith } from "../support/needs.js";
import { phantom, study } from "../support/phantom.js";
import { apptainerRuntime } from "../support/services/apptainer.js";
import { dockerEngine } from "../support/services/engine.js";
import { PLACES, tablesIn } from "../support/services/places.js";
import { redisServer } from "../support/services/redis.js";
import { slurmCluster } from "../support/services/slurm.js";
import { writeScan } from "../support/stores.js";
import { fileEnding, readTsv } from "../support/tables.js";
import { wf } from "../support/wf.js";

const TABLE = "sub-01/tabular/sub-01_sample-brain_seg-all_from-toy_desc-th1000_mergedsegstats.tsv";

const NEEDS = [dockerEngine, apptainerRuntime, redisServer, slurmCluster];

describeWith(NEEDS, "a brain's tables are the same bytes", () => {
  let project: Awaited<ReturnType<typeof study>>;
  beforeAll(async () => {
    project = await study("seg_method: th1000\nstain_defaults: { Abeta: { correction_method: gaussian } }\n");
    const { store } = phantom(21, { "left cortex": 6, "right hippocampus": 3 });
    writeScan(project.dataset, "sub-01_sample-brain", store, { OrientationStringXYZ: "RAS" });
    const { exitCode, stderr } = await project.run("--target", TABLE);
    expect(exitCode, stderr).toBe(0);
    const rows = readTsv(fileEnding(project.out, "_mergedsegstats.tsv"));
    expect(rows.reduce((sum, row) => sum + Number(row["Abeta+count"]), 0)).toBe(9);
  });

  // Podman is slow to build the image, so only the benchmark runs the pipeline there.
  const places = Object.entries(PLACES).filter(([name]) => name !== "in Podman");

  it.each(places)("%s as locally", { timeout: 600_000 }, async (name, open) => {
    const { flags, env, stop } = await open();
    onTestFinished(async () => void (await stop()));
    // Registration is kept, as it takes the longest. tests/bench/executors.ts runs the whole demo.
    const out = join(project.folder, name);
    cpSync(project.out, out, { recursive: true });
    rmSync(join(out, "sub-01", "tabular"), { recursive: true });
    const redo = ["--target", TABLE, "-R", "segment", "--rerun-triggers", "mtime"];
    const args = ["run", project.dataset, out, "--configfile", join(project.folder, "config.yaml"), ...redo, ...flags];
    const { exitCode, stderr } = await wf(args, { env });
    expect([exitCode, stderr.includes("Starting segment")], stderr).toEqual([0, true]);
    expect(tablesIn(out)).toEqual(tablesIn(project.out));
  });
});
