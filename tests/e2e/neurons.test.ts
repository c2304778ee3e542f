import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { applyAffine, invertAffine } from "../../imaging/core/geometry/affine.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { filesBelow, readSwc } from "../../imaging/neurons/swc.js";
import { cableLength, forEachPiece, pointOf } from "../../imaging/neurons/tree.js";
import { asTree, drawNeurons, extend, plantedNeuron, withNoise } from "../support/neuron-phantom.js";
import { phantom, study } from "../support/phantom.js";
import { writeScan } from "../support/stores.js";
import { fileEnding, readTsv } from "../support/tables.js";

const SETTINGS = `
template: toy
stain_defaults: { GFP: { trace: { open_steps: 3, max_radius: 2000 } } }
`;

const { store } = phantom(3, {});
const { size, spacing } = store;
const voxel = Math.max(...spacing);
const at = (...shares: number[]) => shares.map((share, axis) => share * size[axis] * spacing[axis]);
const neuron = plantedNeuron(at(0.27, 0.5, 0.5), 4.5 * voxel);
for (const tip of [at(0.8, 0.5, 0.5), at(0.3, 0.8, 0.6), at(0.4, 0.2, 0.4)]) extend(neuron, 0, tip, 1.2 * voxel, voxel);
const rig = await study(SETTINGS);
const file = (folder: string, ending: string) => fileEnding(join(rig.out, "sub-01", folder), ending);
const treeIn = (ending: string) => filesBelow(file("neurons", ending), /\.swc$/);

beforeAll(async () => {
  const channels = [store.channels[0], withNoise(drawNeurons([neuron], size, spacing, 0.4 * voxel))];
  writeScan(rig.dataset, "sub-01_sample-brain", { ...store, channels, names: ["AutoF", "GFP"] });
  const { exitCode, stderr } = await rig.run("--target", "all_neurons", "--target", "all_register");
  expect(exitCode, stderr).toBe(0);
}, 600_000);

it("shares the planted cable out among the regions that it lies in, and puts the tree in the template", async () => {
  const { TreesToWorld } = JSON.parse(readFileSync(file("neurons", "GFP_neurons.json"), "utf8"));
  const labelIn = (labels, point: number[]) => {
    const [x, y, z] = applyAffine(invertAffine(labels.affine), point).map(Math.round);
    return labels.data[x + labels.size[0] * (y + labels.size[1] * z)];
  };
  const labels = await readNifti(file("parc", "_dseg.nii.gz"));
  const planted = new Map<number, number>();
  forEachPiece(asTree(neuron), 10, (middle, length) => {
    const index = labelIn(labels, applyAffine(TreesToWorld, middle));
    planted.set(index, (planted.get(index) ?? 0) + length / 1000);
  });
  const total = cableLength(asTree(neuron)) / 1000;
  const rows = readTsv(file("tabular", "_neuronstats.tsv"));
  expect(planted.size).toBeGreaterThan(2);
  for (const row of rows)
    expect(Math.abs(row["GFP+cablelength"] - (planted.get(row.index) ?? 0))).toBeLessThan(0.05 * total);
  const home = labelIn(labels, applyAffine(TreesToWorld, neuron.nodes[0].at));
  expect(rows.filter((row) => row["GFP+somas"] > 0).map(({ index }) => index)).toEqual([home]);

  const [[own], [moved]] = [treeIn("GFP_neurons"), treeIn("space-toy_neurons")];
  const parts = readTsv(file("tabular", "_neuroncable.tsv"));
  expect(parts.reduce((sum, part) => sum + part.cablelength, 0)).toBeCloseTo(cableLength(readSwc(own)[0]) / 1000, 6);
  expect([basename(moved), parts[0].file]).toEqual([basename(own), basename(own)]);
  const atlas = await readNifti(fileEnding(join(rig.out, "tpl-toy"), "_dseg.nii.gz"));
  expect(
    labelIn(
      atlas,
      pointOf(readSwc(moved)[0].positions, 0).map((microns) => microns / 1000),
    ),
  ).toBe(home);
});
