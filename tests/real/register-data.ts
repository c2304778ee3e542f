// The public brain and atlas, and the measures of a registration between them. The benchmarks use this file too.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readAveraged } from "../../dist/imaging/blocks/downsample/read-averaged.js";
import { voxelVolumeOf } from "../../dist/imaging/core/geometry/grid.js";
import { withPool } from "../../dist/imaging/core/pool/pool.js";
import { levelForSpacing } from "../../dist/imaging/core/working-level.js";
import { asFloats } from "../../dist/imaging/filters/masks.js";
import { readNifti } from "../../dist/imaging/io/formats/nifti/read.js";
import { openVolume } from "../../dist/imaging/io/open.js";
import { windowSums } from "../../dist/imaging/registration/local-correlation.js";

export async function readAllen(data) {
  const anat = asFloats(await readNifti(join(data, "allen-ccfv3", "template_100um_RAS.nii.gz")));
  return { anat, labels: await readNifti(join(data, "allen-ccfv3", "annotation_100um_RAS.nii.gz")) };
}

/** The brain at 80 × 80 × 100 µm. */
export async function readBrain(data) {
  const volume = await openVolume({
    path: join(data, "brain-brainreg", "planes"),
    voxelSize: [40, 40, 50],
    orientation: "RIA",
  });
  const level = levelForSpacing(volume.levels, 0.1);
  return withPool({ threads: 1 }, (pool) => readAveraged(volume, { level, channel: 0 }, pool)).finally(() =>
    volume.close(),
  );
}

/** The mean Pearson correlation in cubes of 7 voxels, over the labelled voxels. A flat cube counts as 0. */
export function localCorrelation(warped, template, labels) {
  const inside = [...labels.data.keys()].filter((at) => labels.data[at] > 0);
  const mean = (valueAt) => inside.reduce((sum, at) => sum + valueAt(at), 0) / inside.length;
  const [a, b] = [warped, template].map(({ data }) => {
    const centre = mean((at) => data[at]);
    const deviation = Math.sqrt(mean((at) => (data[at] - centre) ** 2));
    return Float32Array.from(data, (value) => value / deviation);
  });
  const times = (x, y) => x.map((value, at) => value * y[at]);
  const [n, as, bs, aas, bbs, abs] = [a.map(() => 1), a, b, times(a, a), times(b, b), times(a, b)].map((values) =>
    windowSums(values, template, 3),
  );
  return mean((at) => {
    const covariance = (xy, x, y) => xy[at] / n[at] - (x[at] * y[at]) / n[at] ** 2;
    const variances = Math.max(0, covariance(aas, as, as)) * Math.max(0, covariance(bbs, bs, bs));
    return covariance(abs, as, bs) / Math.sqrt(variances + 1e-8);
  });
}

/** The median relative difference from brainreg's volumes, over its regions of more than 1 mm³. */
export function volumeDifference(labels, data) {
  const lines = (...path) =>
    readFileSync(join(data, ...path), "utf8")
      .trim()
      .split("\n")
      .slice(1);
  const plain = (name) => name.replace(/[",]/g, "");
  const ids = new Map(
    lines("allen-ccfv3", "labels.tsv")
      .map((line) => line.split("\t"))
      .map(([id, name]) => [plain(name), Number(id)]),
  );
  const voxels = new Map();
  for (const id of labels.data) voxels.set(id, (voxels.get(id) ?? 0) + 1);
  const differences = lines("brain-brainreg", "reference-brainreg", "volumes.csv")
    .map((line) => line.split(","))
    .map((cells) => ({ id: ids.get(plain(cells.slice(0, -3).join(""))), volume: Number(cells.at(-1)) }))
    .filter(({ volume }) => volume > 1)
    .map(({ id, volume }) => Math.abs(((voxels.get(id) ?? 0) * voxelVolumeOf(labels)) / volume - 1));
  return differences.toSorted((a, b) => a - b)[differences.length >> 1];
}

export const MAIN_OLFACTORY_BULB = 507;

/** The brain's x runs to its right. */
export function halfOf({ size: [nx, ny, nz] }, side) {
  return { start: [side === "left" ? 0 : nx >> 1, 0, 0], size: [nx >> 1, ny, nz] };
}
