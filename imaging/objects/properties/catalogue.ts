// The properties that can be measured on an object, and what each is computed from.
// Names and definitions are those of scikit-image's `regionprops`.

import { type Affine, applyAffine, product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { CONTACTS, INDEX_SUMS, INTENSITY_MAX, INTENSITY_SUM, ON_FACE, VOXELS } from "../piece-sums.js";
import type { Shape } from "./shape.js";

/** What a property is computed from: the sums that every object has, its runs, or its voxels' values too. */
export const NEEDS = ["sums", "runs", "values"] as const;
export type Needs = (typeof NEEDS)[number];

/** One object, and the units to measure it in. */
export interface Measured {
  /** Its sums lie at `at`, laid out as a piece's. */
  sums: Float64Array;
  at: number;
  /** The shape is set only for properties that need more than sums. */
  shape: Shape;
  readonly affine: Affine;
  readonly voxelVolumeMm: number;
  /** A voxel's sides in the chosen unit. */
  readonly spacing: Vec3;
}

export interface Property {
  readonly needs: Needs;
  /** "volume" is whole when counted in voxels. */
  readonly kind: "whole" | "volume" | "number";
  /** A property with several columns ends their names in these. */
  readonly suffixes?: readonly string[];
  of(object: Measured): number | readonly number[];
}

/** Below this, sums in doubles are exact. Above, their last bits depend on how blocks cut the object. */
const EXACT_VOXELS = 2 ** 20;
const STABLE_DIGITS = 11;
const AXES = ["_x", "_y", "_z"];

function voxels({ sums, at }: Measured): number {
  return sums[at + VOXELS];
}

function meanOf(object: Measured, field: number): number {
  const mean = object.sums[object.at + field] / voxels(object);
  return voxels(object) < EXACT_VOXELS ? mean : Number(mean.toPrecision(STABLE_DIGITS));
}

function area(object: Measured): number {
  return voxels(object) * product(object.spacing);
}

function centroid(object: Measured): Vec3 {
  return applyAffine(
    object.affine,
    vec3((axis) => meanOf(object, INDEX_SUMS + axis)),
  );
}

function bbox({ shape: { box } }: Measured): number[] {
  return [...box.start, ...vec3((axis) => box.start[axis] + box.size[axis])];
}

/** scikit-image has all of these but `volume` and `clipped`. */
export const PROPERTIES = {
  /** The label is filled in once the table's rows are known. */
  label: { needs: "sums", kind: "whole", of: () => 0 },
  num_pixels: { needs: "sums", kind: "whole", of: voxels },
  area: { needs: "sums", kind: "volume", of: area },
  volume: { needs: "sums", kind: "number", of: (object) => voxels(object) * object.voxelVolumeMm },
  equivalent_diameter_area: { needs: "sums", kind: "number", of: (object) => Math.cbrt((6 * area(object)) / Math.PI) },
  centroid: { needs: "sums", kind: "number", suffixes: AXES, of: centroid },
  clipped: { needs: "sums", kind: "whole", of: ({ sums, at }) => sums[at + CONTACTS] & ON_FACE },
  intensity_mean: { needs: "sums", kind: "number", of: (object) => meanOf(object, INTENSITY_SUM) },
  intensity_max: { needs: "sums", kind: "number", of: ({ sums, at }) => sums[at + INTENSITY_MAX] },

  bbox: {
    needs: "runs",
    kind: "whole",
    suffixes: ["_min", "_max"].flatMap((end) => AXES.map((axis) => end + axis)),
    of: bbox,
  },
  area_bbox: { needs: "runs", kind: "volume", of: ({ shape, spacing }) => product(shape.box.size) * product(spacing) },
  extent: { needs: "runs", kind: "number", of: (object) => voxels(object) / product(object.shape.box.size) },
  axis_major_length: { needs: "runs", kind: "number", of: ({ shape }) => Math.max(...shape.axisLengths) },
  axis_minor_length: { needs: "runs", kind: "number", of: ({ shape }) => Math.min(...shape.axisLengths) },
  euler_number: { needs: "runs", kind: "whole", of: ({ shape }) => shape.eulerNumber },
  area_convex: { needs: "runs", kind: "volume", of: ({ shape, spacing }) => shape.convex.voxels * product(spacing) },
  solidity: { needs: "runs", kind: "number", of: (object) => voxels(object) / object.shape.convex.voxels },
  feret_diameter_max: { needs: "runs", kind: "number", of: ({ shape }) => shape.feretDiameter },

  centroid_weighted: {
    needs: "values",
    kind: "number",
    suffixes: AXES,
    of: ({ shape, affine }) => applyAffine(affine, shape.intensities.centre),
  },
  intensity_min: { needs: "values", kind: "number", of: ({ shape }) => shape.intensities.lowest },
  intensity_std: { needs: "values", kind: "number", of: ({ shape }) => shape.intensities.deviation },
  intensity_median: { needs: "values", kind: "number", of: ({ shape }) => shape.median },
} as const satisfies Record<string, Property>;

export type PropertyName = keyof typeof PROPERTIES;
