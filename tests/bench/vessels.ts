// Vesselness, signed distance and the graph beside scikit-image and scipy, on SPIMquant's example mask and on an image
// that is drawn from it. Give a side under 300 for a quick run.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import * as imaging from "../../dist/imaging/api.js";
import { convertVolume } from "../../dist/imaging/blocks/convert/convert.js";
import { withPool } from "../../dist/imaging/core/pool/pool.js";
import { cropImage } from "../../dist/imaging/filters/crop.js";
import { gaussianBlur } from "../../dist/imaging/filters/gaussian.js";
import { seededRandom } from "../../dist/workflow/demo/random.js";

const side = Number(process.argv[2] ?? 300);
const size = [side, side, side];
const budget = { threads: 2 };
const folder = mkdtempSync(join(tmpdir(), "wf-bench-"));
const file = (name: string) => join(folder, name);

function peer(...args: string[]) {
  const script = fileURLToPath(new URL("vessels_peers.py", import.meta.url));
  return JSON.parse(
    execFileSync(process.env.SPIMFLOW_TEST_PYTHON ?? "python3", [script, ...args], { encoding: "utf8" }),
  );
}

async function timed(work: () => Promise<unknown>) {
  const [started, cpu] = [performance.now(), process.cpuUsage()];
  const result = await work();
  const { user, system } = process.cpuUsage(cpu);
  return { result, seconds: (performance.now() - started) / 1000, cpu: (user + system) / 1e6 };
}

function report(name: string, ours, rival: string, theirs, found: string) {
  console.log(
    `${name}: ${ours.seconds.toFixed(2)} s (${ours.cpu.toFixed(2)} s of CPU); ${rival}: ${theirs.seconds.toFixed(2)} s, ` +
      `${(theirs.seconds / ours.seconds).toFixed(1)} times as long. ${found}`,
  );
}

async function inChunks(name: string, chunk?: number[]) {
  const [volume, path] = [await imaging.openVolume({ path: file(`${name}.nii`) }), file(`${name}-${chunk}.ome.zarr`)];
  await withPool(budget, (pool) => convertVolume([{ volume, channel: 0 }], path, { chunk }, pool));
  return imaging.openVolume({ path });
}

try {
  const example = join(process.env.SPIMFLOW_TEST_DATA, "spimquant", "example_vessels_mask.nii.gz");
  const truth = cropImage(await imaging.readNifti(example), { start: [0, 0, 0], size });
  const blurred = gaussianBlur({ ...truth, data: new Float32Array(truth.data) }, [0.7, 0.7, 0.7]).data;
  const random = seededRandom(1);
  const drawn = new Uint16Array(blurred.length).map(
    (_, at) =>
      (1.3 - (0.6 * (at % side)) / side) * (200 + 10 * blurred[at]) + 60 * (random() + random() + random() - 1.5),
  );
  await imaging.writeNifti(file("mask.nii"), truth);
  await imaging.writeNifti(file("scan.nii"), { ...truth, data: drawn });
  const [scan, mask] = [await inChunks("scan"), await inChunks("mask")];

  const finding = await timed(() => imaging.segmentVessels(scan, file("found.ome.zarr"), budget));
  const found = await imaging.openVolume({ path: file("found.ome.zarr") });
  await imaging.writeNifti(file("found.nii"), {
    ...truth,
    data: await found.read({ box: { start: [0, 0, 0], size } }),
  });
  const sato = peer("vesselness", file("scan.nii"), file("mask.nii"), file("found.nii"));
  const dice = sato.dice.map((value) => value.toFixed(3)).join(" and ");
  report("Vesselness", finding, "sato with Otsu, scaled up from a corner", sato, `Dice there: ${dice}.`);

  const measuring = await timed(() => imaging.writeSignedDistance(mask, file("distance.nii"), budget));
  const edt = peer("distance", file("mask.nii"), file("distance.nii"));
  report("Signed distance", measuring, "scipy", edt, `They differ by ${edt.error.toExponential(1)} µm at most.`);

  const thinning = await timed(() => imaging.vesselGraph(mask, budget));
  const again = await imaging.vesselGraph(await inChunks("mask", [171, 83, 95]), { threads: 1 });
  if (Object.keys(again).some((key) => String(again[key]) !== String(thinning.result[key]))) {
    throw new Error("The graph depends on the blocks.");
  }
  const lines = peer("graph", file("mask.nii"));
  report("Graph", thinning, "skeletonize with radii", lines, `${again.radii.length} and ${lines.nodes} nodes.`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
