import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { applyAffine, invertAffine } from "../../imaging/core/geometry/affine.js";
import { voxelVolumeOf } from "../../imaging/core/geometry/grid.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { readAll, withVolume } from "../support/images.js";
import { phantom, study } from "../support/phantom.js";
import { writeScan } from "../support/stores.js";
import { fileEnding, readParquetRows, readTsv } from "../support/tables.js";
import { dice, drawTubes, imageOf, lengthOf } from "../support/tubes.js";

const SETTINGS = `
template: toy
correction_method: none
stain_defaults: { Abeta: { seg_method: th1000 } }
stains_for_vessels: [cd31]
`;

const { store } = phantom(3, { "left cortex": 8, "right striatum": 4 });
const { size, spacing } = store;
const at = (...shares: number[]) => shares.map((share, axis) => share * size[axis] * spacing[axis]);
const tubes = [
  { from: at(0.25, 0.5, 0.5), to: at(0.75, 0.5, 0.5), radius: 260 },
  { from: at(0.35, 0.5, 0.5), to: at(0.3, 0.75, 0.6), radius: 180 },
  { from: at(0.65, 0.5, 0.5), to: at(0.7, 0.25, 0.4), radius: 180 },
];
const truth = drawTubes(size, spacing, tubes);
const sum = (values: readonly number[]) => values.reduce((total, value) => total + (value ?? 0), 0);
const rig = await study(SETTINGS);
const file = (folder: string, ending: string) => fileEnding(join(rig.out, "sub-01", folder), ending);
const STEM = "stain-CD31_level-0_desc-vesselness";

beforeAll(async () => {
  const channels = [store.channels[0], store.channels[1], imageOf(size, truth)];
  writeScan(rig.dataset, "sub-01_sample-brain", { ...store, channels, names: ["AutoF", "Abeta", "CD31"] });
  const { exitCode, stderr } = await rig.run("--target", "all_vessels", "--target", "all_segment");
  expect(exitCode, stderr).toBe(0);
}, 600_000);

it("writes the mask, and a graph in mm that lies on the skeleton image", async () => {
  const [mask] = await withVolume(file("vessels", `${STEM}_mask.ome.zarr`), readAll);
  expect(dice(mask, truth)).toBeGreaterThan(0.93);
  const [nodes, edges, graph] = await Promise.all(
    ["nodes", "edges", "graph"].map((table) => readParquetRows(file("vessels", `${STEM}+skeleton_${table}.parquet`))),
  );
  const [skeleton] = await withVolume(file("vessels", `${STEM}+skeleton_mask.ome.zarr`), readAll);
  const [distance] = await withVolume(file("vessels", `${STEM}_dist.ome.zarr`), readAll);
  expect(skeleton.filter(Boolean)).toHaveLength(nodes.length);
  for (const { vox_x, vox_y, vox_z, x, y, z, radius, channel } of nodes) {
    const voxel = vox_x + size[0] * (vox_y + size[1] * vox_z);
    expect([skeleton[voxel], channel]).toEqual([100, 2]);
    expect(radius).toBeCloseTo(-distance[voxel], 6);
    const off = [vox_x, vox_y, vox_z].map((index, axis) => (1000 * [x, y, z][axis]) / spacing[axis] - index);
    expect(Math.hypot(...off)).toBeLessThan(1.5);
  }
  expect(edges).toHaveLength(nodes.length - 1);
  for (const [row, edge] of edges.entries()) {
    const [from, to] = [nodes[edge.src_node_id], nodes[edge.dst_node_id]];
    expect(edge.edge_length).toBeCloseTo(Math.hypot(from.x - to.x, from.y - to.y, from.z - to.z), 6);
    expect(graph[row]).toMatchObject({
      src_vox_x: from.vox_x,
      dst_vox_z: to.vox_z,
      src_y: from.y,
      dst_radius: to.radius,
    });
  }
  expect(JSON.parse(readFileSync(file("vessels", "_edges.json"), "utf8")).edge_length.Units).toBe("mm");
});

it("shares the planted length, volume and forks out among the regions that they lie in", async () => {
  const rows = readTsv(file("tabular", "desc-vesselness_vesselstats.tsv"));
  const labels = await readNifti(file("parc", "_dseg.nii.gz"));
  const regionAt = (point: number[]) => {
    const [x, y, z] = applyAffine(invertAffine(labels.affine), point).map(Math.round);
    return labels.data[x + labels.size[0] * (y + labels.size[1] * z)];
  };
  const planted = new Map<number, number>();
  for (const tube of tubes) {
    for (let step = 0.5; step < 1000; step++) {
      const region = regionAt(tube.from.map((from, axis) => (from + ((tube.to[axis] - from) * step) / 1000) / 1000));
      planted.set(region, (planted.get(region) ?? 0) + lengthOf(tube) / 1e6);
    }
  }
  expect(planted.size).toBeGreaterThan(2);
  for (const row of rows)
    expect(Math.abs(row["CD31+length"] - (planted.get(row.index) ?? 0)), row.name).toBeLessThan(0.4);
  expect(sum(rows.map((row) => row["CD31+length"])) / sum([...planted.values()])).toBeCloseTo(1, 1);
  expect(sum(rows.map((row) => row["CD31+branch_points"]))).toBe(2);
  const [mask] = await withVolume(file("vessels", `${STEM}_mask.ome.zarr`), readAll);
  const volume =
    mask.filter(Boolean).length *
    (await withVolume(file("vessels", "_dist.ome.zarr"), ({ levels }) => voxelVolumeOf(levels[0])));
  expect(sum(rows.map((row) => row["CD31+volume_fraction"] * row["CD31+volume"]))).toBeCloseTo(volume, 3);
  for (const row of rows.filter((own) => own["CD31+length"] > 0.5)) {
    expect(row["CD31+length_density"]).toBeCloseTo(row["CD31+length"] / row["CD31+volume"], 9);
    expect(Math.abs(row["CD31+mean_radius"] - 0.22)).toBeLessThan(0.08);
  }
});

it("gives each object its distance to the nearest vessel voxel, and each region their mean", async () => {
  const objects = await readParquetRows(file("tabular", "_vessels-CD31_desc-th1000+vessels_regionprops.parquet"));
  const [mask] = await withVolume(file("vessels", `${STEM}_mask.ome.zarr`), readAll);
  const centre = (voxel: number) =>
    [voxel % size[0], Math.floor(voxel / size[0]) % size[1], Math.floor(voxel / (size[0] * size[1]))].map(
      (index, axis) => (index * spacing[axis]) / 1000,
    );
  const vessel = [...mask.keys()].filter((voxel) => mask[voxel]).map(centre);
  const outside = objects.filter(({ vesseldist }) => vesseldist > 0);
  expect(objects).toHaveLength(12);
  expect(outside.length).toBeGreaterThan(8);
  for (const { pos_x, pos_y, pos_z, vesseldist } of outside) {
    const nearest = Math.min(...vessel.map(([x, y, z]) => Math.hypot(x - pos_x, y - pos_y, z - pos_z)));
    expect(vesseldist).toBeCloseTo(nearest, 5);
  }
  const cortex = objects.filter(({ name }) => name === "left cortex").map(({ vesseldist }) => vesseldist);
  const row = readTsv(file("tabular", "_vesselstats.tsv")).find(({ name }) => name === "left cortex");
  expect(row["Abeta+vesseldist"]).toBeCloseTo(sum(cortex) / cortex.length, 9);
  const { "CD31+volume": _, ...shared } = row;
  expect(readTsv(file("tabular", "_mergedsegstats.tsv")).find(({ name }) => name === row.name)).toMatchObject(shared);
});

it("redoes only vessels when their settings change, and plans their group tables", async () => {
  writeScan(rig.dataset, "sub-02_sample-brain", { ...store, names: ["AutoF", "Abeta", "CD31"] });
  writeFileSync(join(rig.dataset, "participants.tsv"), "participant_id\tgroup\nsub-01\ta\nsub-02\tb\n");
  rig.configure(`${SETTINGS}vessel_max_distance: 500\ncontrast_column: group\ncontrast_values: [a, b]\n`);
  const { jobs } = await rig.plan("group");
  expect(jobs.map(({ rule }) => rule)).toEqual(expect.arrayContaining(["all_subjects_vessels", "vessel_group_stats"]));
  const own = (await rig.plan("--target", "all_vessels", "--participant-label", "01")).jobs;
  const redone = own.filter(({ needsRun, wildcards }) => needsRun && wildcards.scan).map(({ rule }) => rule);
  expect(redone).toEqual(["vessel_distance"]);
});
