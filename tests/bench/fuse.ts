// Fuses and stitches a 3×3 grid of 3D tiles on two cores, beside multiview-stitcher.
//   npx jiti tests/bench/fuse.ts [blend] [content] [stitch] [layout] [--mib N] [--no-peer]
// Each figure is of a whole process, start-up included. By default wf runs alone on 1024 MiB, and beside the peer on
// less, as the peer takes many minutes for that much. --mib compares the two at one size.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { BoxIndex } from "../../dist/imaging/core/geometry/box-index.js";
import { gridToStage } from "../../dist/imaging/stitching/fusion/output-grid.js";
import { place } from "../../dist/imaging/stitching/fusion/place.js";
import { planFusion } from "../../dist/imaging/stitching/fusion/plan.js";
import { neighbouringPairs } from "../../dist/imaging/stitching/pairs.js";
import { align } from "../../dist/imaging/stitching/stitch.js";
import { seededRandom } from "../../dist/workflow/demo/random.js";

const options = { mib: { type: "string" }, "no-peer": { type: "boolean" } } as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const parts = positionals.length > 0 ? positionals : ["blend", "content", "stitch", "layout"];
const here = dirname(fileURLToPath(import.meta.url));
const python = parts.every((part) => part === "layout") ? "" : pythonWithPeer();
const cwd = mkdtempSync(join(tmpdir(), "wf-bench-"));
const SPACING = [1, 1, 2];
const SIDE = 100;
const COMPARED_MIB = { blend: "256", content: "16", stitch: "128" };

/** It wants an older ngff-zarr than the other benchmarks do, so it may need an environment of its own. */
function pythonWithPeer() {
  const venv = join(here, "..", "..", ".cache", "fuse-venv");
  const own = join(venv, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
  const given = process.env.SPIMFLOW_TEST_PYTHON ?? "python3";
  const found = [given, own].find(
    (path) => spawnSync(path, ["-m", "pip", "show", "-q", "multiview-stitcher"]).status === 0,
  );
  if (found) return found;
  const pins = join(here, "..", "peers", "requirements.txt");
  execFileSync(given, ["-m", "venv", venv], { stdio: "inherit" });
  execFileSync(own, ["-m", "pip", "install", "-q", "-c", pins, "multiview-stitcher"], { stdio: "inherit" });
  return own;
}

const peer = (...args: string[]) => [join(here, "fuse_peer.py"), ...args];
const measure = (command: string[]) =>
  JSON.parse(execFileSync(python, [join(here, "engine_measure.py"), ...command], { cwd, encoding: "utf8" }));
const truths = new Map();

function compare(part: string, mib: string, withPeer: boolean) {
  const folder = join(cwd, mib);
  if (!existsSync(folder)) {
    mkdirSync(folder);
    truths.set(mib, JSON.parse(execFileSync(python, peer("write", folder, mib), { encoding: "utf8" })));
  }
  const tiles = readdirSync(folder).map((name) => join(folder, name));
  // The peer only registers, so next to nothing is fused. The positions and the page are written.
  const flags = part === "stitch" ? ["--register", "--origin", "20,20,20", "--shape", "1"] : ["--method", part];
  const ours = measure([
    ...[process.execPath, join(here, "..", "..", "dist", "workflow", "wf.js"), "fuse", ...tiles, ...flags],
    ...["-o", "ours.ome.zarr", "--force", "--cores", "2", "--memory", "1G"],
  ]);
  console.log(`${part}, ${mib} MiB\n  wf fuse: ${describe(ours)}`);
  if (part === "stitch") console.log(`  the worst tile is ${worstPlacing(truths.get(mib)).toFixed(2)} voxels off`);
  if (!withPeer) return;
  const theirs = measure([
    python,
    ...(part === "stitch" ? peer(part, folder) : peer("fuse", folder, "peer.zarr", part)),
  ]);
  console.log(
    `  multiview-stitcher: ${describe(theirs)}; wf is ${(theirs.seconds / ours.seconds).toFixed(1)}× as fast`,
  );
}

function describe({ seconds, cpu, megabytes }) {
  return `${seconds.toFixed(2)} s (${cpu.toFixed(1)} s of CPU), peak ${megabytes.toFixed(0)} MB`;
}

function worstPlacing(truth: number[][]) {
  const lines = readFileSync(join(cwd, "ours_positions.tsv"), "utf8").trim().split("\n").slice(1);
  const found = lines.map((line) => line.split("\t").slice(1).map(Number));
  const errorOf = (position, tile) =>
    SPACING.map((step, axis) => (position[axis] - found[0][axis]) / step - truth[tile][axis]);
  return Math.max(...found.map((position, tile) => Math.hypot(...errorOf(position, tile))));
}

/** Everything but reading voxels, for 100 × 100 tiles. One match in fifty is wrong, and one in ten missing. */
function layout() {
  const random = seededRandom(1);
  const errors = Array.from({ length: SIDE * SIDE }, () => [0, 1, 2].map(() => 10 * random() - 5));
  const views = errors.map((_, tile) => ({
    ...{ tile: `${tile}`, path: `${tile}`, level: 0, coarser: [], size: [2048, 2048, 500], unit: [128, 128, 128] },
    affine: [1, 0, 0, 1843 * (tile % SIDE), 0, 1, 0, 1843 * Math.floor(tile / SIDE), 0, 0, 1, 0],
  }));
  const started = performance.now();
  const links = neighbouringPairs(views, [200, 200, 50]);
  const matches = links.map(({ from, to }) => {
    const slip = random() < 0.02 ? 30 + 50 * random() : 0;
    const shift = errors[to].map((error, axis) => error - errors[from][axis] + 0.1 * (random() - 0.5) + slip);
    return random() < 0.1 ? undefined : { shift, quality: 0.9, significance: 50, centre: [0, 0, 0] };
  });
  const { tiles, pairs } = align(views, links, matches, {});
  const mosaic = { views, dataType: "uint16", channels: ["a"], timepoints: 1, orientation: "RAS", stated: {} };
  const { grid } = planFusion(mosaic, {});
  new BoxIndex(views.map((view) => place(view, gridToStage(grid)).box));
  const seconds = (performance.now() - started) / 1000;
  const offsets = [0, 1, 2].map((axis) => tiles.map(({ shift }, tile) => shift[axis] - errors[tile][axis]));
  const middles = offsets.map((lengths) => lengths.toSorted((a, b) => a - b)[lengths.length >> 1]);
  const right = tiles.filter(
    (_, tile) => Math.hypot(...middles.map((middle, axis) => offsets[axis][tile] - middle)) < 0.5,
  );
  console.log(
    `layout of ${tiles.length} tiles\n  paired, solved and planned in ${seconds.toFixed(2)} s; ` +
      `${pairs.filter(({ status }) => status === "inconsistent").length} pairs dropped, ${right.length} tiles within 0.5 voxel`,
  );
}

try {
  for (const part of parts) {
    if (part === "layout") layout();
    else if (values.mib) compare(part, values.mib, !values["no-peer"]);
    else {
      compare(part, "1024", false);
      if (!values["no-peer"]) compare(part, COMPARED_MIB[part], true);
    }
  }
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
