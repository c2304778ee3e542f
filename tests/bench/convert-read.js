// Reads every chunk of an image once, on two threads: node convert-read.js IMAGE
import { isMainThread } from "node:worker_threads";
import { Tiling } from "../../dist/imaging/core/geometry/tiling.js";
import { withPool } from "../../dist/imaging/core/pool/pool.js";
import { openVolume } from "../../dist/imaging/io/open.js";

export default async function start(path) {
  const volume = await openVolume({ path });
  const [{ size, chunk }] = volume.levels;
  const into = new Uint16Array(chunk[0] * chunk[1] * chunk[2]);
  return { run: async (tile) => (await volume.read({ box: new Tiling(size, chunk).box(tile) }, into)).length };
}

async function readAll(path) {
  const [{ size, chunk }] = (await openVolume({ path })).levels;
  const { count } = new Tiling(size, chunk);
  const pass = { activity: "Reading", module: new URL(import.meta.url), setup: path, count, bytesPerThread: 0 };
  await withPool({ threads: 2 }, (pool) => pool.run({ ...pass, task: (tile) => tile }));
}

if (isMainThread) readAll(process.argv[2]);
