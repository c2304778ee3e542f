// What it costs to run elsewhere, and what it gains. It starts its own Redis, container engines and Slurm, as root.
//   npx jiti tests/bench/executors.ts [dispatch] [split] [demo] [--jobs 500] [--gib 64] [--one-brain]
// `demo` runs the demo in every place, and only when it is named.
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { execa } from "execa";
import { chunkKey, createOmeZarr, writeChunk } from "../../dist/imaging/io/formats/zarr/write.js";
import { writeAtlas, writeCohort } from "../../dist/workflow/demo/cohort.js";
import { seededRandom } from "../../dist/workflow/demo/random.js";
import { PLACES, tablesIn } from "../support/services/places.js";
import { TestRedis } from "../support/services/redis.js";
import { median, WF } from "./timing.js";

/** As many as a scan of the default size gets by itself. */
const SLABS = 4;
const CHUNK = 128;
const ACROSS = 8;
const RODS_PER_CHUNK = 20;
const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: {
    jobs: { type: "string", default: "500" },
    gib: { type: "string", default: "64" },
    "one-brain": { type: "boolean" },
  },
});
const folder = fs.mkdtempSync(join(tmpdir(), "wf-bench-"));

/** The seconds of the whole command, and of the run within it. */
async function run(args: string[], env: Record<string, string> = {}) {
  const { stdout, durationMs } = await execa(process.execPath, [WF, "run", ...args, "-q", "--events", "-"], {
    cwd: folder,
    env,
  });
  const { seconds } = JSON.parse(stdout.slice(stdout.lastIndexOf("\n") + 1));
  return { whole: durationMs / 1000, inner: seconds as number };
}

/** The median of each contender. They take turns, so that a busy machine slows all alike. */
async function race(rounds: number, contenders: (() => Promise<number>)[]) {
  const times = contenders.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, contender] of contenders.entries()) times[index].push(await contender());
  }
  return times.map(median);
}

async function withRedis(use: (server: TestRedis, env: Record<string, string>) => Promise<void>) {
  const server = await new TestRedis().start();
  await use(server, { SPIMFLOW_REDIS: server.url }).finally(() => server.stop());
}

/** In a chain, no job's dispatch can hide behind another's work. */
function dispatch() {
  const jobs = Number(values.jobs);
  fs.writeFileSync(
    join(folder, "chain.ts"),
    `import { defineWorkflow, rule, sh } from "spimflow";
    export default defineWorkflow({ rules: [rule({ name: "link", output: { to: "links/{n}" },
      input: ({ n }) => ({ from: n === "1" ? [] : [\`links/\${Number(n) - 1}\`] }), shell: (j) => sh\`: > \${j.output.to}\` })] });`,
  );
  return withRedis(async (server, env) => {
    await server.worker(["-c", "1"]);
    const chain = (executor: string) => async () => {
      const { inner } = await run(
        ["-s", "chain.ts", "-d", fs.mkdtempSync(join(folder, "chain-")), `links/${jobs}`, "-e", executor],
        env,
      );
      return (1000 * inner) / jobs;
    };
    const [local, redis] = await race(5, [chain("local"), chain("redis")]);
    console.log(`A chain of ${jobs} empty jobs: ${local.toFixed(1)} ms each locally, ${redis.toFixed(1)} ms on Redis`);
    console.log(`  dispatch over local: ${(redis - local).toFixed(1)} ms (target: under 20 ms)`);
  });
}

/** Noise with bright rods, which run on into the next chunk along z. */
function drawChunk(seed: number) {
  const random = seededRandom(seed);
  const voxels = new Uint16Array(CHUNK ** 3).map(() => 170 + 60 * random());
  for (let rod = 0; rod < RODS_PER_CHUNK; rod++) {
    const [x, y, z] = [CHUNK - 4, CHUNK - 4, CHUNK].map((length) => Math.floor(length * random()));
    for (let row = 0; row < 32; row++) {
      const start = x + CHUNK * (y + (row % 4) + CHUNK * ((z + (row >> 2)) % CHUNK));
      voxels.fill(2200, start, start + 4);
    }
  }
  return voxels;
}

/** One layer of chunks, repeated along z by hard links, so that the disk is not what is measured. */
async function writeTallScan(gib: number) {
  const stem = join(folder, "tall", "sub-01", "micr", "sub-01_sample-brain_stain-Abeta_SPIM");
  const layers = (gib * 2 ** 29) / (ACROSS ** 2 * CHUNK ** 3);
  const size = [ACROSS * CHUNK, ACROSS * CHUNK, layers * CHUNK];
  const grid = { size, affine: [0.004, 0, 0, 0, 0, 0.004, 0, 0, 0, 0, 0.002, 0] };
  const options = { grid, dataType: "uint16", channels: ["Abeta"], factors: [[1, 1, 1]], chunk: [CHUNK, CHUNK, CHUNK] };
  const layout = await createOmeZarr(`${stem}.ome.zarr`, options);
  const fileAt = (...position: number[]) => join(layout.path, chunkKey(layout, { level: 0, position }));
  for (let column = 0; column < ACROSS ** 2; column++) {
    const [x, y] = [column % ACROSS, Math.floor(column / ACROSS)];
    writeChunk(layout, { level: 0, position: [x, y, 0] }, drawChunk(column));
    for (let z = 1; z < layers; z++) {
      fs.mkdirSync(dirname(fileAt(x, y, z)), { recursive: true });
      fs.linkSync(fileAt(x, y, 0), fileAt(x, y, z));
    }
  }
  fs.writeFileSync(`${stem}.json`, '{ "OrientationStringXYZ": "RAS" }');
  await writeAtlas(join(folder, "toy"), 0.2);
  const atlases = { all: { dseg: "toy/annotation.nii.gz", tsv: "toy/labels.tsv" } };
  const stain = { seg_method: "th1000", correction_method: "none" };
  const config = {
    template: "toy",
    templates: { toy: { anat: "toy/template.nii.gz", atlases } },
    stain_defaults: { Abeta: stain },
  };
  fs.writeFileSync(join(folder, "tall.yaml"), JSON.stringify({ ...config, stains_for_reg: ["Abeta"], slabs: SLABS }));
}

async function split() {
  await writeTallScan(Number(values.gib));
  const args = ["tall", "tall-out", "participant", "--configfile", "tall.yaml"];
  const { stdout } = await execa(process.execPath, [WF, "dag", ...args, "--format", "json"], { cwd: folder });
  const [target] = Object.values<string>(
    JSON.parse(stdout).jobs.find(({ rule }: { rule: string }) => rule === "segment").outputs,
  );
  const results = new Set<string>();
  await withRedis(async (server, env) => {
    const on = (workers: number) => async () => {
      await Promise.all(Array.from({ length: workers }, () => server.worker(["-c", "1"])));
      const { whole } = await run([...args, "--target", target, "-e", "redis"], env);
      results.add(JSON.stringify(tablesIn(join(folder, "tall-out"))));
      fs.rmSync(join(folder, "tall-out"), { recursive: true });
      await server.killWorkers();
      return whole;
    };
    const [one, two] = await race(3, [on(1), on(2)]);
    if (results.size !== 1 || results.has("{}")) throw new Error("The runs did not all find the same objects.");
    console.log(
      `One brain of ${values.gib} GiB in ${SLABS} slabs: ${one.toFixed(1)} s on a worker of one core, ${two.toFixed(1)} s on two`,
    );
    console.log(`  speed-up: ${(one / two).toFixed(2)}× (target: 1.7×)`);
  });
}

async function demo() {
  await writeCohort(folder);
  const scope = values["one-brain"] ? ["participant", "--participant-label", "01"] : ["all"];
  const args = (out: string) => ["dataset", out, ...scope, "--configfile", "config.yaml"];
  const local = await run(args("locally"));
  const expected = Object.entries(tablesIn(join(folder, "locally")));
  console.log(`The demo makes ${expected.length} tables locally, in ${local.whole.toFixed(0)} s`);
  for (const [place, open] of Object.entries(PLACES)) {
    const { flags, env, stop } = await open();
    const { whole } = await run([...args(place), ...flags], env).finally(stop);
    const tables = tablesIn(join(folder, place));
    const differing = expected.filter(([name, bytes]) => tables[name] !== bytes).map(([name]) => name);
    const verdict = differing.length === 0 ? "all byte-identical" : `THESE DIFFER: ${differing.join(", ")}`;
    console.log(`  ${place}: ${whole.toFixed(0)} s, ${(whole / local.whole).toFixed(1)}× local; ${verdict}`);
    if (differing.length > 0) process.exitCode = 1;
  }
}

const CASES: Record<string, () => Promise<void>> = { dispatch, split, demo };
try {
  for (const name of positionals.length > 0 ? positionals : ["dispatch", "split"]) await CASES[name]();
} finally {
  fs.rmSync(folder, { recursive: true, force: true });
}
