// The main path at scale, on two cores: scale.ts [chain] [shapes] [brain] [cohort]
// `brain` analyses a brain of 2 GiB and one of 20 GiB, and needs 15 GB of disk.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeAtlas } from "../../dist/workflow/demo/cohort.js";
import { writeScan } from "../support/stores.js";
import { writeLargeBrain } from "./large-brain.js";
import { median } from "./timing.js";

const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));
const PYTHON = process.env.SPIMFLOW_TEST_PYTHON ?? "python3";
const WF = [process.execPath, beside("../../dist/workflow/wf.js")];
const PEERS = beside("scale_peers.py");
const folder = mkdtempSync(join(tmpdir(), "wf-bench-"));
const [work, store, other, config] = ["work", "lz4.ome.zarr", "other.ome.zarr", "config.yaml"].map((name) =>
  join(folder, name),
);
const out = join(work, "out");

const python = (...args: string[]) =>
  execFileSync(PYTHON, args, { encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 28 });
const describe = ({ seconds, megabytes }) => `${seconds.toFixed(1)} s, ${megabytes.toFixed(0)} MB`;

function measure(...command: string[]) {
  rmSync(work, { recursive: true, force: true });
  mkdirSync(work);
  return JSON.parse(python(PEERS, "measure", work, ...command));
}

const segment = (image: string, options: string) =>
  measure(...WF, "segment", image, "-o", out, "-c", "2", ...options.split(" "));

function chain() {
  python(beside("segment_peer.py"), "write", store, "1");
  python(PEERS, "copy", store, other, "zstd");
  for (const [codec, image] of Object.entries({ LZ4: store, zstd: other })) {
    const ours = segment(image, "--seg-method otsu+k3i2 --correction-method gaussian");
    const peer = measure(PYTHON, PEERS, "chain", image, work);
    console.log(`Correction, multi-Otsu, mask, properties and field fraction of 1 GiB in ${codec}`);
    for (const [name, run] of Object.entries({ spimflow: ours, zarrnii: peer })) {
      console.log(`  ${name}: ${describe(run)}, ${run.disk.toFixed(0)} MB on disk at most`);
    }
    const [time, memory, disk] = ["seconds", "megabytes", "disk"].map((key) => (peer[key] / ours[key]).toFixed(1));
    console.log(`  zarrnii over spimflow: time ${time}× (target 10×), memory ${memory}× (4×), disk ${disk}× (10×)`);
  }
}

function shapes() {
  python(beside("segment_peer.py"), "write", store, "1");
  const fixed = (threshold: number) => `--seg-method th${threshold} --correction-method none --memory 1G`;
  console.log(`A fixed threshold in 1 GB, chunks of 128³: ${describe(segment(store, fixed(1000)))}`);
  console.log(`  half of the noise positive: ${describe(segment(store, `${fixed(199)} --keep-edge-objects`))}`);
  for (const shape of ["planes", "float"]) {
    python(PEERS, "copy", store, other, shape);
    console.log(`  stored as ${shape}: ${describe(segment(other, fixed(1000)))}`);
  }
}

async function configure(stains: string) {
  await writeAtlas(join(folder, "atlas"), 0.1);
  const files =
    "{ anat: atlas/template.nii.gz, atlases: { all: { dseg: atlas/annotation.nii.gz, tsv: atlas/labels.tsv } } }";
  writeFileSync(config, `templates: { toy: ${files} }\nstain_defaults: { ${stains} }\n`);
}

async function brain() {
  await configure("Abeta: {}");
  const dataset = join(folder, "brain");
  const seconds = [];
  for (const gibibytes of [2, 20]) {
    const planted = await writeLargeBrain(join(dataset, "sub-1/micr/sub-1_sample-brain_SPIM.ome.zarr"), gibibytes);
    const run = measure(...WF, "run", dataset, out, "participant", "--configfile", config, "-c", "2", "--memory", "2G");
    const tables = join(out, "sub-1", "tabular");
    const table = readdirSync(tables).find((name) => name.endsWith("regionpropstats.tsv"));
    const found = readFileSync(join(tables, table), "utf8").trim().split("\n").length - 1;
    console.log(`The participant level of ${gibibytes} GiB in 2 GB: ${describe(run)}; ${found} of ${planted} plaques`);
    console.log(`  ${run.disk.toFixed(0)} MB on disk at most, ${run.results.toFixed(0)} MB of results`);
    seconds.push(run.seconds);
    rmSync(dataset, { recursive: true });
  }
  console.log(`  20 GiB over 2 GiB: ${(seconds[1] / seconds[0]).toFixed(1)}× (target: at most 11×)`);
}

async function cohort() {
  await configure("Abeta: {}, Iba1: {}, NeuN: {}");
  const dataset = join(folder, "cohort");
  const names = ["AutoF", "Abeta", "Iba1", "NeuN"];
  const scan = { size: [8, 8, 8], spacing: [100, 100, 100], names, channels: names.map(() => new Uint16Array(512)) };
  for (let at = 0; at < 200; at++) writeScan(dataset, `sub-${at}_sample-brain`, scan, { OrientationStringXYZ: "RAS" });
  const runs = Array.from({ length: 7 }, () => measure(...WF, "run", dataset, out, "--configfile", config, "-n"));
  const seconds = median(runs.map((run) => run.seconds));
  console.log(
    `Dry run of 200 subjects with three stains: ${describe({ ...runs[0], seconds })} (median of 7; target: 2 s)`,
  );
}

try {
  for (const [name, part] of Object.entries({ chain, shapes, brain, cohort })) {
    if (process.argv.length === 2 || process.argv.includes(name)) await part();
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
