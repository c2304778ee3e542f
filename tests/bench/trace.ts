// Skeletons beside kimimaro's on one mask, then `wf trace` on 4 Gvoxel inside --memory 2G.
// For a quick run, give the size in Gvoxel: npx jiti tests/bench/trace.ts 0.2
import { execFileSync } from "node:child_process";
import { linkSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { product } from "../../dist/imaging/core/geometry/affine.js";
import { Tiling } from "../../dist/imaging/core/geometry/tiling.js";
import { withPool } from "../../dist/imaging/core/pool/pool.js";
import { cropImage } from "../../dist/imaging/filters/crop.js";
import { parseCompression } from "../../dist/imaging/io/compression.js";
import { chunkKey, createOmeZarr, writeChunk } from "../../dist/imaging/io/formats/zarr/write.js";
import { cableLength } from "../../dist/imaging/neurons/tree.js";
import { sparseFromDense } from "../../dist/imaging/sparse/builder.js";
import { skeletonise } from "../../dist/imaging/sparse/skeleton.js";
import { asTree, drawNeurons, gridOf, plantNeurons, withNoise } from "../support/neuron-phantom.js";
import { timeWf } from "./timing.js";

const GIGAVOXELS = Number(process.argv[2] ?? 4);
/** The volume repeats this much, at 1 µm. */
const CELL = [384, 256, 256];
const CHUNK = [128, 128, 128];

const folder = mkdtempSync(join(tmpdir(), "wf-bench-"));
const neurons = plantNeurons(CELL, 96);
const brightness = drawNeurons(neurons, CELL, [1, 1, 1]);
const mask = Uint8Array.from(brightness, (value) => +(value > 0.5));
const share = mask.reduce((sum, value) => sum + value, 0) / mask.length;

async function besideKimimaro() {
  const size = [CELL[0], CELL[1], CELL[2] * Math.ceil(GIGAVOXELS)];
  const stacked = Buffer.concat(Array(Math.ceil(GIGAVOXELS)).fill(mask));
  writeFileSync(join(folder, "mask.raw"), stacked);
  const script = fileURLToPath(new URL("trace_peer.py", import.meta.url));
  const args = [script, join(folder, "mask.raw"), ...size.map(String)];
  const [peer, vertices] = execFileSync(process.env.SPIMFLOW_TEST_PYTHON ?? "python3", args, { encoding: "utf8" })
    .split(" ")
    .map(Number);
  const started = performance.now();
  const { radii } = await withPool({ threads: 2 }, (pool) =>
    skeletonise(sparseFromDense(stacked, size, [1, 1, 1]), pool),
  );
  const seconds = (performance.now() - started) / 1000;
  console.log(
    `Skeleton of a ${size.join(" × ")} mask in memory: ${seconds.toFixed(2)} s for ${radii.length} nodes. kimimaro, the ` +
      `better of one and two processes: ${peer.toFixed(2)} s for ${vertices}. Ours is ${(peer / seconds).toFixed(1)} times as fast.`,
  );
}

/** Only the first cell's chunks are written. The others are links to them. */
async function writeRepeated(path: string, size: number[]) {
  const options = { grid: gridOf(size, [1, 1, 1]), dataType: "uint16", channels: ["GFP"], factors: [[1, 1, 1]] };
  const layout = await createOmeZarr(path, { ...options, chunk: CHUNK, compression: parseCompression("lz4") });
  const cell = { ...gridOf(CELL, [1, 1, 1]), data: withNoise(brightness) };
  const chunks = new Tiling(size, CHUNK);
  for (let chunk = 0; chunk < chunks.count; chunk++) {
    const position = chunks.position(chunk);
    const inCell = position.map((at, axis) => at % (CELL[axis] / CHUNK[axis]));
    const [own, original] = [position, inCell].map((place) =>
      join(path, chunkKey(layout, { level: 0, position: place })),
    );
    mkdirSync(dirname(own), { recursive: true });
    if (own === original) writeChunk(layout, { level: 0, position }, cropImage(cell, chunks.box(chunk)).data);
    else linkSync(original, own);
  }
}

async function wholeVolume() {
  const wanted = (GIGAVOXELS * 1e9) / product(CELL);
  const side = Math.max(1, Math.round(Math.cbrt(wanted)));
  const cells = [side, side, Math.ceil(wanted / side ** 2)];
  const size = CELL.map((length, axis) => length * cells[axis]);
  const store = join(folder, "scan.ome.zarr");
  await writeRepeated(store, size);
  const { seconds, cpu, peakMb, stdout } = timeWf(
    "trace",
    store,
    "-o",
    join(folder, "out"),
    "--cores",
    "2",
    "--memory",
    "2G",
  );
  const [, somas, cable] = (/^(\d+) somas and (\d+) µm/.exec(stdout) ?? []).map(Number);
  if (somas !== neurons.length * product(cells)) throw new Error(`Not the planted somas: ${stdout}`);
  const planted = product(cells) * neurons.reduce((sum, neuron) => sum + cableLength(asTree(neuron)), 0);
  console.log(
    `wf trace --cores 2 --memory 2G, ${(product(size) / 1e9).toFixed(2)} Gvoxel with ${(100 * share).toFixed(2)}% foreground: ` +
      `${seconds.toFixed(0)} s (${cpu.toFixed(0)} s of CPU), peak ${peakMb.toFixed(0)} MB, ` +
      `all ${somas} somas, ${((100 * cable) / planted).toFixed(1)}% of the planted cable.`,
  );
}

try {
  await besideKimimaro();
  await wholeVolume();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
