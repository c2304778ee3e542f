import { product, type Vec3, vec3 } from "../../imaging/core/geometry/affine.js";
import type { Grid } from "../../imaging/core/geometry/grid.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import type { Image } from "../../imaging/core/voxels.js";

/** A pair of ellipsoids, mirrored about the midline, in mm. */
interface Structure {
  readonly name: string;
  readonly centre: Vec3;
  readonly radii: Vec3;
  /** Its autofluorescence. */
  readonly brightness: number;
}

/** A toy brain. Where structures overlap, the earlier one wins. */
const STRUCTURES: readonly Structure[] = [
  { name: "ventricle", centre: [0.45, 0.55, 0.3], radii: [0.22, 0.55, 0.28], brightness: 220 },
  { name: "hippocampus", centre: [1.15, -0.75, 0.3], radii: [0.7, 0.6, 0.55], brightness: 900 },
  { name: "striatum", centre: [1.1, 0.85, -0.15], radii: [0.6, 0.75, 0.6], brightness: 780 },
  { name: "thalamus", centre: [0, -0.3, -0.55], radii: [0.95, 0.9, 0.65], brightness: 420 },
  { name: "cerebellum", centre: [0, -2.3, 0.2], radii: [1.6, 0.8, 1], brightness: 820 },
  { name: "cortex", centre: [0.6, 0.2, 0.15], radii: [1.75, 2.15, 1.5], brightness: 600 },
  { name: "olfactory bulb", centre: [0.45, 2.5, -0.15], radii: [0.48, 0.7, 0.55], brightness: 860 },
  { name: "brainstem", centre: [0, -1.9, -0.85], radii: [0.8, 1.3, 0.65], brightness: 500 },
];

export const FIELD_OF_VIEW_MM: Vec3 = [6, 7.8, 4.4];

interface Region {
  readonly index: number;
  readonly name: string;
  readonly structure: string;
}

/** Odd ids are on the left, even ones on the right. */
export const REGIONS: readonly Region[] = STRUCTURES.flatMap(({ name }, at) => [
  { index: 2 * at + 1, name: `left ${name}`, structure: name },
  { index: 2 * at + 2, name: `right ${name}`, structure: name },
]);

/** The region at a point of the template, or 0. */
export function regionAt([x, y, z]: Vec3): number {
  for (let at = 0; at < STRUCTURES.length; at++) {
    const { centre, radii } = STRUCTURES[at];
    const across = (Math.abs(x) - centre[0]) / radii[0];
    const along = (y - centre[1]) / radii[1];
    const up = (z - centre[2]) / radii[2];
    if (across * across + along * along + up * up < 1) return 2 * at + (x < 0 ? 1 : 2);
  }
  return 0;
}

export function brightnessOf(region: number): number {
  return region === 0 ? 0 : STRUCTURES[(region - 1) >> 1].brightness;
}

/** An RAS grid over the field of view, centred on the origin. */
export function centredGrid(spacingMm: Vec3): Grid {
  const size = vec3((axis) => Math.round(FIELD_OF_VIEW_MM[axis] / spacingMm[axis]));
  const origin = vec3((axis) => (-(size[axis] - 1) * spacingMm[axis]) / 2);
  return { size, affine: orientedAffine("RAS", spacingMm, origin) };
}

/** Calls `visit` with each voxel's place in the data and its position, on a grid from `centredGrid`. */
export function forEachVoxel({ size, affine }: Grid, visit: (at: number, point: Vec3) => void): void {
  let at = 0;
  for (let z = 0; z < size[2]; z++) {
    for (let y = 0; y < size[1]; y++) {
      for (let x = 0; x < size[0]; x++) {
        visit(at++, [affine[0] * x + affine[3], affine[5] * y + affine[7], affine[10] * z + affine[11]]);
      }
    }
  }
}

/** Eight points per voxel give the template soft edges, as an average of brains has. */
const SUBVOXELS: readonly Vec3[] = Array.from({ length: 8 }, (_, corner) =>
  vec3((axis) => ((corner >> axis) & 1 ? 0.25 : -0.25)),
);

export function drawTemplate(spacingMm: number): { anat: Image; labels: Image<Uint32Array> } {
  const grid = centredGrid(vec3(() => spacingMm));
  const anat = new Float32Array(product(grid.size));
  const labels = new Uint32Array(anat.length);
  forEachVoxel(grid, (at, point) => {
    labels[at] = regionAt(point);
    for (const offset of SUBVOXELS) {
      anat[at] += brightnessOf(regionAt(vec3((axis) => point[axis] + offset[axis] * spacingMm))) / SUBVOXELS.length;
    }
  });
  return { anat: { ...grid, data: anat }, labels: { ...grid, data: labels } };
}
