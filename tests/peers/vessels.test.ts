import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { distanceToVessels, readNifti, vesselGraph, writeNifti, writeSignedDistance } from "../../imaging/api.js";
import { applyAffine } from "../../imaging/core/geometry/affine.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import { cropImage } from "../../imaging/filters/crop.js";
import { seededRandom } from "../../workflow/demo/random.js";
import { convert, withVolume } from "../support/images.js";
import { dataPath, describeWith, publicData, pythonPeers, runPeer } from "../support/needs.js";
import { drawTubes, tangle } from "../support/tubes.js";
import { scratchFolder } from "../support/wf.js";

async function expectAsScipy(image) {
  const [mask, distance, ours] = ["mask.nii", "distance.nii", "ours.json"].map((name) => join(scratchFolder(), name));
  await writeNifti(mask, image);
  const random = seededRandom(1);
  const places = Array.from({ length: 2000 }, () =>
    applyAffine(
      image.affine,
      image.size.map((side) => side * (1.4 * random() - 0.2)),
    ),
  );
  const points = [0, 1, 2].map((axis) => places.map((place) => place[axis]));
  await withVolume(mask, async (volume) => {
    const { voxels, radii, edges } = await vesselGraph(volume, { threads: 1 });
    const distances = await distanceToVessels(volume, places, { threads: 1 });
    await writeSignedDistance(volume, distance, { threads: 1 });
    const lists = Object.entries({ voxels, radii, edges, distances, points }).map(([name, own]) => [name, [...own]]);
    writeFileSync(ours, JSON.stringify(Object.fromEntries(lists)));
  });
  const { distanceError, radiusError, pointError, pointsInside, pieces, euler } = runPeer(
    "vessels.py",
    mask,
    distance,
    ours,
  );
  expect(Math.max(distanceError, radiusError, pointError)).toBeLessThan(1e-3);
  expect(pointsInside).toBeGreaterThan(5);
  expect([pieces[1], euler[1]]).toEqual([pieces[0], euler[0]]);
}

/** A block is whole chunks, doubled until it has over a million voxels, so these chunks give three different cuts. */
async function expectOneGraph(image) {
  const path = join(scratchFolder(), "mask.nii");
  await writeNifti(path, image);
  const graphs = [];
  for (const [at, chunk] of [image.size, [77, 200, 200], [200, 200, 53]].entries()) {
    const copy = await convert(path, join(scratchFolder(), "a.ome.zarr"), { chunk });
    graphs.push(await withVolume(copy, (volume) => vesselGraph(volume, { threads: at === 2 ? 2 : 1 })));
  }
  expect(graphs[0].radii.length).toBeGreaterThan(500);
  expect(new Set(graphs.map((graph) => JSON.stringify(Object.values(graph).map(String)))).size).toBe(1);
}

const SIZE = [150, 140, 104];

function tubes() {
  const spacing = [1.5, 1.75, 3];
  const data = new Uint8Array(drawTubes(SIZE, spacing, tangle(SIZE, spacing, 40)).map((height) => height && 100));
  return { size: SIZE, data, affine: orientedAffine("PIR", [0.0015, 0.00175, 0.003], [1, 2, 3]) };
}

async function example() {
  const whole = await readNifti(dataPath("spimquant", "example_vessels_mask.nii.gz"));
  return cropImage(whole, { start: [60, 90, 100], size: SIZE });
}

for (const [name, needs, make] of [
  ["a tangle of tubes", [pythonPeers], tubes],
  ["part of SPIMquant's example vessels", [pythonPeers, publicData], example],
]) {
  describeWith(needs, name, () => {
    it("has scipy's distances, and a graph with the mask's pieces and loops", async () => {
      await expectAsScipy(cropImage(await make(), { start: [0, 0, 0], size: [135, 70, 70] }));
    });

    it("has the same graph however it is cut into blocks", async () => expectOneGraph(await make()));
  });
}
