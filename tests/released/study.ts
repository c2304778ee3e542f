import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeScan } from "../support/stores.js";
import type { Build } from "./build.js";

const SIZE = [20, 26, 16];
const SPACING_MM = 0.2;
const AFFINE = [SPACING_MM, 0, 0, 0, 0, SPACING_MM, 0, 0, 0, 0, SPACING_MM, 0];
const CELLS = [6, 13].flatMap((x) => [7, 12, 17].map((y) => [x, y, 8]));

// No stain uses the classifier: a scan's page has the model's path among its params, so a move would redo it.
const CONFIG = `template: toy
stain_defaults:
  A: { seg_method: otsu+k2i1, seg_assume_signal: true }
  B: { seg_method: th1000, correction_method: gaussian }
contrast_column: treatment
`;

export const RUN = "dataset out --configfile config.yaml";
const SCAN = "dataset/sub-1/micr/sub-1_SPIM.ome.zarr";

/** Runs `wf` in a study's folder, which holds its cache too. */
export function wfIn(build: Build, folder: string) {
  return async (...words: string[]) => {
    const options = { cwd: folder, env: { SPIMFLOW_CACHE: join(folder, "cache") } };
    return String((await build.wf(words.join(" ").split(" "), options)).stdout);
  };
}

function draw(valueAt: (point: number[]) => number) {
  const [nx, ny, nz] = SIZE;
  return Uint16Array.from({ length: nx * ny * nz }, (_, at) =>
    valueAt([at % nx, Math.floor(at / nx) % ny, Math.floor(at / (nx * ny))]),
  );
}

/** An egg with a front half, a back half, and a bright core that tells its top from its bottom. */
function regionAt([x, y, z]: number[]) {
  if (Math.hypot((x - 9.5) / (8 - y / 12), (y - 12.5) / 11, (z - 7.5) / 6) > 1) return 0;
  return Math.hypot(x - 9.5, y - 9, z - 5) < 3 ? 3 : y < 14 ? 1 : 2;
}

const tissueAt = (point: number[]) => [0, 300, 450, 700][regionAt(point)];

function isCell([x, y, z]: number[], count: number) {
  return CELLS.slice(0, count).some((cell) => Math.hypot(x - cell[0], y - cell[1], z - cell[2]) < 1.5);
}

/** A soma with straight neurites. The rule would keep all of these, so only the filter can tell them apart. */
function star(neurites: number, length: number) {
  const tip = (at: number) => `${at + 2} 3 ${length * Math.cos(at)} ${length * Math.sin(at)} 0 1 1\n`;
  return `1 1 0 0 0 5 -1\n${Array.from({ length: neurites }, (_, at) => tip(at)).join("")}`;
}

/** Writes four tiny brains, and has the build make its template, models, VDB file and results from them. */
export async function writeStudy(build: Build, folder: string) {
  const wf = wfIn(build, folder);
  const put = (name: string, text: string) => writeFileSync(join(folder, name), text);
  for (const [at, count] of [6, 5, 2, 3].entries()) {
    const stain = (cells: number) => draw((point) => (isCell(point, cells) ? 2000 : tissueAt(point) / 4));
    const store = {
      size: SIZE,
      spacing: SIZE.map(() => 1000 * SPACING_MM),
      channels: [draw(tissueAt), stain(count), stain(count - (at % 2))],
      names: ["AutoF", "A", "B"],
    };
    writeScan(join(folder, "dataset"), `sub-${at + 1}`, store, { OrientationStringXYZ: "RAS" });
  }
  put("dataset/participants.tsv", "participant_id\ttreatment\n1\tcontrol\n2\tcontrol\n3\tdrug\n4\tdrug\n");
  put("config.yaml", CONFIG);

  const { writeNifti } = await build.load("./imaging");
  const images = { anat: draw(tissueAt), dseg: draw(regionAt), cells: draw((point) => +isCell(point, 6)) };
  mkdirSync(join(folder, "sources"));
  for (const [name, data] of Object.entries(images)) {
    await writeNifti(join(folder, "sources", `${name}.nii`), { size: SIZE, affine: AFFINE, data });
  }
  put("sources/labels.tsv", "index\tname\n1\tback\n2\tfront\n3\tcore\n");
  await wf("template add toy --anat sources/anat.nii --dseg sources/dseg.nii --tsv sources/labels.tsv");
  await wf("train --image", SCAN, "--channel B --labels sources/cells.nii --dense -o classifier.json");
  rmSync(join(folder, "sources"), { recursive: true });

  const trees = { neurons: [200, 300, 400], junk: [8, 10, 12], unsorted: [9, 30, 150, 350] };
  for (const [kind, lengths] of Object.entries(trees)) {
    mkdirSync(join(folder, "trees", kind), { recursive: true });
    for (const length of lengths) put(`trees/${kind}/${length}.swc`, star(4, length));
  }
  await wf("swc train --neurons trees/neurons --junk trees/junk -o soma-filter.json");
  await wf("convert", SCAN, "cells.vdb --channel A --output-type float --bg-thresh 1000");
  await wf("run", RUN);
  for (const [name, text] of Object.entries(await useFiles(build, folder))) put(`${name}.txt`, text);
}

/** What a build makes of the study's models and of its VDB file, as tables. */
export async function useFiles(build: Build, folder: string) {
  const wf = wfIn(build, folder);
  await wf("cells dataset/sub-4/micr/sub-4_SPIM.ome.zarr --channel B --model classifier.json --nickname B -o used");
  const classifier = readFileSync(join(folder, "used", "B_cells.csv"), "utf8").replaceAll(",", "\t");
  await wf("convert cells.vdb used/cells.nii");
  const { size, affine, data } = await (await build.load("./imaging")).readNifti(join(folder, "used", "cells.nii"));
  const voxels = [...data].flatMap((value, at) => (value ? `${at}:${value}` : []));
  rmSync(join(folder, "used"), { recursive: true });
  return {
    classifier,
    "soma-filter": await wf("swc filter trees/unsorted --model soma-filter.json"),
    vdb: `size\taffine\tvoxels\n${[size, affine, voxels].map((list) => list.join(" ")).join("\t")}\n`,
  };
}
