// `wf segment` on 1 GiB of Blosc-LZ4, beside the time that numcodecs takes to merely decode it on two threads; then
// every property beside scikit-image, ten million objects in 2 GB, and one object that fills the scan.
// `npx jiti tests/bench/segment.ts 0.25` runs it at a quarter of the size.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { median, timeWf } from "./timing.js";

const SCALE = Number(process.argv[2] ?? 1);
const MEGAVOXELS = (SCALE * 2 ** 29) / 1e6;
const PLANTED = Math.round(20_000 * SCALE);
const REPEATS = SCALE < 1 ? 1 : 9;
const LARGE_COPIES = 32;
const SHAPES = "bbox,extent,axis_major_length,axis_minor_length,euler_number";
const EVERY_PROPERTY = `${SHAPES},solidity,feret_diameter_max,centroid_weighted,intensity_min,intensity_std,intensity_median`;
const PLAIN = "--correction-method none --cores 2";
const CASES = [
  { name: "fixed threshold", options: "--seg-method th1000 --correction-method none --cores 2" },
  { name: "the same on one thread", options: "--seg-method th1000 --correction-method none --cores 1" },
  { name: "gaussian and multi-Otsu", options: "--seg-method otsu+k3i2 --correction-method gaussian --cores 2" },
];

const folder = mkdtempSync(join(tmpdir(), "wf-bench-"));
const store = join(folder, "scan.ome.zarr");

function peer(action: string, ...more: string[]) {
  const script = fileURLToPath(new URL("segment_peer.py", import.meta.url));
  return Number(
    execFileSync(process.env.SPIMFLOW_TEST_PYTHON ?? "python3", [script, action, store, `${SCALE}`, ...more]),
  );
}

function segment(options: string, planted = PLANTED) {
  const out = join(folder, "out");
  const run = timeWf("segment", store, "-o", out, ...options.split(" "));
  if (!run.stdout.startsWith(`${planted} objects`)) throw new Error(`Not the planted objects: ${run.stdout}`);
  rmSync(out, { recursive: true });
  return run;
}

/** Start-up and compilation do not gain from a second thread, so a larger scan is timed too. */
function threadsOnLargeScan() {
  peer("repeat", `${LARGE_COPIES}`);
  const rounds = Array.from({ length: Math.min(3, REPEATS) }, () => ({
    ours: CASES.slice(0, 2).map(({ options }) => segment(options, LARGE_COPIES * PLANTED).seconds),
    theirs: ["2", "1"].map((threads) => peer("decode", threads)),
  }));
  const [ours, theirs] = ["ours", "theirs"].map((tool) =>
    [0, 1].map((at) => median(rounds.map((round) => round[tool][at]))),
  );
  console.log(
    `${LARGE_COPIES * SCALE} GiB: ${ours[0].toFixed(1)} s on two threads, ${(ours[0] / theirs[0]).toFixed(1)} times the decoding; ` +
      `${(ours[1] / ours[0]).toFixed(2)}× as fast as one (target: 1.8×), where numcodecs gains ${(theirs[1] / theirs[0]).toFixed(2)}×`,
  );
}

try {
  peer("write");
  const rounds = Array.from({ length: REPEATS }, () => ({
    decoding: peer("decode", "2"),
    runs: CASES.map(({ options }) => segment(options)),
  }));
  const decoding = median(rounds.map((round) => round.decoding));
  console.log(`numcodecs, decoding alone on two threads: ${decoding.toFixed(2)} s (medians of ${REPEATS})`);
  for (const [at, { name }] of CASES.entries()) {
    const seconds = median(rounds.map(({ runs }) => runs[at].seconds));
    const peakMb = Math.max(...rounds.map(({ runs }) => runs[at].peakMb));
    console.log(
      `wf segment, ${name}: ${seconds.toFixed(2)} s, ${(MEGAVOXELS / seconds).toFixed(0)} Mvoxel/s, ` +
        `peak ${peakMb.toFixed(0)} MB, ${(seconds / decoding).toFixed(1)} times the decoding`,
    );
  }
  const [two, one] = [0, 1].map((at) => median(rounds.map(({ runs }) => runs[at].seconds)));
  console.log(`two threads are ${(one / two).toFixed(2)}× as fast as one (target: 1.8×)`);
  const describe = ({ seconds, peakMb }: ReturnType<typeof segment>) =>
    `${seconds.toFixed(1)} s, peak ${peakMb.toFixed(0)} MB`;
  const measured = segment(`--seg-method th1000 --correction-method none --cores 1 --properties ${EVERY_PROPERTY}`);
  const ratio = (peer("measure", EVERY_PROPERTY) * PLANTED) / measured.seconds;
  console.log(
    `every property, on one thread: ${describe(measured)}, ${ratio.toFixed(0)} times scikit-image's objects a second`,
  );
  console.log(`split at necks: ${describe(segment(`--seg-method th1000 ${PLAIN} --split-touching`))}`);
  const filling = segment(
    `--seg-method th0 ${PLAIN} --keep-edge-objects --memory 2G --properties ${EVERY_PROPERTY}`,
    1,
  );
  console.log(`one object that fills the scan, with every property, in 2 GB: ${describe(filling)}`);
  threadsOnLargeScan();
  const count = peer("lattice");
  const many = `--seg-method th0 ${PLAIN} --keep-edge-objects --memory 2G`;
  console.log(`${count} objects in 2 GB: ${describe(segment(many, count))}`);
  console.log(`the same with ${SHAPES}: ${describe(segment(`${many} --properties ${SHAPES}`, count))}`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
