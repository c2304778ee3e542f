import type { Points } from "../../imaging/core/geometry/affine.js";
import type { Label } from "../../imaging/io/tables/label-table.js";
import type { ColumnType } from "../../imaging/io/tables/parquet-write.js";
import type { ObjectTable } from "../../imaging/objects/object-table.js";
import type { Labels } from "../../imaging/regions/labels.js";
import { labelsAt } from "../../imaging/regions/points.js";
import { OUTSIDE_ROW } from "../../imaging/regions/summaries.js";
import { hemisphereOf, rowOf } from "../../imaging/regions/zones.js";

/** Objects, with their centroids in the template too. */
export type LocatedObjects = ObjectTable & Readonly<Record<`template_${"x" | "y" | "z"}`, Float64Array>>;

export const TEMPLATE_COLUMNS: Readonly<Record<string, ColumnType>> = {
  template_x: "double",
  template_y: "double",
  template_z: "double",
};

export interface Places {
  readonly zone: Float64Array;
  readonly index: Float64Array;
  readonly name: string[];
  readonly hemisphere: string[];
}

export function inTemplate(objects: LocatedObjects): Points {
  return [objects.template_x, objects.template_y, objects.template_z];
}

/** Where each object's centroid lies, by the zones in the template's space. */
export function placesOf(objects: LocatedObjects, zones: Labels, regions: readonly Label[]): Places {
  const zone = labelsAt(zones, inTemplate(objects));
  const regionOf = (id: number): Label => regions[rowOf(id)] ?? OUTSIDE_ROW;
  return {
    zone,
    index: zone.map((id) => regionOf(id).index),
    name: Array.from(zone, (id) => regionOf(id).name),
    hemisphere: Array.from(zone, (id) => hemisphereOf(id) ?? "n/a"),
  };
}
